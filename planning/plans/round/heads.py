"""Gives branches to heads, and to people who are invited to be heads."""

from collections.abc import Collection, Sequence
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import receiver
from django.urls import reverse
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from planning.common.errors import Invalid, NotFound
from planning.organisations import history
from planning.organisations.actors import Actor
from planning.organisations.history import Entry
from planning.organisations.invitations import Invited, invitation_accepted, invite
from planning.organisations.members import member_of, update_member
from planning.organisations.models import Invitation, Member, Role
from planning.plans.models import InvitedHead
from planning.plans.round import notifications
from planning.plans.round.branches import branch_of, lock_round
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.models import Branch, Element


def give_branch(access: Access, *, element_id: int, member_id: int) -> Branch:
    return give_branches(access, element_ids=[element_id], member_id=member_id)[0]


@transaction.atomic
def give_branches(access: Access, *, element_ids: Sequence[int], member_id: int) -> list[Branch]:
    """Makes the member a head, if they are not one yet."""
    lock_round(access)
    member, branches = member_of(access, member_id), [_branch_at(access, pk) for pk in element_ids]
    if not member.is_active:
        raise Invalid(_("%(name)s has been deactivated.") % {"name": member})
    if not member.is_head:
        update_member(access, member_id=member.pk, roles=[*member.roles, Role.HEAD])
    new = []
    for branch in branches:
        _require_one_dimension(branch, member.branches.all(), str(member))
        if not branch.heads.contains(member):
            _add_head(access, branch, member)
            new.append(str(branch))
    if new:
        names = Truncator(", ".join(new)).chars(300)
        notifications.alert(
            access,
            Member.objects.filter(pk=member.pk),
            text=_("%(who)s made you head of %(name)s") % {"who": access.user, "name": names},
            path=reverse("plans:budget", args=[access.system.pk]),
        )
    return branches


@transaction.atomic
def take_branch(access: Access, *, branch_id: int, member_id: int) -> None:
    """A branch that is left with no head, and none invited, leaves the round."""
    lock_round(access)
    branch, member = branch_of(access, branch_id), member_of(access, member_id)
    if not branch.heads.contains(member):
        raise NotFound(_("%(who)s is not a head of %(name)s.") % {"who": member, "name": branch})
    branch.heads.remove(member)
    access.record([Entry("branch.taken", str(branch), str(branch.element_id), old=str(member))])
    if not branch.heads.exists() and not branch.invited_heads.exists():
        branch.delete()


@transaction.atomic
def remove_branch(access: Access, *, branch_id: int) -> None:
    """Takes it from all its heads and out of the round. Its elements and figures stay."""
    lock_round(access)
    branch = branch_of(access, branch_id)
    heads = ", ".join(map(str, branch.heads.select_related("user")))
    access.record([Entry("branch.taken", str(branch), str(branch.element_id), old=heads)])
    branch.delete()


def invite_head(access: Access, *, email: str, element_id: int, roles: Collection[str] = ()) -> Invited:
    return invite_for(access, email=email, element_ids=[element_id], roles=roles)


@transaction.atomic
def invite_for(access: Access, *, email: str, element_ids: Sequence[int], roles: Collection[str]) -> Invited:
    """Inviting one address again gives it all its branches, by the newest link."""
    lock_round(access)
    branches = [_branch_at(access, pk) for pk in element_ids]
    invited = invite(access, email=email, roles=[*roles, Role.HEAD])
    for branch in branches:
        _require_one_dimension(branch, _promised(invited.invitation), invited.invitation.email)
        InvitedHead.objects.get_or_create(invitation=invited.invitation, branch=branch)
    return invited


@receiver(invitation_accepted)
def _give_promised_branches(invitation: Invitation, actor: Actor, **_signal: Any) -> None:
    if not invitation.is_head:
        return
    for branch in _promised(invitation).select_related("system", "element"):
        snapshots.lock(branch.system)
        # A returning member may still hold branches in another dimension.
        if not _elsewhere(branch, actor.member.branches.all()):
            _add_head(actor, branch, actor.member)


def _promised(invitation: Invitation) -> QuerySet[Branch]:
    return Branch.objects.filter(invited_heads__invitation=invitation)


def _add_head(actor: Actor, branch: Branch, member: Member) -> None:
    branch.heads.add(member)
    entry = Entry("branch.given", str(branch), str(branch.element_id), new=str(member))
    history.record(actor, [entry], system_id=branch.system_id)


def _branch_at(access: Access, element_id: int) -> Branch:
    element = Element.objects.filter(dimension__system=access.system, pk=element_id).first()
    if element is None:
        raise NotFound(_("That part of the system is not there. It may have been deleted."))
    return Branch.objects.get_or_create(system=access.system, element=element)[0]


def _elsewhere(branch: Branch, held: QuerySet[Branch]) -> Branch | None:
    return (
        held.filter(system=branch.system_id).exclude(element__dimension=branch.element.dimension_id).first()
    )


def _require_one_dimension(branch: Branch, held: QuerySet[Branch], who: str) -> None:
    if other := _elsewhere(branch, held):
        raise Invalid(
            _("%(who)s has %(name)s, in “%(dimension)s”. One head’s branches must lie in one hierarchy.")
            % {"who": who, "name": other, "dimension": other.element.dimension}
        )
