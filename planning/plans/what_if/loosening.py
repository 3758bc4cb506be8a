"""What a round amount more for one limit would do: the meaning of a marginal value, by solving again."""

from dataclasses import dataclass
from decimal import Decimal

import solver
from planning.common.caching import RecentValues
from planning.plans.comparing.effects import Effect, effect_of
from planning.plans.explaining.critical import solved_result
from planning.plans.explaining.naming import NamedBound, bound_at, named
from planning.plans.reading import OpenPlan
from planning.plans.what_if.previews import SECONDS
from solver.model.amounts import from_steps

_loosened: RecentValues[solver.Result] = RecentValues(budget=1_000_000)


@dataclass(frozen=True)
class Loosening:
    bound: NamedBound
    extra: Decimal
    to: Decimal
    effect: Effect | None
    """None if time ran out."""


def loosening_of(opened: OpenPlan, *, at: str, side: str) -> Loosening:
    result, run = solved_result(opened), opened.plan.run
    bound, system = bound_at(opened.scope, at, side), result.system
    extra = _round_steps(abs(bound.value) or 10**system.decimals * 20)
    to = bound.value + extra if bound.side == "max" else bound.value - extra
    key = (run.pk, run.created_at, bound.row, bound.side)
    after = _loosened.get(key)
    if after is None:
        after = solver.solve(
            system.with_limits({bound.where: {bound.side: to}}), previous=result, time_limit=SECONDS
        )
        _loosened.put(key, after, len(system.cells))
    effect = None if after.amounts is None else effect_of(opened.access, result, after)
    return Loosening(
        named(opened.scope, [bound])[0],
        from_steps(extra, system.decimals),
        from_steps(to, system.decimals),
        effect,
    )


def _round_steps(size: int) -> int:
    """A power of ten, from half a percent to five percent of the size."""
    return int(10 ** (len(str(size // 20)) - 1))
