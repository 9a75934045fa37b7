"""Pictures of one design: phases, beams and constellations."""

import numpy as np
import plotly.graph_objects as go

from irsdm_core.analysis.modulation import Constellation, alphabet
from irsdm_core.model.arrays import Array
from irsdm_core.report.style import GREY, stream_colour
from irsdm_dashboard.charts.base import colour_bar, new_figure

MOST_DRAWN = 4096


def phases_figure(theta: Array, rows: int, colour: str) -> go.Figure:
    degrees = np.degrees(np.angle(theta)) % 360
    if rows > 1:
        return _panel(degrees, rows, "Phase (°)", zmin=0, zmax=360, colorscale="Twilight")
    return _line(degrees, "Phase (°)", colour).update_yaxes(range=[-10, 370], tick0=0, dtick=90)


def amplitudes_figure(theta: Array, rows: int, colour: str, in_db: bool) -> go.Figure:
    """In dB, an element that is switched off is drawn at -100."""
    values, title = np.abs(theta), "Amplitude |θ|"
    if in_db:
        values, title = 20 * np.log10(np.maximum(values, 1e-5)), "Gain |θ|² (dB)"
    if rows > 1:
        return _panel(values, rows, title, colorscale="Viridis")
    return _line(values, title, colour).update_yaxes(rangemode="tozero")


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
    beams: Array, phases: bool, name: str = "Stream", unit: str = "unit norm"
) -> go.Figure:
    figure = new_figure("Alice's antenna", "Phase (°)" if phases else f"Magnitude ({unit})", 260)
    for stream, beam in enumerate(beams.T[:16]):
        values = np.degrees(np.angle(beam)) % 360 if phases else np.abs(beam)
        mode = "markers" if phases else "lines+markers"
        figure.add_scatter(
            y=values, mode=mode, name=f"{name} {stream + 1}", marker_color=stream_colour(stream)
        )
    return (
        figure.update_yaxes(range=[-10, 370], dtick=90)
        if phases
        else figure.update_yaxes(rangemode="tozero")
    )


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
