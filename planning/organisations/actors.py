"""Who is acting in an organisation, and through what."""

from dataclasses import dataclass
from typing import cast

from django.http import HttpRequest
from django.utils.translation import gettext as _

from planning.common.errors import Forbidden, NotFound
from planning.organisations.models import Member, Organisation, User, Via


@dataclass(frozen=True)
class Actor:
    member: Member
    via: Via

    @property
    def user(self) -> User:
        return self.member.user

    @property
    def organisation(self) -> Organisation:
        return self.member.organisation

    def require_admin(self) -> None:
        if not self.member.is_admin:
            raise Forbidden(_("Only an admin of %(name)s can do this.") % {"name": self.organisation})


def actor_in(user: User, organisation_id: int, via: Via = Via.PAGE) -> Actor:
    member = Member.objects.of(user).filter(organisation_id=organisation_id).first()
    if member is None:
        raise NotFound(_("There is no such organisation, or you are not a member of it."))
    return Actor(member, via)


def user_of(request: HttpRequest) -> User:
    """Middleware turns anonymous visitors away from every view that is not `login_not_required`."""
    return cast(User, request.user)
