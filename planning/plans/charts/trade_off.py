"""The trade-off between two criteria as a curve."""

from collections.abc import Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from planning.common.numbers import format_number
from planning.plans.charts.base import ACCENT, INK, WARNING, chart, text
from solver.explanation.trade_off import TradeOff


def trade_off_chart(
    curve: TradeOff, names: Sequence[str], titles: Sequence[str], own: Sequence[Decimal], places: int
) -> str:
    """A point's `customdata` is its number in the table. `own` holds the plan's own two totals."""

    def label(title: str, totals: Sequence[Decimal]) -> str:
        lines = (
            f"{text(name)}: {format_number(total, places)}" for name, total in zip(names, totals, strict=True)
        )
        return "<br>".join([f"<b>{title}</b>", *lines])

    numbered = list(enumerate(curve.points, 1))
    options = {
        "name": _("Best plans"),
        "mode": "lines+markers",
        "x": [float(point.totals[0]) for point in curve.points],
        "y": [float(point.totals[1]) for point in curve.points],
        "customdata": [[number] for number, _point in numbered],
        "hovertext": [label(_("Option %s") % number, point.totals) for number, point in numbered],
        "hoverinfo": "text",
        "line": {"color": ACCENT, "width": 2, "dash": "solid" if curve.is_complete else "dot"},
        "marker": {"color": ACCENT, "size": 10, "line": {"color": "white", "width": 1}},
        "cliponaxis": False,
    }
    present = {
        "name": _("This plan"),
        "mode": "markers",
        "x": [float(own[0])],
        "y": [float(own[1])],
        "hovertext": [label(_("This plan"), own)],
        "hoverinfo": "text",
        "marker": {"symbol": "diamond", "color": WARNING, "size": 14, "line": {"color": INK, "width": 1}},
        "cliponaxis": False,
    }
    across, up = ({"title": {"text": text(title), "standoff": 12}, "zeroline": False} for title in titles)
    return chart([options, present], {"height": 420, "hovermode": "closest", "xaxis": across, "yaxis": up})
