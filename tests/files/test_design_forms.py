import json

import numpy as np
import pytest

from irsdm_core import InputError, Scenario, evaluate, load_design, score_design
from irsdm_core.errors import IgnoredInputWarning
from irsdm_core.model.surfaces.choice import surface_of
from tests.oracle import Oracle, gaussian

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


def test_a_covariance_is_scored_as_one_and_never_as_beams_unremarked():
    beams = gaussian(np.random.default_rng(0), 4, 2)
    beams *= np.sqrt(0.1) / np.linalg.norm(beams)
    covariance = beams @ beams.conj().T
    with pytest.raises(InputError, match="covariance-watts"):
        evaluate(PANEL, covariance, THETA)
    with pytest.warns(IgnoredInputWarning, match="covariance-watts"):
        evaluate(PANEL, covariance, THETA, beam_power="watts")
    rate = evaluate(PANEL, covariance, THETA, beam_power="covariance-watts").bob_rate
    assert rate == pytest.approx(evaluate(PANEL, beams, THETA, beam_power="watts").bob_rate)
    with pytest.raises(InputError, match="is no covariance"):
        evaluate(PANEL, beams, THETA, beam_power="covariance-watts")


@pytest.mark.parametrize("form", ["{:.5g}", "{:.4f}"])
@pytest.mark.parametrize("change", [{}, {"phase_bits": 3}, {"irs_min_amplitude": 0.2}], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_a_rounded_design_is_scored_with_a_word(form, change, seed):
    rng, scenario = np.random.default_rng(seed), PANEL.replace(**change)
    phases = np.pi / 4 * (2 * rng.integers(4, size=6) + 1) if change else rng.uniform(0, 6, 6)
    theta = surface_of(scenario).coefficients(np.exp(1j * phases))
    beam = gaussian(rng, 4, 1)
    beam /= np.linalg.norm(beam)
    rounded = np.vectorize(
        lambda z: complex(float(form.format(z.real)), float(form.format(z.imag)))
    )
    exact = pytest.approx(evaluate(scenario, beam, theta).bob_rate, abs=1e-3)
    for unit in ("unit", "shares"):
        with pytest.warns(IgnoredInputWarning, match="is rounded to"):
            assert (
                evaluate(scenario, rounded(beam), rounded(theta), beam_power=unit).bob_rate == exact
            )


@pytest.mark.parametrize("scale", [1.00001, 1.0001, 0.9999, 1 + 2e-6])
def test_what_rounding_cannot_explain_is_refused(scale):
    with pytest.raises(InputError, match="theta"):
        evaluate(PANEL, BEAM, scale * THETA)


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
