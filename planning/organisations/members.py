"""An organisation's settings, and who belongs to it in which roles."""

from collections.abc import Collection

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils.translation import gettext as _

from planning.common.errors import Forbidden, Invalid, NotFound
from planning.common.texts import checked_text
from planning.organisations.actors import Actor, actor_in
from planning.organisations.history import Entry, record
from planning.organisations.models import Member, Organisation, Role, User, Via

SWITCHES = ("heads_read_everything", "heads_set_costs", "self_approval")


def members_of(actor: Actor) -> QuerySet[Member]:
    actor.require_admin()
    return actor.organisation.members.select_related("user").order_by("-is_active", "pk")


def member_of(actor: Actor, member_id: int) -> Member:
    member = members_of(actor).filter(pk=member_id).first()
    if member is None:
        raise NotFound(_("There is no such member."))
    return member


def checked_roles(roles: Collection[str]) -> Collection[str]:
    if not roles or not set(roles) <= set(Role.values):
        raise Invalid(_("Choose at least one of the roles admin, head, approver and viewer."))
    return roles


def lock_people(actor: Actor) -> None:
    """Holds off other changes of this organisation's people, and checks that the actor is still an admin."""
    Organisation.objects.filter(pk=actor.organisation.pk).update(name=F("name"))
    actor_in(actor.user, actor.organisation.pk).require_admin()


@transaction.atomic
def update_member(
    actor: Actor, *, member_id: int, roles: Collection[str] | None = None, is_active: bool | None = None
) -> Member:
    """What is not named stays."""
    lock_people(actor)
    member = member_of(actor, member_id)
    entries = []
    if roles is not None and set(checked_roles(roles)) != set(member.roles):
        old = member.role_names
        member.set_roles(roles)
        entries.append(Entry("member.roles_changed", str(member), old=old, new=member.role_names))
    if is_active is not None and is_active != member.is_active:
        member.is_active = is_active
        entries.append(Entry("member.reactivated" if is_active else "member.deactivated", str(member)))
    member.save()
    if not (member.is_admin and member.is_active):
        if not actor.organisation.members.filter(is_admin=True, is_active=True).exists():
            raise Invalid(
                _("%(name)s is the only admin. Make somebody else an admin first.") % {"name": member}
            )
        # A link that a former admin kept would let them back in.
        actor.organisation.invitations.filter(invited_by=member.user).delete()
    record(actor, entries)
    return member


@transaction.atomic
def update_organisation(actor: Actor, *, name: str | None = None, **switches: bool) -> Organisation:
    """`switches` are any of SWITCHES. What is not named stays."""
    lock_people(actor)
    organisation = actor.organisation
    organisation.refresh_from_db()
    entries = []
    if name is not None and (name := _checked_name(name)) != organisation.name:
        entries.append(Entry("organisation.renamed", name, old=organisation.name, new=name))
        organisation.name = name
    for switch in SWITCHES:
        if switch in switches and switches[switch] != getattr(organisation, switch):
            setattr(organisation, switch, switches[switch])
            old, new = (_("No"), _("Yes")) if switches[switch] else (_("Yes"), _("No"))
            subject = str(getattr(Organisation, switch).field.verbose_name)
            entries.append(Entry("organisation.changed", subject, old=old, new=new))
    organisation.save()
    record(actor, entries)
    return organisation


def may_create_organisation(user: User) -> bool:
    return Member.objects.of(user).filter(is_admin=True).exists()


def require_may_create_organisation(user: User) -> None:
    if not may_create_organisation(user):
        raise Forbidden(_("Only somebody who is already an admin can create an organisation."))


def create_organisation(user: User, *, name: str, via: Via = Via.PAGE) -> Actor:
    require_may_create_organisation(user)
    return found_organisation(user, name=name, via=via)


@transaction.atomic
def found_organisation(user: User, *, name: str, via: Via = Via.PAGE) -> Actor:
    """Makes the user its admin, whoever they are."""
    organisation = Organisation.objects.create(name=_checked_name(name))
    actor = Actor(Member.objects.create(organisation=organisation, user=user, is_admin=True), via)
    record(actor, [Entry("organisation.created", organisation.name)])
    return actor


def _checked_name(name: str) -> str:
    return checked_text(name, missing=_("Give the organisation a name."), most=200)
