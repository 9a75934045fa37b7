"""What files hold, and the ways to read them as channels: `irsdm inspect`, and the upload form."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.files import cascades, evidence
from irsdm_core.files.channel_files import Reading, batches_in, understand
from irsdm_core.files.complex_parts import CARTESIAN, LAYOUTS, in_layout
from irsdm_core.files.evidence import links_in, links_named, own_link, sample, unlike_a_channel
from irsdm_core.files.link_picks import ABSENT
from irsdm_core.files.mapping import DRAW, SUM, Pick, parse_pick
from irsdm_core.files.suggestions import candidates, cascade_mappings
from irsdm_core.files.variables import Variable, shape_text
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.links import LINKS

CAUTION = (  # for programs that show it; a suggestion now carries its own doubts
    "Shapes cannot tell Bob from Eve, nor whether a link is conjugated (.T or .H). "
    "Check both against the code that wrote the file."
)
_MOST_ELEMENTS, _MOST_SUGGESTIONS, _MOST_TRIED = 8, 3, 12
_FEWEST_PHASES = 16  # fewer may all be small by chance, in degrees too


class Suggestion(NamedTuple):
    """A reading that fits. It is advised only if it has no `doubts`. `remarks` go with it."""

    mapping: dict[str, str]
    complex_parts: str | None
    summary: str
    doubts: Sequence[str] = ()
    remarks: Sequence[str] = ()


def outline(variables: Sequence[Variable]) -> list[str]:
    """A line for each file and variable, indented by depth. Long cell arrays are cut short."""
    if len(batches := batches_in(variables)) > 2:
        return [*outline(batches[0]), f"and {len(batches) - 1:,} more with the same variables"]
    lines = []
    for file in dict.fromkeys(variable.file for variable in variables):
        rows, hidden = [], 0
        for variable in (variable for variable in variables if variable.file == file):
            places = re.findall(r"[{(]([\d,]{1,40})[})]", variable.name)
            if any(int(n or 0) > _MOST_ELEMENTS for place in places for n in place.split(",")):
                hidden += 1
                continue
            depth = 0 if variable.is_table else len(re.findall(r"[./{]", variable.name))
            size = shape_text(variable.shape) if variable.shape or not variable.problem else ""
            is_plain = not variable.problem or variable.problem.startswith(("is a MAT", "is a gr"))
            what = f"{size} {variable.kind}" if is_plain else str(variable.problem)
            rows.append(("  " * (depth + 1) + variable.name, what.strip()))
        width = min(max((len(name) for name, _ in rows), default=0), 50)
        lines += [file, *(f"{name:{width}}  {what}" for name, what in rows)]
        if hidden:
            lines.append(f"  and {hidden:,} more in later cells and elements")
    return lines or ["No variables."]


def suggest(variables: Sequence[Variable]) -> list[Suggestion]:
    """The one reading that names, shapes and values all support, or else a few that only fit.

    An empty mapping means that the names are enough.
    """
    batches = batches_in(variables)
    files = [batch[0].file for batch in batches]
    is_series = len({re.sub(r"\d+", "", file) for file in files}) == 1 and not links_in(files[0])
    found = [] if is_series else list(_readings(variables))
    for fit in _readings(batches[0]) if batches else ():
        with suppress(InputError):
            summary = understand(variables, fit.mapping, None, fit.complex_parts).describe()[0]
            doubts = [] if is_series else ["The files hold the same names, but may not be draws."]
            found.append(fit._replace(summary=summary, doubts=[*fit.doubts, *doubts]))
    sound = [fit for fit in found if not fit.doubts]
    if len(sound) == 1:
        return sound
    rivals = [fit._replace(doubts=["Another reading fits as well."]) for fit in sound]
    doubtful = [fit for fit in found if fit.doubts]
    layouts = [fit.complex_parts for fit in doubtful]
    # The best of each layout comes before the second best of any.
    order = sorted(range(len(doubtful)), key=lambda at: layouts[:at].count(layouts[at]))
    return [*rivals, *(doubtful[at] for at in order)][:_MOST_SUGGESTIONS]


def _readings(variables: Sequence[Variable]) -> Iterator[Suggestion]:
    """Each distinct reading that fits, the likeliest first, with its doubts."""
    seen = set()
    for layout, of_layout in _layouts(variables):
        folded = in_layout(variables, layout)
        arrays = _arrays(folded, "real" if layout == "none" else "complex")
        if layout in CARTESIAN:  # path losses would fold as well
            plausible = {str(variable) for variable in _arrays(variables, "real")}
            arrays = [variable for variable in arrays if str(variable) in plausible]
        others = sorted(set(folded) - set(arrays), key=str)
        for proposal, of_proposal in _proposals(folded, arrays):
            try:
                reading = understand(folded, proposal, None, "none")
            except InputError:
                continue
            picks = reading.picks
            key = layout, *of_proposal, *((link, *_essence(pick)) for link, pick in picks.items())
            is_mixed = layout and len({pick.variable.kind for pick in picks.values()}) > 1
            if key in seen or is_mixed:
                continue
            seen.add(key)
            fit = Suggestion(
                {link: text for link, text in proposal.items() if text != link},
                layout,
                reading.describe()[0],
                [*of_layout, *of_proposal, *evidence.doubts(picks, arrays, others)],
                evidence.remarks(picks) + ([cascades.NOTE] if reading.is_cascaded else []),
            )
            yield fit
            with suppress(InputError):
                yield from _with_other_axes(fit, reading, folded)


def _essence(pick: Pick) -> tuple[object, ...]:
    """What is the same for two spellings of one pick."""
    index = pick.index or ()
    taken = [(at, index[at]) for at in evidence.cut_axes(pick)]
    draws = index.index(DRAW) if DRAW in index else None
    return str(pick.variable), pick.shape, pick.transposed, draws, *taken


def _arrays(variables: Sequence[Variable], kind: str) -> list[Variable]:
    """Those that could be channels. One that is named after a link is always among them."""
    parts = {name for variable in variables for name in variable.parts}
    numeric = [v for v in variables if not v.problem and v.name not in parts]
    numeric = [v for v in numeric if math.prod(v.shape) > 1 or links_named(v)]
    return [
        variable
        for variable in numeric
        if own_link(variable) or (variable.kind == kind and not unlike_a_channel(variable))
    ]


def _proposals(
    folded: list[Variable], arrays: list[Variable]
) -> Iterator[tuple[dict[str, str], list[str]]]:
    """Mappings to try, each with any doubts that its picks would not show."""
    with suppress(InputError):
        understand(folded, {}, None, "none")
        yield {}, []
        return
    has_hop = any(own_link(variable) == "alice_irs" for variable in arrays)
    for stated in [] if has_hop else cascade_mappings(arrays, folded):
        doubts = []
        pair = [parse_pick(stated[f"cascaded_{node}"], folded) for node in ("bob", "eve")]
        if "irs_bob" in (links_named(pair[1].variable) or LINKS):
            doubts.append("These are cascaded channels, but no name says which is Bob's.")
        if pair[0].transposed:
            doubts.append("These cascaded channels are transposed, and may be conjugated too.")
        if "alice_bob" in stated:
            yield stated, doubts
            continue
        with_hops = cascades.with_hops(folded, stated, None)[0]
        rest = [v for v in arrays if v not in (pick.variable for pick in pair)]
        for mapping in candidates([*with_hops[len(folded) :], *rest], with_hops)[:3]:
            yield stated | {link: mapping[link] for link in ("alice_bob", "alice_eve")}, doubts
    for mapping in candidates(arrays, folded)[:_MOST_TRIED]:
        if set(mapping.values()) != {ABSENT}:
            yield mapping, []


def _with_other_axes(
    fit: Suggestion, reading: Reading, variables: list[Variable]
) -> Iterator[Suggestion]:
    """The same links, where the draws may be paths or the rows may be draws."""
    if evidence.PATHS in "".join(fit.doubts):
        texts = {link: pick.mapping_text(variables) for link, pick in reading.picks.items()}
        texts = {link: re.sub(r"(?<=[\[,])draw", SUM, text) for link, text in texts.items()}
    elif evidence.ROWS in "".join(fit.doubts) and not fit.mapping:
        picks = understand(variables, {}, 0, "none").picks
        texts = {link: pick.mapping_text(variables) for link, pick in picks.items()}
    else:
        return
    summary = understand(variables, fit.mapping | texts, None, "none").describe()[0]
    yield fit._replace(mapping=fit.mapping | texts, summary=summary)


def _layouts(variables: Sequence[Variable]) -> Iterator[tuple[str | None, list[str]]]:
    """The ways in which the files may hold complex numbers, each with any doubts about it."""
    if polar := [variable for variable in variables if variable.kind.startswith("polar")]:
        pairs = _pooled([replace(variable, problem=None) for variable in polar])
        doubts = ["The phases do not show their unit."] if len(pairs) < _FEWEST_PHASES else []
        yield _polar(pairs, polar[0].kind.endswith("dB")), doubts
        return
    if any(variable.kind == "complex" for variable in _arrays(variables, "complex")):
        yield None, []
        return
    for layout in ("last-axis", "first-axis", "none", "column-pairs", "column-halves"):
        if layout == "none":
            yield layout, []
        folded = zip(variables, in_layout(variables, layout), strict=True)
        pairs = _pooled([after for before, after in folded if after is not before])
        if not len(pairs):
            continue
        has_both_signs = pairs.real.min() < 0 < pairs.real.max()
        if has_both_signs and pairs.imag.std() / 10 < pairs.real.std() < pairs.imag.std() * 10:
            doubts = [f"Nothing says that these are {LAYOUTS[layout]}."]
            yield layout, [] if layout.endswith("axis") else doubts
        elif layout == ("column-pairs" if variables[0].is_table else "last-axis"):
            yield _polar(pairs), [f"Only the values suggest {LAYOUTS[_polar(pairs)]}."]


def _pooled(variables: Sequence[Variable]) -> Array:
    samples = [np.zeros(0, complex)]
    for variable in variables[:100]:
        with suppress(InputError):
            samples.append(sample(variable).ravel())
    return np.concatenate(samples)


def _polar(pairs: Array, is_named_db: bool = False) -> str:
    """The units that suit magnitude + j · phase."""
    size = "db" if is_named_db or (pairs.real < 0).any() else "magnitude"
    return f"{size}-{'degrees' if (np.abs(pairs.imag) > 6.3).any() else 'radians'}"


def mean_gains(draws: Sequence[Channels]) -> list[str]:
    """For each link, the mean of |h|² over its entries and the draws."""
    named = [draw.all_matrices() for draw in draws]
    powers = (np.mean([np.mean(np.abs(one[link]) ** 2) for one in named]) for link in named[0])
    return [f"mean gain {10 * np.log10(power):.1f} dB" if power else "silent" for power in powers]


def preview(description: Sequence[str], draws: Sequence[Channels]) -> list[str]:
    """`Reading.describe`, with each link's mean gain."""
    gains = mean_gains(draws)
    links = (f"{line}; {gain}" for line, gain in zip(description[1:], gains, strict=False))
    return [description[0], *links, *description[1 + len(gains) :]]
