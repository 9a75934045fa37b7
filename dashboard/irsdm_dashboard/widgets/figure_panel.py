"""A chart with its Finish menu and its files, which are all made from one finished chart."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.report.chart import Chart
from irsdm_core.report.choices import View, make_view
from irsdm_core.report.drawing import draw
from irsdm_core.report.exports import chart_files
from irsdm_core.report.finishing import finished, within
from irsdm_core.report.label_math import FORMULA
from irsdm_core.report.latex import engine_note, latex_text
from irsdm_core.report.shapes import Drawing
from irsdm_core.report.tables import file_stem
from irsdm_dashboard import widgets
from irsdm_dashboard.text import explained, markdown_text
from irsdm_dashboard.widgets.finish_form import finish_form


@dataclass(frozen=True)
class Source:
    """Where a chart comes from. `key` names its choices in the URL, where they replace `kept`.

    `names` are further things to rename, and `others` the experiments that may join it.
    `has_table` says that the same choices also make a table.
    """

    key: str
    build: Callable[[View], Chart]
    stem: Callable[[View], str]
    files: Callable[[View, Chart], Mapping[str, Callable[[], bytes]]]
    subject: Mapping[str, Any] = field(default_factory=dict)
    kept: Mapping[str, Any] = field(default_factory=dict)
    names: Sequence[str] = ()
    others: Sequence[str] = ()
    has_table: bool = False

    @property
    def parameter(self) -> str:
        return f"finish.{self.key}"

    def finish(self, choices: Mapping[str, Any]) -> tuple[View, Chart, Chart, Drawing]:
        """The view, its chart before and after finishing, and that laid out. Names that it lacks
        are dropped, since a filter may have taken their curves away."""
        view = make_view({**make_view(choices).finishing(), **self.subject})
        plain = self.build(view)
        extra = {name: label for name, label in view.rename.items() if name in self.names}
        view = within(plain, view)[0]
        chart = finished(plain, view)
        return view.model_copy(update={"rename": view.rename | extra}), plain, chart, draw(chart)


def chart_panel(chart: Chart, key: str, name: str, height: int = 380) -> None:
    """For a chart that is not an experiment's. `name` names its files."""
    source = Source(
        key, lambda _: chart, lambda view: file_stem(view.name or name), lambda _, c: chart_files(c)
    )
    panel(source, height)


def _asked(source: Source) -> Mapping[str, Any]:
    if source.parameter not in st.query_params:
        return source.kept
    try:
        choices = json.loads(st.query_params[source.parameter])
    except (ValueError, RecursionError):
        choices = None
    if not isinstance(choices, dict):
        raise InputError("The address is damaged.")
    return choices


def panel(
    source: Source, height: int = 380, buttons: Callable[[View], None] | None = None
) -> tuple[View, Chart]:
    """`buttons` adds to the row under the chart."""
    with st.container():
        try:
            view, plain, chart, drawing = source.finish(_asked(source))
        except InputError as error:
            view, plain, chart, drawing = source.finish({})
            st.warning(markdown_text(f"Drawn without your choices. {error}"))
    widgets.clickable_chart(chart, source.key, height, drawing)
    with st.container(horizontal=True, vertical_alignment="center"):
        menu = st.popover(
            "Finish", icon=":material/tune:", key=f"finish:{source.key}", on_change="rerun"
        )
        if menu.open:
            with menu, explained():
                choices = finish_form(
                    source.key, plain, view, source.names, source.others, source.has_table
                )
                if choices is not None:
                    chosen = source.finish(choices)[0].finishing()
                    st.query_params[source.parameter] = json.dumps(chosen, separators=(",", ":"))
                    if chosen == source.kept:
                        del st.query_params[source.parameter]
                    st.rerun()
        files = source.files(view, chart)
        widgets.downloads("Figure", source.key, files, source.stem(view), _font_note(drawing))
        if buttons:
            buttons(view)
    return view, chart


def _font_note(drawing: Drawing) -> str | None:
    text = FORMULA.sub(" ", drawing.text)
    if all(letter < "\u0500" or "\u2000" <= letter < "\u2300" for letter in text):
        return engine_note(latex_text(text))  # without the second that matplotlib takes to import
    from irsdm_core.report.fonts import missing_letters_note

    return " ".join(filter(None, [missing_letters_note(text), engine_note(latex_text(text))]))
