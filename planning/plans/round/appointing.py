"""Sets the heads of many branches at once, from members' names and mail addresses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from django.db import transaction
from django.utils.translation import gettext as _

from planning.common.errors import Invalid, NotFound
from planning.common.texts import checked_email
from planning.organisations.invitations import Invited
from planning.organisations.models import Member
from planning.plans.round import heads
from planning.plans.round.branches import lock_round
from planning.systems.access import Access
from planning.systems.keys import ids_of, labels_of


class Appointment(NamedTuple):
    element_id: int
    who: str
    """A member's username, mail address or name; or else an address to invite."""


@dataclass(frozen=True)
class Appointed:
    members: list[Member]
    invited: list[Invited]


@transaction.atomic
def appoint_heads(access: Access, *, appointments: Sequence[Appointment]) -> Appointed:
    """All or nothing. Present heads stay. Each person gets one mail, however many branches are theirs."""
    lock_round(access)
    members = list(access.organisation.members.select_related("user"))
    names = labels_of([str(each.element_id) for each in appointments], access.snapshot())
    given: dict[Member | str, list[int]] = {}
    for (element_id, who), name in zip(appointments, names, strict=True):
        if not name:
            raise NotFound(_("That part of the system is not there. It may have been deleted."))
        try:
            given.setdefault(_person(members, who), []).append(element_id)
        except Invalid as error:
            raise Invalid(f"{name}: {error}") from error
    appointed = Appointed([], [])
    for person, element_ids in given.items():
        if isinstance(person, Member):
            heads.give_branches(access, element_ids=element_ids, member_id=person.pk)
            appointed.members.append(person)
        else:
            earlier = access.organisation.invitations.filter(email=person).first()
            roles = earlier.roles if earlier else ()
            appointed.invited.append(
                heads.invite_for(access, email=person, element_ids=element_ids, roles=roles)
            )
    return appointed


def read_pasted(access: Access, text: str, element_ids: Sequence[int]) -> list[Appointment]:
    """Rows from a spreadsheet: first the code or name of one of these elements, last its head."""
    wanted, by_code = set(element_ids), {}
    by_name: dict[str, list[int]] = {}
    for dimension in access.snapshot().dimensions:
        for pk, code, name in zip(ids_of(dimension).tolist(), dimension.codes, dimension.names, strict=True):
            if pk in wanted:
                by_code[code] = [pk]
                by_name.setdefault(name.casefold(), []).append(pk)
    appointments = []
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip():
            continue
        parts = line.split("\t") if "\t" in line else re.split(r"[,;](?=[^,;]*$)", line)
        branch, who = parts[0].strip(), parts[-1].strip()
        found, words = (
            by_code.get(branch) or by_name.get(branch.casefold(), []),
            {"row": number, "name": branch[:60]},
        )
        if len(parts) < 2:
            raise Invalid(
                _("Row %(row)s needs a branch and its head, with a tab or a comma between.") % words
            )
        if not found:
            raise Invalid(_("Row %(row)s: this level has no branch “%(name)s”.") % words)
        if len(found) > 1:
            raise Invalid(_("Row %(row)s: several branches are called “%(name)s”. Give its code.") % words)
        if who:
            appointments.append(Appointment(found[0], who))
    return appointments


def _person(members: list[Member], who: str) -> Member | str:
    who = who.strip()
    for field in ("username", "email", "name"):
        found = [each for each in members if who and getattr(each.user, field).casefold() == who.casefold()]
        if len(found) > 1:
            raise Invalid(_("Several members are “%(who)s”. Give the username.") % {"who": who})
        if found and not found[0].is_active:
            raise Invalid(_("%(name)s has been deactivated.") % {"name": found[0]})
        if found:
            return found[0]
    if "@" not in who:
        raise Invalid(
            _("“%(who)s” is not a member. To invite them, give a mail address.") % {"who": who[:60]}
        )
    return checked_email(who)
