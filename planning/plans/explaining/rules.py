"""Which bounds come from a rule, and what a member may be told of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from django.utils.translation import ngettext

from planning.common.numbers import format_number
from planning.common.snapshot import Snapshot
from planning.plans.showing.marks import rule_phrase, rule_title
from planning.systems.scope import Scope
from solver.explanation.findings import Term
from solver.model.amounts import from_steps
from solver.model.arrays import Ints
from solver.model.system import Side

_MOST_SUMS_APART = 3


@dataclass(frozen=True)
class RuleName:
    name: str
    """Empty where it could tell of another branch."""

    @property
    def title(self) -> str:
        return rule_title(self.name)

    @property
    def phrase(self) -> str:
        return rule_phrase(self.name)


@dataclass(frozen=True)
class RuleTerm:
    """Many bounds from one rule, as one."""

    rule: RuleName
    side: Side
    count: int
    are_lines: bool
    total: Decimal

    @property
    def things(self) -> str:
        words = (
            ngettext("%(number)s line", "%(number)s lines", self.count)
            if self.are_lines
            else ngettext("%(number)s sum", "%(number)s sums", self.count)
        )
        return words % {"number": format_number(self.count)}


def origins_of(effective: Snapshot) -> Ints:
    """For the minimums and for the ceilings, each one's place among the rules; -1 for a typed one."""
    origins = effective.limits.origins
    return np.stack([origins.min, origins.max]) if origins else np.full((2, len(effective.limits)), -1)


def folded(scope: Scope, terms: Sequence[Term]) -> tuple[list[RuleTerm], list[Term]]:
    """Of terms that the member sees: each rule's many as one, the largest first; and the rest."""
    groups: dict[tuple[str | None, Side], list[Term]] = {}
    for term in terms:
        groups.setdefault((term.bound.rule, term.bound.side), []).append(term)
    rules = {}
    for (name, side), own in groups.items():
        if name is not None:
            are_lines = bool(scope.whole.names_leaves(np.array([term.bound.where for term in own])).all())
            if len(own) > (1 if are_lines else _MOST_SUMS_APART):
                total = from_steps(sum(term.times * term.bound.value for term in own), scope.whole.decimals)
                rules[name, side] = RuleTerm(
                    RuleName(scope.rule_name(name)), side, len(own), are_lines, total
                )
    rest = [term for term in terms if (term.bound.rule, term.bound.side) not in rules]
    return sorted(rules.values(), key=lambda rule: -abs(rule.total)), rest
