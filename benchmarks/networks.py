"""Several Bobs and the newer surfaces, against JAX's compiled gradient under SciPy's L-BFGS.

The peer shares no code with the solvers. It has one stream for each Bob, who has one antenna.
"""

import itertools
import tempfile

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

from benchmarks.measure import median_seconds, ms, table, timed
from irsdm_core import build_channels, preset, solve, sweep
from irsdm_core.model.threads import single_threaded

jax.config.update("jax_enable_x64", True)
SURFACES = {"Diagonal": {}, "STAR": {"irs_mode": "star"}, "Groups of 8": {"irs_group_size": 8}}
SHARPNESS = (3.0, 30.0, 300.0)
DRAWS = 2


def downlink(bobs, elements, **fields):
    """The preset with as many Eves as Bobs. The last of each stand behind the surface."""
    return preset("downlink").replace(
        irs_elements=elements,
        other_bobs=[(44, 55)] * (bobs - 2) + [(56, 58)],
        other_eves=[(42, 52)] * (bobs - 2) + [(58, 56)],
        **fields,
    )


def as_complex(x):
    return x[: len(x) // 2] + 1j * x[len(x) // 2 :]


def onwards(kind, x, reflected, behind):
    """Each receiver's row of reflected · Θ."""
    if kind == "Diagonal":
        return reflected * jnp.exp(1j * x)
    if kind == "STAR":
        front, back, split = x.reshape(3, -1)
        sides = jnp.sin(split) * jnp.exp(1j * back), jnp.cos(split) * jnp.exp(1j * front)
        return reflected * jnp.where(behind[:, None], *sides)
    reactance = x.reshape(-1, 8, 8) + x.reshape(-1, 8, 8).swapaxes(1, 2)
    blocks = jnp.linalg.solve(1j * reactance + jnp.eye(8), 1j * reactance - jnp.eye(8))
    return jnp.einsum("rga,gab->rgb", reflected.reshape(len(reflected), -1, 8), blocks).reshape(
        reflected.shape
    )


def margins(x, links, sharpness, kind):
    direct, reflected, feed, behind, served = links
    bobs, antennas = len(served), feed.shape[1]
    sent = as_complex(x[: 4 * bobs * antennas]).reshape(antennas, -1) * jnp.append(
        served, jnp.ones(bobs)
    )
    rows = direct + onwards(kind, x[4 * bobs * antennas :], reflected, behind) @ feed
    powers = jnp.abs(rows @ sent / jnp.linalg.norm(sent) + 1e-30) ** 2
    streams, noise = powers[:, :bobs], 1 + powers[:, bobs:].sum(axis=1)
    own = jnp.diag(streams[:bobs])
    rates = jnp.log2(1 + own / (noise[:bobs] + streams[:bobs].sum(axis=1) - own))
    leaks = jnp.log2(1 + streams[bobs:] / noise[bobs:, None])
    return rates - jax.nn.logsumexp(sharpness * leaks, axis=0) / sharpness


loss = jax.jit(jax.value_and_grad(lambda *given: -margins(*given).sum()), static_argnums=3)


def run_jax(scenario, seed, kind, starts, subsets=False):
    """(seconds, the best sum secrecy rate). Compiling is not timed."""
    h, rng = build_channels(scenario, seed), np.random.default_rng(seed)
    scale, bobs = 10 ** ((scenario.power_dbm - scenario.noise_dbm) / 20), len(h.bobs)
    direct, reflected = (np.vstack(side) for side in zip(*h.bobs, *h.eves, strict=True))
    names = [
        f"{node}_{n}".removesuffix("_1") for node in ("bob", "eve") for n in range(1, bobs + 1)
    ]
    links = [
        *map(
            jnp.asarray, (scale * direct, reflected, scale * h.alice_irs, np.isin(names, h.behind))
        )
    ]
    size = 4 * bobs * direct.shape[1] + len(h.alice_irs) * {"Diagonal": 1, "STAR": 3}.get(kind, 8)
    choices = [np.ones(bobs), *(1 - np.eye(bobs) if subsets else [])]

    def climb(served):
        given, x = (*links, jnp.asarray(served)), rng.standard_normal(size)
        for sharpness in SHARPNESS:

            def function(x, sharpness=sharpness):
                value, gradient = loss(x, given, sharpness, kind)
                return float(value), np.asarray(gradient)

            x = minimize(function, x, jac=True, method="L-BFGS-B", options={"maxiter": 500}).x
        return x, given

    loss(rng.standard_normal(size), (*links, jnp.ones(bobs)), 3.0, kind)
    with single_threaded():
        seconds, tops = timed(lambda: [climb(one) for one in choices for _ in range(starts)])
    return seconds, max(float(np.maximum(margins(*top, 1e9, kind), 0).sum()) for top in tops)


def speed_row(kind, bobs, elements):
    scenario, draws = downlink(bobs, elements, **SURFACES[kind]), []
    for seed in range(DRAWS):
        peer, best = run_jax(scenario, seed, kind, 6)
        lead = solve(scenario, "joint-an", seed).secrecy_rate - best
        draws.append((peer, median_seconds(lambda s=seed: solve(scenario, "joint-an", s), 1), lead))
    peer, ours, leads = np.array(draws).T
    return (
        kind,
        bobs,
        elements,
        ms(peer.mean()),
        ms(ours.mean()),
        f"{peer.sum() / ours.sum():.1f}×",
        f"{leads.min():+.3f}",
    )


def quality_row(kind):
    """Four antennas cannot null five others, so whom to serve is a real choice."""
    scenario = downlink(3, 16, alice_antennas=4, noise_dbm=-70, **SURFACES[kind])
    gaps = np.array(
        [
            run_jax(scenario, seed, kind, 2, subsets=True)[1]
            - solve(scenario, "joint-an", seed).secrecy_rate
            for seed in range(5000, 5008)
        ]
    )
    return (
        kind,
        f"{np.sum(gaps > 0.01)} of {len(gaps)}",
        f"{np.median(gaps):+.4f}",
        f"{gaps.max():+.4f}",
    )


def speed():
    cases = [
        (kind, *size) for kind, size in itertools.product(SURFACES, [(3, 32), (4, 64), (4, 256)])
    ]
    table(
        "Six starts of JAX's gradient under SciPy's L-BFGS",
        ["Surface", "Bobs", "M", "Peer", "`joint-an`", "Speed-up", "Least lead, bit"],
        itertools.starmap(speed_row, cases),
    )


def quality():
    table(
        "Eight slow climbs, with all three Bobs and with each left out",
        ["Surface", "Over 0.01 bit below", "Median gap", "Largest gap"],
        map(quality_row, SURFACES),
    )


def whole_figure(draws=1000):
    schemes = ["joint-an", "joint-an:irs=random", "joint-an:irs=none", "zf", "mrt-an"]
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = timed(
            lambda: sweep(
                preset("downlink"), schemes, {"power_dbm": [10, 15, 20, 25, 30, 35]},
                draws=draws, workers=2, db=f"{folder}/figure.db",
            )
        )  # fmt: skip
    table(
        "A whole figure",
        ["Points × schemes × draws", "Time"],
        [(f"6 × 5 × {draws:,}", f"{seconds / 60:.1f} min")],
    )


def main():
    speed()
    quality()
    whole_figure()
