import json

import numpy as np
import pytest

from irsdm_core import InputError, Scenario, evaluate, load_design, score_design
from irsdm_core.errors import IgnoredInputWarning
from tests.oracle import Oracle

PANEL = Scenario(alice_antennas=4, irs_elements=6, irs_rows=2, streams=1, an_share=0, power_dbm=20)
BEAM = np.ones((4, 1)) / 2
STATES = np.array([0, 1, 3, 2, 2, 1])
THETA = 1j**STATES


def bob_rate(theta, share=1.0):
    return pytest.approx(Oracle(PANEL).rates(BEAM, theta, np.zeros((4, 0)), [share])[0], abs=1e-9)


@pytest.mark.parametrize(
    ("theta", "form"),
    [
        (90 * STATES, {"theta_form": "degrees"}),
        (np.pi / 2 * STATES, {"theta_form": "radians"}),
        (STATES, {"theta_form": "states"}),
        (STATES + 1, {"theta_form": "states-from-1"}),
        (THETA.reshape(2, 3), {"panel_order": "rows"}),
        (THETA.reshape(2, 3)[::-1], {"panel_order": "rows-from-top"}),
        (THETA.reshape(2, 3).T, {"panel_order": "columns"}),
    ],
)
def test_a_refusal_names_the_form_that_works(theta, form):
    scenario, ((keyword, value),) = PANEL.replace(phase_bits=2), form.items()
    with pytest.raises(InputError, match=f"{keyword}.*{value}"):
        evaluate(scenario, BEAM, theta)
    assert evaluate(scenario, BEAM, theta, **form).bob_rate == bob_rate(THETA)


@pytest.mark.parametrize(("unit", "whole"), [("shares", 1), ("watts", 0.1), ("milliwatts", 100)])
def test_power_inside_the_beams(unit, whole):
    beam = BEAM * np.sqrt(whole / 2)
    with pytest.raises(InputError, match=f"{unit} \\(0.5 of"):
        evaluate(PANEL, beam, THETA)
    assert evaluate(PANEL, beam, np.diag(THETA), beam_power=unit).bob_rate == bob_rate(THETA, 0.5)
    with pytest.raises(InputError, match="set an_share=0"):
        evaluate(PANEL.replace(an_share=0.6), beam, THETA, beam_power=unit)


def test_rotated_states_are_scored_as_given():
    scenario, theta = PANEL.replace(phase_bits=1), 1j * (-1.0) ** STATES
    with pytest.raises(InputError, match="state_offset_deg=90 "):
        evaluate(scenario, BEAM, theta)
    for given, form in ((theta, "coefficients"), (STATES % 2, "states")):
        row = score_design(scenario, BEAM, given, theta_form=form, state_offset_deg=90).iloc[0]
        assert row["bob_rate"] == bob_rate(theta)
        assert load_design(int(row["run_id"])).rates().bob_rate == bob_rate(theta)


def test_a_lossy_surface_adds_its_amplitude():
    lossy = PANEL.replace(irs_min_amplitude=0.2)
    level = (np.sin(np.angle(THETA) - np.radians(lossy.irs_amplitude_offset_deg)) + 1) / 2
    theta = (0.8 * level**lossy.irs_amplitude_steepness + 0.2) * THETA
    with pytest.raises(InputError, match="theta_form=phasors"):
        evaluate(lossy, BEAM, THETA)
    assert evaluate(lossy, BEAM, THETA, theta_form="phasors").bob_rate == bob_rate(theta)
    assert evaluate(lossy, BEAM, 90 * STATES, theta_form="degrees").bob_rate == bob_rate(theta)


def test_zeros_are_never_no_irs_unremarked(cli):
    with pytest.warns(IgnoredInputWarning, match="no IRS"):
        assert evaluate(PANEL, BEAM, np.zeros(6)).bob_rate == bob_rate(np.zeros(6))
    np.savetxt("theta.csv", np.zeros(6))
    np.savetxt("beams.csv", BEAM)
    command = "score theta.csv --with beams.csv --json "
    command += " ".join(f"--set {name}={value}" for name, value in PANEL.changes().items())
    assert "no IRS" in cli(command).err
    (row,) = json.loads(cli(f"{command} --theta-form radians").out)
    assert row["bob_rate"] == bob_rate(np.ones(6))
