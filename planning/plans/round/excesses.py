"""The lines of a plan that get more than they asked for, and why."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
from django.utils.translation import gettext as _

from planning.common.paging import Rows
from planning.plans.reading import OpenPlan
from planning.plans.rollups import Rollup
from planning.systems.keys import key_of, label, wheres_of
from solver.model.amounts import ABSENT, from_steps
from solver.model.arrays import Ints, Mask
from solver.model.system import ANY
from solver.problem.selection import Selection, select


@dataclass(frozen=True)
class Excess:
    key: str
    label: str
    requested: Decimal | None
    allocated: Decimal
    reason: str
    """A sentence, or empty where no limit explains it."""


@dataclass(frozen=True)
class Excesses:
    """Within what the member sees. A requested sum stands for its lines that have no request of their own."""

    opened: OpenPlan
    under: str = ""
    """A key, to look at one branch."""

    @cached_property
    def rows(self) -> Rows[Excess]:
        """The largest first."""
        _wheres, requested, allocated = self._found
        over = allocated - np.where(requested == ABSENT, 0, requested)
        return Rows(np.argsort(-over, kind="stable"), self._excesses)

    @cached_property
    def _selection(self) -> Selection:
        return select(self.opened.snapshot, self.opened.snapshot.limits.where)

    @cached_property
    def _found(self) -> tuple[Ints, Ints, Ints]:
        """Their `where`s, requests and amounts."""
        snapshot, amounts, selection = self.opened.snapshot, self.opened.amounts, self._selection
        limits, totals = snapshot.limits, selection.sums(amounts).astype(np.int64)
        asks = limits.target != ABSENT
        lacks_own = ~np.append(asks, False)[selection.cell_rows]
        counts = snapshot.names_leaves(limits.where) | (selection.sums(lacks_own.astype(np.int64)) > 0)
        over = asks & counts & (selection.sizes > 0) & (totals > limits.target)
        unasked = (amounts > 0) & self._is_unasked()
        wheres = np.concatenate([limits.where[over], snapshot.cells[unasked]])
        requested = np.append(limits.target[over], np.full(int(unasked.sum()), ABSENT))
        [top], [is_known] = wheres_of(snapshot, [self.under])
        kept = snapshot.under(tuple(top.tolist()), wheres) & is_known
        return wheres[kept], requested[kept], np.append(totals[over], amounts[unasked])[kept]

    def _is_unasked(self) -> Mask:
        """The lines that no request reaches, not even one from above the member's branches."""
        whole, scope = self.opened.scope.whole, self.opened.scope
        if whole.goal != "requests":
            return np.zeros(len(self.opened.amounts), bool)
        selection = self._selection if scope.is_whole else select(whole, whole.limits.where)
        return np.asarray(
            selection.spread((whole.limits.target != ABSENT).astype(np.int64))[scope.cells] == 0
        )

    def _excesses(self, places: Ints) -> list[Excess]:
        snapshot = self.opened.snapshot
        wheres, requested, allocated = (column[places] for column in self._found)
        rollup = Rollup(snapshot, wheres, self._unrounded)
        return [
            Excess(
                key_of(snapshot, where),
                label(snapshot, where),
                None if requested[row] == ABSENT else from_steps(requested[row], snapshot.decimals),
                from_steps(allocated[row], snapshot.decimals),
                self._reason(rollup, row),
            )
            for row, where in enumerate(wheres)
        ]

    @cached_property
    def _unrounded(self) -> Ints:
        """Limits are reached before rounding."""
        amounts = self.opened.result.unrounded.amounts
        return self.opened.amounts if amounts is None else amounts[self.opened.scope.cells]

    @cached_property
    def _totals(self) -> Ints:
        return self._selection.sums(self._unrounded).astype(np.int64)

    @cached_property
    def _pushing(self) -> Ints:
        """The limits on sums that are at their minimum, then those short of their request; smallest first."""
        snapshot, selection = self.opened.snapshot, self._selection
        limits, totals = snapshot.limits, self._totals
        pushes = (totals == limits.min) | ((totals < limits.target) & (snapshot.goal == "requests"))
        rows = np.flatnonzero(pushes & ~snapshot.names_leaves(limits.where))
        return rows[np.lexsort((selection.sizes[rows], totals[rows] != limits.min[rows]))]

    def _reason(self, rollup: Rollup, row: int) -> str:
        snapshot, amount = rollup.snapshot, rollup.allocated[row]
        if amount == rollup.minimum[row]:
            return self._by_minimum(int(rollup.limit_rows[row]), _("It is held at its minimum."))
        if amount == 0:
            return _("It cannot go below 0 without a negative minimum.")
        if amount == rollup.implied_minimum[row]:
            return _("The minimums beneath it add up to that.")
        for limit in self._pushing_over(rollup.wheres[row])[:1].tolist():
            name = {"name": label(snapshot, snapshot.limits.where[limit])}
            if self._totals[limit] == snapshot.limits.min[limit]:
                return self._by_minimum(limit, _("%(name)s is held at its minimum.") % name)
            return _("%(name)s has a larger request of its own.") % name
        return "" if snapshot.goal == "requests" else _("This plan goes by value, not by requests.")

    def _pushing_over(self, where: Ints) -> Ints:
        snapshot, rows = self.opened.snapshot, self._pushing
        for axis, (dimension, element) in enumerate(zip(snapshot.dimensions, where.tolist(), strict=True)):
            above = [ANY] if element == ANY else [ANY, *dimension.path(element)]
            rows = rows[np.isin(snapshot.limits.where[rows, axis], above)]
        return rows

    def _by_minimum(self, limit: int, sentence: str) -> str:
        [rule] = self.opened.snapshot.limits.rules_of("min", np.array([limit]))
        if rule is None:
            return sentence
        if name := self.opened.scope.rule_name(rule):
            return sentence + " " + _("The rule “%(name)s” sets that.") % {"name": name}
        return sentence + " " + _("A rule of the policy sets that.")
