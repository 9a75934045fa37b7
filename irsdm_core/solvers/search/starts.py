"""Where the solvers start."""

import numpy as np

from irsdm_core.model.arrays import Array, complex_normal
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.search.beams import beam_layouts
from irsdm_core.solvers.search.landscape import Landscape, Point

_EVE_SNR_STEP = 100.0


def strongest_beams(matrix: Array) -> Array:
    """Unit beams, as rows, from the one that the matrix passes best."""
    return np.asarray(np.linalg.svd(matrix)[2].conj())


def irs_beam(landscape: Landscape) -> Array:
    """The beam that puts the most power on the surface."""
    feed = landscape.packed.feed
    return np.asarray(
        feed[0].conj() if len(feed) else np.eye(landscape.dimensions, dtype=complex)[0]
    )


def _leading_row(rows: Array) -> tuple[Array, Array]:
    """The antenna combination u that hears the most, and uᴴ · rows."""
    combiner = np.linalg.eigh(rows @ rows.conj().T)[1][:, -1].conj()
    return combiner, combiner @ rows


def matched_phases(landscape: Landscape, beam: Array, avoid_eve: float = 0.0) -> Array:
    """θ that brings the beam's reflections to Bob in phase with each other and the direct path.

    `avoid_eve` is how much of Eve's direction to take out first; 1 is all of it.
    """
    packed = landscape.packed
    to_bob, to_eve = landscape.split(landscape.cascade * ((packed.feed @ beam) @ packed.incident))
    combiner, path = _leading_row(to_bob)
    aim = path
    if avoid_eve and to_eve.any():
        leak = _leading_row(to_eve)[1]
        aim = path - avoid_eve * leak * (np.vdot(leak, path) / np.vdot(leak, leak))
    theta = np.exp(-1j * np.angle(aim))
    direct = combiner @ landscape.split(packed.direct)[0] @ beam
    return np.asarray(theta * np.exp(1j * (np.angle(direct) - np.angle(path @ theta))))


def matched_starts(landscape: Landscape) -> list[Point]:
    """One stream at the IRS and the rest at Bob, for each distinct share that could take the IRS.

    Those beams ignore Eve, so variants with beams fitted to the phases follow.
    """
    at_irs = irs_beam(landscape)
    at_bob = strongest_beams(landscape.split(landscape.packed.direct)[0])
    in_phase = matched_phases(landscape, at_irs)
    bits = landscape.problem.phase_bits
    starts = []
    for stream in np.unique(landscape.packed.amplitudes, return_index=True)[1][::-1][:3]:
        others = at_bob[np.arange(landscape.streams - 1) % len(at_bob)]
        beams = np.insert(others, stream, at_irs, axis=0)
        starts.append(landscape.point(beams, quantise(in_phase, bits)))
    fitted = []
    for theta in (in_phase, *(matched_phases(landscape, at_irs, amount) for amount in (0.7, 1.0))):
        turns = [quantise(theta * turn, bits) for turn in (1, 1j, -1, -1j)]
        options = [
            landscape.point(b, turned) for turned in turns for b in beam_layouts(landscape, turned)
        ]
        fitted.append(max(options, key=lambda point: point.value))
    return starts + fitted


def random_start(landscape: Landscape) -> Point:
    """Uniform phases, and beams uniform over all of Alice's antennas."""
    problem = landscape.problem
    theta = np.exp(2j * np.pi * problem.rng.random(landscape.elements))
    beams = complex_normal(problem.rng, len(landscape.basis), landscape.streams)
    return landscape.point(landscape.coordinates(beams), quantise(theta, problem.phase_bits))


def eve_ladder(landscape: Landscape, step: float = _EVE_SNR_STEP) -> list[Landscape]:
    """The problem with Eve weakened, less at each rung.

    A strong Eve must be nulled, which confines a climb to a narrow, curved valley. Letting her
    grow by stages reaches the valley near its top.
    """
    packed = landscape.packed
    direct, mix = landscape.split(packed.direct)[1], landscape.split(packed.mix)[1]
    coherent = np.abs(packed.reflect) @ np.linalg.norm(packed.incident, axis=0)
    if landscape.surface is not None and landscape.amplifiers:
        coherent *= max(landscape.surface.unit_gain, 1.0)
    snr = (np.linalg.norm(direct) + np.linalg.norm(mix * coherent)) ** 2
    rungs: list[Landscape] = []
    level = step
    while level * np.sqrt(step) < snr and len(rungs) < 16:
        rungs.append(landscape.with_eve_scaled(np.sqrt(level / snr)))
        level *= step
    return rungs
