"""Each system at a glance: what is approved, where its round stands and what waits for the member."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from planning.organisations.actors import Actor
from planning.plans.models import Plan
from planning.plans.reading import OpenPlan, plans_of
from planning.plans.round.branches import branches_of
from planning.plans.round.deadlines import deadline_of, is_overdue
from planning.plans.round.notifications import Waiting, waiting_for
from planning.systems.access import Access
from planning.systems.models import Branch, System
from solver.model.amounts import from_steps
from solver.runs.models import Run


@dataclass(frozen=True)
class Progress:
    """A head who sees only their own branches is told of those."""

    deadline: date | None
    open: int
    returned: int
    submitted: int
    accepted: int
    overdue: int

    @property
    def handed_in(self) -> int:
        return self.submitted + self.accepted

    @property
    def total(self) -> int:
        return self.open + self.returned + self.handed_in


@dataclass(frozen=True)
class Glance:
    system: System
    approved: Plan | None
    approved_amount: Decimal | None
    """A head's branches' part. None where the plan has none of their lines."""
    newest: Plan | None
    """The newest finished solve, if it is later than the approved plan."""
    round: Progress
    waiting: list[Waiting]


def progress_of(access: Access) -> Progress:
    branches, day = list(branches_of(access)), deadline_of(access.system)
    counts = Counter(branch.state for branch in branches)
    overdue = sum(is_overdue(branch, day) for branch in branches)
    return Progress(day, overdue=overdue, **{state: counts[state] for state in Branch.State.values})


def glances(actor: Actor) -> list[Glance]:
    """Of the systems that are not archived."""
    waiting = waiting_for(actor.member)
    systems = System.objects.visible_to(actor.member).filter(is_archived=False)
    return [_glance(Access(actor.member, actor.via, system), waiting) for system in systems]


def _glance(access: Access, waiting: list[Waiting]) -> Glance:
    plans = plans_of(access).filter(scenario=None, is_trial=False, run__state=Run.State.DONE)
    approved, newest = plans.filter(state=Plan.State.APPROVED).first(), plans.first()
    return Glance(
        system=access.system,
        approved=approved,
        approved_amount=_amount(access, approved) if approved else None,
        newest=None if newest == approved else newest,
        round=progress_of(access),
        waiting=[item for item in waiting if item.system == access.system],
    )


def _amount(access: Access, plan: Plan) -> Decimal | None:
    if access.reads_everything:
        return Decimal(plan.run.total)
    opened = OpenPlan(access, plan)
    return from_steps(sum(opened.amounts.tolist()), opened.inputs.decimals) if len(opened.amounts) else None
