"""From a URL's parameters to a selection of runs, and to the pandas that fetches it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from irsdm_core.errors import InputError, shown
from irsdm_core.files.ranges import expand_values
from irsdm_core.model.scenario.fields import typed_number
from irsdm_core.model.scenario.scenario import FIELDS, SCALAR_FIELDS, checked_value
from irsdm_core.studies.recipe import checked_eve_count
from irsdm_dashboard.form_fields import labelled
from irsdm_db import metrics
from irsdm_db.schema import RUN_COLUMNS
from irsdm_db.selection import Selection

Parameters = Mapping[str, Sequence[str]]
ARCHIVED = {"hide": [False], "only": [True], "show": [False, True]}
_MAX_VALUES = 200
FILTER_FIELDS = (*SCALAR_FIELDS, "eve_count")


def _number(name: str, text: str) -> float:
    """A filter may reach beyond what its field allows, as `0..60` elements does."""
    number = typed_number(name, text, FIELDS[name].unit if name in FIELDS else "")
    if number is None or not abs(number) < 1e18:
        raise InputError(
            f"{name}: filter by numbers, 30, 64, or a range, 10..50; got {shown(text)}."
        )
    return number


def _checked(name: str, value: Any) -> Any:
    return checked_eve_count(value) if name == "eve_count" else checked_value(name, value)


def _range(name: str, text: str) -> tuple[float | None, float | None]:
    low, high = (_number(name, end) if end.strip() else None for end in text.split("..", 1))
    if low is not None and high is not None and low > high:
        raise InputError(f"{name}: write the lower end first; got {shown(text)}.")
    return low, high


def choices_of(name: str) -> tuple[str, ...]:
    return FIELDS[name].choices if name in FIELDS else ()


def parse_id(text: str | None) -> int | None:
    return int(text) if text and re.fullmatch(r"[0-9]{1,9}", text) else None


def parse_date(text: str | None) -> date | None:
    try:
        day = date.fromisoformat(text or "")
    except ValueError:
        return None
    return day if 1970 < day.year < 3000 else None


def parse_scope(text: str | None) -> Selection | None:
    """`all`, `experiment-ID` or `scenario-ID`."""
    kind, _, number = (text or "").partition("-")
    if kind == "all":
        return Selection()
    if (found := parse_id(number)) is None:
        return None
    return {
        "experiment": Selection(experiment=found),
        "scenario": Selection(scenario_id=found),
    }.get(kind)


def scope_text(scope: Selection) -> str:
    if scope.experiment is not None:
        return f"experiment-{scope.experiment}"
    return "all" if scope.scenario_id is None else f"scenario-{scope.scenario_id}"


@labelled()
def parse_selection(scope: Selection, parameters: Parameters) -> Selection:
    """A field takes values, `10,20`, or a range, `10..50`, with either end open."""

    def one(name: str) -> str:
        return parameters[name][-1].strip() if parameters.get(name) else ""

    equal: dict[str, Sequence[Any]] = {
        name: list(parameters[name])[:_MAX_VALUES]
        for name in ("solver", "status", "author", "channels_name")
        if parameters.get(name)
    }
    if len(archived := ARCHIVED.get(one("archived"), ARCHIVED["hide"])) == 1:
        equal["archived"] = archived
    between = {}
    for name in (name for name in FILTER_FIELDS if one(name)):
        if ".." in one(name) and "by" not in one(name).lower() and not choices_of(name):
            between[name] = _range(name, one(name))
            continue
        values = expand_values(name, one(name))
        if len(values) > _MAX_VALUES:
            raise InputError(
                f"{name}: filter by at most {_MAX_VALUES} values, or by a range, 10..50."
            )
        equal[name] = [_checked(name, value) for value in values]
    dates = {name: parse_date(one(name)) for name in ("since", "until")}
    return replace(scope, equal=equal, between=between, tag=one("tag") or None, **dates)  # type: ignore[arg-type]


def database_argument(path: object) -> str:
    """A server's URL stays out of snippets: IRSDM_DB supplies it."""
    return "db=None" if path is None else f"db={str(path)!r}"


def pandas_snippet(
    selection: Selection, path: object, by: Sequence[str] = (), metric: str = ""
) -> str:
    filters: dict[str, Any] = {
        "experiment": selection.experiment,
        "scenario_id": selection.scenario_id,
        "tag": selection.tag,
        "since": selection.since and str(selection.since),
        "until": selection.until and str(selection.until),
    }
    filters |= {
        name: v[0] if len(v) == 1 and v[0] is not None else list(v)
        for name, v in selection.equal.items()
    }
    written = [f"{name}={value!r}" for name, value in filters.items() if value is not None]
    written += [f"{name}=slice{bounds!r}" for name, bounds in selection.between.items()]
    lines = [
        "from irsdm_db import load_runs\n",
        f"runs = load_runs({', '.join([database_argument(path), *written])})",
    ]
    if by:
        groups = list(dict.fromkeys(by))
        if metric not in RUN_COLUMNS:
            lines.insert(0, "import json\n")
            own = f"lambda text: json.loads(text).get({metrics.key_of(metric)!r})"
            lines.append(f"runs[{metric!r}] = runs.metrics.fillna('{{}}').map({own})")
        grouped = f"runs[runs.status == 'done'].groupby({groups!r}, dropna=False)"
        lines.append(f"{grouped}[{metric!r}].mean()")
    return "\n".join(lines)
