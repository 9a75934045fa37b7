"""What one solve gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array
from irsdm_core.model.signal.design import Design
from irsdm_core.model.signal.transmission import NullNoise
from irsdm_core.model.signal.version import MODEL_VERSION
from irsdm_db.result_figures import SOLVED_FIGURES
from irsdm_db.status import Status

_NAN = float("nan")


class WithFigures:
    """A declared figure that has no field of its own is held in `_further`, and reads like one."""

    _further: Mapping[str, Any]

    if not TYPE_CHECKING:  # or a mistyped attribute would pass

        def __getattr__(self, name: str) -> Any:
            if name not in SOLVED_FIGURES:
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            return self._further.get(name)


@dataclass(frozen=True)
class Result(WithFigures):
    """The outcome of one solve. Unless `status` is "done", rates are NaN and `error` says why.

    Attributes
    ----------
    secrecy_rate, bob_rate, eve_rate : float
        In bit/s/Hz. `eve_rate` is the strongest of `eve_count` eavesdroppers'. With several
        Bobs, each is the sum of the next three.
    secrecy_rates, bob_rates, eve_rates : tuple of float
        One for each Bob.
    objective_value : float
        In the objective's own unit. For "power" it is in dBm, and NaN unless `target_met`.
    min_secrecy_rate, energy_efficiency, radiated_power_dbm, bob_count, target_met
        Reported whatever the objective is. docs/database.md describes them.
    worst_case_rate : float
        The lowest secrecy rate found with Eve anywhere in her region.
    planned_rate : float
        The secrecy rate on the channels that the solver knew. The others are on the true ones.
    surface_power_dbm, total_power_dbm : float or None
        What an active surface's amplifiers put out; and that with all that Alice radiates.
    ceiling : float or None
        Bob's capacity with Eve ignored, where that can be proved.
    history : tuple of float
        The objective, by default the secrecy rate, at the start and after each iteration.
    theta : M
    beams : N × streams, with unit columns
    stream_bobs : tuple of int
        Each stream's Bob, from 0.
    stream_shares, an_share, radiated_power
        As shares of P_s.
    an_power : "paper", "budget" or "free"
        The rule that AN follows.
    seconds, cpu_seconds : float
        The time to build the channels and solve: on the clock, and of the solving thread.
    seed : int
        The draw that it is for.
    channel_model : str or None
        The model, with its options, that `solve` drew the channels from.
    metrics : dict of str to float
        The solver's own numbers.
    """

    solver: str
    status: Status
    stop_reason: str
    error: str | None = None
    secrecy_rate: float = _NAN
    bob_rate: float = _NAN
    eve_rate: float = _NAN
    worst_case_rate: float = _NAN
    worst_eve_distance_m: float | None = None
    worst_eve_angle_deg: float | None = None
    ceiling: float | None = None
    history: tuple[float, ...] = field(default=(), repr=False)
    theta: Array = field(default_factory=lambda: np.zeros(0, complex), repr=False)
    beams: Array = field(default_factory=lambda: np.zeros((0, 0), complex), repr=False)
    stream_shares: tuple[float, ...] = ()
    an_share: float = _NAN
    an_power: str | None = None
    radiated_power: float = _NAN
    effective_streams: int | None = None
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    seed: int = 0
    metrics: dict[str, float] = field(default_factory=dict)
    eve_count: int | None = None
    model_version: int = MODEL_VERSION
    planned_rate: float = _NAN
    surface_power_dbm: float | None = None
    total_power_dbm: float | None = None
    channel_model: str | None = None
    cpu_seconds: float | None = None
    draw_digest: float | None = field(default=None, repr=False)
    free_an_beams: Array | None = field(default=None, repr=False)
    _null_noise: NullNoise | None = field(default=None, repr=False)
    _further: Mapping[str, float | None] = field(default_factory=dict, repr=False)
    stream_bobs: tuple[int, ...] = field(default=(), repr=False)
    secrecy_rates: tuple[float, ...] = field(default=(), repr=False)
    bob_rates: tuple[float, ...] = field(default=(), repr=False)
    eve_rates: tuple[float, ...] = field(default=(), repr=False)

    @property
    def used_an_share(self) -> float:
        """`an_share`, by the name of its column."""
        return self.an_share

    @property
    def iterations(self) -> int:
        """How many steps `history` holds after the start."""
        return max(len(self.history) - 1, 0)

    @property
    def an_beams(self) -> Array:
        """F, N × r, under any rule: AN's covariance is P_s F Fᴴ. r may be 0."""
        if self.free_an_beams is not None:
            return self.free_an_beams
        return self.beams[:, :0] if self._null_noise is None else self._null_noise.beams()

    @property
    def design(self) -> Design:
        """The design with its whole power split, as a solver could return it."""
        if self.status != Status.DONE:
            raise InputError(f"The result has no design: {self.error}")
        return Design(
            self.beams,
            self.theta,
            self.history,
            stream_shares=self.stream_shares,
            an_share=self.an_share,
            an_beams=self.free_an_beams,
            an_power=self.an_power,
            stream_bobs=self.stream_bobs or None,
        )
