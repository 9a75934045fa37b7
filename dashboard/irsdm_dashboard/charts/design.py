"""Pictures of one design: phases, beams, patterns, constellations and error rates."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from irsdm_core.analysis.modulation import Constellation, ErrorRates, alphabet
from irsdm_core.analysis.patterns import Pattern
from irsdm_core.model.arrays import Array
from irsdm_dashboard.charts.base import GREY, NODE_COLOURS, colour_bar, new_figure, stream_colour

MOST_DRAWN = 4096
_PATTERN_DEPTH_DB = 60
_LOWEST_ERROR_RATE = 1e-8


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


def _mark(figure: go.Figure, bearings: Mapping[str, float]) -> None:
    """Further eavesdroppers are named on hover, since a crowd's labels would collide."""
    crowd = {name: bearing for name, bearing in bearings.items() if name not in NODE_COLOURS}
    if crowd:
        figure.add_scatter(
            x=list(crowd.values()), y=[0.02] * len(crowd), yaxis="y2", mode="markers",
            name="Further Eves", text=list(crowd),
            hovertemplate="%{text}, %{x:.1f}°<extra></extra>",
            marker={"symbol": "diamond", "color": NODE_COLOURS["Eve"], "size": 8},
        )  # fmt: skip
        figure.update_layout(
            yaxis2={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
        )
    ordered = sorted(
        (item for item in bearings.items() if item[0] not in crowd), key=lambda item: item[1]
    )
    for position, (name, bearing) in enumerate(ordered):
        colour = NODE_COLOURS[name]
        figure.add_vline(x=bearing, line={"color": colour, "width": 1.2, "dash": "dot"})
        figure.add_annotation(
            x=bearing, y=1, yref="paper", text=name, showarrow=False, font={"color": colour},
            xanchor="left" if position == len(ordered) - 1 else "right", yanchor="bottom",
        )  # fmt: skip
    figure.update_layout(legend={"x": 1, "xanchor": "right", "y": 1.06}, showlegend=True)


def pattern_figure(pattern: Pattern, y_title: str) -> go.Figure:
    figure = new_figure("Bearing (°)", y_title)
    levels = {name: 10 * np.log10(np.maximum(gain, 1e-30)) for name, gain in pattern.gains.items()}
    for index, (name, level) in enumerate(levels.items()):
        line = {"color": stream_colour(index), "width": 1.6}
        if name == "AN":  # dashed, since off the IRS it may lie on a stream's curve
            line |= {"color": GREY, "dash": "dash"}
        figure.add_scatter(x=pattern.bearings_deg, y=level, name=name, mode="lines", line=line)
    top = max(level.max() for level in levels.values())
    figure.update_yaxes(range=[top - _PATTERN_DEPTH_DB, top + 3]).update_xaxes(dtick=30)
    _mark(figure, pattern.marks)
    return figure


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


def error_figure(errors: ErrorRates, marks: Mapping[str, float]) -> go.Figure:
    figure = new_figure("Bearing from Alice (°)", "Bit error rate")
    for stream, rates in enumerate(np.maximum(errors.rates, _LOWEST_ERROR_RATE).T[:16]):
        line = {"color": stream_colour(stream), "width": 1.6}
        figure.add_scatter(
            x=errors.bearings_deg, y=rates, name=f"Stream {stream + 1}", mode="lines", line=line
        )
    figure.update_yaxes(type="log", range=[-8.2, 0], exponentformat="power").update_xaxes(dtick=30)
    _mark(figure, marks)
    return figure
