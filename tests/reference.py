"""Figures from an independent implementation. No solver may consult them."""

from typing import NamedTuple

import pytest


class Case(NamedTuple):
    """The probe rates are exact; the others are the best that it found from many starts."""

    changes: dict
    probe_bob: float
    probe_eve: float
    best: float
    nsp: float
    single_cbs: float
    no_irs: float
    ceiling: float


CASES = {
    "m10": Case(
        {"irs_elements": 10}, 5.641395801, 0.881041532, 11.664, 11.3802, 11.3218, 11.1327, 12.1473
    ),
    "m20": Case(
        {"irs_elements": 20}, 5.661896889, 1.239417368, 13.1943, 13.0065, 11.6825, 11.1327, 13.6268
    ),
    "default": Case({}, 5.702074232, 0.991334031, 14.3634, 14.1891, 12.1426, 11.1327, 14.6856),
    "low-snr": Case(
        {"bob_distance_m": 300.0}, 2.842144716, 0.991334031, 8.8881, 7.7692, 8.8881, 7.9677, 9.1289
    ),
    "high-snr": Case(
        {"bob_distance_m": 50.0},
        7.634241772,
        0.991334031,
        20.6738,
        20.5099,
        14.1913,
        13.1323,
        21.1313,
    ),
    "m256": Case(
        {"irs_elements": 256}, 6.529134582, 4.031097466, 20.4629, 20.3052, 17.07, 11.1327, 20.7727
    ),
    "irs-above-eve": Case(
        {"irs_elements": 80, "irs_angle_deg": 50.0, "irs_axis_deg": 50.0, "irs_distance_m": 49.2},
        5.457329767,
        4.637584844,
        14.9544,
        13.4599,
        12.6703,
        11.1079,
        15.702,
    ),
    "irs-above-bob": Case(
        {"irs_elements": 80, "irs_angle_deg": 50.0, "irs_axis_deg": 50.0, "irs_distance_m": 99.6},
        7.129724446,
        0.447248187,
        21.8442,
        20.3883,
        14.0767,
        11.1079,
        22.6407,
    ),
    "eve-in-line": Case(
        {"irs_elements": 64, "eve_angle_deg": 55.0},
        6.115653788,
        8.018312531,
        12.8688,
        11.8682,
        12.8688,
        0.0,
        16.7965,
    ),
    "eve-close-budget-an": Case(
        {"eve_angle_deg": 57.0, "an_power": "budget"},
        5.702074232,
        3.566247177,
        12.2335,
        12.1721,
        11.0693,
        8.9233,
        14.6856,
    ),
    "2.4ghz-m1024": Case(
        {"irs_elements": 1024, "carrier_hz": 2400000000.0, "noise_dbm": -90.0},
        13.004397978,
        4.784826107,
        30.1046,
        29.941,
        20.1251,
        18.5718,
        30.4253,
    ),
    "extreme-snr": Case(
        {"carrier_hz": 3000000.0},
        29.62637436,
        20.034277322,
        44.5494,
        44.3858,
        31.0511,
        21.2499,
        44.8823,
    ),
}
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


class WiderCase(NamedTuple):
    """`surface` holds the oracle's keywords. `best` has free AN and a free split of P_s."""

    changes: dict
    surface: dict
    probe_bob: float
    probe_eve: float
    best: float
    without_an: float


_CROWD = {
    "alice_antennas": 4,
    "bob_antennas": 1,
    "eve_antennas": 1,
    "other_eves": [[60, 40], [70, 50], [80, 70], [40, 80], [90, 62], [55, 25]],
}
WIDER_CASES = {
    "crowd": WiderCase(_CROWD, {}, 3.606488307, 7.602222874, 6.245, 0.7653),
    "active": WiderCase(
        {}, {"power_dbm": 33.0, "noise_dbm": -40.0}, 3.774326792, 6.115933041, 19.3904, 19.3898
    ),
    "lossy": WiderCase({}, {"min_amplitude": 0.2}, 3.799345655, 5.843033839, 13.5347, 13.5347),
}
