"""Limits that heads may not change. A lock is no input of a plan, so it puts none out of date."""

from django.db import transaction

from planning.common.texts import checked_line
from planning.organisations.history import Entry
from planning.systems.access import Access, locked_snapshot
from planning.systems.keys import label, where_of


@transaction.atomic
def lock_limit(access: Access, *, key: str, reason: str = "") -> None:
    subject, reason = _subject(access, key), checked_line(reason)
    old = access.system.locks.filter(key=key).first()
    if old is None or old.reason != reason:
        access.system.locks.update_or_create(key=key, defaults={"reason": reason})
        access.record([Entry("limit.locked", subject, key)], note=reason)


@transaction.atomic
def unlock_limit(access: Access, *, key: str) -> None:
    subject = _subject(access, key)
    if access.system.locks.filter(key=key).delete()[0]:
        access.record([Entry("limit.unlocked", subject, key)])


def _subject(access: Access, key: str) -> str:
    snapshot = locked_snapshot(access)
    return label(snapshot, where_of(snapshot, key))
