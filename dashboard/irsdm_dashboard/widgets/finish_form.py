"""The form in which an author finishes a figure."""

import json
from collections.abc import Sequence
from typing import Any, get_args

import streamlit as st

from irsdm_core.files.variables import Upload
from irsdm_core.report.chart import Chart
from irsdm_core.report.choices import LegendPlace, Scale, View
from irsdm_core.report.finishing import curve_names, part_names
from irsdm_core.report.own_curves import read_points, takes_curves
from irsdm_core.report.style import split_title
from irsdm_core.report.tables import tag
from irsdm_dashboard.text import markdown_text

_WIDTHS = {1: "One column", 2: "Two columns"}


def finish_form(
    key: str,
    chart: Chart,
    view: View,
    names: Sequence[str],
    others: Sequence[str],
    has_table: bool,
) -> dict[str, Any] | None:
    """The choices, once they are applied. `chart` is as yet unfinished."""
    key = f"form:{key}:{tag(json.dumps(view.finishing()))}"  # other choices refill the form
    choices: dict[str, Any] = {}
    typed: list[tuple[str, str]] = []

    def ask(widget: Any, name: str, label: str, *arguments: Any, **more: Any) -> None:
        choices[name] = widget(label, *arguments, key=f"{key}:{name}", **more)

    def pick(name: str, label: str, options: Sequence[Any], title: Any) -> None:
        ask(st.selectbox, name, label, options, options.index(getattr(view, name)), title)

    def write(name: str, label: str, **more: Any) -> None:
        value = getattr(view, name)
        text = f"{value:.12g}" if isinstance(value, int | float) else value or ""
        ask(st.text_input, name, label, text, placeholder="Auto", **more)

    with st.form(key, border=False, width=620):
        offered = {
            "Curves": not chart.is_coloured,
            "Axes": True,
            "Layout": True,
            "Your curves": takes_curves(chart),
            "Table": has_table,
        }
        titles = [title for title in offered if offered[title]]
        tabs = dict(zip(titles, st.tabs(titles), strict=True))
        if "Curves" in tabs:
            with tabs["Curves"]:
                with st.container(horizontal=True):
                    ask(st.multiselect, "hide", "Hide", curve_names(chart), view.hide)
                    ask(st.multiselect, "order", "Put first", curve_names(chart), view.order)
                if joining := list(dict.fromkeys([*others, *view.also])):
                    ask(st.multiselect, "also", "Also draw these experiments", joining, view.also)
                choices["rename"] = _labels(key, [*part_names(chart), *names], view)
        listed = "xy" if chart.kind == "heatmap" else "x" if chart.categories else ""
        with tabs["Axes"]:
            for axis in "xyz" if chart.is_coloured else "xy":
                title = "Colour" if axis == "z" else axis.upper()
                unit = split_title(getattr(chart, f"{axis}_title"))[1]
                in_unit = f" ({markdown_text(unit)})" if unit else ""
                with st.container(horizontal=True, vertical_alignment="bottom"):
                    write(f"{axis}_label", f"{title} label")
                    if axis in listed:
                        continue
                    write(f"{axis}_min", f"{title} from{in_unit}", width=120)
                    write(f"{axis}_max", f"{title} to{in_unit}", width=120)
                    if not chart.is_coloured:
                        with st.container(width=110):
                            pick(f"{axis}_scale", f"{title} scale", get_args(Scale), str.capitalize)
        with tabs["Layout"]:
            with st.container(horizontal=True):
                pick("columns", "Width on paper", list(_WIDTHS), _WIDTHS.get)
                if not chart.is_coloured:
                    pick("legend", "Legend", get_args(LegendPlace), _place_title)
                write("name", "Name", help="Of the figure, and of its files.")
            with st.container(horizontal=True):
                ask(st.checkbox, "notes", "Notes", view.notes)
                if not chart.is_coloured:
                    ask(st.checkbox, "bands", "95% intervals", view.bands)
        if "Your curves" in tabs:
            with tabs["Your curves"]:
                typed = _curves(key, view)
        if has_table:
            with tabs["Table"]:
                write("caption", "Caption")
                with st.container(horizontal=True):
                    write("label", "LaTeX label")
                    write("digits", "Decimals")
                    write("rows", "Break after so many rows")
        with st.container(horizontal=True, vertical_alignment="center"):
            applied = st.form_submit_button("Apply", type="primary")
            if st.form_submit_button("Reset"):
                return {}
            ask(st.checkbox, "math", r"Read \$…\$ in labels as mathematics", view.math)
    if not applied:
        return None
    choices["curves"] = {
        label.strip(): read_points(Upload(label or "The curve", text.encode()))
        for label, text in typed
        if text.strip()
    }
    return {name: value for name, value in choices.items() if value != ""}


def _curves(key: str, view: View) -> list[tuple[str, str]]:
    """Each curve's label and text, with room for one more."""
    st.caption("Paste two columns, x and y, in the units that the Axes tab names.")
    typed = []
    for at, (label, points) in enumerate([*view.curves.items(), ("", [])]):
        text = "\n".join(f"{x!r}, {y!r}" for x, y in points)
        with st.container(horizontal=True):
            label = st.text_input("Curve's label", label, key=f"{key}:curve:{at}", width=200)
            typed.append((label, st.text_area("Points", text, key=f"{key}:points:{at}")))
    return typed


def _place_title(place: str) -> str:
    return place.replace("-", " ").capitalize()


def _labels(key: str, names: list[str], view: View) -> dict[str, str]:
    labels, columns = dict(view.rename), st.columns(3)
    for at, name in enumerate(dict.fromkeys([*names, *view.rename])):
        old = view.rename.get(name, "")
        label = columns[at % 3].text_input(
            markdown_text(f"Call {name}"), old, key=f"{key}:rename:{name}", placeholder=name
        )
        if label.strip():
            labels[name] = label.strip()
        elif old:
            del labels[name]
    return labels
