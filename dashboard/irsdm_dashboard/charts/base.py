"""What every figure shares."""

from typing import Any

import plotly.graph_objects as go

from irsdm_dashboard.text import plotly_text

_AXIS = {"zeroline": False, "exponentformat": "SI"}  # Plotly's own writes 10⁹ as "1B"


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = (int(colour[at : at + 2], 16) for at in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


def base_layout(x_title: str, y_title: str, height: int) -> dict[str, Any]:
    return {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 28, "b": 8},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.01, "x": 0},
        "xaxis": {"title": {"text": plotly_text(x_title)}, **_AXIS},
        "yaxis": {"title": {"text": plotly_text(y_title)}, **_AXIS},
        "hovermode": "closest",
    }


def new_figure(x_title: str, y_title: str, height: int = 360, **layout: Any) -> go.Figure:
    return go.Figure(layout=base_layout(x_title, y_title, height) | layout)


def colour_bar(title: str) -> dict[str, Any]:
    return {
        "title": {"text": plotly_text(title), "side": "right"},
        "thickness": 12,
        "exponentformat": "SI",
        "outlinewidth": 0,
    }
