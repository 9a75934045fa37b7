"""Worked studies of the model beyond the paper, to run as they are or to start from."""

import math
from dataclasses import dataclass, field
from typing import Any

from irsdm_core.errors import unknown_name
from irsdm_core.model.channel.links import LINKS
from irsdm_core.model.scenario.presets import preset
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.runs.identity import digest
from irsdm_core.studies.recipe import Recipe, make_recipe
from irsdm_core.studies.sweeps import Plan, plan_sweep, stored_recipe
from irsdm_db.engine import Database

TOTAL_POWER_DBM = 30.0


@dataclass(frozen=True)
class WorkedStudy:
    """`x` is the field that its figure is drawn against."""

    title: str
    question: str
    scenario: Scenario
    solvers: list[str]
    draws: int
    x: str
    vary: dict[str, Any] = field(default_factory=dict)
    points: list[dict[str, Any]] | None = None

    def recipe(self, draws: int | None = None) -> Recipe:
        count = self.draws if draws is None else draws
        return make_recipe(self.scenario, self.solvers, self.vary, count, points=self.points)

    def plan(self, database: Database, draws: int | None = None) -> Plan:
        """Under its title, unless an experiment of that name is another study."""
        recipe, name = self.recipe(draws), self.title
        stored = stored_recipe(database, name) or recipe
        if stored.joined(recipe) is None or recipe.beyond(stored)[0]:
            name += f" ({digest(self.recipe(1).to_json())[:6]})"
        return plan_sweep(database, recipe, name)


def _active(irs_power_dbm: int) -> str:
    """Alice gets what the amplifiers leave of the total."""
    share = 10 ** ((irs_power_dbm - TOTAL_POWER_DBM) / 10)
    power_dbm = round(TOTAL_POWER_DBM + 10 * math.log10(1 - share), 4)
    fields = f"irs_power_dbm={irs_power_dbm},power_dbm={power_dbm}"
    return f"joint-an:{fields},label=Active at {irs_power_dbm} dBm".replace("at -", "at −")


_FADING = preset("fading")
# A surface matters most where the direct paths are weak.
_SHADED = {"alice_bob_extra_loss_db": 20, "alice_eve_extra_loss_db": 20}
_DOWNLINK = preset("downlink")
_PROPOSED = "joint-an:label=Joint design"
_RANDOM, _NO_IRS = "joint-an:irs=random,label=Random phases", "joint-an:irs=none,label=Without IRS"
_STAR_MODES = {
    "star": "STAR", "star-coupled": "Coupled phases", "star-switched": "Switched",
    "back-to-back": "Back to back", "reflect": "Reflect only",
}  # fmt: skip
_NO_ERRORS = ",".join(f"{link}_csi_error=0" for link in LINKS)
# fmt: off
WORKED_STUDIES = {
    "crowd": WorkedStudy(
        "AN against a growing crowd",
        "What do artificial noise and the IRS each add, as eavesdroppers gather round Bob?",
        _FADING.replace(
            alice_antennas=4, bob_antennas=1, eve_antennas=1, streams=1, irs_elements=32,
            an_share=0,  # so that joint sends none; the others choose their own
            other_eves=[(44, 57), (46, 50), (40, 58), (45, 53), (47, 58), (43, 55), (41, 48),
                        (46, 56), (44, 51), (39, 54), (48, 52)],
        ),
        [
            "joint-an:label=IRS and AN", "joint:label=IRS alone",
            "joint-an:irs=random,label=Random phases and AN", "joint-an:irs=none,label=AN alone",
        ],
        draws=20, x="other_eves", vary={"eve_count": [1, 2, 4, 6, 8, 12]},
    ),
    "active": WorkedStudy(
        "Active against passive, at equal total power",
        "Is a share of 1 W better spent in the surface's amplifiers than by Alice?",
        _FADING, [*map(_active, (10, 0, -10)), "joint-an:label=Passive"], draws=10,
        x="irs_elements", vary={"irs_elements": [8, 16, 32, 64]},
    ),
    "lossy": WorkedStudy(
        "Ideal against lossy elements",
        "What does a phase-dependent amplitude cost, and how much does designing for it win back?",
        _FADING,
        [
            "joint:irs_min_amplitude=1,label=Ideal elements", "joint:label=Designed for the loss",
            "gai", "joint:irs=none",
        ],
        draws=50, x="irs_min_amplitude",
        vary={"irs_min_amplitude": [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]},
    ),
    "estimation-error": WorkedStudy(
        "Rate against estimation error",
        "How fast does the rate fall with the error on every link, and does designing for it help?",
        _FADING.replace(irs_elements=32),
        [
            f"joint-an:{_NO_ERRORS},label=Perfect knowledge",
            "robust:choose_power=true,label=Designed for the error",
            "joint-an:label=Trusting the estimate",
        ],
        draws=12, x="alice_irs_csi_error",
        points=[{f"{link}_csi_error": e for link in LINKS} for e in (0.001, 0.01, 0.05, 0.1)],
    ),
    "bobs": WorkedStudy(
        "Sum secrecy rate against the number of Bobs",
        "How much does each further Bob add, as they use up Alice's antennas?",
        _DOWNLINK.replace(other_bobs=[(44, 55)] * 7, **_SHADED),
        [_PROPOSED, "zf", "wmmse", _RANDOM, _NO_IRS],
        draws=15, x="other_bobs", vary={"bob_count": [1, 2, 3, 4, 6, 8]},
    ),
    "least-power": WorkedStudy(
        "Least power against the target rate",
        "What power gives each of three Bobs a target rate, and when does none suffice?",
        _DOWNLINK.replace(objective="power", target_rate=1, power_dbm=45, **_SHADED),
        [_PROPOSED, "zf", _RANDOM, _NO_IRS],
        draws=30, x="target_rate", vary={"target_rate": [0.5, 1, 2, 3, 4, 5]},
    ),
    "efficiency": WorkedStudy(
        "Energy efficiency against the number of elements",
        "When does a further element consume more than it is worth?",
        _DOWNLINK.replace(objective="efficiency", **_SHADED),
        [_PROPOSED, _RANDOM, _NO_IRS],
        draws=30, x="irs_elements", vary={"irs_elements": [8, 16, 32, 64, 96, 128, 192, 256]},
    ),
    "star": WorkedStudy(
        "STAR against a surface that only reflects",
        "What does serving both sides gain, with a Bob and an Eve on each?",
        _DOWNLINK.replace(
            alice_antennas=4, bob_distance_m=46, bob_angle_deg=57, other_bobs=[(54, 63)],
            eve_distance_m=42, eve_angle_deg=64, other_eves=[(58, 56)],
            bob_scatter_m=2, eve_scatter_m=2, **_SHADED,
        ),
        [f"joint-an:irs_mode={mode},label={label}" for mode, label in _STAR_MODES.items()],
        draws=20, x="irs_elements", vary={"irs_elements": [16, 32, 48, 64, 96, 128]},
    ),
    "groups": WorkedStudy(
        "Rate against the size of connected groups",
        "How much does connecting a surface's elements gain, and how soon does that level off?",
        preset("beyond-diagonal").replace(**_SHADED),
        [_PROPOSED, "joint-an:irs_group_size=1,label=Diagonal", _RANDOM],
        draws=20, x="irs_group_size", vary={"irs_group_size": [1, 2, 4, 8, 16, 32]},
    ),
    "street": WorkedStudy(
        "Where to hang the surface in a street",
        "Bob is round a corner, and Eve in plain view. Which wall serves best? Needs Sionna RT.",
        Scenario(
            scene="simple_street_canyon", carrier_hz=28e9, bandwidth_hz=100e6, noise_figure_db=7,
            alice_antennas=8, bob_antennas=1, eve_antennas=2, streams=1, an_share=0,
            irs_rows=32, irs_columns=32, irs_mode="reflect", irs_gain_db=10,
            alice_x_m=-25, alice_y_m=0, alice_height_m=8, alice_axis_deg=90,
            irs_x_m=12, irs_y_m=-8.5, irs_height_m=6,
            bob_x_m=26, bob_y_m=34, bob_height_m=1.5, bob_scatter_m=1,
            eve_x_m=2, eve_y_m=5, eve_height_m=1.5,
        ),
        [scheme.replace("joint-an", "joint") for scheme in (_PROPOSED, _RANDOM, _NO_IRS)],
        draws=6, x="irs_x_m", vary={"irs_x_m": [-12, -4, 4, 10, 15, 33, 40, 50]},
    ),
}
# fmt: on


def worked_study(name: str) -> WorkedStudy:
    if name.lower() not in WORKED_STUDIES:
        raise unknown_name("study", name, WORKED_STUDIES)
    return WORKED_STUDIES[name.lower()]
