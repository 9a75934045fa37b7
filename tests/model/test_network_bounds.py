"""Bounds for one Bob on the newer surfaces, and against colluding eavesdroppers."""

import numpy as np
import pytest

from irsdm_core import Scenario, build_channels, certify, certify_runs, preset, run, solve
from irsdm_core.analysis.bounds import boxes
from irsdm_core.analysis.bounds.proving import check_proof, prove
from irsdm_core.model.channel.draw import Draw
from irsdm_core.runs import stored_bounds
from irsdm_core.runs.split import covered_power
from irsdm_db.engine import open_database

FADED = preset("fading").replace(alice_antennas=4, irs_elements=8, bob_antennas=1, irs_gain_db=15)
# Bob is behind this surface, the first Eve in front of it, and the second behind.
SIDED = Scenario(
    alice_antennas=4, irs_elements=8, bob_antennas=2, eve_antennas=1, irs_gain_db=20,
    irs_axis_deg=120, eve_distance_m=20, eve_angle_deg=140,
)  # fmt: skip
KINDS = [
    *({"irs_mode": mode} for mode in ("reflect", "star", "star-coupled", "star-switched")),
    {"irs_mode": "back-to-back"},
    {"irs_mode": "star", "other_eves": [(70, 45)]},
    {"irs_mode": "star", "other_eves": [(70, 45)], "eves_collude": True},
    {"irs_mode": "star", "alice_bob_csi_error": 0.05, "alice_bob_rician_k": 3},
    {"irs_group_size": 4},
    {"irs_group_size": 8, "irs_mode": "reflect"},
    {"other_surfaces": [(12, 100, 0)]},
    {"other_eves": [(70, 45)], "eves_collude": True},
]


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(boxes, "_MOST_BOXES", 1500)


@pytest.mark.slow
@pytest.mark.parametrize("fields", KINDS, ids=lambda fields: "-".join(map(str, fields.values())))
@pytest.mark.parametrize("base", [FADED, SIDED], ids=["faded", "sided"])
def test_no_solver_beats_the_bound(base, fields):
    scenario, bounds = base.replace(**fields), {}
    for solver in ("joint", "joint-an", "mrt-an", "zf"):
        for irs in ("designed", "none") if solver.startswith("joint") else ("designed",):
            result = solve(scenario, solver, 1, irs=irs)
            if result.status == "done":
                if (power := covered_power(scenario, result)) not in bounds:
                    bounds[power] = prove(Draw(scenario, 1), power).value
                assert result.secrecy_rate <= min(bounds[power], result.ceiling or np.inf)
                if (solver, irs) == ("joint-an", "designed"):
                    assert bounds[power] < result.secrecy_rate + 0.8


@pytest.mark.parametrize("group", [2, 4, 16])
def test_a_beyond_diagonal_bound_meets_the_closed_form(group):
    scenario = FADED.replace(
        alice_antennas=1, eve_antennas=0, streams=1, an_share=0, irs_elements=16,
        alice_irs_rician_k=0, irs_group_size=group,
    )  # fmt: skip
    h = build_channels(scenario, group)
    lit, heard = (np.linalg.norm(m.reshape(-1, group), axis=1) for m in (h.alice_irs, h.irs_bob))
    best = np.log2(1 + 1e11 * (abs(h.alice_bob.item()) + lit @ heard) ** 2)
    assert best <= certify(scenario, solve(scenario, "mrt", group)).bound <= best + 0.01


def test_a_proof_for_a_diagonal_surface_does_not_pass_for_a_freer_one():
    plain = FADED.replace(alice_irs_rician_k=0, irs_gain_db=30)
    for scenario in (plain, SIDED):
        proof = prove(Draw(scenario), 1.0).proof
        for fields in ({"irs_group_size": 8}, {"irs_mode": "star"}):
            freer = scenario.replace(**fields)
            assert check_proof(Draw(freer), 1.0, proof) >= solve(freer, "joint-an").secrecy_rate


@pytest.mark.slow
def test_stored_proofs_are_confirmed(db):
    for fields in ({"irs_mode": "star"}, {"irs_group_size": 4}):
        run(FADED.replace(**fields), "joint-an", db)
    runs = certify_runs([1, 2], db, workers=1)
    assert (runs["bound"] - runs["secrecy_rate"]).between(0, 0.5).all()
    assert list(stored_bounds.confirm_bounds(open_database(db))) == [(1, None), (2, None)]


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({"other_bobs": [(40, 20)]}, "several Bobs"),
        ({"objective": "power", "target_rate": 0.1}, "objective power"),
        ({"objective": "efficiency", "circuit_power_dbm": 20}, "objective efficiency"),
    ],
)
def test_what_has_no_bound_says_so(fields, why):
    scenario = FADED.replace(**fields)
    proved = certify(scenario, solve(scenario, "mrt"))
    assert (proved.bound, why in proved.notes[0]) == (None, True)
