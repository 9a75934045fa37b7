"""What a solver is: a typed function from a Problem to a Design, with keyword options."""

import functools
import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from irsdm_core.errors import InputError
from irsdm_core.model.scenario.fields import FieldSpec
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design import Design
from irsdm_core.plugins.options import changed_options, option_specs
from irsdm_core.plugins.source import ForeignFunction
from irsdm_core.solvers.features import ASSUMED
from irsdm_core.solvers.options import Restriction

SolverFunction = Callable[..., Design]

_OWN_RESTRICTIONS = {
    **dict.fromkeys(["no-irs", "no-irs-an"], "none"),
    **dict.fromkeys(["random-phase", "random-phase-an"], "random"),
}


@dataclass(frozen=True)
class Solver:
    """`source` is the function, or for a built-in solver its `module:name`, imported on use.

    `version` is part of every run's identity: raise it whenever the results change.
    """

    name: str
    source: SolverFunction | str
    version: str
    handles: frozenset[str] = ASSUMED

    @property
    def ignores(self) -> frozenset[str]:
        """The features that are taken out of the problem that it is handed."""
        return ASSUMED - self.handles

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.source, str)

    @property
    def function(self) -> SolverFunction:
        return _imported(self.source) if isinstance(self.source, str) else self.source

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @property
    def options(self) -> dict[str, FieldSpec]:
        return option_specs(self.function, 1) | (
            option_specs(_shared_options, 0) if self.takes_restrictions else {}
        )

    @property
    def takes_restrictions(self) -> bool:
        """False for a plug-in that has an option of its own called `irs`."""
        return "irs" not in option_specs(self.function, 1)

    def prepare(self, scenario: Scenario) -> SolverFunction:
        """The function, with any compiling done, so that it counts towards no run's time."""
        if self.is_built_in:
            _imported("warm_up:warm_up")(scenario)
        elif isinstance(self.source, ForeignFunction):
            self.source.prepare()
        return self.function

    def checked_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The options that differ from their defaults, validated."""
        own = dict(given)
        shared = {"irs": own.pop("irs")} if "irs" in own and self.takes_restrictions else {}
        shared = changed_options(self.name, _shared_options, 0, shared) if shared else {}
        if shared and shared["irs"] != _OWN_RESTRICTIONS.get(self.name, shared["irs"]):
            raise InputError(
                f"{self.name} settles θ itself, so it cannot take irs={shared['irs']}."
            )
        return changed_options(self.name, self.function, 1, own) | shared


def _shared_options(irs: Restriction = "designed") -> None:
    """What every solver takes."""


@functools.cache
def _imported(source: str) -> SolverFunction:
    module, name = source.split(":")
    function: SolverFunction = getattr(
        importlib.import_module(f"irsdm_core.solvers.{module}"), name
    )
    return function
