"""The five channel matrices of one draw."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model import limits
from irsdm_core.model.arrays import Array, finite_complex
from irsdm_core.model.propagation import build_hop
from irsdm_core.model.randomness import checked_seed
from irsdm_core.model.scenario import LINKS, NODES, Scenario

SIZE_FIELDS = {
    "alice": "alice_antennas",
    "irs": "irs_elements",
    "bob": "bob_antennas",
    "eve": "eve_antennas",
}
# What still has a meaning when matrices replace the geometry.
NON_GEOMETRIC_FIELDS = (
    *("power_dbm", "noise_dbm", "bandwidth_hz", "noise_figure_db", "phase_bits"),
    *("an_share", "an_power", "streams", "stream_shares"),
)
_LARGEST_ENTRY = 1e30


@dataclass(frozen=True, eq=False)
class Channels:
    """Each matrix is receiver × transmitter, path loss included.

    H_B = alice_bob + irs_bob · diag(θ) · alice_irs, and likewise for Eve.
    """

    alice_irs: Array
    alice_bob: Array
    alice_eve: Array
    irs_bob: Array
    irs_eve: Array

    def __post_init__(self) -> None:
        given = {link: finite_complex(link, getattr(self, link)) for link in LINKS}
        limits.check_sizes(*link_sizes({link: given[link].shape for link in LINKS}).values())
        for link, matrix in given.items():
            own = np.array(matrix, order="C")
            parts = own.view(float)
            if max(parts.max(), -parts.min()) > _LARGEST_ENTRY:
                raise InputError(f"{link} has entries above {_LARGEST_ENTRY:g}. Check its units.")
            own.flags.writeable = False
            object.__setattr__(self, link, own)

    @classmethod
    def trusted(cls, matrices: dict[str, Array]) -> "Channels":
        """Wrap matrices that the model made, without checking or copying them."""
        channels = object.__new__(cls)
        for link in LINKS:
            matrices[link].flags.writeable = False
            object.__setattr__(channels, link, matrices[link])
        return channels

    def matrices(self) -> dict[str, Array]:
        return {link: getattr(self, link) for link in LINKS}

    def sizes(self) -> dict[str, int]:
        """The array sizes, under their scenario field names."""
        return link_sizes({link: matrix.shape for link, matrix in self.matrices().items()})

    @cached_property
    def content_key(self) -> str:
        digest = hashlib.sha256()
        for matrix in self.matrices().values():
            digest.update(repr(matrix.shape).encode())
            digest.update((matrix + 0.0).astype("<c16").tobytes())
        return digest.hexdigest()

    def fit(self, scenario: Scenario) -> Scenario:
        """The scenario with these sizes, and without the geometry that the matrices replace."""
        kept = {name: getattr(scenario, name) for name in NON_GEOMETRIC_FIELDS}
        return Scenario(**kept, **self.sizes())


def link_sizes(shapes: dict[str, tuple[int, ...]]) -> dict[str, int]:
    """The four array sizes that five shapes agree on, or an error that names the clash."""
    seen: dict[str, tuple[int, str]] = {}
    for link, shape in shapes.items():
        if len(shape) != 2 or 0 in shape:
            raise InputError(f"{link} must be a receiver × transmitter matrix, not shape {shape}.")
        for node, size in zip(link.split("_")[::-1], shape, strict=True):
            first_size, first_link = seen.setdefault(node, (size, link))
            if size != first_size:
                raise InputError(
                    f"{link} is {shape[0]} × {shape[1]}, which gives {NODES[node]} a size of "
                    f"{size}, but {first_link} gives {first_size}. Each matrix must be "
                    "receiver × transmitter."
                )
    if absent := [name for node, name in NODES.items() if node not in seen]:
        raise InputError(f"Every link of {absent[0]} is absent, so its size is unknown.")
    return {name: seen[node][0] for node, name in SIZE_FIELDS.items()}


def build_channels(scenario: Scenario, seed: int = 0) -> Channels:
    """The scenario's channels. The seed matters only where a link fades."""
    seed = checked_seed(seed)
    return Channels.trusted({link: build_hop(scenario, link, seed).matrices()[0] for link in LINKS})
