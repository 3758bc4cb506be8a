"""Marks for amounts at, or within a margin of, one of their own bounds."""

from dataclasses import dataclass
from decimal import Decimal

from django.utils.translation import gettext as _

from planning.common.numbers import format_amount
from planning.plans.rollups import Rollup
from solver.model.amounts import ABSENT, EXACT

DEFAULT_MARGIN = Decimal("0.05")


@dataclass(frozen=True)
class Mark:
    symbol: str
    text: str
    is_reached: bool


def mark_of(rollup: Rollup, row: int, margin: Decimal) -> Mark | None:
    """The margin is a share of the bound. Where both bounds are near, the nearer is named."""
    amount, minimum, ceiling = int(rollup.allocated[row]), int(rollup.minimum[row]), int(rollup.ceiling[row])
    near = [
        (abs(bound - amount), bound)
        for bound in (ceiling, minimum)
        if bound != ABSENT and abs(bound - amount) <= EXACT.multiply(margin, abs(bound))
    ]
    if not near:
        return None
    distance, bound = min(near)
    if minimum == ceiling:
        symbol, text = "■", _("Held at %(bound)s")
    elif bound == ceiling:
        symbol, text = (
            ("△", _("Near its ceiling of %(bound)s")) if distance else ("▲", _("At its ceiling of %(bound)s"))
        )
    else:
        symbol, text = (
            ("▽", _("Near its minimum of %(bound)s")) if distance else ("▼", _("At its minimum of %(bound)s"))
        )
    return Mark(symbol, text % {"bound": format_amount(bound, rollup.snapshot.decimals)}, not distance)
