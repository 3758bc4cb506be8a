"""Keeps a sum over other branches from giving one of their figures away."""

from decimal import ROUND_FLOOR, Decimal

from planning.systems.scope import Scope
from solver.model.amounts import EXACT
from solver.model.system import AMOUNT_FIELDS


def gives_away(amount: Decimal, *scopes: Scope) -> bool:
    """Whether the amount, sign aside, is a bound or a request that the member may not see."""
    for scope in scopes:
        limits = scope.whole.limits
        steps = amount.copy_abs().scaleb(scope.whole.decimals, EXACT)
        if scope.is_whole or not amount or steps != steps.to_integral_value():
            continue
        hidden = ~scope.sees(limits.where)
        if any((abs(limits.amounts(field)[hidden]) == int(steps)).any() for field in AMOUNT_FIELDS):
            return True
    return False


def blurred(amount: Decimal, scope: Scope) -> Decimal:
    """For a head, a distance that others' figures decide is cut to two digits. It is never overstated."""
    if scope.is_whole or amount <= 0 or amount.is_infinite():
        return amount
    grain = Decimal(1).scaleb(max(amount.adjusted() - 1, -scope.whole.decimals))
    rough = amount.quantize(grain, ROUND_FLOOR, EXACT)
    return rough - grain if rough == amount and rough > grain and gives_away(rough, scope) else rough
