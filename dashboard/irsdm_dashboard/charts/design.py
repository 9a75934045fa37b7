"""Pictures of one design: phases, beams and constellations."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from irsdm_core.analysis.modulation import Constellation, alphabet
from irsdm_core.model.arrays import Array
from irsdm_core.report.design_charts import stream_styles
from irsdm_core.report.style import GREY, Style
from irsdm_dashboard.charts.base import colour_bar, new_figure

MOST_DRAWN = 4096
MOST_IN_BLOCKS = 256  # elements
MOST_BEAMS = 32
_SILENT = 1e-12
_PHASE_AXIS = {"range": [-10, 370], "tick0": 0, "dtick": 90}
_SIDES = (("In front", "#2f7ed8", "circle"), ("Behind", "#e06c1f", "diamond"))


def _degrees(values: Array) -> Array:
    return np.degrees(np.angle(values)) % 360


def phases_figure(theta: Array, rows: int, colour: str) -> go.Figure:
    """An element that sends nothing has no phase."""
    degrees = np.where(np.abs(theta) > _SILENT, _degrees(theta), np.nan)
    if rows > 1:
        return _panel(degrees, rows, "Phase (°)", zmin=0, zmax=360, colorscale="Twilight")
    return _line(degrees, "Phase (°)", colour).update_yaxes(_PHASE_AXIS)


def amplitudes_figure(theta: Array, rows: int, colour: str, in_db: bool) -> go.Figure:
    """In dB, an element that is switched off is drawn at -100."""
    values, title = np.abs(theta), "Amplitude |θ|"
    if in_db:
        values, title = 20 * np.log10(np.maximum(values, 1e-5)), "Gain |θ|² (dB)"
    if rows > 1:
        return _panel(values, rows, title, colorscale="Viridis")
    return _line(values, title, colour).update_yaxes(rangemode="tozero")


def sides_figure(theta: Array, as_phases: bool) -> go.Figure:
    """A STAR surface's 2 × M coefficients, element by element."""
    figure = new_figure("Element", "Phase (°)" if as_phases else "Amplitude |θ|")
    for (name, colour, symbol), side in zip(_SIDES, theta, strict=True):
        one = (
            phases_figure(side, 1, colour)
            if as_phases
            else amplitudes_figure(side, 1, colour, False)
        )
        figure.add_traces(one.update_traces(name=name, marker_symbol=symbol).data)
    return figure.update_yaxes(_PHASE_AXIS if as_phases else {"range": [-0.04, 1.04]})


def blocks_figure(blocks: Array, as_phases: bool) -> go.Figure:
    """The block-diagonal Θ of a beyond-diagonal surface, or its first whole blocks."""
    size = blocks.shape[-1]
    blocks = blocks[: MOST_IN_BLOCKS // size]
    cells = np.full((len(blocks) * size,) * 2, np.nan, np.float32)
    for at, block in zip(range(0, len(cells), size), blocks, strict=True):
        values = _degrees(block) if as_phases else np.abs(block)
        cells[at : at + size, at : at + size] = values
    title, top, colours = ("Phase (°)", 360, "Twilight") if as_phases else ("|Θ|", 1, "Viridis")
    figure = new_figure("Arrives at element", "Leaves by element")
    figure.add_heatmap(
        z=cells, zmin=0, zmax=top, colorscale=colours, colorbar=colour_bar(title), hoverongaps=False
    )
    figure.update_xaxes(constrain="domain", showgrid=False)
    return figure.update_yaxes(
        scaleanchor="x", constrain="domain", autorange="reversed", showgrid=False
    )


def _panel(values: Array, rows: int, title: str, **colours: object) -> go.Figure:
    figure = new_figure("Column", "Row")
    panel = values.reshape(rows, -1)[:256, :256]
    figure.add_heatmap(z=panel, colorbar=colour_bar(title), **colours)
    return figure.update_yaxes(scaleanchor="x", constrain="domain").update_xaxes(constrain="domain")


def _line(values: Array, title: str, colour: str) -> go.Figure:
    figure = new_figure("Element", title)
    marker = {"color": colour, "size": 7 if len(values) < 200 else 3}
    return figure.add_scatter(y=values[:MOST_DRAWN], mode="markers", marker=marker)


def beams_figure(
    beams: Array,
    phases: bool,
    name: str = "Stream",
    unit: str = "unit norm",
    styles: Sequence[Style] = (),
) -> go.Figure:
    """Without `styles`, the columns are numbered after `name`."""
    styles = styles or stream_styles([f"{name} {n + 1}" for n in range(beams.shape[1])])
    figure = new_figure("Alice's antenna", "Phase (°)" if phases else f"Magnitude ({unit})", 260)
    figure.update_layout(showlegend=True)
    for style, beam in zip(styles, beams.T[:MOST_BEAMS], strict=False):
        values = _degrees(beam) if phases else np.abs(beam)
        mode = "markers" if phases else "lines+markers"
        figure.add_scatter(
            y=values, mode=mode, name=style.title, marker_color=style.colour, line_dash=style.dash
        )
    return figure.update_yaxes(_PHASE_AXIS if phases else {"rangemode": "tozero"})


def constellation_figure(symbols: Constellation, stream: int, order: int) -> go.Figure:
    """Each symbol is coloured by what was sent, so a mixed cloud is a message lost."""
    figure = new_figure("In phase", "Quadrature", 270, showlegend=False)
    ideal, received = alphabet(order), symbols.received[stream]
    sent = np.abs(symbols.sent[stream][:, None] - ideal).argmin(axis=1)
    marker = {
        "color": sent * 7 % order,
        "colorscale": "Turbo",
        "cmin": -0.15 * order,
        "cmax": order,
        "size": 4,
    }
    figure.add_scatter(
        x=received.real, y=received.imag, mode="markers", marker=marker, hoverinfo="skip"
    )
    crosses = {"symbol": "cross-thin", "size": 9, "line": {"color": GREY, "width": 1.2}}
    figure.add_scatter(x=ideal.real, y=ideal.imag, mode="markers", marker=crosses, hoverinfo="skip")
    reach = max(1.5, float(np.quantile(np.abs(received), 0.97)))
    figure.update_layout(margin={"t": 4})
    figure.update_xaxes(range=[-reach, reach], constrain="domain")
    return figure.update_yaxes(range=[-reach, reach], scaleanchor="x", constrain="domain")
