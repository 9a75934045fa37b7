"""The channel matrices of one draw."""

import functools
import hashlib
import itertools
import re
import warnings
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from irsdm_core.errors import InputError, unknown_name
from irsdm_core.model.arrays import Array, finite_complex
from irsdm_core.model.channel.channel_models import get_channel_model, refuse_region
from irsdm_core.model.channel.links import LINKS, NODES, ends_of, links_to, node_label
from irsdm_core.model.channel.network import network_of
from irsdm_core.model.channel.propagation import build_hop
from irsdm_core.model.channel.randomness import channel_model_rng, checked_seed
from irsdm_core.model.channel.scenes import traced
from irsdm_core.model.scenario import limits
from irsdm_core.model.scenario.declarations import FADING_FIELDS, LAW_FIELDS
from irsdm_core.model.scenario.scenario import FIELDS, Scenario
from irsdm_core.model.threads import single_threaded

SIZE_FIELDS = {
    "alice": "alice_antennas",
    "irs": "irs_elements",
    "bob": "bob_antennas",
    "eve": "eve_antennas",
}
_MOST_OTHERS = {"eve": limits.MAX_OTHER_EVES, "bob": limits.MAX_OTHER_BOBS}
_BEHIND = re.compile(r"(\w+)(?:\[(\d+):(\d+)\])?")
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
    other_bobs : list of (alice_bob, irs_bob)
        The same for each further Bob.
    behind : list of str
        The receivers behind the surface, such as ["bob_2", "eve"]. Where several surfaces stand
        end to end, "eve[30:60]" puts her behind those elements only.
    """

    alice_irs: Array
    alice_bob: Array
    alice_eve: Array
    irs_bob: Array
    irs_eve: Array
    other_eves: Sequence[tuple[Array, Array]] = ()
    other_bobs: Sequence[tuple[Array, Array]] = ()
    behind: Sequence[str] = ()

    def __post_init__(self) -> None:
        for kind in _MOST_OTHERS:
            object.__setattr__(
                self, f"other_{kind}s", _pairs(kind, getattr(self, f"other_{kind}s"))
            )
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
        names = [self.behind] if isinstance(self.behind, str) else self.behind
        object.__setattr__(
            self, "behind", tuple(sorted({str(name) for name in (() if names is None else names)}))
        )
        receivers = [ends_of(link).target for link in own if ends_of(link).source == "irs"]
        for name in self.behind:
            if not (match := _BEHIND.fullmatch(name)) or match[1] not in receivers:
                raise unknown_name("receiver in behind", name, receivers)

    def elements_behind(self, receiver: str) -> Array:
        """For each element, whether this receiver is behind it."""
        found = np.zeros(len(self.alice_irs), bool)
        for match in map(_BEHIND.fullmatch, self.behind):
            if match and match[1] == receiver:
                found[slice(int(match[2]), int(match[3])) if match[2] else slice(None)] = True
        return found

    def _hold(self, matrices: Mapping[str, Array]) -> None:
        for matrix in matrices.values():
            matrix.flags.writeable = False
        for name, value in _as_arguments(matrices).items():
            object.__setattr__(self, name, value)

    @classmethod
    def trusted(cls, matrices: Mapping[str, Array], behind: Sequence[str] = ()) -> "Channels":
        """Wrap matrices that the model made, without checking or copying them."""
        channels = object.__new__(cls)
        channels._hold(matrices)
        object.__setattr__(channels, "behind", tuple(sorted(behind)))
        return channels

    @classmethod
    def from_matrices(cls, matrices: Mapping[str, Array]) -> "Channels":
        """The inverse of `all_matrices`, and of `all_arrays`."""
        links = dict(matrices)
        behind = list(links.pop("behind", ()))
        return cls(**_as_arguments(links), behind=behind)

    def all_arrays(self) -> dict[str, Array]:
        """All that there is to store: `all_matrices`, and `behind` if anyone is."""
        return self.all_matrices() | ({"behind": np.array(self.behind)} if self.behind else {})

    def matrices(self) -> dict[str, Array]:
        """The five links of Alice, the IRS, Bob and the first Eve."""
        return {link: getattr(self, link) for link in LINKS}

    def all_matrices(self) -> dict[str, Array]:
        """The five, then alice_eve_2, irs_eve_2, alice_eve_3, ..., then alice_bob_2, ..."""
        named = self.matrices()
        for kind, others in (("eve", self.other_eves), ("bob", self.other_bobs)):
            for number, pair in enumerate(others, 2):
                named.update(zip(links_to(kind, number), pair, strict=True))
        return named

    @property
    def bobs(self) -> tuple[tuple[Array, Array], ...]:
        """(alice_bob, irs_bob) of every Bob, from the first."""
        return (self.alice_bob, self.irs_bob), *self.other_bobs

    def links_of(self, kind: str) -> list[tuple[str, str]]:
        """The names of every "bob"'s or "eve"'s two links."""
        return [links_to(kind, at + 1) for at in range(len(getattr(self, f"{kind}s")))]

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
        if self.other_bobs:  # or a further Bob would pass for a further Eve
            digest.update(f"{len(self.bobs)} Bobs".encode())
        digest.update(" ".join(self.behind).encode())
        return digest.hexdigest()

    def fit(self, scenario: Scenario) -> Scenario:
        """The scenario with these sizes, and without the geometry that the matrices replace."""
        kept = {name: value for name, value in scenario if not FIELDS[name].geometric}
        return Scenario(**kept, **self.sizes())


def effective(channels: Channels, theta: Array, kind: str) -> list[Array]:
    """Each "bob"'s or "eve"'s whole channel from Alice, for a diagonal θ."""
    reradiated = theta[:, None] * channels.alice_irs
    return [direct + by_irs @ reradiated for direct, by_irs in getattr(channels, f"{kind}s")]


def _pairs(kind: str, given: Any) -> tuple[tuple[Array, Array], ...]:
    try:
        pairs = tuple((direct, reflected) for direct, reflected in (() if given is None else given))
    except (TypeError, ValueError):
        raise InputError(
            f"other_{kind}s must be a list of (alice_{kind}, irs_{kind}) pairs."
        ) from None
    if len(pairs) > _MOST_OTHERS[kind]:
        raise InputError(f"other_{kind}s may list at most {_MOST_OTHERS[kind]} pairs.")
    return pairs


def _as_arguments(matrices: Mapping[str, Array]) -> dict[str, Any]:
    others = {}
    for kind in _MOST_OTHERS:
        pairs = (links_to(kind, number) for number in itertools.count(2))
        whole = itertools.takewhile(lambda pair: matrices.keys() >= set(pair), pairs)
        others[f"other_{kind}s"] = tuple((matrices[one], matrices[two]) for one, two in whole)
    count = len(LINKS) + 2 * sum(map(len, others.values()))
    if len(matrices) != count or not matrices.keys() >= set(LINKS):
        raise InputError(
            f"Channels need {', '.join(LINKS)}, then whole pairs from alice_eve_2 and irs_eve_2 "
            f"on, and from alice_bob_2 and irs_bob_2 on; got {', '.join(matrices)}."
        )
    return {link: matrices[link] for link in LINKS} | others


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
    """The scenario's channels, every further receiver's included.

    Parameters
    ----------
    scenario : Scenario
    seed : int
        Picks the draw. It matters where a link fades, receivers scatter, or with a `channel_model`.

    Returns
    -------
    Channels
        Amplitude gains with path loss included, each receiver × transmitter.
    """
    seed = checked_seed(seed)
    scenario = scenario.placed(seed)
    if scenario.channel_model is not None:
        return _modelled(scenario, scenario.channel_model, seed)
    hops = network_of(scenario).hops
    if (model := _drawing_model.get()) and not seed and any(h.rician_k is not None for h in hops):
        warnings.warn(
            f"The channel model {model} calls build_channels with seed 0 on links that fade, so "
            "every draw holds that one fading. Use line_of_sight or path_gains, or give a seed.",
            stacklevel=2,
        )
    limits.check_entries(sum(hop.source.array.size * hop.target.array.size for hop in hops))
    matrices: dict[str, Array] = {}
    built = (build_hop(hop, seed).matrices()[0] for hop in hops)
    for hop, matrix in zip(hops, traced(scenario) if scenario.scene else built, strict=True):
        matrices[hop.name] = joined(hop.name, matrices.get(hop.name), matrix)
    if not scenario.eve_antennas:  # one antenna that hears nothing
        matrices["alice_eve"] = np.zeros((1, scenario.alice_antennas), complex)
        matrices["irs_eve"] = np.zeros((1, len(matrices["alice_irs"])), complex)
    # In a scene, a ray from a reflector's front may bounce to someone behind it.
    sideless = ("any-side", "reflect") if scenario.scene else ("any-side",)
    return Channels.trusted(
        matrices, () if scenario.irs_mode in sideless else who_is_behind(scenario)
    )


def joined(link: str, so_far: Array | None, part: Array) -> Array:
    """Several surfaces stand end to end in one link."""
    return part if so_far is None else np.concatenate([so_far, part], axis=int(link != "alice_irs"))


@functools.lru_cache(maxsize=64)
def who_is_behind(scenario: Scenario) -> tuple[str, ...]:
    """In the scenario's geometry, as `Channels.behind` has it."""
    network, size, found = network_of(scenario), scenario.irs_elements, []
    places = np.array([listener.node.position for listener in network.listeners])
    sides = np.array([one.is_behind(places) for one in network.by_surface])
    for listener, behind in zip(network.listeners, sides.T, strict=True):
        spans = [f"[{at * size}:{(at + 1) * size}]" for at in np.flatnonzero(behind)]
        found += [listener.node.name + span for span in ([""] if behind.all() else spans)]
    return tuple(found)


def line_of_sight(scenario: Scenario) -> Channels:
    """The geometry's channels with no fading, whatever its laws are. For channel models.

    Parameters
    ----------
    scenario : Scenario

    Returns
    -------
    Channels
        Amplitude gains, each with its link's whole path gain.
    """
    _refuse_scene(scenario, "line_of_sight")
    return build_channels(scenario.without("channel_model", *FADING_FIELDS))


def path_gains(scenario: Scenario) -> dict[str, float]:
    """The mean power gain between two antennas, for each link. For channel models.

    Parameters
    ----------
    scenario : Scenario

    Returns
    -------
    dict
        Ratios, not dB, under the names of `Channels.all_matrices`. An amplitude is the square root.
        Of several surfaces, they are the first one's.

    Examples
    --------
    >>> round(path_gains(Scenario())["alice_eve"] / path_gains(Scenario())["alice_bob"], 9)
    4.0
    """
    _refuse_scene(scenario, "path_gains")
    hops = network_of(scenario).hops
    gains = {hop.name: float(hop.loss.amplitude(np.array(hop.length))) ** 2 for hop in hops[::-1]}
    return dict.fromkeys(LINKS, 0.0) | gains


def _refuse_scene(scenario: Scenario, what: str) -> None:
    if scenario.scene:
        raise InputError(f"{what} knows nothing of walls. Unset scene, or use build_channels.")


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
        surfaces = 1 + len(scenario.other_surfaces) if name == "irs_elements" else 1
        if size != max(wanted := surfaces * getattr(scenario, name), 1):
            raise InputError(
                f"{who} made matrices for {name} = {size}, but the scenario has {wanted}. "
                "Each is receiver × transmitter."
            )
    if not scenario.eve_antennas and (made.alice_eve.any() or made.irs_eve.any()):
        raise InputError(f"eve_antennas is 0, so {model.name} must give Eve one row of zeros.")
    for name, what in (("other_eves", "eavesdropper(s)"), ("other_bobs", "Bob(s)")):
        listed, given = (len(getattr(source, name)) for source in (scenario, made))
        if listed and given != listed:
            raise InputError(
                f"{who} gave {given} further {what}, but the scenario's {name} lists {listed}."
            )
    laws = [name for name in scenario.changes() if name in LAW_FIELDS]
    if laws and _modelled(scenario.without(*laws), label, seed).content_key == made.content_key:
        raise InputError(
            f"{who} gives the same channels without {', '.join(laws)}. The fading laws reach a "
            "model only through build_channels. Unset them, or channel_model."
        )
    if scenario.irs_mode == "any-side" or made.behind:
        return made
    return Channels.trusted(made.all_matrices(), who_is_behind(scenario))
