"""Named scenarios to start from."""

from typing import NamedTuple

from irsdm_core.errors import unknown_name
from irsdm_core.model.scenario.scenario import LINKS, Scenario


class Preset(NamedTuple):
    title: str
    scenario: Scenario


# fmt: off
_FADING = Scenario(
    alice_antennas=12, irs_elements=64, bob_antennas=2, eve_antennas=2, carrier_hz=2.4e9,
    noise_dbm=-80, loss_at_1m_db=30, an_power="budget",
    irs_distance_m=50, irs_angle_deg=60, irs_axis_deg=150,
    bob_distance_m=48, bob_angle_deg=55, eve_distance_m=42, eve_angle_deg=52,
    alice_irs_exponent=2.2, irs_bob_exponent=2.5, irs_eve_exponent=2.5,
    alice_bob_exponent=3.5, alice_eve_exponent=3.5,
    alice_bob_rician_k=0, alice_eve_rician_k=0, irs_bob_rician_k=3, irs_eve_rician_k=3,
)
_SINGLES = Scenario(alice_antennas=4, bob_antennas=1, eve_antennas=1, an_power="budget", streams=1)
PRESETS = {
    "default": Preset("The paper's default", Scenario()),
    "low-snr": Preset("Low SNR: Bob at 300 m", Scenario(bob_distance_m=300)),
    "high-snr": Preset("High SNR: Bob at 50 m", Scenario(bob_distance_m=50)),
    "2.4ghz-m1024": Preset(
        "2.4 GHz with 1,024 elements", Scenario(carrier_hz=2.4e9, irs_elements=1024, noise_dbm=-90)
    ),
    "fading": Preset("Fading, in the style of the IRS literature", _FADING),
    "uncertain-eve": Preset(
        "Eve somewhere in 66° ± 5°, 50 ± 20 m",
        Scenario(
            irs_elements=64, an_power="budget", eve_angle_deg=66,
            eve_angle_spread_deg=5, eve_distance_spread_m=20,
        ),
    ),
    "crowd": Preset(
        "A crowd of seven eavesdroppers, against four antennas",
        Scenario(
            alice_antennas=4, bob_antennas=1, eve_antennas=1,
            other_eves=[(60, 40), (70, 50), (80, 70), (40, 80), (90, 62), (55, 25)],
        ),
    ),
    "28ghz-panel": Preset(
        "28 GHz, a 32 × 32 panel, direct paths weakened",
        Scenario(
            carrier_hz=28e9, irs_rows=32, irs_columns=32, wavefront="spherical",
            bandwidth_hz=100e6, noise_figure_db=7, an_power="budget",
            irs_distance_m=8, irs_angle_deg=80, alice_height_m=3, irs_height_m=3,
            bob_distance_m=12, bob_angle_deg=20, bob_height_m=1.5,
            eve_distance_m=9, eve_angle_deg=30, eve_height_m=1.5,
            alice_bob_extra_loss_db=30, alice_eve_extra_loss_db=30,
        ),
    ),
    "active": Preset("An active surface that puts out 10 dBm", _FADING.replace(irs_power_dbm=10)),
    "hybrid": Preset(
        "A hybrid surface: 8 of 64 elements amplify",
        _FADING.replace(irs_power_dbm=10, irs_active_elements=8, irs_max_gain_db=40),
    ),
    "lossy": Preset("Lossy elements, least amplitude 0.2", _FADING.replace(irs_min_amplitude=0.2)),
    "imperfect-csi": Preset(
        "Every link known to within -20 dB",
        _FADING.replace(**{f"{link}_csi_error": 0.01 for link in LINKS}),
    ),
    "three-bobs": Preset(
        "Three Bobs and three eavesdroppers",
        _SINGLES.replace(other_bobs=[(80, 20), (60, 110)], other_eves=[(70, 25), (40, 100)]),
    ),
    "downlink": Preset(
        "Fading, with three Bobs and two Eves placed at random",
        _FADING.replace(
            alice_antennas=8, irs_elements=32, bob_antennas=1, eve_antennas=1, streams=1,
            bob_distance_m=44, other_bobs=[(44, 55), (44, 55)], other_eves=[(42, 52)],
            bob_scatter_m=4, eve_scatter_m=4, alice_irs_rician_k=3,
            amplifier_efficiency=0.4, circuit_power_dbm=30, element_power_dbm=10,
        ),
    ),
    "star": Preset(
        "A STAR surface, with a Bob on each side",
        _SINGLES.replace(
            irs_mode="star", irs_axis_deg=120, other_bobs=[(25, 150)],
            other_eves=[(20, 140), (70, 45)],
        ),
    ),
    "beyond-diagonal": Preset(
        "Elements connected in groups of 4",
        _FADING.replace(irs_group_size=4, irs_elements=32, alice_irs_rician_k=0),
    ),
    "two-surfaces": Preset(
        "Two surfaces, which carry three streams",
        Scenario(bob_distance_m=50, other_surfaces=[(12, 100, 0)], streams=3),
    ),
}
# fmt: on


def preset(name: str) -> Scenario:
    """The scenario of a named preset.

    Parameters
    ----------
    name : str
        Such as "fading". `irsdm run --help` lists them.

    Returns
    -------
    Scenario
    """
    if name.lower() not in PRESETS:
        raise unknown_name("preset", name, PRESETS)
    return PRESETS[name.lower()].scenario
