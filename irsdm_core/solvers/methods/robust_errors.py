"""`robust` under estimation error or a statistical Eve: a climb on the average over samples."""

from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array, adjoint
from irsdm_core.model.channel.channels import effective
from irsdm_core.model.signal.design import Design, plan_design
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.landscape import Landscape, Point, unit_rows
from irsdm_core.solvers.search.many_starts import Round, race
from irsdm_core.solvers.search.packing import Audience, Listeners
from irsdm_core.solvers.search.power_split import point_of, stirred

SAMPLES = 256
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
    entries = sum(matrix.size for matrix in problem.draw.wired.all_matrices().values())
    count = min(wanted, max(int(_SAMPLE_ENTRIES // entries), 16))
    few, many = (
        sampled(problem, size, choose_power, outage) for size in (max(count // 4, 8), count)
    )
    shares = (0.1, 0.6) if choose_power else ()
    designs = [_with_noise(problem, nominal, share) for share in shares] or [nominal]
    starts = [stirred(few, _point(few, design), 0.001) for design in designs]
    scouts = race(few.with_steady_bends(starts[0]), starts, [_SCOUTING], _STEPS, eases_in=False)
    point = max(scouts.points, key=lambda one: sampled_value(many, one, _SHARPNESS[0]))
    for stage, sharpness in enumerate(_SHARPNESS, 1):
        point = many.with_steady_bends(point).climb_softly(point, sharpness, _TOLERANCE, _STEPS)
        problem.report(stage, point.value)
    if problem.phase_bits is not None:
        point = replace(point, controls=problem.surface.rounded(point.controls))
        held = many.with_steady_bends(point).with_controls_held(point.controls)
        point = held.climb_softly(point, _SHARPNESS[-1], _TOLERANCE, _STEPS)

    fresh = sampled(problem, count, choose_power, outage)
    scores = [max(sampled_value(fresh, one), 0.0) for one in (_point(fresh, nominal), point)]
    notes = [f"Only {count:,} of the {wanted:,} samples of the channels fit in memory."]
    return replace(
        fresh.design(point) if scores[1] > scores[0] else nominal,
        history=scores,
        stop_reason="finished",
        metrics={"expected_value" if fresh.objective.saves_power else "expected_rate": max(scores)},
        warnings=notes if count < wanted else (),
    )


def sampled(problem: Problem, count: int, choose_power: bool, outage: float | None) -> Landscape:
    """The mean, or the outage rate, over `count` channels that fit what is known."""
    draw = problem.draw
    stacks = draw.wired_samples(problem.rng, count)

    def factors(link: str) -> list[Array]:
        stack, (left, right, _) = stacks[link], draw.wired_factors[link]
        if not np.array_equal(stack[0], stack[-1]):
            is_feed = link == "alice_irs"
            left, right = (stack, np.eye(stack.shape[2])) if is_feed else (np.eye(len(left)), stack)
        return [np.broadcast_to(part, (count, *part.shape[-2:])) for part in (left, right)]

    bobs, eves = (
        [Listeners(*factors(one), *factors(other)) for one, other in draw.wired.links_of(kind)]
        for kind in ("bob", "eve")
    )
    audience = Audience(bobs, eves, *factors("alice_irs"))
    landscape = Landscape(problem, power="free" if choose_power else "fixed", audience=audience)
    landscape.aim = landscape.aim._replace(outage=float(outage or 0))
    shares = [list(own**2) for own in np.split(landscape.amplitudes, landscape.rule.groups[1:-2])]
    if choose_power:  # the next sample's Eve may hear any direction
        return landscape.with_columns(shares, [0.0] * landscape.dimensions)
    # On a sample, the paper's AN is outside the null space. It is heard as free AN is, but held.
    levels = np.sum(np.abs(problem.an_beams) ** 2, axis=0)
    landscape = landscape.with_columns(shares, levels.tolist())
    end = len(landscape.metric) - landscape.amplifiers
    return landscape.holding(slice(end - 2 * len(levels) * landscape.dimensions - 2, end))


def _point(landscape: Landscape, design: Design) -> Point:
    point = point_of(landscape, design)
    if landscape.power == "free":
        return point
    return replace(point, beams=unit_rows(np.vstack([point.beams, landscape.problem.an_beams.T])))


def sampled_value(landscape: Landscape, point: Point, sharpness: float = _EXACT) -> float:
    return landscape.with_dials(sharpness=sharpness).value(point.beams, point.controls)


def _with_noise(problem: Problem, design: Design, share: float) -> Design:
    """The design with AN spread over all that Bob is thought not to hear."""
    sent = plan_design(problem.draw, design)
    to_bobs = np.vstack(effective(problem.draw.wired, sent.theta.ravel(), "bob"))
    noise = np.linalg.inv(np.eye(len(sent.beams)) + adjoint(to_bobs) @ to_bobs)
    shares = (
        np.array(sent.stream_shares) * (1 - share) * sent.radiated_power / sum(sent.stream_shares)
    )
    an_beams = noise * np.sqrt(share * sent.radiated_power) / np.linalg.norm(noise)
    noisy = Design(
        sent.beams,
        0 * sent.theta,
        stream_shares=shares.tolist(),
        an_beams=an_beams,
        stream_bobs=sent.stream_bobs,
    )
    # The AN may light the amplifiers more than the streams did.
    incident = problem.draw.incident(plan_design(problem.draw, noisy).waveform)
    return replace(noisy, theta=problem.surface.within_budget(sent.theta, incident))
