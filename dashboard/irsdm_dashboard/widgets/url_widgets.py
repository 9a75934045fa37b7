"""Widgets whose value lives in the URL, so that a link reopens the same view.

The URL holds the value itself, never its label, and a value that makes no sense is the default.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import streamlit as st

from irsdm_dashboard.filters import parse_date

Option = TypeVar("Option")


def _bound(parameter: str, value: Any, default: Any) -> dict[str, Any]:
    key = f"url:{parameter}"

    def write() -> None:
        chosen = st.session_state[key]
        if chosen in (default, None, "", []):
            st.query_params.pop(parameter, None)
        else:
            st.query_params[parameter] = (
                list(map(str, chosen)) if isinstance(chosen, list) else str(chosen)
            )

    st.session_state[key] = value
    return {"key": key, "on_change": write}


def current(parameter: str, options: Iterable[Option], default: Option) -> Option:
    return {str(option): option for option in options}.get(
        st.query_params.get(parameter, ""), default
    )


def choice(
    label: str,
    parameter: str,
    options: Iterable[Option],
    title: Callable[[Any], str] = str,
    default: Option | None = None,
    **extras: Any,
) -> Option:
    """`options` may map each to its title. The default is the first, unless it is given."""
    if isinstance(options, Mapping):
        title = options.__getitem__
    offered = list(options)
    first = offered[0] if default is None else default
    value = current(parameter, offered, first)
    st.selectbox(label, offered, format_func=title, **_bound(parameter, value, first), **extras)
    return value


def tabs(parameter: str, titles: dict[Option, str], label: str = "View") -> Option:
    first = next(iter(titles))
    value = current(parameter, titles, first)
    st.segmented_control(
        label, list(titles), format_func=titles.__getitem__, required=True,
        label_visibility="collapsed", **_bound(parameter, value, first),
    )  # fmt: skip
    return value


def pill(
    label: str, parameter: str, options: Sequence[str], title: Callable[[str], str]
) -> str | None:
    """One of the options, or none."""
    value = current(parameter, options, None)
    st.pills(label, options, format_func=title, **_bound(parameter, value, None))
    return value


def several(label: str, parameter: str, options: Sequence[str], **extras: Any) -> list[str]:
    """A value from the URL that is not on offer still filters, so the view is never wider."""
    values = list(dict.fromkeys(st.query_params.get_all(parameter)))
    offered = list(dict.fromkeys([*options, *values]))
    st.multiselect(
        label, offered, **_bound(parameter, values, []), **{"placeholder": "Any", **extras}
    )
    return values


def text(label: str, parameter: str, **extras: Any) -> None:
    st.text_input(label, **_bound(parameter, st.query_params.get(parameter, ""), ""), **extras)


def day(label: str, parameter: str) -> None:
    value = parse_date(st.query_params.get(parameter))
    st.date_input(label, None, format="YYYY-MM-DD", **_bound(parameter, value, None))


def number(label: str, parameter: str, default: float, **extras: Any) -> float:
    try:
        value = float(st.query_params.get(parameter, default))
    except ValueError:
        value = default
    value = value if math.isfinite(value) and abs(value) < 1e9 else default
    st.number_input(label, step=1.0, format="%g", **_bound(parameter, value, None), **extras)
    return value
