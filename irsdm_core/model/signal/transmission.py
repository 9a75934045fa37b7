"""What is sent: the one place that settles how P_s is split between the streams and AN."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from irsdm_core.errors import InfeasibleDesignError, shown
from irsdm_core.model.arrays import Array, adjoint, finite_complex, row_space, total_power
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.signal.reception import Reception, Waveform

AN_RULES = ("paper", "budget", "free")


class NullNoise(NamedTuple):
    """The paper's AN, as a rule: `level` of P_s in every direction but the `protected` ones."""

    level: float
    protected: Array

    @property
    def power(self) -> float:
        return float(self.level * (self.protected.shape[0] - self.protected.shape[1]))

    def beams(self) -> Array:
        """The same as a matrix F, N × r."""
        if not self.level:
            return self.protected[:, :0]
        basis = np.linalg.qr(self.protected, mode="complete")[0]
        return np.asarray(np.sqrt(self.level) * basis[:, self.protected.shape[1] :])


@dataclass(frozen=True)
class Transmission:
    """A feasible design with its power split settled. AN is `noise_beams` or `null_noise`."""

    beams: Array
    theta: Array
    stream_shares: tuple[float, ...]
    an_share: float
    an_power: str
    noise_beams: Array
    null_noise: NullNoise
    stream_bobs: tuple[int, ...] = ()

    @property
    def weights(self) -> Array:
        return np.asarray(self.beams * np.sqrt(self.stream_shares))

    @cached_property
    def waveform(self) -> Waveform:
        amplitude = float(np.sqrt(self.null_noise.level))
        return Waveform(self.weights, self.noise_beams, self.theta.ravel(), amplitude)

    def heard(self, draw: Draw) -> list[Reception]:
        """By the Bobs and by the listed eavesdroppers. A run asks several times."""
        if draw not in self._receptions:
            self._receptions[draw] = draw.medium.receive(self.waveform)
        return self._receptions[draw]

    @cached_property
    def _receptions(self) -> dict[Draw, list[Reception]]:
        return {}

    @property
    def an_beams(self) -> Array:
        """F, under any rule: AN's covariance is P_s F Fᴴ."""
        return self.null_noise.beams() if self.null_noise.level else self.noise_beams

    @property
    def radiated_an(self) -> float:
        """As a share of P_s."""
        return self.null_noise.power + total_power(self.noise_beams)

    @property
    def radiated_power(self) -> float:
        return sum(self.stream_shares) + self.radiated_an


def transmit(
    draw: Draw,
    beams: Array,
    theta: Array,
    stream_shares: Any = None,
    an_share: Any = None,
    an_power: str | None = None,
    an_beams: Array | None = None,
    stream_bobs: Any = None,
) -> Transmission:
    """Settle the split. What is not given is the scenario's; the streams take what AN leaves."""
    scenario, owners = draw.scenario, _stream_bobs(draw, stream_bobs, beams.shape[1])
    if an_power is not None and an_power not in AN_RULES:
        raise InfeasibleDesignError(
            f"an_power must be paper, budget or free; got {shown(an_power)}."
        )
    stated = None if an_share is None else _real_shares("an_share", an_share, 1)[0]
    share, rule = scenario.an_share if stated is None else stated, an_power or scenario.an_power
    free = beams[:, :0]
    given = (
        None
        if stream_shares is None
        else _real_shares("stream_shares", stream_shares, beams.shape[1])
    )
    leaves_room = sum(given or ()) + share <= 1 + FEASIBILITY_TOLERANCE
    if an_beams is not None and not (leaves_room and _is_null_noise(draw, an_beams, share, rule)):
        free, share, rule = an_beams, total_power(an_beams), "free"
        if stated is not None and abs(stated - share) > FEASIBILITY_TOLERANCE:
            raise InfeasibleDesignError(
                f"an_share is {stated:.7g}, but an_beams carry {share:.7g} of P_s. Give only one."
            )
    elif rule == "free" and share:
        raise InfeasibleDesignError("Free AN needs an_beams, which say where it goes.")
    # Without a surface to avoid, the paper's rule has more dimensions, and still counts just one.
    is_papers = free.size and not theta.any() and scenario.an_power == "paper"
    is_papers = is_papers and _spells(free, NullNoise(scenario.an_share, row_space(draw.to_bobs)))
    counted = scenario.an_share if is_papers else share
    shares = given or _stream_shares(draw, owners, max(1 - counted, 0.0))
    if not sum(shares) + counted <= 1 + FEASIBILITY_TOLERANCE:
        noise = "the power in an_beams" if free.size else "an_share"
        raise InfeasibleDesignError(
            f"stream_shares and {noise} sum to {sum(shares) + share:.7g}, more than 1."
        )
    level = draw.an_level(share, rule)
    null_noise = NullNoise(level, draw.protected if level else beams[:, :0])
    return Transmission(beams, theta, shares, share, rule, free, null_noise, owners)


def deliver(truth: Draw, planned: Transmission) -> Transmission:
    """What was planned on the estimate, as it meets the true channels.

    The paper's AN keeps to the estimate's null space, so it leaks. Amplifiers that the true wave
    would overdraw scale down together.
    """
    if truth.estimate is truth:
        return planned
    silent = NullNoise(0.0, planned.beams[:, :0])
    sent = replace(planned, noise_beams=planned.an_beams, null_noise=silent)
    return replace(
        sent, theta=truth.surface.within_budget(sent.theta, truth.incident(sent.waveform))
    )


def _is_null_noise(draw: Draw, an_beams: Array, share: float, rule: str) -> bool:
    """Whether F only spells out the rule, which under the paper's may radiate more than P_s."""
    if rule == "free" or not share:
        return False
    return _spells(an_beams, NullNoise(draw.an_level(share, rule), draw.protected))


def _spells(an_beams: Array, noise: NullNoise) -> bool:
    power = total_power(an_beams)
    if abs(power - noise.power) > FEASIBILITY_TOLERANCE * power:
        return False
    covariance = noise.level * (np.eye(len(an_beams)) - noise.protected @ adjoint(noise.protected))
    return bool(np.abs(an_beams @ adjoint(an_beams) - covariance).max() <= 1e-9 * noise.level)


def _stream_bobs(draw: Draw, given: object, streams: int) -> tuple[int, ...]:
    bobs = draw.bob_count
    if given is None:
        if bobs > 1 and streams not in (bobs, bobs * draw.scenario.streams):
            raise InfeasibleDesignError(
                f"beams has {streams} columns, but {bobs} Bobs have {draw.scenario.streams} "
                "stream(s) each. Give stream_bobs, each column's Bob from 0."
            )
        return tuple(column * bobs // streams for column in range(streams))
    owners = finite_complex("stream_bobs", given, InfeasibleDesignError).ravel()
    if len(owners) != streams or not np.isin(owners, range(bobs)).all():
        raise InfeasibleDesignError(
            f"stream_bobs must give each of the {streams} stream(s) a Bob from 0 to {bobs - 1}; "
            f"got {shown(np.real_if_close(owners).tolist())}."
        )
    return tuple(owners.real.astype(int).tolist())


def _stream_shares(draw: Draw, owners: tuple[int, ...], room: float) -> tuple[float, ...]:
    scenario, bobs = draw.scenario, draw.bob_count
    counts = {owners.count(bob) for bob in range(bobs)}
    if counts == {1}:
        return (room / bobs,) * bobs
    if counts == {scenario.streams}:
        scale = room / (1 - scenario.an_share) / bobs
        return tuple(
            scenario.shares[owners[:at].count(bob)] * scale for at, bob in enumerate(owners)
        )
    each = " for each Bob" if bobs > 1 else ""
    raise InfeasibleDesignError(
        f"beams has {len(owners)} columns, but the scenario has {scenario.streams} "
        f"streams{each}. Change streams, or give stream_shares."
    )


def _real_shares(name: str, value: object, count: int) -> tuple[float, ...]:
    shares = finite_complex(name, value, InfeasibleDesignError).ravel()
    if len(shares) != count or shares.imag.any() or (shares.real < 0).any():
        raise InfeasibleDesignError(f"{name} must be {count} real number(s), none negative.")
    return tuple(shares.real.tolist())
