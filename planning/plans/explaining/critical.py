"""The limits at or near a bound, ranked by what loosening them is worth."""

from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Literal

from django.utils.translation import gettext as _

import solver
from planning.common.errors import Invalid, Outdated
from planning.plans.explaining.naming import NamedBound, named, spoken, spoken_rate
from planning.plans.reading import OpenPlan
from planning.plans.showing.marks import DEFAULT_MARGIN
from planning.plans.showing.redaction import blurred
from planning.systems.keys import where_of, wheres_of
from planning.systems.scope import Scope
from solver import explanation
from solver.explanation import findings
from solver.model.amounts import ABSENT, EXACT, from_steps
from solver.model.arrays import Mask
from solver.model.system import Limits

_LARGEST_PORTION = 1000
_SECONDS = 6


@dataclass(frozen=True)
class CriticalLimit:
    bound: NamedBound
    amount: Decimal
    marginal: Decimal | None
    """The gain for each unit of loosening; None if time ran out. Under goal `requests` it only ranks."""
    holds_for: Decimal | None
    """How far that gain holds; at least so far, for a head. None if without end, or not worked out."""
    is_endless: bool
    sentence: str

    @property
    def room(self) -> Decimal:
        return EXACT.subtract(self.bound.value, self.amount).copy_abs()


@dataclass(frozen=True)
class Ranking:
    limits: list[CriticalLimit]
    total: int
    at_bound: int
    complete: bool
    """False if time ran out, so that the order is not certain."""
    kind: Literal["flow", "whole-steps", "requests", "share"]


def critical_limits(
    opened: OpenPlan, *, margin: Decimal = DEFAULT_MARGIN, at: str = "", offset: int = 0, count: int = 25
) -> Ranking:
    """`margin` is a share of the bound. `at` keeps the limits under that key.

    Lines that are fixed at their own request come after all others.
    """
    result, scope = solved_result(opened), opened.scope
    if not 0 <= margin <= 1:
        raise Invalid(_("Give a percentage from 0 to 100."))
    where_of(scope.snapshot, at)
    within = tuple(wheres_of(scope.whole, [at])[0][0].tolist()) if at else None
    rank = partial(explanation.critical_limits, result, margin=margin, within=within, seconds=_SECONDS)
    visible, given = scope.sees(scope.whole.limits.where), _given(scope.whole.limits)
    parts = [rank(rows=visible & ~given, offset=offset, count=count)]
    if (visible & given).any():
        start, left = max(offset - parts[0].total, 0), count - len(parts[0].limits)
        parts.append(rank(rows=visible & given, offset=start if left else 0, count=left))
    found = [limit for part in parts for limit in part.limits]
    bounds = named(scope, [limit.bound for limit in found])
    return Ranking(
        [_limit(scope, bound, limit) for bound, limit in zip(bounds, found, strict=True)],
        sum(part.total for part in parts),
        sum(part.at_bound for part in parts),
        all(part.complete for part in parts),
        parts[0].kind,
    )


def _given(limits: Limits) -> Mask:
    """Lines fixed at their own request, such as a budget's negative ones: facts rather than choices."""
    return (limits.target != ABSENT) & (limits.min == limits.target) & (limits.max == limits.target)


def solved_result(opened: OpenPlan) -> solver.Result:
    if opened.result.amounts is None:
        raise Outdated(_("This solve found no plan, so there are no amounts to explain."))
    return opened.result


def portion(size: Decimal, decimals: int) -> Decimal:
    """The round amount to speak of: the largest power of ten within `size`, from a step to a thousand."""
    return Decimal(10) ** max(min(size, Decimal(_LARGEST_PORTION)).adjusted() if size > 0 else 0, -decimals)


def _limit(scope: Scope, bound: NamedBound, found: findings.Critical) -> CriticalLimit:
    is_endless = found.holds_for == findings.ENDLESS
    holds_for = None if is_endless or found.holds_for is None else blurred(found.holds_for, scope)
    amount = from_steps(found.amount, scope.whole.decimals)
    if amount != bound.value:
        sentence = _room(bound, amount, scope.whole.decimals)
    elif found.marginal is None:
        sentence = _("What loosening it is worth could not be worked out in time.")
    elif not found.marginal:
        sentence = (
            _("Raising this ceiling alone gains nothing.")
            if bound.side == "max"
            else _("Lowering this minimum alone gains nothing.")
        )
    elif scope.whole.goal == "requests":
        sentence = (
            _("Raising this ceiling would bring the plan closer to the requests.")
            if bound.side == "max"
            else _("Lowering this minimum would bring the plan closer to the requests.")
        )
    else:
        sentence = _worth(scope, bound, found.marginal, holds_for, is_endless)
    return CriticalLimit(bound, amount, found.marginal, holds_for, is_endless, sentence)


def _room(bound: NamedBound, amount: Decimal, decimals: int) -> str:
    room = {"room": spoken(abs(bound.value - amount), decimals)}
    if bound.side == "max":
        return _("Still %(room)s below this ceiling, so raising it gains nothing.") % room
    return _("Still %(room)s above this minimum, so lowering it gains nothing.") % room


def _worth(
    scope: Scope, bound: NamedBound, marginal: Decimal, holds_for: Decimal | None, is_endless: bool
) -> str:
    system = scope.whole
    size = max(abs(bound.value) / 10, Decimal(1))
    each = portion(
        size if is_endless else min(size, holds_for or from_steps(1, system.decimals)), system.decimals
    )
    quantity = f"{spoken(each, system.decimals)} {system.unit}".strip()
    words = {"each": quantity, "name": bound.label, "gain": spoken_rate(marginal * each)}
    worth = {
        ("max", "max"): _("Each extra %(each)s for %(name)s adds %(gain)s in value"),
        ("max", "min"): _("Each extra %(each)s for %(name)s saves %(gain)s"),
        ("min", "max"): _("Each %(each)s off the minimum of %(name)s adds %(gain)s in value"),
        ("min", "min"): _("Each %(each)s off the minimum of %(name)s saves %(gain)s"),
    }[bound.side, system.sense] % words
    if is_endless:
        return _("%(worth)s, however far it goes.") % {"worth": worth}
    if holds_for is None:
        return _("%(worth)s, at first. How far that holds was not worked out in time.") % {"worth": worth}
    ending = (
        _("%(worth)s, for the next %(range)s.")
        if scope.is_whole
        else _("%(worth)s, for at least the next %(range)s.")
    )
    return ending % {"worth": worth, "range": spoken(holds_for, system.decimals)}
