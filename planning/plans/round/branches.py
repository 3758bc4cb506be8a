"""Moves branches through the round: open, submitted, then returned or accepted."""

from datetime import date

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import formats, timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.common.errors import Forbidden, Invalid, NotFound, Outdated
from planning.common.texts import checked_text
from planning.organisations.history import Entry
from planning.plans.baseline import ROUND_STARTED
from planning.plans.reasons import missing_reasons
from planning.plans.round import notifications
from planning.plans.round.deadlines import write_deadline
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.models import Branch

State = Branch.State

STARTS_FROM = {
    "submit": (State.OPEN, State.RETURNED),
    "accept": (State.SUBMITTED,),
    "return": (State.SUBMITTED, State.ACCEPTED),
    "reopen": (State.SUBMITTED, State.ACCEPTED),
}


def branches_of(access: Access) -> QuerySet[Branch]:
    """Every branch, or a head's own."""
    branches = access.system.branches.select_related("element", "changed_by")
    return branches if access.reads_everything else branches.filter(heads=access.member)


def branch_of(access: Access, branch_id: int) -> Branch:
    branch = branches_of(access).filter(pk=branch_id).first()
    if branch is None:
        raise NotFound(_("There is no such branch, or it is not yours."))
    return branch


def require_submitter(access: Access, branch: Branch) -> None:
    """An admin may submit on a head's behalf."""
    access.require_planner()
    if not access.member.is_admin and branch not in access.branches:
        raise Forbidden(_("Only a head of %(name)s can submit it.") % {"name": branch})


def lock_round(access: Access) -> None:
    """Starts an admin's change. Edits take the same lock, so none slips past a change of state."""
    access.require_admin()
    access.require_planner()
    snapshots.lock(access.system)


@transaction.atomic
def submit_branch(access: Access, *, branch_id: int, comment: str = "") -> Branch:
    snapshots.lock(access.system)
    branch = branch_of(access, branch_id)
    require_submitter(access, branch)
    _require_state(branch, "submit")
    if not access.member.is_admin:
        _require_reasons(access, branch)
    _move(access, branch, State.SUBMITTED, "branch.submitted", checked_text(comment))
    notifications.alert(
        access,
        access.organisation.members.filter(is_admin=True),
        text=_("%(who)s submitted %(name)s") % {"who": access.user, "name": branch},
        comment=branch.comment,
        path=notifications.review_path(branch),
    )
    return branch


@transaction.atomic
def accept_branch(access: Access, *, branch_id: int, comment: str = "") -> Branch:
    branch = _for_admin(access, branch_id, "accept")
    _move(access, branch, State.ACCEPTED, "branch.accepted", checked_text(comment))
    _tell_heads(access, branch, _("%(who)s accepted %(name)s"))
    return branch


@transaction.atomic
def return_branch(access: Access, *, branch_id: int, comment: str) -> Branch:
    branch = _for_admin(access, branch_id, "return")
    comment = checked_text(comment, missing=_("Say what the head should change."))
    _require_nothing_locked_above(branch)
    _move(access, branch, State.RETURNED, "branch.returned", comment)
    _tell_heads(access, branch, _("%(who)s returned %(name)s"))
    return branch


@transaction.atomic
def reopen_branch(access: Access, *, branch_id: int, comment: str = "") -> Branch:
    branch = _for_admin(access, branch_id, "reopen")
    _require_nothing_locked_above(branch)
    _move(access, branch, State.OPEN, "branch.reopened", checked_text(comment))
    _tell_heads(access, branch, _("%(who)s reopened %(name)s"))
    return branch


@transaction.atomic
def start_round(access: Access, *, comment: str = "", deadline: date | None = None) -> None:
    """Opens every branch. Figures, heads and approved plans stay. Every head reads the comment."""
    lock_round(access)
    comment = checked_text(comment)
    access.system.branches.update(
        state=State.OPEN, comment=comment, changed_by=access.user, changed_at=timezone.now()
    )
    access.system.additions.all().delete()
    access.record([Entry(ROUND_STARTED, access.system.name)], note=comment)
    write_deadline(access, deadline)
    text = _("%(who)s started a new round, due by %(day)s") if deadline else _("%(who)s started a new round")
    notifications.alert(
        access,
        access.organisation.members.filter(is_head=True, branches__system=access.system),
        text=text % {"who": access.user, "day": deadline and formats.date_format(deadline)},
        comment=comment,
        path=reverse("plans:budget", args=[access.system.pk]),
    )


def _for_admin(access: Access, branch_id: int, step: str) -> Branch:
    lock_round(access)
    branch = branch_of(access, branch_id)
    _require_state(branch, step)
    return branch


def _require_state(branch: Branch, step: str) -> None:
    if branch.state not in STARTS_FROM[step]:
        raise Outdated(
            _("That cannot be done, since %(name)s now stands as: %(state)s.")
            % {"name": branch, "state": branch.get_state_display().lower()}
        )


def _require_reasons(access: Access, branch: Branch) -> None:
    if missing := missing_reasons(access, branch):
        text = ngettext(
            "%(name)s cannot be submitted until %(first)s has a reason.",
            "%(name)s cannot be submitted until %(count)s requests have a reason. The first is %(first)s.",
            len(missing),
        )
        raise Invalid(text % {"name": branch, "count": len(missing), "first": missing[0].label})


def _require_nothing_locked_above(branch: Branch) -> None:
    element = branch.element
    while element.parent:
        element = element.parent
        above = Branch.objects.filter(element=element).first()
        if above and above.is_locked:
            raise Invalid(
                _("%(name)s would stay locked, since it lies in %(above)s. Return or reopen that first.")
                % {"name": branch, "above": above}
            )


def _move(access: Access, branch: Branch, state: State, action: str, comment: str) -> None:
    old = branch.get_state_display()
    branch.state, branch.comment = state, comment
    branch.changed_by, branch.changed_at = access.user, timezone.now()
    branch.save()
    entry = Entry(action, str(branch), str(branch.element_id), old=old, new=str(state.label))
    access.record([entry], note=comment)


def _tell_heads(access: Access, branch: Branch, text: str) -> None:
    # A branch that is theirs again shows among what waits for them, and needs no news as well.
    tell = notifications.announce if branch.is_locked else notifications.alert
    tell(
        access,
        branch.heads.filter(is_head=True),
        text=text % {"who": access.user, "name": branch},
        comment=branch.comment,
        path=reverse("plans:budget", args=[access.system.pk]),
    )
