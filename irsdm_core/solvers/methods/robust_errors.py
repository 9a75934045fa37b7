"""`robust` under estimation error or a statistical Eve: a climb on the average over samples."""

from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import adjoint
from irsdm_core.model.design import Design, plan_design
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.sample_average import SampleAverage
from irsdm_core.solvers.search.soft_min_coordinates import Coordinates

_SAMPLE_ENTRIES = 2e7
_SCOUT_STEPS, _STEPS = 25, 60
_SHARPNESS = (1.5, 4.0)


def design_for_errors(
    problem: Problem, nominal: Design, choose_power: bool, outage: float | None, samples: int
) -> Design:
    """The better of the climbed design and the `nominal` one, on samples that it did not see."""
    known = problem.draw
    draw = known.variant(surface=replace(known.surface, bits=None))
    wanted = max(samples, int(25 / min(outage, 1 - outage)) if outage else 0)
    entries = sum(matrix.size for matrix in problem.channels.all_matrices().values())
    count = min(wanted, max(int(_SAMPLE_ENTRIES // entries), 16))
    few, many = (SampleAverage(problem, size, outage) for size in (max(count // 4, 8), count))
    streams = min(problem.channels.alice_bob.shape) if choose_power else None

    def climb(
        average: SampleAverage, start: Design, sharpness: float, steps: int, moves: bool = True
    ) -> Design:
        sent, movable = plan_design(draw, start), None if moves else np.arange(0)
        exposure = average.exposure(sent.waveform)
        coordinates = Coordinates(draw, sent, exposure, streams, movable, free_noise=choose_power)
        return coordinates.climb(average.evaluate, [sharpness], steps)

    starts = (
        [_with_noise(problem, nominal, share) for share in (0.1, 0.6)]
        if choose_power
        else [nominal]
    )
    scouts = [climb(few, start, _SHARPNESS[0], _SCOUT_STEPS) for start in starts]
    design = max(
        scouts, key=lambda d: many.evaluate(plan_design(draw, d).waveform, _SHARPNESS[0])[0]
    )
    for stage, sharpness in enumerate(_SHARPNESS):
        design = climb(many, design, sharpness, _STEPS)
        problem.report(stage + 1, many.value(plan_design(draw, design).waveform))
    if problem.phase_bits is not None:
        theta = known.surface.coefficients(quantise(design.theta, problem.phase_bits))
        design = climb(many, replace(design, theta=theta), _SHARPNESS[-1], _STEPS, moves=False)

    fresh = SampleAverage(problem, count, outage)
    scores = [(fresh.value(plan_design(known, one).waveform), one) for one in (nominal, design)]
    expected, best = max(scores, key=lambda scored: scored[0])
    notes = [f"Only {count:,} of the {wanted:,} samples of the channels fit in memory."]
    return replace(
        best,
        history=[score for score, _ in scores],
        stop_reason="finished",
        metrics={"expected_rate": expected},
        warnings=notes * (count < wanted),
    )


def _with_noise(problem: Problem, design: Design, share: float) -> Design:
    """The design with AN spread over all that Bob is thought not to hear."""
    h, sent = problem.channels, plan_design(problem.draw, design)
    to_bob = h.alice_bob + (h.irs_bob * sent.theta) @ h.alice_irs
    noise = np.linalg.inv(np.eye(len(sent.beams)) + adjoint(to_bob) @ to_bob)
    shares = np.array(sent.stream_shares) * (1 - share) / sum(sent.stream_shares)
    an_beams = noise * np.sqrt(share) / np.linalg.norm(noise)
    return Design(sent.beams, sent.theta, stream_shares=shares.tolist(), an_beams=an_beams)
