"""Change requests: a head asks for a change that is not theirs to make, and an admin decides."""

from itertools import compress
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.common.errors import Forbidden, Invalid, NotFound, Outdated
from planning.common.lookups import in_values
from planning.common.texts import checked_text
from planning.organisations.history import Entry
from planning.organisations.models import Member
from planning.plans.models import ChangeRequest
from planning.plans.round import notifications
from planning.plans.round.branches import lock_round
from planning.systems import figures, snapshots
from planning.systems.access import Access, access_to
from planning.systems.authority import Authority
from planning.systems.edits import Edit, apply_edits, check_edits
from planning.systems.figures import Figure
from planning.systems.keys import label, where_of, wheres_of
from planning.systems.models import System
from planning.systems.signals import criterion_renamed

State = ChangeRequest.State


def change_requests_of(access: Access) -> QuerySet[ChangeRequest]:
    """Newest first: all of them, or a head's own about what is still in their branches."""
    change_requests = access.system.change_requests.select_related("member__user", "decided_by")
    if access.reads_everything:
        return change_requests
    change_requests = change_requests.filter(member=access.member)
    keys = list(set(change_requests.values_list("key", flat=True)))
    known = wheres_of(access.snapshot(), keys)[1]
    return change_requests.exclude(key__in=in_values(compress(keys, ~known)))


def change_request_of(access: Access, change_request_id: int) -> ChangeRequest:
    change_request = change_requests_of(access).filter(pk=change_request_id).first()
    if change_request is None:
        raise NotFound(_("There is no such change request, or it is not yours."))
    return change_request


def present_value(access: Access, change_request: ChangeRequest) -> str | None:
    """What the figure is now; None where what it belongs to is gone."""
    snapshot = access.snapshot()
    has_criterion = not change_request.criterion or change_request.criterion in figures.criterion_positions(
        snapshot
    )
    if not has_criterion or not wheres_of(snapshot, [change_request.key])[1].all():
        return None
    return figures.read(snapshot, [change_request.figure])[0]


def why_ask(access: Access, figure: Figure) -> str:
    """Why the figure is not this head's to change. Raises unless they may ask for it."""
    access.require_planner()
    check_edits(access, [Edit(figure, "1")])
    denial = Authority(access).denial(figure)
    if denial is None:
        raise Invalid(_("You can change this figure yourself."))
    if not denial.can_ask:
        raise Forbidden(denial.reason)
    return denial.reason


@transaction.atomic
def ask_for_change(access: Access, *, figure: Figure, value: str, reason: str) -> ChangeRequest:
    """Replaces this head's pending request for the same figure. An empty value asks to clear it."""
    snapshots.lock(access.system)
    why_ask(access, figure)
    snapshot = access.snapshot()
    value, old = check_edits(access, [Edit(figure, value)])[figure], figures.read(snapshot, [figure])[0]
    if value == old:
        raise Invalid(_("That is what the figure is already."))
    reason = checked_text(reason, missing=_("Give a reason for the change."))
    for earlier in change_requests_of(access).filter(
        member=access.member, state=State.PENDING, **figure._asdict()
    ):
        _close(access, earlier, State.WITHDRAWN)
    change_request = access.system.change_requests.create(
        member=access.member,
        **figure._asdict(),
        label=label(snapshot, where_of(snapshot, figure.key)),
        old=old,
        value=value,
        reason=reason,
    )
    access.record([_entry("appeal.made", change_request)], note=reason)
    notifications.alert(
        access,
        access.organisation.members.filter(is_admin=True),
        text=_("%(who)s asks for a change (%(what)s)") % {"who": access.user, "what": change_request},
        comment=reason,
        path=change_request.get_absolute_url(),
    )
    return change_request


@transaction.atomic
def withdraw_change_request(access: Access, *, change_request_id: int) -> ChangeRequest:
    access.require_planner()
    snapshots.lock(access.system)
    change_request = change_request_of(access, change_request_id)
    if change_request.member_id != access.member.pk:
        raise Forbidden(_("Only whoever made a change request can withdraw it."))
    _close(access, change_request, State.WITHDRAWN)
    return change_request


@transaction.atomic
def accept_change_request(
    access: Access, *, change_request_id: int, comment: str = "", seen: str | None = None
) -> ChangeRequest:
    """Makes the change. Raises Collision if the figure has changed since, unless `seen` is its value now."""
    lock_round(access)
    change_request = change_request_of(access, change_request_id)
    _close(access, change_request, State.ACCEPTED, checked_text(comment))
    if present_value(access, change_request) is None:
        raise Outdated(_("What this change request is about has been deleted. It can only be declined."))
    edit = Edit(change_request.figure, change_request.value, change_request.old if seen is None else seen)
    apply_edits(access, edits=[edit], note=_("Asked for by %(who)s") % {"who": change_request.member})
    _tell_head(access, change_request, _("%(who)s accepted your change request (%(what)s)"))
    return change_request


@transaction.atomic
def decline_change_request(access: Access, *, change_request_id: int, comment: str) -> ChangeRequest:
    lock_round(access)
    change_request = change_request_of(access, change_request_id)
    _close(
        access, change_request, State.DECLINED, checked_text(comment, missing=_("Say why it is declined."))
    )
    _tell_head(access, change_request, _("%(who)s declined your change request (%(what)s)"))
    return change_request


@receiver(criterion_renamed)
def _follow_criterion(system: System, old: str, new: str, **_signal: Any) -> None:
    # Any that already hold the new name are about a criterion that was deleted.
    system.change_requests.filter(criterion=new, state=State.PENDING).update(
        state=State.WITHDRAWN, decided_by=system.changed_by, decided_at=timezone.now()
    )
    system.change_requests.filter(criterion=old).update(criterion=new)


def _entry(action: str, change_request: ChangeRequest) -> Entry:
    return Entry(
        action, change_request.label, *change_request.figure, change_request.old, change_request.value
    )


def _close(access: Access, change_request: ChangeRequest, state: str, comment: str = "") -> None:
    if not change_request.is_pending:
        raise Outdated(
            _("This change request was already %(state)s by %(who)s.")
            % {"state": change_request.get_state_display().lower(), "who": change_request.decided_by}
        )
    change_request.state, change_request.comment = state, comment
    change_request.decided_by, change_request.decided_at = access.user, timezone.now()
    change_request.save()
    access.record([_entry(f"appeal.{state}", change_request)], note=comment)


def _tell_head(access: Access, change_request: ChangeRequest, text: str) -> None:
    """Says nothing to a head whose branch the figure has since left."""
    try:
        change_request_of(access_to(change_request.member.user, access.system.pk), change_request.pk)
    except NotFound:
        return
    notifications.announce(
        access,
        Member.objects.filter(pk=change_request.member_id),
        text=text % {"who": access.user, "what": change_request},
        comment=change_request.comment,
        path=change_request.get_absolute_url(),
    )
