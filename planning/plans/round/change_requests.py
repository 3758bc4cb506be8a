"""Change requests: a head asks for a change that is not theirs to make, and an admin decides."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.common.errors import Forbidden, Invalid, NotFound, Outdated
from planning.common.texts import checked_text
from planning.organisations.history import Entry
from planning.organisations.models import Member
from planning.plans.models import Appeal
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

State = Appeal.State


def appeals_of(access: Access) -> QuerySet[Appeal]:
    """Newest first: all of them, or a head's own about what is still in their branches."""
    appeals = access.system.appeals.select_related("member__user", "decided_by")
    if access.reads_everything:
        return appeals
    appeals = appeals.filter(member=access.member)
    keys = list(set(appeals.values_list("key", flat=True)))
    known = wheres_of(access.snapshot(), keys)[1]
    return appeals.exclude(key__in=[key for key, is_known in zip(keys, known, strict=True) if not is_known])


def appeal_of(access: Access, appeal_id: int) -> Appeal:
    appeal = appeals_of(access).filter(pk=appeal_id).first()
    if appeal is None:
        raise NotFound(_("There is no such change request, or it is not yours."))
    return appeal


def present_value(access: Access, appeal: Appeal) -> str | None:
    """What the figure is now; None where what it belongs to is gone."""
    snapshot = access.snapshot()
    has_criterion = not appeal.criterion or appeal.criterion in figures.criterion_positions(snapshot)
    if not has_criterion or not wheres_of(snapshot, [appeal.key])[1].all():
        return None
    return figures.read(snapshot, [appeal.figure])[0]


def why_ask(access: Access, figure: Figure) -> str:
    """Why the figure is not this head's to change. Raises unless they may ask for it."""
    access.require_planner()
    check_edits(access, [Edit(figure, "1")])
    bar = Authority(access).bar(figure)
    if bar is None:
        raise Invalid(_("You can change this figure yourself."))
    if not bar.can_ask:
        raise Forbidden(bar.reason)
    return bar.reason


@transaction.atomic
def ask_for_change(access: Access, *, figure: Figure, value: str, reason: str) -> Appeal:
    """Replaces this head's pending request for the same figure. An empty value asks to clear it."""
    snapshots.lock(access.system)
    why_ask(access, figure)
    snapshot = access.snapshot()
    value, old = check_edits(access, [Edit(figure, value)])[figure], figures.read(snapshot, [figure])[0]
    if value == old:
        raise Invalid(_("That is what the figure is already."))
    reason = checked_text(reason, missing=_("Give a reason for the change."))
    for earlier in appeals_of(access).filter(member=access.member, state=State.PENDING, **figure._asdict()):
        _close(access, earlier, State.WITHDRAWN)
    appeal = access.system.appeals.create(
        member=access.member,
        **figure._asdict(),
        label=label(snapshot, where_of(snapshot, figure.key)),
        old=old,
        value=value,
        reason=reason,
    )
    access.record([_entry("appeal.made", appeal)], note=reason)
    notifications.alert(
        access,
        access.organisation.members.filter(is_admin=True),
        text=_("%(who)s asks for a change (%(what)s)") % {"who": access.user, "what": appeal},
        comment=reason,
        path=appeal.get_absolute_url(),
    )
    return appeal


@transaction.atomic
def withdraw_appeal(access: Access, *, appeal_id: int) -> Appeal:
    access.require_planner()
    snapshots.lock(access.system)
    appeal = appeal_of(access, appeal_id)
    if appeal.member_id != access.member.pk:
        raise Forbidden(_("Only whoever made a change request can withdraw it."))
    _close(access, appeal, State.WITHDRAWN)
    return appeal


@transaction.atomic
def accept_appeal(access: Access, *, appeal_id: int, comment: str = "", seen: str | None = None) -> Appeal:
    """Makes the change. Raises Collision if the figure has changed since, unless `seen` is its value now."""
    lock_round(access)
    appeal = appeal_of(access, appeal_id)
    _close(access, appeal, State.ACCEPTED, checked_text(comment))
    if present_value(access, appeal) is None:
        raise Outdated(_("What this change request is about has been deleted. It can only be declined."))
    edit = Edit(appeal.figure, appeal.value, appeal.old if seen is None else seen)
    apply_edits(access, edits=[edit], note=_("Asked for by %(who)s") % {"who": appeal.member})
    _tell_head(access, appeal, _("%(who)s accepted your change request (%(what)s)"))
    return appeal


@transaction.atomic
def decline_appeal(access: Access, *, appeal_id: int, comment: str) -> Appeal:
    lock_round(access)
    appeal = appeal_of(access, appeal_id)
    _close(access, appeal, State.DECLINED, checked_text(comment, missing=_("Say why it is declined.")))
    _tell_head(access, appeal, _("%(who)s declined your change request (%(what)s)"))
    return appeal


@receiver(criterion_renamed)
def _follow_criterion(system: System, old: str, new: str, **_signal: Any) -> None:
    # Any that already hold the new name are about a criterion that was deleted.
    system.appeals.filter(criterion=new, state=State.PENDING).update(
        state=State.WITHDRAWN, decided_by=system.changed_by, decided_at=timezone.now()
    )
    system.appeals.filter(criterion=old).update(criterion=new)


def _entry(action: str, appeal: Appeal) -> Entry:
    return Entry(action, appeal.label, *appeal.figure, appeal.old, appeal.value)


def _close(access: Access, appeal: Appeal, state: str, comment: str = "") -> None:
    if not appeal.is_pending:
        raise Outdated(
            _("This change request was already %(state)s by %(who)s.")
            % {"state": appeal.get_state_display().lower(), "who": appeal.decided_by}
        )
    appeal.state, appeal.comment = state, comment
    appeal.decided_by, appeal.decided_at = access.user, timezone.now()
    appeal.save()
    access.record([_entry(f"appeal.{state}", appeal)], note=comment)


def _tell_head(access: Access, appeal: Appeal, text: str) -> None:
    """Says nothing to a head whose branch the figure has since left."""
    try:
        appeal_of(access_to(appeal.member.user, access.system.pk), appeal.pk)
    except NotFound:
        return
    notifications.announce(
        access,
        Member.objects.filter(pk=appeal.member_id),
        text=text % {"who": access.user, "what": appeal},
        comment=appeal.comment,
        path=appeal.get_absolute_url(),
    )
