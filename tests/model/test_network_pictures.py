"""The pictures of several Bobs and of the newer surfaces, against the model written out densely."""

from dataclasses import replace

import numpy as np
import pytest

from irsdm_core import Design, InputError, Scenario, build_channels, preset
from irsdm_core.analysis.design_view import DesignView
from irsdm_core.analysis.modulation import bit_error_rate
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.signal.design import check_design
from irsdm_core.report.design_charts import pattern_chart, side_shapes
from irsdm_core.report.drawing import draw
from irsdm_core.report.style import NODE_COLOURS
from tests.networks import CASES, dense_rates, is_behind, probe


def probed(scenario, seed=0):
    design = Design(**probe(scenario), stream_bobs=range(1 + len(scenario.other_bobs)))
    truth = Draw(scenario, seed)
    return design, DesignView(truth, check_design(truth, design))


@pytest.mark.parametrize("name", CASES)
def test_each_bobs_constellations_have_the_reference_rates(name):
    scenario, rates, leakages, _ = CASES[name]
    _, view = probed(scenario)
    for receiver, expected in (("bob", rates), ("eve", leakages)):
        for bob, rate in enumerate(expected):
            symbols = view.constellation(receiver, symbols=20_000, bob=bob)
            assert np.log2(1 + symbols.sinr) == pytest.approx([rate], abs=1e-8)
            error = np.mean(np.abs(symbols.received - symbols.sent) ** 2)
            assert error == pytest.approx(1 / symbols.sinr[0], rel=0.05)
    assert (symbols.listener == "The colluding Eves") == scenario.eves_collude


@pytest.mark.parametrize("name", ["three-bobs", "three-bobs-noise", "star", "groups"])
def test_a_listeners_errors_follow_the_convention(name):
    scenario = CASES[name][0]
    design, view = probed(scenario)
    for angle in (35.0, 150.0):
        alone = scenario.replace(other_eves=(), eve_distance_m=45, eve_angle_deg=angle)
        for bob, leakage in enumerate(dense_rates(alone, design)[1]):
            errors = view.error_rates(4, 45, np.array([angle]), bob)
            assert errors.rates[0, 0] == pytest.approx(bit_error_rate(2**leakage - 1, 4))
    assert errors.marks["Bob 2"] == scenario.other_bobs[0][1]
    assert view.error_rates(bob=1).distance_m == scenario.other_bobs[0][0]


@pytest.mark.parametrize(
    "surface",
    [
        {"irs_mode": "star"},
        {"irs_mode": "reflect"},
        {"irs_mode": "reflect", "irs_group_size": 3, "irs_spacing": 0.3},
        {"irs_mode": "star", "other_surfaces": [(14, 100, 20)]},
    ],
)
def test_each_surface_sends_each_bob_what_its_pattern_and_the_budget_say(surface):
    scenario = CASES["star"][0].replace(**surface)
    design, view = probed(scenario)
    h, theta = build_channels(scenario), design.theta
    budgets = {row.path: row for row in view.link_budget()}
    weights = design.beams * np.sqrt(design.stream_shares)
    for number, (name, place) in enumerate({"IRS": (10, 30, 120), "IRS 2": (14, 100, 20)}.items()):
        if number > len(scenario.other_surfaces):
            break
        own = slice(30 * number, 30 * number + 30)
        lit = h.alice_irs[own] @ weights
        mean = np.sum(np.abs(h.alice_irs[own] @ np.hstack([weights, design.an_beams])) ** 2) / 30
        for bob, (label, polar) in enumerate({"Bob": (100, 55), "Bob 2": (25, 150)}.items()):
            behind, onward = is_behind(scenario, polar, place), h.bobs[bob][1][0, own]
            if theta.ndim == 3:
                sent = np.vstack(theta @ lit.reshape(10, 3, 2)) * (not behind)
            elif theta.ndim == 2:
                sent = theta[int(behind), own, None] * lit
            else:
                sent = theta[:, None] * lit * (not behind)
            powers = np.abs(onward @ sent) ** 2
            for side in (None, "behind" if behind else "front"):
                pattern = view.irs_pattern(surface=number, side=side)
                at = np.flatnonzero(pattern.bearings_deg == pattern.marks[label])[0]
                gains = [pattern.gains[stream][at] for stream in ("To Bob", "To Bob 2")]
                assert gains == pytest.approx(powers / abs(onward[0]) ** 2 / mean)
            other_side = view.irs_pattern(surface=number, side="front" if behind else "behind")
            assert label not in other_side.marks
            row = budgets[f"Alice → {name} → {label}"]
            found = 10 ** (np.array([row.snr_db, row.interference_db]) / 10)
            assert found == pytest.approx(1e7 * powers[[bob, 1 - bob]])
            assert (row.loss_db == np.inf) == (not powers.any())


def test_further_bobs_are_not_drawn_as_eavesdroppers():
    _, view = probed(preset("three-bobs"))
    shapes = draw(pattern_chart(view.alice_pattern(), "Gain")).shapes
    colours = {shape.name: shape.pen.colour for shape in shapes if hasattr(shape, "pen")}
    assert (colours["Bob 3"], colours["Eve 3"]) == (NODE_COLOURS["Bob"], NODE_COLOURS["Eve"])
    assert len({colours[name] for name in ("To Bob", "To Bob 2", "To Bob 3")}) == 3


@pytest.mark.parametrize("axis", [0, 120, 200, 300])
def test_the_plans_pointer_is_on_alices_side(axis):
    scenario = Scenario(irs_mode="reflect", irs_axis_deg=axis)
    label = side_shapes(scenario, 100)[-1]
    tip = complex(label.x, label.y)
    assert label.text == "front"
    assert not is_behind(scenario, (abs(tip), np.angle(tip, deg=True)), (10, 30, axis))


def test_a_picture_of_what_is_not_there_is_refused():
    design, view = probed(preset("three-bobs"))
    for picture in (view.constellation, view.error_rates, view.secrecy_map, view.irs_pattern):
        with pytest.raises(InputError, match="bob must be from 0 to 2"):
            picture(bob=3)
    with pytest.raises(InputError, match="surface must be from 0 to 0"):
        view.irs_pattern(surface=1)
    with pytest.raises(InputError, match="front or behind"):
        view.irs_pattern(side="back")
    skipping = check_design(view.draw, replace(design, stream_bobs=[0, 0, 2]))
    with pytest.raises(InputError, match="no stream for Bob 2"):
        DesignView(view.draw, skipping).constellation(bob=1)
