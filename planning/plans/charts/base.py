"""What all charts share. A chart is Plotly's JSON; its floats only place marks, and labels hold figures."""

import json
from html import escape
from typing import Any

from planning.common.numbers import current_format

ACCENT = "#0f5f6b"
GAIN = "#2e8b57"
LOSS = "#c0463c"
WARNING = "#d99a3d"
MUTED = "#8793a1"
INK = "#1b2733"
GRID = "#e8ecf0"
SERIES = (ACCENT, WARNING, "#5b7fbf", "#7fa86b", "#a86b94", "#b5765a", "#4c9aa5", "#a39a2e")


def text(label: str) -> str:
    """Users' text as Plotly must be given it, since it renders tags and fills `%{…}` in."""
    return escape(label, quote=False).replace("%{", "%&#123;")


def chart(traces: list[dict[str, Any]], layout: dict[str, Any] | None = None) -> str:
    style = current_format.get()
    axis = {"automargin": True, "gridcolor": GRID, "zerolinecolor": MUTED, "fixedrange": True}
    look = {
        "font": {"family": "Inter, system-ui, sans-serif", "size": 13, "color": INK},
        "colorway": SERIES,
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "separators": style.point + style.group,
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "xaxis": axis,
        "yaxis": axis,
    }
    return json.dumps(
        {"data": traces, "layout": {"height": 360, "template": {"layout": look}, **(layout or {})}}
    )
