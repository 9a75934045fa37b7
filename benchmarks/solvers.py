"""`joint` against pymanopt's conjugate gradient."""

import statistics

import numpy as np
import pymanopt
from pymanopt.manifolds import ComplexCircle, Product, Sphere

from benchmarks.measure import median_seconds, ms, table, timed
from irsdm_core import Problem, Scenario, preset, solve
from irsdm_core.model.draw import Draw
from irsdm_core.model.threads import single_threaded
from irsdm_core.solvers.steps.reduced import Reduced
from irsdm_core.solvers.steps.starts import matched_starts

CASES = {f"M = {m:,}": Scenario(irs_elements=m) for m in (30, 256, 1024, 4096)}
CASES["Rician, M = 256"] = preset("fading").replace(irs_elements=256)
RANDOM_STARTS = 5


def run_peer(problem, beams, theta, **options):
    """(seconds, result). Only the optimiser is timed, not building the problem."""
    antennas, streams = beams.shape
    manifold = Product([*[Sphere(2 * antennas)] * streams, ComplexCircle(len(theta))])

    def unpack(point):
        return np.column_stack([part.view(complex) for part in point[:-1]]), point[-1]

    def pack(beams, theta):
        return [*(beam.copy().view(float) for beam in beams.T), theta]

    @pymanopt.function.numpy(manifold)
    def cost(*point):
        return -problem.objective(*unpack(point))

    @pymanopt.function.numpy(manifold)
    def gradient(*point):
        return [-part for part in pack(*problem.gradient(*unpack(point)))]

    peer = pymanopt.Problem(manifold, cost, euclidean_gradient=gradient)
    optimiser = pymanopt.optimizers.ConjugateGradient(verbosity=0, **options)
    with single_threaded():
        return timed(lambda: optimiser.run(peer, initial_point=pack(beams, theta)))


def from_random_starts(name, scenario, ours, rate):
    problem = Problem(Draw(scenario))
    runs = [run_peer(problem, *problem.random_start()) for _ in range(RANDOM_STARTS)]
    seconds = statistics.median(seconds for seconds, _ in runs)
    rates = [-result.cost for _, result in runs]
    return (
        name,
        ms(ours),
        f"{rate:.4f}",
        ms(seconds),
        f"{statistics.median(rates):.4f}",
        f"{max(rates):.4f}",
        f"{seconds / ours:.1f}×",
    )


def from_the_matched_start(name, scenario, ours, rate):
    problem = Problem(Draw(scenario))
    reduced = Reduced(problem)
    start = reduced.design(matched_starts(reduced)[0])
    result = run_peer(problem, start.beams, start.theta, log_verbosity=1)[1]
    costs = np.array(result.log["iterations"]["cost"])
    needed = int(np.argmax(costs <= result.cost + 0.01)) + 1
    seconds = statistics.median(
        run_peer(problem, start.beams, start.theta, max_iterations=needed)[0] for _ in range(5)
    )
    bare = median_seconds(lambda: solve(scenario, "joint", safeguard=False), 9)
    return (
        name,
        ms(seconds),
        f"{-costs[needed - 1]:.4f}",
        f"{seconds / ours:.1f}×",
        ms(bare),
        f"{seconds / bare:.1f}×",
    )


def main():
    ours = {}
    for name, scenario in CASES.items():
        rate = solve(scenario, "joint").secrecy_rate
        ours[name] = (scenario, median_seconds(lambda s=scenario: solve(s, "joint"), 9), rate)
    table(
        "The peer from random starts, with its default stopping rule",
        ["Case", "`joint`", "Its rate", "Peer", "Median rate", "Best rate", "Speed-up"],
        (from_random_starts(name, *measured) for name, measured in ours.items()),
    )
    table(
        "The peer from the matched start, until within 0.01 bit of its final rate",
        ["Case", "Peer", "Its rate", "Speed-up", "`safeguard=False`", "Speed-up"],
        (from_the_matched_start(name, *measured) for name, measured in ours.items()),
    )
