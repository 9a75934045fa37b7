"""A solver that builds on one of irsdm's: it starts where NSP ends, and climbs the gradient.

irsdm run --plugin examples/warm_start.py --solver polished --solver nsp
"""

from dataclasses import replace

from irsdm_core import Design, Problem, register_solver


@register_solver("polished")
def polished(problem: Problem, *, start: str = "nsp", steps: int = 100) -> Design:
    """Projected gradient ascent from another solver's design."""
    first = problem.solve(start)
    point, length = (first.beams, first.theta), 0.1
    history = [problem.objective(*point)]
    for _ in range(steps):
        in_beams, in_theta = problem.gradient(*point)
        trial = problem.project(point[0] + length * in_beams, point[1] + length * in_theta)
        if (value := problem.objective(*trial)) > history[-1]:
            point, length = trial, 2 * length
            history.append(value)
        else:
            length /= 2
    gained = {"gained": history[-1] - history[0]}
    return replace(first, beams=point[0], theta=point[1], history=history, metrics=gained)
