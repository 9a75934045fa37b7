"""Where the solvers start."""

from collections.abc import Iterator

import numpy as np

from irsdm_core.model.arrays import Array, complex_normal, norm
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.search.beams import beam_layouts, loosened
from irsdm_core.solvers.search.landscape import Landscape, Point, chirp, unit_rows
from irsdm_core.solvers.search.power_split import stirred

_EVE_SNR_STEP = 100.0
_FAVOURED_BOBS = 4


def strongest_beams(matrix: Array) -> Array:
    """Unit beams, as rows, from the one that the matrix passes best."""
    return np.asarray(np.linalg.svd(matrix)[2].conj())


def irs_beam(landscape: Landscape) -> Array:
    """The beam that puts the most power on the surface."""
    feed = landscape.feed
    return np.asarray(
        feed[0].conj() if len(feed) else np.eye(landscape.dimensions, dtype=complex)[0]
    )


def _leading_row(rows: Array) -> tuple[Array, Array]:
    """The antenna combination u that hears the most, and uᴴ · rows."""
    if len(rows) == 1:
        return np.ones(1), rows[0]
    combiner = np.linalg.eigh(rows @ rows.conj().T)[1][:, -1].conj()
    return combiner, combiner @ rows


def _wished(landscape: Landscape, beam: Array, avoid_eve: float = 0.0, bob: int = 0) -> Array:
    """The θ, of any moduli, that best brings the beam's reflections to a Bob in phase with each
    other and the direct path. `avoid_eve` is how much of Eve's direction to take out first."""
    paths = landscape.cascade * ((landscape.feed @ beam) @ landscape.incident)
    own, to_eve = landscape.rows_of(bob), landscape.split(paths)[1]
    combiner, path = _leading_row(paths[own])
    aim = path
    if avoid_eve and to_eve.any():
        leak = _leading_row(to_eve)[1]
        aim = path - avoid_eve * leak * (np.vdot(leak, path) / np.vdot(leak, leak))
    direct = combiner @ landscape.links.direct[own] @ beam
    turn = np.angle(direct) - np.angle(path @ quantise(aim, None).conj())
    return np.asarray(aim.conj() * np.exp(1j * turn) / (norm(aim) or 1))


def matched_phases(landscape: Landscape, beam: Array, avoid_eve: float = 0.0) -> Array:
    return quantise(_wished(landscape, beam, avoid_eve), None)


def matched_starts(landscape: Landscape) -> list[Point]:
    """One stream at the IRS and the rest at Bob, for each distinct share that could take the IRS.

    Those beams ignore Eve, so variants with beams fitted to the phases follow.
    """
    at_irs = irs_beam(landscape)
    at_bob = strongest_beams(landscape.split(landscape.links.direct)[0])
    in_phase = matched_phases(landscape, at_irs)
    bits = landscape.problem.phase_bits
    starts = []
    for stream in np.unique(landscape.amplitudes, return_index=True)[1][::-1][:3]:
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
    theta = np.exp(2j * np.pi * problem.rng.random(landscape.coefficient_count))
    beams = complex_normal(problem.rng, len(landscape.basis), landscape.streams)
    return landscape.point(
        unit_rows(landscape.coordinates(beams)), quantise(theta, problem.phase_bits)
    )


def start_at(landscape: Landscape, beams: Array, controls: Array) -> Point:
    """From unit beams. Where the climb splits the power, they begin with equal shares."""
    return stirred(landscape, Point(beams, controls), 0.002)


def chosen_controls(landscape: Landscape) -> Iterator[Array]:
    """Phases in step at Bob, with and without a null on Eve; or at all the Bobs, and at each."""
    at_irs, nearest = irs_beam(landscape), landscape.surface.controls_for
    wobble = 1 + 0.05j * chirp(1, landscape.coefficient_count)[0].imag
    if landscape.bobs == 1:
        nulling = wobble * _wished(landscape, at_irs, 1.0)
        yield nearest(nulling)
        yield nearest(wobble * _wished(landscape, at_irs))
        yield nearest(-nulling)
    else:
        each = [wobble * _wished(landscape, at_irs, bob=bob) for bob in range(landscape.bobs)]
        yield from map(nearest, [np.sum(each, axis=0), *each[:_FAVOURED_BOBS]])


def chosen_starts(landscape: Landscape) -> Iterator[Point]:
    for controls in chosen_controls(landscape):
        for beams in beam_layouts(landscape, controls):
            yield start_at(landscape, loosened(beams), controls)


def random_starts(landscape: Landscape, count: int) -> Iterator[Point]:
    rng, shape = landscape.problem.rng, (len(landscape.rule.amplitudes), landscape.dimensions)
    for _ in range(count):
        controls = landscape.surface.random_controls(rng, landscape.coefficient_count)
        yield start_at(landscape, unit_rows(complex_normal(rng, *shape)), controls)


def eve_ladder(landscape: Landscape, step: float = _EVE_SNR_STEP) -> list[Landscape]:
    """The problem with Eve weakened, less at each rung.

    A strong Eve must be nulled, which confines a climb to a narrow, curved valley. Letting her
    grow by stages reaches the valley near its top.
    """
    direct, cascade = (
        landscape.split(rows)[1] for rows in (landscape.links.direct, landscape.cascade)
    )
    coherent = np.abs(cascade) @ np.linalg.norm(landscape.incident, axis=0)
    coherent *= max(landscape.elements.unit_gain, 1.0)
    snr = landscape.dials.power * (norm(direct) + norm(coherent)) ** 2
    rungs: list[Landscape] = []
    level = step
    while level * np.sqrt(step) < snr and len(rungs) < 16:
        rungs.append(landscape.with_dials(eve_gain=float(np.sqrt(level / snr))))
        level *= step
    return rungs
