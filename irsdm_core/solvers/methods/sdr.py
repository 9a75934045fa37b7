"""The baseline that alternates beam and phases, each by semidefinite relaxation (SDR)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from irsdm_core.errors import NotApplicableError
from irsdm_core.model.arrays import Array, adjoint
from irsdm_core.model.channel.knowledge import is_exact
from irsdm_core.model.signal.design import Design, StopReason
from irsdm_core.model.surfaces.choice import surface_of
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.methods.mrt import aim_at_bob
from irsdm_core.solvers.options import MaxIterations, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.beams import ranked_directions

MAX_SIZE = 64

Randomisations = Annotated[
    int,
    Field(
        title="Randomisations",
        description="Gaussian draws from each relaxed solution.",
        ge=0,
        le=100_000,
    ),
]


def sdr(
    problem: Problem,
    *,
    randomisations: Randomisations = 1000,
    tolerance: Tolerance = 1e-3,
    max_iterations: MaxIterations = 30,
) -> Design:
    """Semidefinite relaxation with Gaussian randomisation, for receivers with one antenna."""
    _require_applicable(problem)
    shares = (1 - problem.an_share,)
    steps = _Steps(problem, shares[0], randomisations)

    def rate(beam: Array, theta: Array) -> float:
        return problem.objective(beam[:, None], theta, stream_shares=shares)

    _, beam, theta, _ = aim_at_bob(problem)
    history = [rate(beam, theta)]
    stop_reason: StopReason = "iteration-cap"
    for iteration in range(1, max_iterations + 1):
        value, earlier_failures = history[-1], steps.failures
        # θ goes first: while the IRS leaks to Eve, a beam step would turn away from it for good.
        if iteration > 1 and rate(new_beam := steps.beam(beam, theta), theta) > value:
            beam, value = new_beam, rate(new_beam, theta)
        new_theta, bound = steps.phases(beam, theta)
        if rate(beam, new_theta) > value:
            theta, value = new_theta, rate(beam, new_theta)
        history.append(value)
        problem.report(iteration, value)
        if iteration > 1 and value - history[-2] <= tolerance * abs(value):
            stop_reason = "converged" if steps.failures == earlier_failures else "finished"
            break
    notes = [f"SCS could not solve {steps.failures} relaxation(s), whose steps were skipped."]
    # A bound for an estimate, or for an ideal stand-in, says nothing of the rate that is scored.
    is_real = is_exact(problem.scenario) and problem.surface == surface_of(problem.scenario)
    return Design(
        beam[:, None],
        theta,
        history,
        stop_reason,
        shares,
        warnings=notes if steps.failures else (),
        metrics={"fixed_beam_bound": max(bound, 0.0)} if is_real and np.isfinite(bound) else {},
    )


def _require_applicable(problem: Problem) -> None:
    h = problem.channels
    bob, eve = len(h.alice_bob), max(len(direct) for direct, _ in h.eves)
    if max(bob, eve) > 1:
        raise NotApplicableError(
            f"SDR needs receivers with one antenna, but Bob has {bob} and an eavesdropper has "
            f"{eve}. Set bob_antennas and eve_antennas to 1."
        )
    elements, antennas = h.alice_irs.shape
    if elements > MAX_SIZE:
        raise NotApplicableError(
            f"SDR takes at most {MAX_SIZE} elements, not {elements:,}: each step solves for a "
            "matrix with a row for every element."
        )
    if min(antennas, len(h.eves)) > MAX_SIZE:
        raise NotApplicableError(
            f"SDR takes at most {MAX_SIZE} eavesdroppers if Alice has over {MAX_SIZE} antennas."
        )


class _Steps:
    """The two half steps. Row 0 of each matrix is Bob's, and the rest are the eavesdroppers'."""

    def __init__(self, problem: Problem, share: float, draws: int) -> None:
        h = problem.channels
        quiet = np.sqrt(share) * np.vstack([[1.0], *map(np.abs, problem.eve_whiteners)])
        self.direct = quiet * np.vstack([h.alice_bob, *(direct for direct, _ in h.eves)])
        self.from_irs = quiet * np.vstack([h.irs_bob, *(from_irs for _, from_irs in h.eves)])
        self.problem, self.draws, self.failures = problem, draws, 0

    def beam(self, beam: Array, theta: Array) -> Array:
        from irsdm_core.solvers.methods.sdr_relaxation import ratios, relax

        rows = self.direct + (self.from_irs * theta) @ self.problem.channels.alice_irs
        basis = np.linalg.qr(np.column_stack([adjoint(rows), beam]))[0]
        rows = rows @ basis
        if len(rows) == 2:  # with one Eve the relaxation is tight, and this is its solution
            return np.asarray(basis @ ranked_directions(rows[:1], rows[1:])[0])
        relaxed = relax(rows[0], rows[1:], adjoint(basis) @ beam, equal_moduli=False)
        if relaxed is None:
            self.failures += 1
            return beam
        found = relaxed.candidates(self.problem.rng, self.draws)
        found /= np.linalg.norm(found, axis=0)
        return np.asarray(basis @ found[:, ratios(rows[0], rows[1:], found).argmax()])

    def phases(self, beam: Array, theta: Array) -> tuple[Array, float]:
        """The best θ drawn, and a rate that no θ can exceed with this beam."""
        from irsdm_core.solvers.methods.sdr_relaxation import ratios, relax

        # The direct path is one more element, whose phase is divided out afterwards.
        paths = self.from_irs * (self.problem.channels.alice_irs @ beam)
        rows = np.column_stack([paths, self.direct @ beam])
        root = np.sqrt(rows.shape[1])
        relaxed = relax(root * rows[0], root * rows[1:], np.append(theta, 1) / root, True)
        if relaxed is None:
            self.failures += 1
            return theta, np.inf
        found = relaxed.candidates(self.problem.rng, self.draws)
        found = quantise(found * found[-1].conj(), self.problem.phase_bits)
        best = ratios(rows[0], rows[1:], found).argmax()
        return found[:-1, best], float(np.log2(relaxed.bound))
