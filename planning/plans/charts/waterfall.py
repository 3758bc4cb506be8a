"""Gains and losses, one after another, down to the net change."""

from collections.abc import Sequence
from decimal import Decimal
from textwrap import shorten

from django.utils.translation import gettext as _

from planning.common.numbers import format_number
from planning.plans.charts.base import ACCENT, GAIN, LOSS, MUTED, chart, text

_LONGEST_LABEL = 26


def waterfall(steps: Sequence[tuple[str, Decimal]], decimals: int) -> str:
    """Horizontal, so that long names stay readable on a phone."""
    labels = [label for label, _change in steps] + [_("Net change")]
    changes = [change for _label, change in steps]
    changes.append(sum(changes, Decimal(0)))
    amounts = [format_number(change, decimals, signed=True) for change in changes]
    rows = list(range(len(labels)))
    trace = {
        "type": "waterfall",
        "orientation": "h",
        "measure": ["relative"] * len(steps) + ["total"],
        "y": rows,
        "x": [float(change) for change in changes],
        "hovertext": [f"{text(label)}: {amount}" for label, amount in zip(labels, amounts, strict=True)],
        "hovertemplate": "%{hovertext}<extra></extra>",
        "increasing": {"marker": {"color": GAIN}},
        "decreasing": {"marker": {"color": LOSS}},
        "totals": {"marker": {"color": ACCENT}},
        "connector": {"line": {"color": MUTED, "width": 1}},
    }
    names = [text(_shortened(label)) + " " for label in labels]
    # In a column of their own, since beside a short bar they would run into the names.
    beside = {"xref": "paper", "x": 1, "xanchor": "left", "showarrow": False}
    layout = {
        "annotations": [{"text": amount, "y": row, **beside} for row, amount in enumerate(amounts)],
        "height": 40 + 32 * len(rows),
        "showlegend": False,
        "margin": {"r": 12 + 8 * max(map(len, amounts))},
        "yaxis": {"tickvals": rows, "ticktext": names, "autorange": "reversed", "showgrid": False},
        "xaxis": {"showticklabels": False, "showgrid": False},
    }
    return chart([trace], layout)


def _shortened(label: str) -> str:
    short = shorten(label, _LONGEST_LABEL, placeholder="…")
    return short if len(short) > _LONGEST_LABEL // 2 or short == label else label[: _LONGEST_LABEL - 1] + "…"
