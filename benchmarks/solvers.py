"""The solvers against general optimisers, and against the relaxation."""

import statistics

import numpy as np

from benchmarks.measure import median_seconds, ms, table, timed
from benchmarks.peers import Dense, run_pymanopt
from irsdm_core import Problem, Scenario, preset, solve
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.threads import single_threaded
from irsdm_core.solvers.methods.joint import joint
from irsdm_core.solvers.search.landscape import Landscape
from irsdm_core.solvers.search.starts import matched_starts
from tests.geometries import monte_carlo
from tests.search import many_start_rate

LINE_OF_SIGHT = {f"M = {m:,}": Scenario(irs_elements=m) for m in (30, 256, 1024, 4096)}
FADED = {f"Faded, M = {m:,}": monte_carlo(m) for m in (32, 128, 256, 1024)}
DRAWS, RANDOM_STARTS = 5, 2
CROWD_STARTS = 24  # as many as joint-an's own search has here, at the least


def draws_of(scenario):
    return range(1 if scenario.alice_irs_rician_k is None else DRAWS)


def matched_start(scenario, seed):
    landscape = Landscape(Problem(Draw(scenario, seed)))
    start = landscape.design(matched_starts(landscape)[0])
    return start.beams, start.theta


def summary(name, draws):
    """`draws` holds (our lead in bits, the peer's time, each of our times) for each draw."""
    leads, peer, *ours = np.array(draws).T
    cells = [(ms(own.mean()), f"{peer.sum() / own.sum():.1f}×") for own in ours]
    return name, ms(peer.mean()), *sum(cells, ()), f"{leads.min():+.4f}"


def against_full_runs(scenario, seed):
    problem, dense = Problem(Draw(scenario, seed)), Dense(scenario, seed)
    starts = [
        matched_start(scenario, seed),
        *(problem.random_start() for _ in range(RANDOM_STARTS)),
    ]
    runs = [run_pymanopt(dense, *start) for start in starts]
    lead = solve(scenario, "joint", seed).secrecy_rate - max(-result.cost for _, result in runs)
    ours = median_seconds(lambda: solve(scenario, "joint", seed))
    return lead, statistics.median(seconds for seconds, _ in runs), ours


def against_an_early_stop(scenario, seed):
    dense, start = Dense(scenario, seed), matched_start(scenario, seed)
    result = run_pymanopt(dense, *start, log_verbosity=1)[1]
    costs = np.array(result.log["iterations"]["cost"])
    needed = int(np.argmax(costs <= result.cost + 0.01)) + 1
    peer = statistics.median(
        run_pymanopt(dense, *start, max_iterations=needed)[0]
        for _ in range(3 if needed > 99 else 9)
    )
    problem = Problem(Draw(scenario, seed))
    with single_threaded():
        alone = median_seconds(lambda: joint(problem, quick=True), 9)
    whole = median_seconds(lambda: solve(scenario, "joint", seed, quick=True), 9)
    return solve(scenario, "joint", seed, quick=True).secrecy_rate + result.cost, peer, alone, whole


def against_scipy(seed):
    places = np.random.default_rng(seed).uniform((30, 10), (120, 170), (11, 2)).tolist()
    scenario = preset("crowd").replace(other_eves=places, irs_elements=20)
    peer, best = timed(lambda: many_start_rate(scenario, CROWD_STARTS, power="free-an"))
    ours = [
        median_seconds(lambda s=safeguard: solve(scenario, "joint-an", safeguard=s), 3)
        for safeguard in (None, False)
    ]
    rates = [solve(scenario, "joint-an", safeguard=s).secrecy_rate for s in (None, False)]
    return min(rates) - best, peer, *ours


def against_sdr(elements):
    scenario = monte_carlo(elements).replace(bob_antennas=1, eve_antennas=1, stream_shares=(1.0,))
    peer, relaxed = timed(lambda: solve(scenario, "sdr"))
    lead = solve(scenario, "joint").secrecy_rate - relaxed.secrecy_rate
    return lead, peer, median_seconds(lambda: solve(scenario, "joint"))


def main():
    cases = LINE_OF_SIGHT | FADED
    table(
        "pymanopt with its default stopping rule",
        ["Case", "Peer", "`joint`", "Speed-up", "Least lead, bit"],
        (summary(n, [against_full_runs(s, d) for d in draws_of(s)]) for n, s in cases.items()),
    )
    table(
        "pymanopt from the matched start, until within 0.01 bit of its final rate",
        ["Case", "Peer", "`quick`", "Speed-up", "Through `solve`", "Speed-up", "Least lead, bit"],
        (summary(n, [against_an_early_stop(s, d) for d in draws_of(s)]) for n, s in cases.items()),
    )
    table(
        "SciPy's L-BFGS",
        ["Case", "Peer", "`joint-an`", "Speed-up", "No safeguard", "Speed-up", "Least lead, bit"],
        [summary("12 Eves, M = 20", [against_scipy(seed) for seed in range(3)])],
    )
    solve(monte_carlo(2).replace(bob_antennas=1, eve_antennas=1), "sdr")  # loads cvxpy
    table(
        "Semidefinite relaxation",
        ["Case", "`sdr`", "`joint`", "Speed-up", "Lead, bit"],
        (summary(f"M = {m}", [against_sdr(m)]) for m in (16, 32, 64)),
    )
