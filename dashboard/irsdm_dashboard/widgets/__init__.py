"""Pieces that several pages use."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from irsdm_core import old_paths
from irsdm_core.errors import InputError
from irsdm_core.report.chart import Chart
from irsdm_core.report.drawing import draw
from irsdm_core.report.shapes import Drawing
from irsdm_core.report.tables import csv_bytes, file_stem, parquet_bytes
from irsdm_dashboard import feedback, navigation
from irsdm_dashboard.charts.results import chart_figure
from irsdm_dashboard.text import explained, markdown_text
from irsdm_db.errors import DatabaseError

_LONGEST_WAIT_S = 600
_PLOT_CONFIG = {
    "displaylogo": False,
    "modeBarButtonsToRemove": [
        "lasso2d",
        "select2d",
        "zoomIn2d",
        "zoomOut2d",
        "autoScale2d",
    ],
}
_FILE_TITLES = {
    "pdf": "PDF", "svg": "SVG", "tex": "pgfplots", "csv": "CSV", "mat": "MATLAB .mat",
    "toml": "Recipe", "parquet": "Parquet", "npz": "NumPy .npz", "md": "Markdown",
}  # fmt: skip


def plot(figure: go.Figure, key: str) -> None:
    st.plotly_chart(figure, key=key, config=_PLOT_CONFIG)


def clickable_chart(
    chart: Chart, key: str, height: int = 380, drawing: Drawing | None = None
) -> None:
    """The chart with its notes. A click on a point opens that point's run."""
    drawing = drawing or draw(chart)
    event: Any = st.plotly_chart(
        chart_figure(chart, height, drawing),
        key=key,
        config=_PLOT_CONFIG,
        on_select="rerun",
        selection_mode="points",
    )
    if notes := drawing.notes:
        st.caption(markdown_text(notes))
    for point in event["selection"]["points"]:
        if (data := point.get("customdata")) and data[0] is not None:
            navigation.go("run", id=int(data[0]))


def downloads(
    label: str,
    name: str,
    files: Mapping[str, Callable[[], bytes]],
    stem: str = "",
    warning: str | None = None,
) -> None:
    """A menu of files, each made only when it is asked for. `stem` replaces `name` in theirs."""
    titles = _FILE_TITLES | ({"tex": "LaTeX"} if "md" in files else {})
    with st.popover(label, icon=":material/download:", key=f"menu:{label}:{name}"):
        if warning:
            st.warning(markdown_text(warning))
        for extension, content in files.items():
            file_name = f"{stem or file_stem(name)}.{extension}"
            download(titles[extension], content, file_name, f"download:{label}:{name}:{extension}")


def run_downloads(label: str, name: str, runs: Callable[[], pd.DataFrame]) -> None:
    files = {"csv": lambda: csv_bytes(runs()), "parquet": lambda: parquet_bytes(runs())}
    downloads(label, name, files)


def array_downloads(label: str, name: str, content: Callable[[str], bytes]) -> None:
    """`content` is given the file's suffix."""
    downloads(label, name, {kind: partial(content, f".{kind}") for kind in ("npz", "mat")})


@st.fragment
def download(label: str, content: Callable[[], bytes], file_name: str, key: str) -> None:
    """Streamlit makes the file in another thread, and hides any error. So wait for the outcome."""
    outcomes: SimpleQueue[str] = st.session_state.setdefault(f"outcomes:{key}", SimpleQueue())

    def make() -> bytes:
        fault = ""
        try:
            return content()
        except Exception as error:
            is_for_users = isinstance(error, InputError | DatabaseError | OSError)
            fault = str(error) if is_for_users else f"{type(error).__name__}. See the server's log."
            raise
        finally:
            outcomes.put(fault)

    if st.download_button(label, make, file_name, key=key, width="stretch"):
        with suppress(Empty):
            if fault := outcomes.get(timeout=_LONGEST_WAIT_S):
                st.error(markdown_text(f"The file could not be made. {fault}"), width=340)


@st.fragment(run_every=1.0)
def follow(progress: Callable[[], bool]) -> None:
    """Draw `progress` every second, and the whole page once it says that nothing is pending."""
    with explained():
        if not progress():
            st.rerun()


@st.fragment
def snippet(code: str) -> None:
    """Drawn only when open, since the browser is slow to load what colours the code."""
    section = st.expander(
        "The same data in pandas", icon=":material/code:", key="snippet", on_change="rerun"
    )
    if section.open:
        section.code(code, language="python", wrap_lines=True)


@st.dialog("Delete for good?")
def confirm_delete(what: str, delete: Callable[..., str], also: str = "") -> None:
    """`delete` returns what it did. `also` labels a tick box, whose value it is handed."""
    st.markdown(f"{markdown_text(what)} This cannot be undone. Archiving hides, and can be.")
    ticks = [st.checkbox(also, key="annotated_too")] if also else []
    with st.container(horizontal=True), explained():
        if st.button("Delete for good", type="primary"):
            feedback.finish(delete(*ticks))
        if st.button("Keep"):
            st.rerun()


def grid(width: int, **options: Any) -> Iterator[DeltaGenerator]:
    """Cells, row by row. A row is drawn when its first cell is taken."""
    while True:
        yield from st.columns(width, **options)


def headline(figures: Iterable[tuple[str, str, str | None]]) -> None:
    """(label, value, note) in boxes, which wrap to another row rather than cut their text."""
    with st.container(horizontal=True):
        for label, value, note in figures:
            st.metric(label, value, border=True, delta_description=note, width="content")


old_paths.serve(__name__)
