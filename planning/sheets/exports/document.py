"""A plan as it is handed out: the same facts and figures, whatever the kind of file."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property

import numpy as np
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.common.snapshot import Snapshot
from planning.jobs.kinds import Progress
from planning.plans.models import Plan
from planning.plans.reading import OpenPlan
from planning.plans.rollups import Rollup, along, occupied
from planning.plans.round.approval import fingerprint_of
from planning.plans.showing.lines import present
from planning.sheets.writing.labels import amount, batches, labels_of
from planning.sheets.writing.workbook import Value
from planning.systems.scope import Scope
from solver import explanation
from solver.explanation.findings import Ranking
from solver.model.amounts import ABSENT
from solver.model.arrays import Ints, find_rows
from solver.model.system import ANY

_CRITICAL_LIMITS = 500
_CRITICAL_SECONDS = 5


@dataclass(frozen=True, eq=False)
class PlanDocument:
    """Holds only what lies in `scope`."""

    opened: OpenPlan
    scope: Scope

    @property
    def plan(self) -> Plan:
        return self.opened.plan

    @property
    def system(self) -> Snapshot:
        return self.scope.snapshot

    @cached_property
    def amounts(self) -> Ints:
        amounts = self.opened.result.amounts
        assert amounts is not None
        return amounts[self.scope.cells]

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint_of(self.plan)

    @property
    def branch(self) -> str:
        """Empty for the whole plan."""
        if self.scope.dimension is None:
            return ""
        dimension = self.system.dimensions[self.scope.dimension]
        return ", ".join(dimension.names[top] for top in dimension.children(ANY))

    @property
    def status(self) -> str:
        if self.plan.is_trial:
            return _("A head’s trial: not the budget")
        return {
            Plan.State.APPROVED.value: _("Approved"),
            Plan.State.SUPERSEDED.value: _("Superseded by a later approval"),
            Plan.State.SUBMITTED.value: _("Draft: awaiting approval"),
            Plan.State.REJECTED.value: _("Draft: rejected"),
        }.get(self.plan.state, _("Draft: not approved"))

    @property
    def objective_title(self) -> str:
        return _("Total value") if self.system.sense == "max" else _("Total cost")

    @property
    def objective(self) -> Decimal | None:
        return self.opened.result.objective if self.scope.is_whole and len(self.system.costs) else None

    def facts(self) -> Iterator[tuple[str, str]]:
        plan = self.plan
        yield _("Status"), self.status
        if self.branch:
            yield _("Branch"), self.branch
        if plan.scenario:
            yield _("Scenario"), plan.scenario.name
        if plan.was_approved and plan.decided_at:
            yield _("Approved by"), f"{plan.decided_by_name}, {_moment(plan.decided_at)}"
        if plan.submitted_at:
            yield _("Submitted by"), f"{plan.submitted_by_name}, {_moment(plan.submitted_at)}"
        yield _("Solved"), _moment(plan.created_at)
        if self.opened.result.status != "optimal":
            yield _("Note"), _("This plan meets every limit, but is not proved to be the best.")
        yield _("Fingerprint"), self.fingerprint

    @cached_property
    def total(self) -> Rollup:
        return Rollup(self.system, np.array([self.system.everything], np.int32), self.amounts)

    def by_element(self, axis: int, deepest: int | None = None) -> Rollup:
        """The elements of one dimension that hold a cell, depth first."""
        shown = occupied(self.system, self.system.everything, axis)
        if deepest is not None:
            shown &= self.system.dimensions[axis].depths <= deepest
        return Rollup(self.system, along(self.system.everything, axis, np.flatnonzero(shown)), self.amounts)

    def figures(self, rollup: Rollup, row: int) -> list[Value]:
        """Under `figure_titles`."""
        requested, allocated = present(rollup.requested[row]), int(rollup.allocated[row])
        return self._figures(
            requested, allocated, int(rollup.funded[row]), rollup.minimum[row], rollup.ceiling[row]
        )

    def lines(self, progress: Progress) -> Iterator[list[Value]]:
        """Each cell's labels and figures."""
        system = self.system
        rows = find_rows(system.limits.where, system.cells)
        own = [np.append(system.limits.amounts(name), ABSENT)[rows] for name in ("target", "min", "max")]
        for batch in batches(len(rows), progress):
            columns = (column[batch].tolist() for column in (self.amounts, *own))
            for labels, allocated, requested, low, high in zip(
                labels_of(system, system.cells[batch]), *columns, strict=True
            ):
                yield [*labels, *self._figures(present(requested), allocated, allocated, low, high)]

    def _figures(
        self, requested: int | None, allocated: int, funded: int, low: int, high: int
    ) -> list[Value]:
        decimals = self.system.decimals
        difference = None if requested is None else funded - requested
        share = round(Decimal(funded) / requested, 6) if requested else None
        amounts = [amount(steps, decimals) for steps in (requested, allocated, difference, low, high)]
        return [*amounts[:3], share, *amounts[3:]]

    @cached_property
    def critical(self) -> Ranking:
        """Its `where`s are those of the whole plan."""
        rows = None if self.scope.is_whole else self.scope.sees(self.scope.whole.limits.where)
        return explanation.critical_limits(
            self.opened.result, rows=rows, count=_CRITICAL_LIMITS, seconds=_CRITICAL_SECONDS
        )


def figure_titles() -> list[str]:
    return [_("Requested"), _("Allocated"), _("Difference"), _("Funded"), _("Minimum"), _("Ceiling")]


def _moment(moment: datetime) -> str:
    return f"{timezone.localtime(moment):%Y-%m-%d %H:%M %Z}"
