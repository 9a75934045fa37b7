"""The one path of a run: scenario → channels → solver → evaluator."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from irsdm_core.analysis import cautions, link_budget
from irsdm_core.analysis.ceiling import ceiling
from irsdm_core.analysis.worst_case import worst_case
from irsdm_core.errors import InfeasibleDesignError, NotApplicableError
from irsdm_core.model.arrays import Array, finite_complex
from irsdm_core.model.channels import Channels
from irsdm_core.model.design import Design, check_design
from irsdm_core.model.draw import Draw
from irsdm_core.model.evaluator import score
from irsdm_core.model.scenario import Scenario
from irsdm_core.model.threads import single_threaded
from irsdm_core.solvers.contract import Solver
from irsdm_core.solvers.problem import Problem, Progress
from irsdm_core.solvers.registry import get_solver

# A solver's own arithmetic may differ from the evaluator's by this share of the rate.
_ROUNDING = 1e-7
_NAN = float("nan")


@dataclass(frozen=True)
class Result:
    """The outcome of one solve. Unless `status` is "done", rates are NaN and `error` says why."""

    solver: str
    status: str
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

    @property
    def iterations(self) -> int:
        return max(len(self.history) - 1, 0)


def solve(
    scenario: Scenario,
    solver: str = "gai",
    seed: int = 0,
    *,
    channels: Channels | None = None,
    **options: Any,
) -> Result:
    """Solve one scenario, and store nothing. Further keywords are the solver's options.

    Bad input raises ValueError. A solver that breaks gives a result whose status is "failed".

    >>> round(solve(Scenario(), "nsp").secrecy_rate, 2)
    14.19
    """
    chosen = get_solver(solver)
    return execute(scenario, chosen, chosen.checked_options(options), seed, channels)


def execute(
    scenario: Scenario,
    solver: Solver,
    options: Mapping[str, Any],
    seed: int,
    channels: Channels | None,
    progress: Progress | None = None,
) -> Result:
    function = solver.prepare()
    with single_threaded():
        started = time.perf_counter()
        link = Draw(scenario, seed, channels)
        notes = cautions.link_warnings(link)
        if not link.has_geometry and scenario.has_uncertain_eve:
            notes.append("Imported channels have no geometry, so Eve's uncertain place is ignored.")
        try:
            design = _as_design(function(Problem(link, progress), **options))
            return _scored(link, solver.name, design, time.perf_counter() - started, notes)
        except NotApplicableError as reason:
            status, stop, error = "not-applicable", "not-applicable", str(reason)
            notes.insert(0, error)
        except InfeasibleDesignError as reason:
            status, stop, error = "failed", "infeasible", f"The design is infeasible: {reason}"
        except (Exception, SystemExit) as cause:
            status, stop, error = "failed", "error", _described(cause)
    seconds = time.perf_counter() - started
    return Result(solver.name, status, stop, error, seconds=seconds, warnings=tuple(notes))


def _described(error: BaseException) -> str:
    trace = error.__traceback__
    place = ""
    while trace is not None:
        code = trace.tb_frame.f_code
        if "site-packages" not in code.co_filename:
            place = f" (in {code.co_name}, line {trace.tb_lineno})"
        trace = trace.tb_next
    return f"{type(error).__name__}: {str(error)[:2000]}{place}"


def _as_design(returned: object) -> Design:
    if isinstance(returned, tuple) and len(returned) == 2:
        return Design(*returned)
    if not isinstance(returned, Design):
        raise InfeasibleDesignError(
            f"the solver must return Design(beams, theta), not {type(returned).__name__}."
        )
    return returned


def _scored(link: Draw, solver: str, design: Design, seconds: float, notes: list[str]) -> Result:
    sent = check_design(link.scenario, design)
    rates = score(link, sent)
    worst = worst_case(link, sent, rates)
    notes = [*notes, *cautions.design_warnings(link, sent), *map(str, design.warnings)]
    if not worst.resolved:
        notes.append(
            "Eve's region holds more of the surface's lobes than were searched, so the true "
            "worst case may be lower."
        )
    if design.stop_reason == "iteration-cap":
        notes.append("The solver stopped at its iteration cap, before it converged.")
    if design.an_share is None:
        streams = max(link.scenario.streams, len(sent.stream_shares))
        bound = ceiling(link, 1 - sent.an_share, streams)
    else:
        bound = ceiling(link, 1.0, link.scenario.alice_antennas)
    if bound is not None and 0 < rates.bob_rate - bound < _ROUNDING * (1 + bound):
        bound = rates.bob_rate  # the design meets the bound, and rounding put it above
    return Result(
        solver=solver,
        status="done",
        stop_reason=str(design.stop_reason),
        secrecy_rate=rates.secrecy_rate,
        bob_rate=rates.bob_rate,
        eve_rate=rates.eve_rate,
        worst_case_rate=worst.rate,
        worst_eve_distance_m=worst.distance_m,
        worst_eve_angle_deg=worst.angle_deg,
        ceiling=bound,
        history=_history(design, rates.secrecy_rate),
        theta=sent.theta,
        beams=sent.beams,
        stream_shares=sent.stream_shares,
        an_share=sent.an_share,
        an_power=sent.an_power,
        radiated_power=link_budget.radiated_power(link, sent),
        effective_streams=link_budget.effective_streams(link, sent),
        seconds=seconds,
        warnings=tuple(notes),
    )


def _history(design: Design, final: float) -> tuple[float, ...]:
    """The solver's history as secrecy rates. The last word is always the evaluator's."""
    values = finite_complex("history", design.history, InfeasibleDesignError).real.ravel()
    values = np.maximum(values, 0.0)
    values[(values > final) & (values - final < _ROUNDING * (1 + final))] = final
    return (*values[:-1].tolist(), final)
