"""Time and memory on very large surfaces, and the cost of the heavier pictures and solvers."""

from benchmarks.measure import in_new_process, median_seconds, ms, table
from irsdm_core import Scenario, preset, solve, view_design

SCENARIOS = {
    "default": Scenario(),
    "2.4 GHz": preset("2.4ghz-m1024"),
    "28 GHz": Scenario(carrier_hz=28e9, noise_dbm=-95),
}


def small_and_large(name, solver):
    solve(Scenario(), solver)
    scenarios = [SCENARIOS[name].replace(irs_elements=m) for m in (10_000, 100_000)]
    return [median_seconds(lambda s=scenario: solve(s, solver), 5) for scenario in scenarios]


def growth(name, solver):
    (small, large), peak = in_new_process(__name__, "small_and_large", name, solver)
    return name, f"`{solver}`", ms(small), ms(large), f"{large / small:.1f}×", f"{peak:.0f} MB"


def map_time(name):
    view = view_design(preset(name), solve(preset(name), "gai"))
    return f"`{name}`", f"{median_seconds(view.secrecy_map, 3):.2f} s"


def robust_row(title, solver, changes, **options):
    result = solve(preset("uncertain-eve").replace(**changes), solver, **options)
    return (
        title,
        f"{result.secrecy_rate:.2f}",
        f"{result.worst_case_rate:.2f}",
        f"{result.seconds:.2f} s",
    )


def main():
    table(
        "Ten times the elements",
        ["Scenario", "Solver", "M = 10,000", "M = 100,000", "Ratio", "Peak memory"],
        (growth(name, solver) for name in SCENARIOS for solver in ("gai", "nsp", "joint")),
    )
    table(
        "A 150 × 150 secrecy map",
        ["Preset", "Time"],
        map(map_time, ("default", "2.4ghz-m1024", "28ghz-panel")),
    )
    table(
        "The uncertain-eve preset",
        ["Design", "Nominal rate", "Worst case", "Solver time"],
        [
            robust_row("`joint`", "joint", {}),
            robust_row("`robust`", "robust", {}),
            robust_row("`robust`, choosing the power", "robust", {}, choose_power=True),
            robust_row("`robust`, 2-bit phases", "robust", {"phase_bits": 2}),
            robust_row("`robust`, M = 1,024", "robust", {"irs_elements": 1024}),
        ],
    )
