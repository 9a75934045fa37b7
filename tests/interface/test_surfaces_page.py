"""The table of what goes with what is today's, and true."""

import itertools
import re

import pytest

from irsdm_core import InputError, Scenario, solve
from irsdm_core.model.surfaces.combinations import CLASHES, PARTS
from tests.generate import STALE
from tests.support import ROOT

PAGE = ROOT / "docs" / "surfaces.md"
EXAMPLES = {
    "Reflect only": {"irs_mode": "reflect"},
    "STAR": {"irs_mode": "star"},
    "Beyond-diagonal": {"irs_group_size": 2},
    "Several surfaces": {"other_surfaces": [(12, 100, 0)]},
    "Discrete phases": {"phase_bits": 1},
    "Lossy": {"irs_min_amplitude": 0.5},
    "Active": {"irs_power_dbm": 10, "irs_active_elements": 1},
    "Eve's region": {"eve_angle_spread_deg": 1},
}


def clash(*pair):
    return pair in CLASHES or pair[::-1] in CLASHES


def page():
    lines = [["Goes with", *PARTS], ["---"] * (len(PARTS) + 1)]
    for one in PARTS:
        lines.append(
            [
                one,
                *("" if one == other else "no" if clash(one, other) else "yes" for other in PARTS),
            ]
        )
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return re.sub(r"\| Goes with .*\n(\|.*\n)*", table, PAGE.read_text(encoding="utf-8"))


def test_the_table_is_todays():
    assert PAGE.read_text(encoding="utf-8") == page(), STALE


@pytest.mark.parametrize(("one", "other"), list(itertools.combinations(PARTS, 2))[1:])
def test_each_pair_solves_or_is_refused(one, other):
    fields = {
        "irs_elements": 2,
        "alice_antennas": 3,
        "irs_axis_deg": 70,
        **EXAMPLES[one],
        **EXAMPLES[other],
    }
    if clash(one, other):
        with pytest.raises(InputError, match="does not go with"):
            Scenario(**fields)
    else:
        for solver in ("joint-an", "mrt-an"):
            assert solve(Scenario(**fields), solver).error is None


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
