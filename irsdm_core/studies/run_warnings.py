"""The warnings of many runs, each said once."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from irsdm_core.caveats import caveat, split_caveat
from irsdm_core.runs.schemes import SchemeText

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = re.compile(r"((?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")
_CHOSE_NO_AN = "This scheme may send AN, but its design gives AN no power."


def _no_an_warning(scheme: str) -> str:
    """It changes what a curve means only if the curve's name promises AN."""
    label = SchemeText.of(scheme).title
    promises = not label or re.search(r"\bAN\b|(?i:noise|jam|-an\b)", label)
    return caveat("no AN sent", _CHOSE_NO_AN) if promises else _CHOSE_NO_AN


def merged(counts: Mapping[str, int]) -> dict[str, int]:
    """Texts that differ only in their numbers become one, with the range of each number."""
    alike = defaultdict(list)
    for text in counts:
        alike[tuple(_NUMBER.split(text)[::2])].append(text)

    def span(parts: Iterable[str]) -> str:
        if len(distinct := set(parts)) == 1:
            return distinct.pop()
        ordered = sorted(distinct, key=lambda number: float(number.replace(",", "")))
        return f"{ordered[0]} to {ordered[-1]}"

    return {
        "".join(map(span, zip(*map(_NUMBER.split, texts), strict=True))): sum(
            counts[text] for text in texts
        )
        for texts in alike.values()
    }


def counted(runs: "pd.DataFrame", by: list[str]) -> "pd.DataFrame":
    """For each group of finished runs: each distinct `warning`, its `caveat` and its `runs`.

    `by` ends in the scheme, and the runs also need the columns warnings and used_an_share.
    """
    import pandas as pd

    is_silent = runs["scheme"].str.match(r"[^:]*-an(:|$)") & (runs["used_an_share"] == 0)
    sizes = runs.groupby([*by, "warnings", is_silent.to_numpy()], sort=False).size()
    groups: defaultdict[tuple[object, ...], Counter[str]] = defaultdict(Counter)
    for (*group, stored, sent_none), size in sizes.items():
        for text in {*json.loads(stored), *([_no_an_warning(group[-1])] if sent_none else [])}:
            groups[tuple(group)][text] += size
    rows = [
        (*group, *split_caveat(text), count)
        for group, counts in groups.items()
        for text, count in sorted(merged(counts).items())
    ]
    table = pd.DataFrame(rows, columns=[*by, "warning", "caveat", "runs"])
    return table.groupby([*by, "warning", "caveat"], sort=False, as_index=False)["runs"].sum()
