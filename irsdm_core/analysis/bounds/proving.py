"""The bound of one problem: a draw, and whether the power split is free."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from irsdm_core.analysis.bounds import checker, prices
from irsdm_core.analysis.bounds.boxes import search_boxes
from irsdm_core.analysis.bounds.wiretap import Wiretap, listeners, wiretap_of
from irsdm_core.errors import InputError, NotApplicableError, shown
from irsdm_core.model.arrays import Array, factorise
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.folded import Folded
from irsdm_core.model.channel.links import links_to, numbered
from irsdm_core.model.signal.design import Design, plan_design
from irsdm_core.model.signal.evaluator import score
from irsdm_core.model.signal.margin import margin_and_slopes
from irsdm_core.model.threads import single_threaded
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.registry import BUILT_IN
from irsdm_core.solvers.warm_up import warm_up

TOLERANCE = 0.01
_AIM = 0.9  # of the tolerance; the rest is left to the checker's allowances


@dataclass(frozen=True)
class Bound:
    """No design of the problem has a secrecy rate above `value`, in bit/s/Hz.

    `best_rate` is that of `best_design`, the best that was found on the way. Under imperfect
    knowledge there is none. `notes` say why the bound may be loose.
    """

    value: float
    method: str  # "branch-and-bound", "relaxation" or "ceiling"
    best_rate: float | None
    notes: tuple[str, ...]
    seconds: float
    proof: Mapping[str, Array] = field(repr=False)
    best_design: Design | None = field(repr=False)


def checked_tolerance(tolerance: object) -> float:
    if (
        isinstance(tolerance, bool)
        or not isinstance(tolerance, int | float | np.floating)
        or not 1e-5 <= tolerance <= 100
    ):
        raise InputError(f"tolerance must be from 1e-05 to 100 bit/s/Hz; got {shown(tolerance)}.")
    return float(tolerance)


def _link_for(draw: Draw, power: float | None, proof: Mapping[str, Array]) -> Wiretap:
    if len(draw.surface.noise):
        raise NotApplicableError("No bound is known for an active surface.")
    if draw.bob_count > 1:
        raise NotApplicableError("No useful bound is known for several Bobs.")
    if draw.scenario.objective not in ("sum", "min"):
        raise NotApplicableError(
            f"No bound is known for the objective {draw.scenario.objective}. "
            "Bounds are on the secrecy rate, which it does not seek."
        )
    eve, scenario, known = int(proof.get("eve", 0)), draw.scenario, draw.estimate
    if "eve" not in proof:  # Eve is ignored, so only the streams count, and they have P_s at most
        return wiretap_of(draw, eve, power and min(power, 1.0))
    if power is not None or known is draw:
        return wiretap_of(draw, eve, power)
    # AN in the estimate's null space leaks, and might even help. So cover any use of its power.
    noise = known.an_level(scenario.an_share, scenario.an_power) * known.an_dimensions
    link = wiretap_of(draw, eve, sum(scenario.shares) + noise)
    return (
        link if noise else link._replace(modes=scenario.streams, least_first=max(scenario.shares))
    )


def _eves_apart(draw: Draw) -> int:
    return len(listeners(draw).eves)


def check_proof(draw: Draw, power: float | None, proof: Mapping[str, Array]) -> float:
    """The bound that a proof establishes for this problem. A claim below that is false."""
    with single_threaded():
        if not 0 <= int(proof.get("eve", 0)) < _eves_apart(draw):
            return np.inf
        return checker.proved_bound(_link_for(draw, power, proof), proof)


def _best_found(draw: Draw, power: float | None, has_irs: bool = True) -> tuple[float, Design]:
    name = "joint-an" if power is not None else "joint" if has_irs else "no-irs"
    solver = BUILT_IN[name].prepare(draw.scenario)
    if has_irs:
        design = solver(Problem(draw))
    else:
        bare = Folded(draw, np.zeros(len(draw.wired.alice_irs), complex), keeps_null_space=True)
        design = bare.unfolded(solver(Problem(bare)))
    return score(draw, plan_design(draw, design)).secrecy_rate, design


def _with_only(draw: Draw, eve: int) -> Draw:
    """The true channels, with that eavesdropper alone, or with all who collude."""
    h = draw.physical
    if _eves_apart(draw) > 1:
        names = {"bob": "bob", numbered("eve", eve + 1): "eve"}
        entries = (entry.partition("[") for entry in h.behind)
        behind = ["".join([names[who], *span]) for who, *span in entries if who in names]
        own = dict(zip(links_to("eve"), h.eves[eve], strict=True))
        h = Channels.trusted(h.matrices() | own, behind)
    return draw.variant(physical=h, doubts={})


def _alone(link: Wiretap, draw: Draw, eve: int) -> tuple[Draw, float | None]:
    """The link as a problem of its own, for the solvers to find the rate that is to be proved."""
    has_shares, scenario = link.least_first > 0, draw.scenario
    if not draw.surface.is_diagonal:
        return _with_only(draw, eve), None if has_shares else 1.0
    shares = [share / sum(scenario.shares) for share in scenario.shares] if has_shares else None
    settings = {"stream_shares": shares, "an_share": 0, "power_dbm": 10 * np.log10(link.power)}
    matrices = Channels(
        link.feed, link.bob_direct, link.eve_direct, link.bob_reflected, link.eve_reflected
    )
    alone = Draw(
        type(scenario)(**settings, noise_dbm=0, phase_bits=scenario.phase_bits), draw.seed, matrices
    )
    return alone.variant(surface=draw.surface), None if has_shares else 1.0


def _proofs(
    link: Wiretap, alone: Draw, design: Design, target: float, tolerance: float
) -> Iterator[dict[str, Array]]:
    """Ever dearer proofs, for as long as they are wanted."""
    ranks = [factorise(matrix).rank for matrix in link[:5]]
    has_boxes = max(ranks) <= 1 and link.group == 1
    if has_boxes:
        yield search_boxes(link, target, tolerance)
        if link.sides == 1:  # boxes do not make the sides share an element's power, and prices do
            return
    wave = plan_design(alone, design).waveform
    c, x = prices.remove_eve(link, wave.theta)
    # At the design, an element's price is what its output is worth over what it receives.
    slopes = margin_and_slopes(alone.medium, wave)[1].theta
    worth = np.sqrt(prices.pooled(link, np.abs(slopes) ** 2))
    received = prices.pooled(link, (np.abs(link.feed @ wave.columns) ** 2).sum(axis=1))
    yield prices.search_prices(link, worth / (received + 1e-300), c, x)
    if ranks[0] <= 1 and len(link.bob_direct) <= 2 and link.group == 1 and not has_boxes:
        left, cost = prices.without_eve(link, c, x)
        boxes = search_boxes(left, target - cost, tolerance)
        yield boxes | {"c": c, "phi": prices.contraction(x)[0]}


def prove(draw: Draw, power: float | None, tolerance: float = TOLERANCE) -> Bound:
    """For any split of `power` × P_s, free AN included; or with None, for the scenario's split.

    Raises NotApplicableError where no bound is known.
    """
    warm_up(draw.scenario)
    started, candidates = time.perf_counter(), []
    with single_threaded():
        # The eavesdropper who alone holds the rate lowest bounds them all.
        for eve in range(_eves_apart(draw)):
            link = _link_for(draw, power, {"eve": np.array(eve)})
            alone, split = _alone(link, draw, eve)
            rate, design = _best_found(alone, split)
            rate = max(rate, _best_found(alone, split, has_irs=False)[0])
            candidates.append((rate, design, eve, link, alone))
        rate, design, eve, link, alone = min(candidates, key=lambda candidate: candidate[0])
        value, proof = check_proof(draw, power, {}), dict[str, Array]()
        proofs = _proofs(link, alone, design, rate + _AIM * tolerance, tolerance)
        while value > rate + tolerance and (found := next(proofs, None)):
            found["eve"] = np.array(eve)
            if (proved := check_proof(draw, power, found)) < value:
                value, proof = proved, found
        if not np.isfinite(value):
            raise NotApplicableError(
                "No bound could be proved: the SNR is beyond double precision."
            )
        can_be_sent = draw.estimate is draw and power in (None, 1.0)
        best_rate, best = _best_found(draw, power) if can_be_sent else (None, None)
        harms = False
        if best_rate is not None and _eves_apart(draw) == 1:
            bare = _best_found(draw, power, has_irs=False)
            if harms := bare[0] > best_rate + (1 - _AIM) * tolerance:
                best_rate, best = bare
    method = "branch-and-bound" if "tree" in proof else "relaxation" if proof else "ceiling"
    is_loose = best_rate is None or value > best_rate + tolerance
    notes = tuple(_why_loose(draw, link, value > rate + tolerance)) if is_loose else ()
    if harms:
        notes += ("The best design found has no IRS at all, which the bound covers too.",)
    return Bound(value, method, best_rate, notes, time.perf_counter() - started, proof, best)


def _why_loose(draw: Draw, link: Wiretap, fell_short: bool) -> Iterator[str]:
    if draw.estimate is not draw:
        yield "The bound is for a solver that knows the true channels."
    if _eves_apart(draw) > 1:
        yield "The bound counts one eavesdropper at a time, so it is loose for a crowd."
    if not fell_short:
        return
    if len(link.corners):
        yield "The bound lets an element mix its allowed settings, which a real one cannot."
    if not draw.surface.is_diagonal:
        yield "On this surface the bound is a relaxation, which may be loose."
    elif max(factorise(matrix).rank for matrix in link[:5]) > 1:
        is_joined = draw.scenario.other_surfaces or _eves_apart(draw) < draw.eve_count
        where = (
            "With several surfaces or colluding Eves" if is_joined else "Without pure line of sight"
        )
        yield f"{where} the bound is a relaxation, which may be loose."
    else:
        yield (
            "The search stopped at its budget, or the best of all needs elements that reflect "
            "less, which the bound covers too."
        )
