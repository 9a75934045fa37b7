"""A scenario and one draw of its channels, in the units that the numerics work in."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array, Factors, adjoint, factorise, row_space
from irsdm_core.model.channel.channels import Channels, build_channels
from irsdm_core.model.channel.knowledge import Doubt, check_knowledge, is_exact, knowledge_of
from irsdm_core.model.channel.links import ends_of, kind_of, links_to
from irsdm_core.model.channel.network import Network, network_of
from irsdm_core.model.channel.randomness import checked_seed
from irsdm_core.model.objectives.choice import OBJECTIVES
from irsdm_core.model.scenario.consistency import bob_weights
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.margin import Table, decodings
from irsdm_core.model.signal.reception import Medium, Receivers, Stack, Waveform
from irsdm_core.model.signal.version import MODEL_VERSION
from irsdm_core.model.surfaces.choice import surface_of
from irsdm_core.model.surfaces.ideal import Wiring


class Draw:
    """`physical` holds the channels as given, and `channels` the same with P_s and the noise at 1.

    `scenario` has any scattered receivers where this draw puts them. An older `model_version`
    gives the rules that a stored run was scored by.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        channels: Channels | None = None,
        model_version: int = MODEL_VERSION,
    ) -> None:
        self.seed, self.is_scattered = checked_seed(seed), False
        if channels is None and (scenario.bob_scatter_m or scenario.eve_scatter_m):
            scenario, self.is_scattered = scenario.placed(self.seed), True
        # The places that a scene was traced for, which `scenario` no longer has.
        self.traced = scenario if channels is None and scenario.scene else None
        if channels is None and scenario.channel_source:
            channels = build_channels(scenario, seed)
        self.has_geometry = channels is None
        self.scenario = scenario if channels is None else channels.fit(scenario)
        self.model_version = model_version
        self.scale = 10 ** ((scenario.power_dbm - scenario.noise_dbm) / 20)
        self.surface = surface_of(self.scenario)
        check_knowledge(scenario, self.has_geometry)
        # In an estimate, how far each link that is not known exactly may be off.
        self.doubts: dict[str, Doubt] | None = None
        self.physical = channels or build_channels(scenario, self.seed)
        if model_version < 2:
            self.physical = Channels.trusted(self.physical.matrices())
        self.bob_count = len(self.physical.bobs)
        self.objective = OBJECTIVES[scenario.objective](
            self.scenario, bob_weights(scenario, self.bob_count), len(self.physical.alice_irs)
        )

    def variant(self, **changes: object) -> "Draw":
        """A copy with other `physical` channels, say. What follows from them is worked out anew."""
        other = object.__new__(type(self))
        given = {name: value for name, value in vars(self).items() if not hasattr(Draw, name)}
        vars(other).update(given, **changes)
        return other

    def with_first_eve_only(self) -> "Draw":
        further = {link for pair in self.physical.links_of("eve")[1:] for link in pair}
        kept = {n: matrix for n, matrix in self.physical.all_matrices().items() if n not in further}
        return self.variant(
            scenario=self.scenario.replace(other_eves=()),
            physical=Channels.trusted(kept, self.physical.behind),
        )

    def scale_of(self, link: str) -> float:
        """What a link's physical channel is multiplied by."""
        source, target = ends_of(link)
        scale, own_noise = self.scale if source == "alice" else 1.0, self.scenario.eve_noise_dbm
        if own_noise is None or kind_of(target) != "eve":
            return scale
        return float(scale * 10 ** ((self.scenario.noise_dbm - own_noise) / 20))

    @cached_property
    def _estimated(self) -> "Draw | None":
        if self.doubts is not None or is_exact(self.scenario):
            return None
        known = knowledge_of(self.scenario, self.physical, self.seed)
        return self.variant(physical=known.estimate, doubts=known.doubts) if known.doubts else None

    @property
    def estimate(self) -> "Draw":
        """All that a solver is handed. With exact knowledge, it is the draw itself."""
        return self._estimated or self

    def incident(self, wave: Waveform) -> Array:
        """The power that reaches each of the surface's amplifiers."""
        if not (amplifiers := len(self.surface.noise)):
            return np.zeros(0)
        lit = self.channels.alice_irs[:amplifiers] @ wave.columns
        return np.asarray((np.abs(lit) ** 2).sum(axis=1))

    def _scaled(self, link: str, matrix: Array) -> Array:
        if self.scenario.irs_mode == "reflect" and ends_of(link).source == "irs":
            matrix = matrix * ~self.physical.elements_behind(ends_of(link).target)
        return matrix if (scale := self.scale_of(link)) == 1 else matrix * scale

    @cached_property
    def channels(self) -> Channels:
        """A surface that only reflects has no link to those behind it."""
        scaled = {n: self._scaled(n, matrix) for n, matrix in self.physical.all_matrices().items()}
        return Channels.trusted(scaled, self.physical.behind)

    def by_side(self, reradiated: Array) -> Array:
        """From what each entry of θ sends on, what each element does: to the front and the back."""
        if (wiring := self.wiring) is None:
            sides = np.array([reradiated, reradiated])
        else:
            sides = np.zeros((2, len(self.physical.alice_irs), *reradiated.shape[1:]), complex)
            for side in (0, 1):
                serving = slice(None) if wiring.sides is None else wiring.sides == side
                np.add.at(sides[side], wiring.targets[serving], reradiated[serving])
        sides[1] *= self.scenario.irs_mode != "reflect"
        return sides

    @cached_property
    def network(self) -> Network:
        """It means nothing without `has_geometry`."""
        return network_of(self.scenario)

    @property
    def theta_shape(self) -> tuple[int, ...]:
        return self.surface.shape(len(self.physical.alice_irs))

    @property
    def eve_count(self) -> int:
        return eve_count(self.scenario, self.physical)

    @cached_property
    def factors(self) -> dict[str, Factors]:
        return {link: factorise(matrix) for link, matrix in self.channels.all_matrices().items()}

    def significant(self, link: str) -> Factors:
        """A link's factors, less the directions that its estimation error alone could explain."""
        factors, doubt = self.factors[link], (self.doubts or {}).get(link)
        if doubt is None or self.model_version < 3:
            return factors
        # The error's largest singular value passes this once in 8,000 draws at most.
        edge = math.sqrt(len(factors.left)) + math.sqrt(factors.right.shape[1]) + 3
        rank = max(1, np.sum(factors.singular_values > edge * doubt.error * self.scale_of(link)))
        return Factors(factors.left[:, :rank], *(part[:rank] for part in factors[1:]))

    @cached_property
    def protected(self) -> Array:
        """N × (N - r) orthonormal columns: the directions that the paper's AN keeps out of."""
        return row_space([self.significant("alice_irs"), *self.to_bobs])

    @property
    def to_bobs(self) -> list[Factors]:
        return [self.significant(direct) for direct, _ in self.channels.links_of("bob")]

    @property
    def an_dimensions(self) -> int:
        return int(self.protected.shape[0] - self.protected.shape[1])

    def an_level(self, an_share: float, an_power: str) -> float:
        """The power of the paper's AN in each dimension of its null space, as a share of P_s."""
        if an_power == "free" or not an_share or self.an_dimensions == 0:
            return 0.0
        return an_share if an_power == "paper" else an_share / self.an_dimensions

    def jamming(self, direct: Array) -> Array:
        """J such that J Jᴴ is the covariance of the paper's AN, at level 1, over this channel."""
        return np.asarray(direct - (direct @ self.protected) @ adjoint(self.protected))

    @cached_property
    def wiring(self) -> Wiring | None:
        return self.surface.wiring(len(self.physical.alice_irs))

    def wire(self, matrices: Mapping[str, Array]) -> dict[str, Array]:
        """Scaled links, or stacks of them, as the rates see them: the surface is diagonal, with
        one element for each entry of θ, and colluding Eves are one."""
        wired = dict(matrices)
        if wiring := self.wiring:
            wired["alice_irs"] = wired["alice_irs"][..., wiring.sources, :]
            for link in (link for link in wired if ends_of(link).source == "irs"):
                wired[link] = wired[link][..., wiring.targets]
                if wiring.sides is not None:
                    behind = self.physical.elements_behind(ends_of(link).target)
                    wired[link] = wired[link] * (behind[wiring.targets] == wiring.sides)
        if self.scenario.eves_collude:
            each = zip(*self.physical.links_of("eve"), strict=True)
            for link, names in zip(links_to("eve"), each, strict=True):
                wired[link] = np.concatenate([wired.pop(name) for name in names], axis=-2)
        return wired

    @cached_property
    def wired(self) -> Channels:
        if not (self.wiring or (self.scenario.eves_collude and self.physical.other_eves)):
            return self.channels
        return Channels.trusted(self.wire(self.channels.all_matrices()))

    @cached_property
    def wired_factors(self) -> dict[str, Factors]:
        if self.wired is self.channels:
            return self.factors
        return {link: factorise(matrix) for link, matrix in self.wired.all_matrices().items()}

    def samples(self, rng: np.random.Generator, count: int) -> dict[str, Array]:
        """`count` stacked draws of each link that is not known exactly, scaled as `channels`."""
        known = self.physical.all_matrices()
        return {
            link: self._scaled(link, doubt.sample(known[link], rng, count))
            for link, doubt in (self.doubts or {}).items()
            if link in known
        }

    def wired_samples(self, rng: np.random.Generator, count: int) -> dict[str, Array]:
        """The same of every link, wired."""
        stacks = self.channels.all_matrices() | self.samples(rng, count)
        return self.wire({n: np.broadcast_to(h, (count, *h.shape[-2:])) for n, h in stacks.items()})

    @cached_property
    def bob(self) -> Receivers:
        """Every Bob."""
        direct, reflected = (stacked(side) for side in zip(*self.wired.bobs, strict=True))
        return Receivers(direct, Stack(reflected))

    @cached_property
    def eves(self) -> Receivers:
        direct, reflected = (stacked(side) for side in zip(*self.wired.eves, strict=True))
        return Receivers(direct, Stack(reflected), self.jamming(direct))

    @cached_property
    def medium(self) -> Medium:
        """To the Bobs, and to the listed eavesdroppers."""
        return Medium(self.wired.alice_irs, self.surface.noise, (self.bob, self.eves))

    def decodings(self, stream_bobs: Sequence[int], bobs: int | None = None) -> Table:
        cancels = self.scenario.eve_interference == "cancelled"
        return decodings(tuple(stream_bobs), bobs or self.bob_count, cancels)

    @property
    def streams(self) -> tuple[tuple[int, ...], tuple[float, ...]]:
        """The scenario's streams, one Bob's after another's: whose each is, and its share."""
        bobs, shares = range(self.bob_count), self.scenario.shares
        owners = tuple(bob for bob in bobs for _ in shares)
        return owners, tuple(share / len(bobs) for _ in bobs for share in shares)


def stacked(matrices: tuple[Array, ...]) -> Array:
    """Receivers with fewer antennas get deaf ones, which change no rate."""
    if len(matrices) == 1:
        return matrices[0][None]
    stack = np.zeros((len(matrices), max(map(len, matrices)), matrices[0].shape[1]), complex)
    for rows, matrix in zip(stack, matrices, strict=True):
        rows[: len(matrix)] = matrix
    return stack


def eve_count(scenario: Scenario, channels: Channels | None = None) -> int:
    """How many eavesdroppers a run's rates count."""
    has_eve = (
        channels.alice_eve.any() or channels.irs_eve.any() if channels else scenario.eve_antennas
    )
    others = len((channels or scenario).other_eves)
    return 1 + others if has_eve or others else 0


def check_inputs(scenario: object, channels: object) -> None:
    """Each public function that takes them calls this first, and nothing after it does."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, not {type(scenario).__name__}.")
    if channels is not None and not isinstance(channels, Channels):
        raise InputError(
            f"channels must be one Channels, not {type(channels).__name__}. "
            "Pick one draw, or give the whole sequence to sweep()."
        )
