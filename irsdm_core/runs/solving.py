"""The one path of a run: scenario → channels → solver → evaluator."""

import math
import numbers
import time
import traceback
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from irsdm_core.analysis import cautions, link_budget
from irsdm_core.analysis.ceiling import ceiling_of
from irsdm_core.analysis.replaced import replaced_notes, side_notes
from irsdm_core.analysis.worst_case import worst_case
from irsdm_core.caveats import caveat
from irsdm_core.errors import InfeasibleDesignError, NotApplicableError, SolverError, shown
from irsdm_core.matlab.loading import with_files_loaded
from irsdm_core.model.arrays import Array, finite_complex
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.digest import draw_digest
from irsdm_core.model.channel.draw import Draw, check_inputs
from irsdm_core.model.objectives.efficiency import Efficiency
from irsdm_core.model.scenario.consistency import check_solvable
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design import Design, plan_design
from irsdm_core.model.signal.evaluator import Rates, objective_value, score
from irsdm_core.model.signal.transmission import Transmission, deliver
from irsdm_core.model.threads import single_threaded
from irsdm_core.runs.model_options import share_options
from irsdm_core.runs.result import Result as Result
from irsdm_core.runs.schemes import parse_scheme
from irsdm_core.runs.split import is_scenarios_split
from irsdm_core.solvers.calling import call
from irsdm_core.solvers.contract import Solver
from irsdm_core.solvers.problem import Problem, Progress
from irsdm_db.status import Status

# A solver's own arithmetic may differ from the evaluator's by this share of the rate.
_ROUNDING = 1e-7
_MAX_METRICS = 100
_TARGET_MISSED = caveat(
    "target missed", "Some Bob stays below target_rate, so there is no least power to report."
)


def solve(
    scenario: Scenario,
    solver: str = "gai",
    seed: int = 0,
    *,
    channels: Channels | None = None,
    **options: Any,
) -> Result:
    """Solve one scenario, and store nothing. Keywords are the solver's or channel model's options.

    Bad input raises ValueError. A solver that breaks gives a result whose status is "failed".

    Parameters
    ----------
    scenario : Scenario
    solver : str
        A built-in or registered name, or a .m file. `irsdm solvers` lists names and options.
        It may be a whole scheme, such as "joint:phase_bits=1", whose fields change the scenario.
    seed : int
        Fixes the channel draw and, separately, the solver's randomness.
    channels : Channels, optional
        In place of the scenario's geometry and sizes.

    Returns
    -------
    Result

    Examples
    --------
    >>> round(solve(Scenario(), "nsp").secrecy_rate, 2)
    14.19
    """
    check_inputs(scenario, channels)
    solver = with_files_loaded(solver)
    scheme = parse_scheme(solver, options)
    if channels is None:
        scenario, options = share_options(scenario, solver, options)
    options = (
        scheme.solver.checked_options({**options, **scheme.options})
        if options
        else dict(scheme.options)
    )
    scenario = scheme.scenario(scenario, channels is not None)
    check_solvable(scenario if channels is None else channels.fit(scenario))
    result = execute(scenario, scheme.solver, options, seed, channels)
    model = None if channels else scenario.channel_model
    return replace(result, channel_model=model) if model else result


def execute(
    scenario: Scenario,
    solver: Solver,
    options: Mapping[str, Any],
    seed: int,
    channels: Channels | None,
    progress: Progress | None = None,
) -> Result:
    """For a request that has been checked."""
    solver.prepare(scenario)
    with single_threaded():
        started, cpu_started = time.perf_counter(), time.thread_time()
        draw = Draw(scenario, seed, channels)
        notes = cautions.draw_warnings(draw)
        if channels:
            notes += replaced_notes(scenario.changes(), channels) + side_notes(scenario, channels)
        try:
            design = call(solver, Problem(draw, progress), options)
            times = time.perf_counter() - started, time.thread_time() - cpu_started
            return _scored(draw, solver, design, notes, *times)
        except NotApplicableError as reason:
            status, stop, error = Status.NOT_APPLICABLE, "not-applicable", str(reason)
            notes.insert(0, error)
        except InfeasibleDesignError as reason:
            status, stop, error = Status.FAILED, "infeasible", f"The design is infeasible: {reason}"
        except (Exception, SystemExit) as cause:
            status, stop, error = Status.FAILED, "error", _described(cause)
    seconds = time.perf_counter() - started
    return Result(
        solver.name,
        status,
        stop,
        error,
        seconds=seconds,
        warnings=tuple(notes),
        seed=draw.seed,
        eve_count=draw.eve_count,
    )


def _described(error: BaseException) -> str:
    if isinstance(error, SolverError):
        return str(error)[:2000]
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if "site-packages" not in frame.f_code.co_filename:
            place = f" (in {frame.f_code.co_name}, line {line})"
    return f"{type(error).__name__}: {str(error)[:2000]}{place}"


def _scored(
    draw: Draw, solver: Solver, design: Design, notes: list[str], seconds: float, cpu_seconds: float
) -> Result:
    planned = plan_design(draw.estimate, design)
    sent = deliver(draw, planned)
    surface_power_dbm, total_power_dbm = link_budget.powers_dbm(draw, sent)
    rates = score(draw, sent)
    worst = worst_case(draw, sent, rates)
    notes = [*map(str, design.warnings), *notes, *cautions.design_warnings(draw.estimate, planned)]
    notes += cautions.delivery_warnings(planned, sent)
    if not worst.resolved:
        notes.append(
            "Eve's region holds more of the surface's lobes than were searched, so the true "
            "worst case may be lower."
        )
    if design.stop_reason == "iteration-cap":
        notes.append("The solver stopped at its iteration cap, before it converged.")
    free_split = design.chooses_power or not is_scenarios_split(draw.scenario, sent)
    bound = ceiling_of(draw, sent, free_split)
    if bound is not None and 0 < rates.bob_rate - bound < _ROUNDING * (1 + bound):
        bound = rates.bob_rate  # the design meets the bound, and rounding put it above
    history = finite_complex("history", design.history, InfeasibleDesignError).real.ravel()
    as_planned = rates if sent is planned else score(draw.estimate, planned)
    figures = _figures(draw, sent, rates)
    is_one_rate = draw.scenario.objective == "sum" and draw.objective.weights == (1.0,)
    final = figures["objective_value"]
    if figures["target_met"] is False and not math.isfinite(final):
        notes.append(_TARGET_MISSED)
        if draw.objective.meets_target(as_planned.secrecy_rates):
            notes.append("The design meets the target on the channels as the solver knew them.")
        final = figures["radiated_power_dbm"]
    if is_one_rate:
        history = np.maximum(history, 0.0)
    if not solver.is_built_in and draw.scenario.objective != "power":
        has_ceiling = is_one_rate and draw.estimate is draw  # it is that of the true channels
        planned_value = objective_value(draw.estimate, planned, as_planned)
        notes += cautions.history_warnings(history, planned_value, bound if has_ceiling else None)
    return Result(
        solver=solver.name,
        status=Status.DONE,
        stop_reason=str(design.stop_reason),
        secrecy_rate=rates.secrecy_rate,
        bob_rate=rates.bob_rate,
        eve_rate=rates.eve_rate,
        worst_case_rate=worst.rate,
        worst_eve_distance_m=worst.distance_m,
        worst_eve_angle_deg=worst.angle_deg,
        ceiling=bound,
        history=_history(history, final),
        theta=planned.theta,
        beams=sent.beams,
        stream_shares=sent.stream_shares,
        an_share=sent.an_share,
        an_power=sent.an_power,
        radiated_power=sent.radiated_power,
        effective_streams=link_budget.effective_streams(draw, sent),
        seconds=seconds,
        cpu_seconds=cpu_seconds,
        warnings=tuple(notes),
        seed=draw.seed,
        planned_rate=as_planned.secrecy_rate,
        surface_power_dbm=surface_power_dbm,
        total_power_dbm=total_power_dbm,
        draw_digest=draw_digest(draw),
        metrics=_metrics(design.metrics),
        eve_count=draw.eve_count,
        free_an_beams=sent.noise_beams if sent.an_power == "free" else None,
        _null_noise=planned.null_noise,
        stream_bobs=sent.stream_bobs,
        secrecy_rates=rates.secrecy_rates,
        bob_rates=rates.bob_rates,
        eve_rates=rates.leakages,
        _further=figures,
    )


def _figures(draw: Draw, sent: Transmission, rates: Rates) -> dict[str, Any]:
    """Every objective's figure, whichever was sought."""
    return {
        "bob_count": draw.bob_count,
        "min_secrecy_rate": min(rates.secrecy_rates),
        "objective_value": objective_value(draw, sent, rates),
        "energy_efficiency": objective_value(draw, sent, rates, Efficiency),
        "radiated_power_dbm": draw.scenario.power_dbm + link_budget.decibels(sent.radiated_power),
        "target_met": draw.objective.meets_target(rates.secrecy_rates),
    }


def _metrics(given: object) -> dict[str, float]:
    if not isinstance(given, Mapping) or len(given) > _MAX_METRICS:
        raise InfeasibleDesignError(f"metrics must map at most {_MAX_METRICS} names to numbers.")
    for name, value in given.items():
        if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= 64):
            raise InfeasibleDesignError(f"a metric's name must be short text; got {shown(name)}.")
        if name in Result.__dataclass_fields__ or name == "iterations":
            raise InfeasibleDesignError(
                f"{name} is one of the run's own figures. Rename the metric."
            )
        if not (isinstance(value, numbers.Real | np.bool_) and math.isfinite(value)):
            raise InfeasibleDesignError(
                f"the metric {name} must be one finite real number; got {shown(value)}."
            )
    return {name: float(value) for name, value in given.items()}


def _history(values: Array, final: float) -> tuple[float, ...]:
    """The solver's history. The last word is always the evaluator's."""
    values[(values > final) & (values - final < _ROUNDING * (1 + abs(final)))] = final
    return (*values[:-1].tolist(), final)
