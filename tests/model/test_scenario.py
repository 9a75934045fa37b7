import pickle

import numpy as np
import pytest

from irsdm_core import Scenario, preset
from irsdm_core.analysis.unit_mistakes import unit_slips
from irsdm_core.model.scenario.presets import PRESETS
from irsdm_core.model.scenario.scenario import FIELDS


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"irs_elements": 0}, "irs_elements must be a whole number from 1 to 1,000,000"),
        ({"irs_elements": 2.5}, "irs_elements must be a whole number"),
        ({"irs_elements": True}, "irs_elements"),
        ({"irs_elements": 10**400}, "irs_elements"),
        ({"power_dbm": float("nan")}, "power_dbm must be a finite number"),
        ({"carrier_hz": "2,4e9"}, "carrier_hz"),
        ({"an_share": "0,2"}, "an_share has a comma"),
        ({"an_share": 1}, "an_share must be below 1"),
        ({"stream_shares": (0.5, 0.5)}, "Make the shares sum to 0.8"),
        ({"stream_shares": (0.9, -0.1)}, "stream_shares"),
        ({"stream_shares": (0.4, 0.4), "streams": 3}, "streams is 3, but stream_shares gives 2"),
        ({"irs_distance_m": 100, "irs_angle_deg": 55}, "same place as Bob"),
        ({"other_eves": [(10, 30)]}, "same place as an eavesdropper"),
        ({"other_eves": [(10, 30, 1)]}, "other_eves"),
        ({"irs_elemnts": 3}, "Did you mean irs_elements"),
        ({"cascade": "both"}, "cascade must be product or sum"),
        ({"phase_bits": 5}, "phase_bits"),
        ({"irs_rows": 4}, "must divide irs_elements"),
        ({"irs_columns": 0}, "irs_columns must be"),
        ({"noise_figure_db": 7}, "needs bandwidth_hz"),
        ({"bandwidth_hz": 1e6, "noise_dbm": -40}, "Set only one"),
        ({"loss_at_1m_db": -30}, "30 is a gain of -30 dB"),
        ({"eve_distance_spread_m": 50}, "below eve_distance_m"),
        ({"irs_elements": 10**6, "alice_antennas": 64}, "the limit is 50,000,000"),
    ],
)
def test_a_bad_value_gets_one_line_that_names_it(values, words):
    with pytest.raises(ValueError, match=words) as error:
        Scenario(**values)
    assert "\n" not in str(error.value)


def test_equal_values_make_equal_scenarios():
    forms = [40, 40.0, "40", "4e1", np.int64(40), np.float32(40)]
    scenarios = {Scenario(irs_elements=form, bob_distance_m=form) for form in forms}
    assert len(scenarios) == 1
    assert pickle.loads(pickle.dumps(*scenarios)) in scenarios


def test_a_scenario_is_frozen():
    with pytest.raises(ValueError, match="frozen"):
        Scenario().irs_elements = 3


def test_derived_fields_follow_a_change():
    three = Scenario(stream_shares=np.array([0.5, 0.2, 0.1]))
    assert three.streams == 3
    assert three.replace(stream_shares=0.8).streams == 1
    thermal = Scenario(bandwidth_hz=1e7, noise_figure_db=5)
    assert thermal.noise_dbm == -99
    assert thermal.replace(bandwidth_hz=1e8).noise_dbm == -89
    assert thermal.replace(noise_dbm=-60) == Scenario(noise_dbm=-60)
    assert thermal.replace(noise_figure_db=8).noise_dbm == -96
    assert Scenario(noise_dbm=-90).replace(noise_figure_db=0).noise_dbm == -90
    assert preset("28ghz-panel").replace(irs_columns=8).irs_elements == 256


def test_every_field_explains_itself():
    assert all(spec.help and spec.label and spec.group for spec in FIELDS.values())


@pytest.mark.parametrize(
    ("values", "meant"),
    [
        ({"carrier_hz": 2.4}, "2.4e9"),
        ({"carrier_hz": 900}, "900e6"),
        ({"bandwidth_hz": 20}, "20e6"),
        ({"irs_angle_deg": np.pi / 6}, "irs_angle_deg=30"),
        ({"irs_angle_deg": 0.52, "bob_angle_deg": 0.96, "eve_angle_deg": 1.05}, "bob_angle_deg=55"),
        ({"noise_dbm": -174}, "-104"),
        ({"noise_dbm": 1e-7}, "-40 dBm"),
    ],
)
def test_a_slip_of_units_says_what_was_probably_meant(values, meant):
    (warning,) = unit_slips(Scenario(**values))
    assert meant in warning


def test_ordinary_values_raise_no_slip():
    ordinary = [scenario for _, scenario in PRESETS.values()]
    ordinary += [Scenario(irs_angle_deg=5), Scenario(irs_angle_deg=2.7, eve_angle_deg=120)]
    assert not any(map(unit_slips, ordinary))
