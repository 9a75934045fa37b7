import numpy as np
import pytest
from scipy import special, stats

from irsdm_core import (
    Scenario,
    build_channels,
    line_of_sight,
    load_design,
    path_gains,
    register_channels,
    solve,
    sweep,
)
from irsdm_core.analysis.cautions import scenario_warnings
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.eavesdroppers import eve_hops
from irsdm_core.model.scenario.scenario import LINKS
from tests.oracle import random_channels

RAYLEIGH = Scenario(**{f"{link}_rician_k": 0 for link in LINKS})
SMALL = RAYLEIGH.replace(alice_antennas=3, irs_elements=4, bob_antennas=2, eve_antennas=3)
CORRELATED = {
    "alice_correlation": 0.7, "bob_correlation": 0.4, "eve_correlation": 0.6,
    "irs_correlation": "sinc", "irs_spacing": 0.2, "bob_eve_correlation": 0.8,
}  # fmt: skip
LAWS = {
    "correlated": CORRELATED,
    "nakagami": CORRELATED | {f"{link}_nakagami_m": 2.5 for link in LINKS},
    "clustered": {f"{link}_paths": 3 for link in LINKS} | {"path_rays": 2},
}
CROWD = {"other_bobs": [(80, 20)], "other_eves": [(70, 25)], "other_surfaces": [(12, 100, 0)]}


def draws(scenario, count):
    """Each link's stack of draws, over its path loss."""
    gains = {n: np.abs(h) for n, h in line_of_sight(scenario).all_matrices().items()}
    made = [build_channels(scenario, seed).all_matrices() for seed in range(count)]
    return {link: np.array([one[link] for one in made]) / gain for link, gain in gains.items()}


def covariance(stack, axis):
    samples = np.moveaxis(stack, axis, 0).reshape(stack.shape[axis], -1)
    return samples @ samples.conj().T / samples.shape[1]


def exponential(size, rho):
    return rho ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def test_arrays_have_the_exponential_correlation():
    scenario = RAYLEIGH.replace(
        irs_elements=2000, alice_antennas=5, alice_correlation=0.8, bob_correlation=0.5, **CROWD
    )
    links = draws(scenario, 2)
    assert np.abs(covariance(links["alice_irs"], 2) - exponential(5, 0.8)).max() < 0.04
    for link, rho in (("irs_bob", 0.5), ("irs_bob_2", 0.5), ("irs_eve", 0)):
        assert np.abs(covariance(links[link], 1) - exponential(4, rho)).max() < 0.04


@pytest.mark.parametrize(("rows", "spacing"), [(1, 0.125), (2, 0.25), (3, 0.5)])
def test_the_surface_has_the_sinc_correlation_of_its_layout(rows, spacing):
    scenario = RAYLEIGH.replace(
        irs_elements=6, irs_rows=rows, irs_spacing=spacing, irs_correlation="sinc",
        alice_antennas=300, bob_antennas=300, other_surfaces=[(12, 100, 30)],
    )  # fmt: skip
    places = np.array([(row, column) for row in range(rows) for column in range(6 // rows)])
    angle = 2 * np.pi * spacing * np.linalg.norm(places[:, None] - places, axis=2)
    expected = np.kron(np.eye(2), special.spherical_jn(0, angle))  # two independent surfaces
    links = draws(scenario.replace(alice_bob_rician_k=None), 20)
    assert np.abs(covariance(links["alice_irs"], 1) - expected).max() < 0.045
    assert np.abs(covariance(links["irs_bob"], 2) - expected).max() < 0.045


def test_each_eve_is_correlated_with_the_bob_of_her_number():
    scenario = RAYLEIGH.replace(
        irs_elements=3000, bob_antennas=1, eve_antennas=2, bob_eve_correlation=0.7, **CROWD
    )
    links = draws(scenario, 1)
    rows = np.hstack([links[f"irs_{n}"] for n in ("bob", "bob_2", "eve", "eve_2")])
    expected = np.eye(6)
    expected[[0, 2, 1, 4], [2, 0, 4, 1]] = 0.7
    assert np.abs(covariance(rows, 1) - expected).max() < 0.04
    same = draws(SMALL.replace(eve_antennas=2, bob_eve_correlation=1), 1)
    assert np.allclose(same["alice_eve"], same["alice_bob"])


@pytest.mark.parametrize("m", [0.5, 1, 4])
def test_nakagami_amplitudes_have_their_law_and_keep_their_order(m):
    scenario = Scenario(irs_elements=2000, irs_bob_nakagami_m=m)
    entries = draws(scenario, 1)["irs_bob"].ravel()
    assert stats.kstest(np.abs(entries), stats.nakagami(m).cdf).pvalue > 0.001
    assert stats.kstest(np.angle(entries), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001
    rayleigh = draws(RAYLEIGH.replace(irs_elements=2000), 1)["irs_bob"].ravel()
    assert np.array_equal(np.argsort(np.abs(entries)), np.argsort(np.abs(rayleigh)))
    assert np.allclose(entries, rayleigh) == (m == 1)


@pytest.mark.parametrize(("paths", "rays", "k", "rank"), [(1, 1, 0, 1), (3, 1, 2, 4), (2, 3, 0, 6)])
def test_a_clustered_link_has_the_rank_of_its_rays(paths, rays, k, rank):
    scenario = Scenario(alice_irs_paths=paths, path_rays=rays, alice_irs_rician_k=k)
    assert np.linalg.matrix_rank(build_channels(scenario, 1).alice_irs) == rank


def test_paths_from_all_round_give_unit_power_and_the_bessel_correlation():
    scenario = Scenario(irs_elements=5, irs_spacing=0.3, alice_irs_paths=4, alice_irs_rician_k=0)
    stack = draws(scenario.replace(alice_antennas=6), 600)["alice_irs"]
    for axis, spacing in ((1, 0.3), (2, 0.5)):
        steps = np.arange(stack.shape[axis])
        expected = special.j0(2 * np.pi * spacing * np.subtract.outer(steps, steps))
        assert np.abs(covariance(stack, axis) - expected).max() < 0.08


def test_the_rays_of_a_cluster_lie_within_its_spread():
    """Over rays whose phase between two antennas has the variance v = π² σ² E[sin²], the weaker
    direction holds v / 4 of the power."""
    scenario = Scenario(
        alice_antennas=2, irs_elements=400, alice_irs_paths=1, alice_irs_rician_k=0,
        path_rays=100, path_spread_deg=6,
    )  # fmt: skip
    stack = draws(scenario, 150)["alice_irs"]
    powers = np.linalg.svd(stack, compute_uv=False) ** 2
    share = np.mean(powers[:, 1] / powers.sum(axis=1))
    assert share == pytest.approx(np.pi**2 * np.radians(6) ** 2 / 8, rel=0.25)


@pytest.mark.parametrize("law", LAWS)
def test_larger_arrays_and_crowds_extend_a_draw(law):
    small = SMALL.replace(**LAWS[law], eve_antennas=2)
    large = small.replace(alice_antennas=5, irs_elements=9, bob_antennas=3, eve_antennas=4, **CROWD)
    for link, matrix in build_channels(small, 3).matrices().items():
        corner = getattr(build_channels(large, 3), link)[: len(matrix), : matrix.shape[1]]
        assert np.allclose(matrix, corner, rtol=1e-9, atol=0)


def test_a_further_path_leaves_the_others_as_they_were():
    two, three = (draws(RAYLEIGH.replace(alice_irs_paths=n), 1)["alice_irs"][0] for n in (2, 3))
    assert np.linalg.matrix_rank(np.sqrt(3) * three - np.sqrt(2) * two, tol=1e-9) == 1


@pytest.mark.parametrize("law", LAWS)
def test_a_map_gives_eve_her_own_channels_at_her_place(law):
    draw = Draw(SMALL.replace(**LAWS[law], **CROWD), 2)
    direct, reflected = eve_hops(draw, np.array([draw.scenario.position("eve")]))
    assert np.allclose(direct.matrices()[0], draw.channels.alice_eve)
    assert np.allclose(np.hstack([h.matrices()[0] for h in reflected.hops]), draw.channels.irs_eve)


@pytest.mark.parametrize("law", LAWS)
def test_a_statistical_eve_is_sampled_from_what_is_left_unknown(law):
    changes = LAWS[law] | ({"bob_eve_correlation": 0} if law == "nakagami" else {})
    scenario = SMALL.replace(**changes, irs_elements=2, eve_knowledge="statistical")
    scale = np.sqrt(path_gains(scenario)["irs_eve"])
    made = [Draw(scenario, seed) for seed in range(500)]
    unknown = np.array([(d.physical.irs_eve - d.estimate.physical.irs_eve).ravel() for d in made])
    known = made[0].estimate
    samples = known.samples(np.random.default_rng(0), 2000)["irs_eve"] - known.channels.irs_eve
    unknown, samples = unknown / scale, samples.reshape(2000, -1) / scale
    assert np.abs(covariance(unknown, 1) - covariance(samples, 1)).max() < 0.16
    assert np.std(np.abs(unknown)) == pytest.approx(np.std(np.abs(samples)), rel=0.1)
    if law == "correlated":  # Bob's channel tells nothing more
        bobs = np.array([d.physical.irs_bob.ravel() for d in made])
        assert np.abs(np.corrcoef(unknown.T, bobs.T)[:6, 6:]).max() < 0.15
        assert np.mean(np.abs(unknown[:, :2]) ** 2) == pytest.approx(1 - 0.8**2, rel=0.15)


def test_a_law_is_swept_stored_and_drawn_again(tmp_path):
    scenario, db = RAYLEIGH.replace(**CORRELATED, **CROWD), tmp_path / "laws.db"
    vary = {"irs_bob_nakagami_m": [None, 3], "irs_correlation": [None, "sinc"]}
    runs = sweep(scenario, ["mrt-an"], vary, db=db, workers=1).runs()
    assert runs.bob_rate.nunique() == 4
    last = runs.iloc[-1]
    assert load_design(int(last.run_id), db).rates().bob_rate == last.bob_rate


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"irs_correlation": "sinc", "irs_elements": 4097}, "at most 4,096"),
        ({"irs_bob_nakagami_m": 2, "irs_bob_rician_k": 3}, "two laws"),
        ({"irs_bob_nakagami_m": 2, "irs_bob_paths": 3}, "two laws"),
        ({"irs_bob_paths": 3, "irs_bob_rician_k": None}, "needs irs_bob_rician_k"),
        ({"irs_bob_paths": 99, "irs_elements": 10**6}, "path_rays × irs_elements"),
        (
            {"eve_knowledge": "statistical", "bob_eve_correlation": 0.5, "irs_bob_csi_error": 0.1},
            "under irs_bob_csi_error",
        ),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(changes, words):
    with pytest.raises(ValueError, match=words):
        RAYLEIGH.replace(**changes)


@pytest.mark.parametrize(
    ("base", "name", "value"),
    [
        (Scenario(irs_bob_rician_k=0), "alice_correlation", 0.5),
        (Scenario(alice_bob_rician_k=0, alice_bob_paths=2), "bob_correlation", 0.5),
        (Scenario(alice_bob_rician_k=0, irs_eve_rician_k=0), "bob_eve_correlation", 0.5),
        (RAYLEIGH, "irs_correlation", "sinc"),
        (RAYLEIGH, "path_rays", 5),
        (RAYLEIGH.replace(bob_antennas=1), "bob_correlation", 0.5),
        (RAYLEIGH.replace(eve_antennas=0), "irs_eve_nakagami_m", 2),
    ],
)
def test_a_field_without_effect_says_so(base, name, value):
    scenario = base.replace(**{name: value})
    for link, matrix in build_channels(base).matrices().items():
        assert np.allclose(matrix, getattr(build_channels(scenario), link), rtol=1e-9, atol=0)
    for warnings in (scenario_warnings(scenario), solve(scenario, "no-irs").warnings):
        assert any(text.startswith(f"{name} has no effect") for text in warnings)
    assert "no effect" not in "".join(scenario_warnings(RAYLEIGH.replace(**CORRELATED)))


def test_other_sources_of_channels_do_not_drop_a_law_in_silence():
    scenario = RAYLEIGH.replace(alice_correlation=0.5)
    notes = solve(scenario, "no-irs", channels=random_channels(0)).warnings
    assert any("alice_correlation" in text and "ignored" in text for text in notes)
    register_channels("deaf")(lambda scenario, rng: line_of_sight(scenario))
    register_channels("heeding")(lambda scenario, rng: build_channels(scenario, 7))
    with pytest.raises(ValueError, match="same channels without alice_correlation"):
        build_channels(scenario.replace(channel_model="deaf"))
    heeded = build_channels(scenario.replace(channel_model="heeding"))
    assert heeded.content_key == build_channels(scenario, 7).content_key
