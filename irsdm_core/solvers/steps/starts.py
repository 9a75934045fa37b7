"""Where the solvers start."""

import numpy as np

from irsdm_core.model.arrays import Array, complex_normal
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.steps.beams import beam_layouts
from irsdm_core.solvers.steps.reduced import Point, Reduced

_EVE_SNR_STEP = 100.0


def strongest_beams(matrix: Array) -> Array:
    """Unit beams, as rows, from the one that the matrix passes best."""
    return np.asarray(np.linalg.svd(matrix)[2].conj())


def irs_beam(reduced: Reduced) -> Array:
    """The beam that puts the most power on the surface."""
    feed = reduced.packed.feed
    return np.asarray(feed[0].conj() if len(feed) else np.eye(reduced.dimensions, dtype=complex)[0])


def _leading_row(rows: Array) -> tuple[Array, Array]:
    """The antenna combination u that hears the most, and uᴴ · rows."""
    combiner = np.linalg.eigh(rows @ rows.conj().T)[1][:, -1].conj()
    return combiner, combiner @ rows


def matched_phases(reduced: Reduced, beam: Array, avoid_eve: float = 0.0) -> Array:
    """θ that brings the beam's reflections to Bob in phase with each other and the direct path.

    `avoid_eve` is how much of Eve's direction to take out first; 1 is all of it.
    """
    packed = reduced.packed
    to_bob, to_eve = reduced.split(reduced.cascade * ((packed.feed @ beam) @ packed.incident))
    combiner, path = _leading_row(to_bob)
    aim = path
    if avoid_eve and to_eve.any():
        leak = _leading_row(to_eve)[1]
        aim = path - avoid_eve * leak * (np.vdot(leak, path) / np.vdot(leak, leak))
    theta = np.exp(-1j * np.angle(aim))
    direct = combiner @ reduced.split(packed.direct)[0] @ beam
    return np.asarray(theta * np.exp(1j * (np.angle(direct) - np.angle(path @ theta))))


def matched_starts(reduced: Reduced) -> list[Point]:
    """One stream at the IRS and the rest at Bob, for each distinct share that could take the IRS.

    Those beams ignore Eve, so variants with beams fitted to the phases follow.
    """
    at_irs = irs_beam(reduced)
    at_bob = strongest_beams(reduced.split(reduced.packed.direct)[0])
    in_phase = matched_phases(reduced, at_irs)
    bits = reduced.problem.phase_bits
    starts = []
    for stream in np.unique(reduced.packed.amplitudes, return_index=True)[1][::-1][:3]:
        others = at_bob[np.arange(reduced.streams - 1) % len(at_bob)]
        beams = np.insert(others, stream, at_irs, axis=0)
        starts.append(reduced.point(beams, quantise(in_phase, bits)))
    fitted = []
    for theta in (in_phase, *(matched_phases(reduced, at_irs, amount) for amount in (0.7, 1.0))):
        turns = [quantise(theta * turn, bits) for turn in (1, 1j, -1, -1j)]
        options = [
            reduced.point(b, turned) for turned in turns for b in beam_layouts(reduced, turned)
        ]
        fitted.append(max(options, key=lambda point: point.value))
    return starts + fitted


def random_start(reduced: Reduced) -> Point:
    """Uniform phases, and beams uniform over all of Alice's antennas."""
    problem = reduced.problem
    theta = np.exp(2j * np.pi * problem.rng.random(reduced.elements))
    beams = complex_normal(problem.rng, len(reduced.basis), reduced.streams)
    return reduced.point(reduced.coordinates(beams), quantise(theta, problem.phase_bits))


def eve_ladder(reduced: Reduced, step: float = _EVE_SNR_STEP) -> list[Reduced]:
    """The problem with Eve weakened, less at each rung.

    A strong Eve must be nulled, which confines a climb to a narrow, curved valley. Letting her
    grow by stages reaches the valley near its top.
    """
    packed = reduced.packed
    direct, mix = reduced.split(packed.direct)[1], reduced.split(packed.mix)[1]
    coherent = np.abs(packed.reflect) @ np.linalg.norm(packed.incident, axis=0)
    if reduced.surface is not None and reduced.amplifiers:
        coherent *= max(reduced.surface.unit_gain, 1.0)
    snr = (np.linalg.norm(direct) + np.linalg.norm(mix * coherent)) ** 2
    rungs: list[Reduced] = []
    level = step
    while level * np.sqrt(step) < snr and len(rungs) < 16:
        rungs.append(reduced.with_eve_scaled(np.sqrt(level / snr)))
        level *= step
    return rungs
