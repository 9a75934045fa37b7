"""The numbers that a run reports, each declared once. Its column, its place in menus and tables,
and its line in the manual all follow. A new one goes last, and needs no migration."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

RATE = "bit/s/Hz"


@dataclass(frozen=True)
class Figure:
    """One number of a run. `about` is its line in the manual.

    Attributes
    ----------
    better : "higher", "lower", or None if neither is
    heading : str
        With one, it has a column in tables of runs, wherever some run's value is not `usual`.
    usual : str, int or None
        Another figure's name, or a number. Runs that were stored before it existed get this value.
    depends_on, cases
        A scenario field, and for some of its values the attributes that are different there.
    """

    label: str
    unit: str
    better: Literal["higher", "lower"] | None
    about: str
    heading: str = ""
    usual: str | int | None = None
    is_whole: bool = False
    is_charted: bool = True
    depends_on: str | None = None
    cases: Mapping[Any, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def decimals(self) -> int:
        return 0 if self.is_whole else 2 if self.unit == "dBm" else 4

    def among(self, values: Iterable[Any]) -> "Figure | None":
        """As it is for runs with these values of `depends_on`. None if they differ in unit."""
        kinds = [replace(self, cases={}, **self.cases.get(value, {})) for value in set(values)]
        if len({(kind.unit, kind.better) for kind in kinds}) > 1:
            return None
        labels = {kind.label for kind in kinds}
        return replace(kinds[0], label=self.label) if len(labels) > 1 else next(iter(kinds), self)


# fmt: off
FIGURES = {
    "secrecy_rate": Figure(
        "Secrecy rate", RATE, "higher", "Bob's rate less Eve's, or 0 if that is negative",
        "Secrecy"),
    "worst_case_rate": Figure(
        "Worst-case secrecy rate", RATE, "higher",
        "The lowest secrecy rate found with Eve anywhere in her region", "Worst", "secrecy_rate"),
    "bob_rate": Figure("Bob's rate", RATE, "higher", "What Bob can decode", "Bob"),
    "eve_rate": Figure(
        "Eve's rate", RATE, "lower", "What the strongest eavesdropper can decode", "Eve"),
    "seconds": Figure(
        "Solver time", "s", "lower", "The time on the clock to build the channels and solve"),
    "cpu_seconds": Figure("CPU time", "s", "lower", "The same in the solving thread's own time"),
    "iterations": Figure(
        "Iterations", "", "lower", "The steps of its history", is_whole=True),
    "effective_streams": Figure(
        "Effective streams", "", None,
        "How many of Bob's independent channels carry 1% of his rate", is_whole=True),
    "used_an_share": Figure("AN share", "of P_s", None, "The design's own share of power for AN"),
    "radiated_power": Figure("Radiated power", "× P_s", "lower", "All that Alice sends"),
    "planned_rate": Figure(
        "Planned secrecy rate", RATE, "higher",
        "The secrecy rate on the channels that the solver knew, not the true ones",
        "Planned", "secrecy_rate"),
    "surface_power_dbm": Figure(
        "Surface's output power", "dBm", "lower",
        "What an active surface's amplifiers put out; none for a passive one", "IRS dBm"),
    "total_power_dbm": Figure(
        "Total power", "dBm", "lower", "What Alice radiates and the amplifiers put out, together"),
    "ceiling": Figure(
        "Ceiling", RATE, None, "Bob's capacity with Eve ignored, where that can be proved",
        "Ceiling", is_charted=False),
    "bound": Figure(
        "Proved bound", RATE, None, "No design does better; none until the run is certified",
        "Bound"),
    "worst_eve_distance_m": Figure(
        "Worst Eve's distance", "m", None, "Where the worst case is", is_charted=False),
    "worst_eve_angle_deg": Figure(
        "Worst Eve's angle", "°", None, "Where the worst case is", is_charted=False),
    "bob_count": Figure(
        "Bobs", "", None, "How many Bobs there are", "Bobs", 1, is_whole=True, is_charted=False),
    "min_secrecy_rate": Figure(
        "Least secrecy rate", RATE, "higher", "The lowest of the Bobs' secrecy rates, unweighted",
        "Least", "secrecy_rate"),
    "objective_value": Figure(
        "Objective", RATE, "higher",
        "What `objective` seeks, in its own unit; none for `power` if the target is missed",
        "Objective", "secrecy_rate", depends_on="objective", cases={
            "sum": {"label": "Weighted secrecy rate"},
            "min": {"label": "Least weighted secrecy rate"},
            "power": {"label": "Least radiated power", "unit": "dBm", "better": "lower"},
            "efficiency": {"label": "Energy efficiency", "unit": "bit/J/Hz"},
        }),
    "energy_efficiency": Figure(
        "Energy efficiency", "bit/J/Hz", "higher",
        "The weighted sum of the secrecy rates, over the watts that are consumed"),
    "radiated_power_dbm": Figure("Radiated power", "dBm", "lower", "All that Alice sends"),
    "target_met": Figure(
        "Target met", "", "higher",
        "1 if every Bob reaches `target_rate`, else 0; none without one", "Target met",
        is_whole=True),
}
# fmt: on
# A bound comes from a certificate.
SOLVED_FIGURES = [name for name in FIGURES if name != "bound"]


def worth_showing(runs: Sequence[Mapping[str, Any]]) -> dict[str, Figure]:
    """The figures that get a column in a table of these rows of v_runs, where NULL is None."""
    shown = {}
    for name, figure in FIGURES.items():
        usual = figure.usual
        if figure.heading and any(
            run[name] not in (None, run[usual] if isinstance(usual, str) else usual) for run in runs
        ):
            cases = [run[figure.depends_on] for run in runs] if figure.depends_on else []
            shown[name] = figure.among(cases) or replace(figure, unit=f"by {figure.depends_on}")
    return shown
