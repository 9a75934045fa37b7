"""The channel matrices of one draw."""

import hashlib
import itertools
import warnings
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model import limits
from irsdm_core.model.arrays import Array, finite_complex
from irsdm_core.model.channel_models import get_channel_model, refuse_region
from irsdm_core.model.links import LINKS, NODES, ends_of, eve_links, node_label
from irsdm_core.model.network import network_of
from irsdm_core.model.propagation import build_hop
from irsdm_core.model.randomness import channel_model_rng, checked_seed
from irsdm_core.model.scenario import FIELDS, Scenario
from irsdm_core.model.threads import single_threaded

SIZE_FIELDS = {
    "alice": "alice_antennas",
    "irs": "irs_elements",
    "bob": "bob_antennas",
    "eve": "eve_antennas",
}
_LARGEST_ENTRY = 1e30
_drawing_model: ContextVar[str | None] = ContextVar("drawing_model", default=None)


@dataclass(frozen=True, eq=False)
class Channels:
    """Complex matrices, each receiver × transmitter, path loss included.

    H_B = alice_bob + irs_bob · diag(θ) · alice_irs, and likewise for Eve.

    Parameters
    ----------
    alice_irs : M × N
    alice_bob, alice_eve : the receiver's antennas × N
    irs_bob, irs_eve : the receiver's antennas × M
    other_eves : list of (alice_eve, irs_eve)
        One pair for each further eavesdropper. Their antenna counts may differ.
    """

    alice_irs: Array
    alice_bob: Array
    alice_eve: Array
    irs_bob: Array
    irs_eve: Array
    other_eves: Sequence[tuple[Array, Array]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "other_eves", _pairs(self.other_eves))
        given = {link: finite_complex(link, value) for link, value in self.all_matrices().items()}
        sizes = link_sizes({link: matrix.shape for link, matrix in given.items()})
        limits.check_sizes(*sizes.values())
        limits.check_entries(sum(matrix.size for matrix in given.values()))
        own = {link: np.array(matrix, order="C") for link, matrix in given.items()}
        for link, matrix in own.items():
            parts = matrix.view(float)
            if max(parts.max(), -parts.min()) > _LARGEST_ENTRY:
                raise InputError(f"{link} has entries above {_LARGEST_ENTRY:g}. Check its units.")
        self._hold(own)

    def _hold(self, matrices: Mapping[str, Array]) -> None:
        for matrix in matrices.values():
            matrix.flags.writeable = False
        for name, value in _as_arguments(matrices).items():
            object.__setattr__(self, name, value)

    @classmethod
    def trusted(cls, matrices: Mapping[str, Array]) -> "Channels":
        """Wrap matrices that the model made, without checking or copying them."""
        channels = object.__new__(cls)
        channels._hold(matrices)
        return channels

    @classmethod
    def from_matrices(cls, matrices: Mapping[str, Array]) -> "Channels":
        """The inverse of `all_matrices`."""
        return cls(**_as_arguments(matrices))

    def matrices(self) -> dict[str, Array]:
        """The five links of Alice, the IRS, Bob and the first Eve."""
        return {link: getattr(self, link) for link in LINKS}

    def all_matrices(self) -> dict[str, Array]:
        """The five, then alice_eve_2, irs_eve_2, alice_eve_3, ..."""
        named = self.matrices()
        for number, pair in enumerate(self.other_eves, 2):
            named.update(zip(eve_links(number), pair, strict=True))
        return named

    @property
    def eves(self) -> tuple[tuple[Array, Array], ...]:
        """(alice_eve, irs_eve) of every eavesdropper, from the first."""
        return (self.alice_eve, self.irs_eve), *self.other_eves

    def sizes(self) -> dict[str, int]:
        """The array sizes, under their scenario field names."""
        return link_sizes({link: matrix.shape for link, matrix in self.matrices().items()})

    @cached_property
    def content_key(self) -> str:
        """A hash of the entries."""
        digest = hashlib.sha256()
        for matrix in self.all_matrices().values():
            digest.update(repr(matrix.shape).encode())
            digest.update((matrix + 0.0).astype("<c16").tobytes())
        return digest.hexdigest()

    def fit(self, scenario: Scenario) -> Scenario:
        """The scenario with these sizes, and without the geometry that the matrices replace."""
        kept = {name: value for name, value in scenario if not FIELDS[name].geometric}
        return Scenario(**kept, **self.sizes())


def _pairs(given: Any) -> tuple[tuple[Array, Array], ...]:
    try:
        pairs = tuple((direct, reflected) for direct, reflected in (() if given is None else given))
    except (TypeError, ValueError):
        raise InputError("other_eves must be a list of (alice_eve, irs_eve) pairs.") from None
    if len(pairs) > limits.MAX_OTHER_EVES:
        raise InputError(f"other_eves may list at most {limits.MAX_OTHER_EVES} eavesdroppers.")
    return pairs


def _as_arguments(matrices: Mapping[str, Array]) -> dict[str, Any]:
    further = itertools.takewhile(
        lambda pair: all(link in matrices for link in pair), map(eve_links, itertools.count(2))
    )
    others = tuple((matrices[direct], matrices[reflected]) for direct, reflected in further)
    if len(matrices) != len(LINKS) + 2 * len(others) or not matrices.keys() >= set(LINKS):
        raise InputError(
            f"Channels need {', '.join(LINKS)}, then whole pairs from alice_eve_2 and irs_eve_2 "
            f"on; got {', '.join(matrices)}."
        )
    return {**{link: matrices[link] for link in LINKS}, "other_eves": others}


def link_sizes(shapes: Mapping[str, tuple[int, ...]]) -> dict[str, int]:
    """The four array sizes that the shapes agree on, or an error that names the clash."""
    seen: dict[str, tuple[int, str]] = {}
    for link, shape in shapes.items():
        if len(shape) != 2 or 0 in shape:
            raise InputError(f"{link} must be a receiver × transmitter matrix, not shape {shape}.")
        for node, size in zip(reversed(ends_of(link)), shape, strict=True):
            first_size, first_link = seen.setdefault(node, (size, link))
            if size != first_size:
                raise InputError(
                    f"{link} is {shape[0]} × {shape[1]}, which gives {node_label(node)} a size of "
                    f"{size}, but {first_link} gives {first_size}. Each matrix must be "
                    "receiver × transmitter."
                )
    for node in ("irs", "eve"):  # one element or antenna that hears nothing
        seen.setdefault(node, (1, ""))
    if absent := [name for node, name in NODES.items() if node not in seen]:
        raise InputError(f"Every link of {absent[0]} is absent, but only Eve or the IRS may be.")
    return {name: seen[node][0] for node, name in SIZE_FIELDS.items()}


def build_channels(scenario: Scenario, seed: int = 0) -> Channels:
    """The scenario's channels, every eavesdropper's included.

    Parameters
    ----------
    scenario : Scenario
    seed : int
        Picks the draw. It matters only where a link fades, or with a `channel_model`.

    Returns
    -------
    Channels
        Amplitude gains with path loss included, each receiver × transmitter.
    """
    if scenario.channel_model is not None:
        return _modelled(scenario, scenario.channel_model, checked_seed(seed))
    seed, hops = checked_seed(seed), network_of(scenario).hops
    if (model := _drawing_model.get()) and not seed and any(h.rician_k is not None for h in hops):
        warnings.warn(
            f"The channel model {model} calls build_channels with seed 0 on links that fade, so "
            "every draw holds that one fading. Use line_of_sight or path_gains, or give a seed.",
            stacklevel=2,
        )
    limits.check_entries(sum(hop.source.array.size * hop.target.array.size for hop in hops))
    matrices = {hop.name: build_hop(hop, seed).matrices()[0] for hop in hops}
    if not scenario.eve_antennas:  # one antenna that hears nothing
        matrices["alice_eve"] = np.zeros((1, scenario.alice_antennas), complex)
        matrices["irs_eve"] = np.zeros((1, scenario.irs_elements), complex)
    return Channels.trusted(matrices)


def line_of_sight(scenario: Scenario) -> Channels:
    """The geometry's channels with no fading, whatever the K-factors are. For channel models.

    Parameters
    ----------
    scenario : Scenario

    Returns
    -------
    Channels
        Amplitude gains, each with its link's whole path gain.
    """
    unfaded = {f"{link}_rician_k": None for link in LINKS}
    return build_channels(scenario.replace(channel_model=None, **unfaded))


def path_gains(scenario: Scenario) -> dict[str, float]:
    """The mean power gain between two antennas, for each link. For channel models.

    Parameters
    ----------
    scenario : Scenario

    Returns
    -------
    dict
        Ratios, not dB, under the names of `Channels.all_matrices`. An amplitude is the square root.

    Examples
    --------
    >>> round(path_gains(Scenario())["alice_eve"] / path_gains(Scenario())["alice_bob"], 9)
    4.0
    """
    hops = network_of(scenario).hops
    gains = {hop.name: float(hop.loss.amplitude(np.array(hop.length))) ** 2 for hop in hops}
    return dict.fromkeys(LINKS, 0.0) | gains


def _modelled(scenario: Scenario, label: str, seed: int) -> Channels:
    refuse_region(scenario)
    model, plain = get_channel_model(label), scenario.replace(channel_model=None)
    options, who = model.options(), f"The channel model {model.name}"
    earlier = _drawing_model.set(model.name)
    try:
        with single_threaded():
            made = model.function(plain, channel_model_rng(seed), **options)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{who} failed at seed {seed}: {cause}") from error
    finally:
        _drawing_model.reset(earlier)
    if not isinstance(made, Channels):
        raise InputError(f"{who} must return Channels, not {type(made).__name__}.")
    for name, size in made.sizes().items():
        if size != max(wanted := getattr(scenario, name), 1):
            raise InputError(
                f"{who} made matrices for {name} = {size}, but the scenario has {wanted}. "
                "Each is receiver × transmitter."
            )
    if not scenario.eve_antennas and (made.alice_eve.any() or made.irs_eve.any()):
        raise InputError(f"eve_antennas is 0, so {model.name} must give Eve one row of zeros.")
    if scenario.other_eves and len(made.other_eves) != len(scenario.other_eves):
        raise InputError(
            f"{who} gave {len(made.other_eves)} further eavesdropper(s), but the scenario's "
            f"other_eves lists {len(scenario.other_eves)}."
        )
    return made
