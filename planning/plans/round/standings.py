"""Where each branch stands in the round, with its figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from django.db.models import Prefetch, QuerySet

from planning.organisations.models import Member
from planning.plans.models import InvitedHead
from planning.plans.reading import OpenPlan, plans_of
from planning.plans.rollups import Rollup
from planning.plans.showing.lines import present
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.effective import effective_scope
from planning.systems.keys import label, wheres_of
from planning.systems.models import Branch


@dataclass(frozen=True)
class Standing:
    """Amounts are steps, or None. `allocated` is in the plan's steps, the others in the system's."""

    branch: Branch
    name: str
    heads: list[Member]
    invited: list[InvitedHead]
    minimum: int | None
    ceiling: int | None
    requested: int | None
    allocated: int | None

    @property
    def excess(self) -> int:
        """By how much the requests pass the ceiling."""
        return self._above_ceiling(self.requested)

    @property
    def shortfall(self) -> int:
        """By how much the minimums pass it."""
        return self._above_ceiling(self.minimum)

    def _above_ceiling(self, steps: int | None) -> int:
        return 0 if self.ceiling is None or steps is None else max(steps - self.ceiling, 0)


def newest_plan(access: Access) -> OpenPlan | None:
    """The main system's newest plan that has amounts."""
    plan = plans_of(access).last_solved()
    return OpenPlan(access, plan) if plan else None


def with_heads(branches: QuerySet[Branch]) -> QuerySet[Branch]:
    return branches.prefetch_related(
        Prefetch("heads", Member.objects.select_related("user")),
        Prefetch("invited_heads", InvitedHead.objects.select_related("invitation")),
    )


def standings(access: Access, branches: Sequence[Branch], opened: OpenPlan | None) -> list[Standing]:
    """`branches` come from `with_heads(branches_of(access))`, and `opened` gives what is allocated."""
    snapshot = effective_scope(access.scope(snapshots.snapshot_of(access.system))).snapshot
    keys = [str(branch.element_id) for branch in branches]
    wheres, known = wheres_of(snapshot, keys)
    live = Rollup(snapshot, wheres[known])
    allocated = _allocated(opened, keys)
    return [
        Standing(
            branch=branches[place],
            name=label(snapshot, wheres[place]),
            heads=list(branches[place].heads.all()),
            invited=list(branches[place].invited_heads.all()),
            minimum=present(live.least[row]),
            ceiling=present(live.implied_ceiling[row]),
            requested=present(live.requested[row]),
            allocated=allocated.get(place),
        )
        for row, place in enumerate(np.flatnonzero(known).tolist())
    ]


def _allocated(opened: OpenPlan | None, keys: list[str]) -> dict[int, int]:
    """By place in `keys`, for those that the plan has."""
    if opened is None or not keys:
        return {}
    wheres, known = wheres_of(opened.snapshot, keys)
    sums = Rollup(opened.snapshot, wheres[known], opened.amounts).allocated
    return dict(zip(np.flatnonzero(known).tolist(), sums.tolist(), strict=True))
