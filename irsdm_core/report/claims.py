"""Each claim of the paper, beside what the stored experiments give."""

from collections.abc import Iterator, Mapping

import pandas as pd

from irsdm_core.studies.paper import ABOVE_BOB_M, ABOVE_EVE_M, RANDOM_GAI
from irsdm_core.studies.results import Experiment

RULE = (
    "A figure holds if ours is within 10% of it; an iteration count, within 1; "
    "a position, within 5 m."
)
_REGIMES = {"low-snr": "Bob at 300 m", "high-snr": "Bob at 50 m"}
Claim = tuple[str, str, str, bool]


def _near(ours: float, claimed: float) -> bool:
    return abs(ours - claimed) <= 0.1 * claimed


def _means(experiment: Experiment, metric: str = "secrecy_rate") -> pd.DataFrame:
    """A row for each value of the varied field, and a column for each scheme."""
    axis = next(iter(experiment.recipe.vary))
    return experiment.summary(metric).pivot(index=axis, columns="scheme", values="mean")


def claims_table(experiments: Mapping[str, Experiment]) -> pd.DataFrame:
    """`experiments` are studies of `paper_studies`, under the same keys. A claim is left out if its
    study is, or has a point without a result."""
    whole = {key: e for key, e in experiments.items() if e.summary()["mean"].notna().all()}
    claims: list[Claim] = []
    if "convergence" in whole:
        claims += _convergence(_means(whole["convergence"], "iterations"))
    if "high-snr" in whole:
        claims += _cost(_means(whole["high-snr"], "seconds"))
    if set(_REGIMES) <= set(whole):
        rates = {key: _means(whole[key]) for key in _REGIMES}
        claims += [*_gains(rates), *_trends(rates)]
    if "position" in whole:
        claims += _position(_means(whole["position"]))
    rows = [(*claim[:3], bool(claim[3])) for claim in claims]
    return pd.DataFrame(rows, columns=["claim", "paper", "ours", "holds"])


def _convergence(counts: pd.DataFrame) -> Iterator[Claim]:
    def listed(scheme: str) -> str:
        return " and ".join(f"{count:.0f}" for count in counts[scheme])

    for scheme, claimed in (("gai", 4), ("nsp", 3)):
        holds = ((counts[scheme] - claimed).abs() <= 1).all()
        yield (
            f"{scheme.upper()}'s iterations at M = 10 and 20",
            f"about {claimed}",
            listed(scheme),
            holds,
        )
    ours = f"{listed('nsp')}, against {listed('gai')}"
    yield "NSP needs fewer iterations than GAI", "yes", ours, (counts["nsp"] < counts["gai"]).all()


def _cost(seconds: pd.DataFrame) -> Iterator[Claim]:
    ratio = (seconds["nsp"] / seconds["gai"]).iloc[-1]
    ours = f"{ratio:.1f} × GAI's time; both are linear in M here"
    yield (
        f"NSP costs far less than GAI (M = {seconds.index[-1]})",
        "3/40 of the work",
        ours,
        ratio < 0.5,
    )


def _gain(rates: pd.DataFrame, baseline: str) -> pd.Series:
    return 100 * (rates["gai"] / rates[baseline] - 1)


def _gains(rates: Mapping[str, pd.DataFrame]) -> Iterator[Claim]:
    for key, baseline, title, claimed in (
        ("low-snr", "random-phase", "random phases", 17.3),
        ("high-snr", "random-phase", "random phases", 56.3),
        ("low-snr", "single-cbs", "single CBS", 16.6),
        ("high-snr", "single-cbs", "single CBS", 55.6),
    ):
        ours = round(_gain(rates[key], baseline)[30], 1) + 0.0
        claim = f"GAI's gain over {title} at M = 30, {_REGIMES[key]}"
        yield claim, f"{claimed}%", f"{ours:.1f}%", _near(ours, claimed)
    gains = _gain(rates["high-snr"], "single-cbs")
    best = f"at most {gains.max():.1f}%, at M = {gains.idxmax()}"
    yield "The gain over single CBS for a large IRS", "up to 75%", best, _near(gains.max(), 75)
    yield "Two streams about double single CBS at high SNR", "100%", best, _near(gains.max(), 100)


def _trends(rates: Mapping[str, pd.DataFrame]) -> Iterator[Claim]:
    for key, table in rates.items():
        where = _REGIMES[key]
        lead = table[["gai", "nsp"]].min(axis=1) - table[["no-irs", "random-phase"]].max(axis=1)
        ours = f"at {(lead > 0).sum()} of {len(lead)} sizes"
        yield (
            f"GAI and NSP beat no IRS and random phases, {where}",
            "always",
            ours,
            (lead > 0).all(),
        )
        for baseline, title in (("no-irs", "no IRS"), ("single-cbs", "single CBS")):
            gap = table["gai"] - table[baseline]
            ours = f"from {abs(gap.iloc[0]):.2f} to {abs(gap.iloc[-1]):.2f} bit"
            grows = (gap.diff().dropna() > -0.01).all() and gap.iloc[-1] > gap.iloc[0] + 0.01
            yield f"GAI's lead over {title} grows with M, {where}", "yes", ours, grows
        loss = 100 * (1 - table["nsp"] / table["gai"])
        ours = f"{loss.min():.1f}% to {loss.max():.1f}% below"
        yield (
            f"NSP is a little below GAI, {where}",
            "taken as under 10%",
            ours,
            loss.between(0, 10).all(),
        )
    low, high = (_gain(rates[key], "no-irs")[30] for key in _REGIMES)
    yield (
        "The lead over no IRS grows with SNR (M = 30)",
        "yes",
        f"{low:.1f}% to {high:.1f}%",
        high > low,
    )
    margin = min((table["single-cbs"] - table["no-irs"]).iloc[0] for table in rates.values())
    claim = "Single CBS is no better than no IRS at small M"
    yield claim, "yes", f"better by at least {margin:.2f} bit at M = 10", margin <= 0


def _position(rates: pd.DataFrame) -> Iterator[Claim]:
    for scheme, title in ((RANDOM_GAI, "GAI from random starts"), ("joint", "joint")):
        curve = rates[scheme]
        before, above, after = curve[[25, ABOVE_EVE_M, 75]]
        ours = f"{before:.2f}, {above:.2f} and {after:.2f} bit at 25, {ABOVE_EVE_M} and 75 m"
        claim = f"The rate dips as the IRS passes Eve ({title})"
        yield claim, "yes", ours, above < min(before, after)
        for word, place, claimed, at in (
            ("lowest", "Eve", ABOVE_EVE_M, curve.loc[:ABOVE_BOB_M].idxmin()),
            ("highest", "Bob", ABOVE_BOB_M, curve.idxmax()),
        ):
            claim = f"The rate is {word} with the IRS above {place} ({title})"
            yield claim, f"{claimed} m", f"{curve[at]:.2f} bit at {at:g} m", abs(at - claimed) <= 5
    best = rates["joint"]
    beyond = best.loc[ABOVE_BOB_M:]
    ours = f"{beyond.iloc[0]:.2f} to {beyond.iloc[-1]:.2f} bit"
    yield (
        "The rate falls once the IRS is past Bob (joint)",
        "yes",
        ours,
        beyond.is_monotonic_decreasing,
    )
    ends, middle = (best.iloc[0], best[ABOVE_BOB_M]), best[ABOVE_EVE_M]
    ours = f"{ends[0]:.2f} and {ends[1]:.2f} bit, against {middle:.2f} midway"
    yield "The IRS does better near Alice or Bob (joint)", "yes", ours, min(ends) > middle
