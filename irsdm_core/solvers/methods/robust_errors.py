"""`robust` under estimation error or a statistical Eve: a climb on the average over samples."""

from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array, adjoint
from irsdm_core.model.design import Design, plan_design
from irsdm_core.model.links import eve_links
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.landscape import Landscape, Point, unit_rows
from irsdm_core.solvers.search.many_starts import Round, race
from irsdm_core.solvers.search.packing import Audience, Listeners
from irsdm_core.solvers.search.power_split import point_of, stirred

_SAMPLE_ENTRIES = 2e7
_TOLERANCE = 1e-7
_SCOUTING = Round(1.5, _TOLERANCE, 25, 1.0)
_SHARPNESS, _STEPS = (1.5, 4.0), 150
_EXACT = 1e6  # a sharpness at which nothing is rounded off


def design_for_errors(
    problem: Problem, nominal: Design, choose_power: bool, outage: float | None, samples: int
) -> Design:
    """The better of the climbed design and the `nominal` one, on samples that it did not see."""
    wanted = max(samples, int(25 / min(outage, 1 - outage)) if outage else 0)
    entries = sum(matrix.size for matrix in problem.channels.all_matrices().values())
    count = min(wanted, max(int(_SAMPLE_ENTRIES // entries), 16))
    few, many = (
        sampled(problem, size, choose_power, outage) for size in (max(count // 4, 8), count)
    )
    shares = (0.1, 0.6) if choose_power else ()
    designs = [_with_noise(problem, nominal, share) for share in shares] or [nominal]
    starts = [stirred(few, _point(few, design), 0.001) for design in designs]
    scouts = race(few.with_steady_bends(starts[0]), starts, [_SCOUTING], _STEPS, eases_in=False)
    point = max(scouts.points, key=lambda one: _value(many, one, _SHARPNESS[0]))
    for stage, sharpness in enumerate(_SHARPNESS, 1):
        point = many.with_steady_bends(point).climb_softly(point, sharpness, _TOLERANCE, _STEPS)
        problem.report(stage, point.value)
    if problem.phase_bits is not None:
        point = replace(point, controls=quantise(point.controls, problem.phase_bits))
        held = many.with_steady_bends(point).with_controls_held(point.controls)
        point = held.climb_softly(point, _SHARPNESS[-1], _TOLERANCE, _STEPS)

    fresh = sampled(problem, count, choose_power, outage)
    scores = [max(_value(fresh, one), 0.0) for one in (_point(fresh, nominal), point)]
    notes = [f"Only {count:,} of the {wanted:,} samples of the channels fit in memory."]
    return replace(
        fresh.design(point) if scores[1] > scores[0] else nominal,
        history=scores,
        stop_reason="finished",
        metrics={"expected_rate": max(scores)},
        warnings=notes if count < wanted else (),
    )


def sampled(problem: Problem, count: int, choose_power: bool, outage: float | None) -> Landscape:
    """The mean, or the outage rate, over `count` channels that fit what is known."""
    stacks = problem.sample_matrices(count)

    def factors(link: str) -> list[Array]:
        left, right = problem.draw.factors[link][:2]
        if link in stacks:
            stack = stacks[link]
            left, right = (
                (stack, np.eye(stack.shape[2]))
                if link == "alice_irs"
                else (np.eye(len(left)), stack)
            )
        return [np.broadcast_to(part, (count, *part.shape[-2:])) for part in (left, right)]

    pairs = [("alice_bob", "irs_bob"), *map(eve_links, range(1, len(problem.channels.eves) + 1))]
    bob, *eves = (Listeners(*factors(direct), *factors(reflected)) for direct, reflected in pairs)
    audience = Audience([bob], eves, *factors("alice_irs"))
    landscape = Landscape(problem, power="free" if choose_power else "fixed", audience=audience)
    landscape.aim = landscape.aim._replace(outage=float(outage or 0))
    if choose_power:  # the next sample's Eve may hear any direction
        shares = [[1.0] * landscape.streams]
        return landscape.with_columns(shares, [0.0] * landscape.dimensions)
    # On a sample, the paper's AN is outside the null space. It is heard as free AN is, but held.
    levels = np.sum(np.abs(problem.an_beams) ** 2, axis=0)
    landscape = landscape.with_columns([problem.stream_shares], levels.tolist())
    held = 2 * len(levels) * landscape.dimensions + 2
    return landscape.holding(slice(len(landscape.metric) - held, None))


def _point(landscape: Landscape, design: Design) -> Point:
    point = point_of(landscape, design)
    if landscape.power == "free":
        return point
    return replace(point, beams=unit_rows(np.vstack([point.beams, landscape.problem.an_beams.T])))


def _value(landscape: Landscape, point: Point, sharpness: float = _EXACT) -> float:
    return landscape.with_dials(sharpness=sharpness).value(point.beams, point.controls)


def _with_noise(problem: Problem, design: Design, share: float) -> Design:
    """The design with AN spread over all that Bob is thought not to hear."""
    h, sent = problem.channels, plan_design(problem.draw, design)
    to_bob = h.alice_bob + (h.irs_bob * sent.theta) @ h.alice_irs
    noise = np.linalg.inv(np.eye(len(sent.beams)) + adjoint(to_bob) @ to_bob)
    shares = np.array(sent.stream_shares) * (1 - share) / sum(sent.stream_shares)
    an_beams = noise * np.sqrt(share) / np.linalg.norm(noise)
    return Design(sent.beams, sent.theta, stream_shares=shares.tolist(), an_beams=an_beams)
