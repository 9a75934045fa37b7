"""One kernel calling another by its address.

Called by its name, a kernel must be compiled before its caller, and is optimised again inside it.
Called by its address, each is compiled once, and they can be compiled side by side.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic


def compile_for(kernel: Any, *samples: object) -> None:
    """Load or compile the kernel for arguments of these types, without running it."""
    if not numba.config.DISABLE_JIT:
        kernel.compile(tuple(map(numba.typeof, samples)))


class Callee:
    """A kernel that returns a float, for arguments of the samples' types.

    In another kernel, `call(address, arguments)` runs it. Other types do not compile.
    """

    def __init__(self, kernel: Any, *samples: object) -> None:
        self._kernel, self._samples = kernel, samples
        self._kinds = tuple(map(numba.typeof, samples))
        self.call: Callable[[int, tuple[Any, ...]], float] = (
            (lambda _, given: kernel(*given)) if numba.config.DISABLE_JIT else _call(self._kinds)
        )

    @cached_property
    def address(self) -> int:
        if numba.config.DISABLE_JIT:
            return 0
        compile_for(self._kernel, *self._samples)
        code = self._kernel.overloads[self._kinds]
        assert code.signature.return_type == numba.float64
        return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))


def _call(kinds: tuple[Any, ...]) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        convention, given = context.call_conv, cgutils.unpack_tuple(builder, values[1])
        pointer = convention.get_function_type(numba.float64, kinds).as_pointer()
        callee = builder.inttoptr(values[0], pointer)
        status, value = convention.call_function(builder, callee, numba.float64, kinds, given)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return value

    def call(_typing: Any, address: Any, arguments: Any) -> Any:
        return (numba.float64(address, arguments), emit) if tuple(arguments) == kinds else None

    return intrinsic(call)
