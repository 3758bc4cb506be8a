"""Sums valued in tranches: what makes them valid, and what a sum is worth."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from solver.errors import InputError
from solver.model.amounts import EXACT, decimal_text
from solver.model.system import Side, Tranche


def check_tranches(tranches: Sequence[Tranche], weight: Decimal, sense: Side) -> None:
    """Raises InputError unless the ends rise and no tranche serves the goal better than the last."""
    if not tranches:
        raise InputError("give at least one tranche")
    if tranches[-1].up_to is not None:
        raise InputError('the last tranche has no end: leave out its "up_to"')
    ends = [tranche.up_to for tranche in tranches[:-1] if tranche.up_to is not None]
    if len(ends) < len(tranches) - 1:
        raise InputError('every tranche but the last needs an "up_to"')
    if any(later <= earlier for earlier, later in pairwise([0, *ends])):
        raise InputError('each "up_to" must be above 0 and above the one before it')
    falling = (sense == "max") == (weight > 0)
    for earlier, later in pairwise(tranche.value for tranche in tranches):
        if weight and later != earlier and (later < earlier) != falling:
            rule = "returns must diminish" if falling else "costs must rise"
            raise InputError(f"{rule}, but {decimal_text(later)} follows {decimal_text(earlier)}")


def tranche_total(tranches: Sequence[Tranche], steps: int) -> Decimal:
    """The value of a sum, as value per unit × steps. The first tranche also values a sum below 0."""
    total, start = Decimal(0), 0
    for tranche in tranches:
        end = steps if tranche.up_to is None else min(steps, tranche.up_to)
        total = EXACT.fma(tranche.value, end - start, total)
        start = end
    return total
