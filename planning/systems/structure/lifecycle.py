"""A system as a whole: starting one from nothing, its settings, copies and the archive."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
from django.db import transaction
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.common.snapshot import Snapshot
from planning.common.texts import checked_line, checked_name, checked_text
from planning.organisations.actors import Actor
from planning.organisations.history import Entry
from planning.systems import snapshots
from planning.systems.access import Access, locked_snapshot
from planning.systems.contents import create_system, restructuring
from planning.systems.keys import ids_of
from planning.systems.models import Branch, Formula, Hold, Lock, Reason, System
from planning.systems.rescaling import rescale
from planning.systems.tranches import check_tranches_everywhere
from solver.model.amounts import MAX_DECIMALS, decimal_text
from solver.model.system import Costs, Limits

_INPUTS = ("name", "unit", "decimals", "goal", "sense")
"""The settings that a plan freezes."""
_OF_ENTRIES = ("heads_add_lines", "reason_above_percent", "reason_above_amount")

Row = TypeVar("Row", Lock, Hold, Reason, Formula)


@transaction.atomic
def create_blank_system(actor: Actor, *, name: str, **settings: Any) -> Access:
    """Takes the settings of `change_settings`."""
    settings = _checked({"name": name, **settings})
    inputs = {field: settings.pop(field) for field in _INPUTS if field in settings}
    blank = Snapshot((), None, Limits.blank(np.empty((0, 0), np.int32)), Costs.none(0), **inputs)
    access = create_system(actor, contents=blank, description=settings.pop("description", ""))
    change_settings(access, **settings)
    return access


@transaction.atomic
def change_settings(access: Access, **settings: Any) -> None:
    """Takes any of the settings that `_checked` lists; the others stay."""
    system = access.system
    before = locked_snapshot(access)
    changed = {field: value for field, value in _checked(settings).items() if value != getattr(system, field)}
    access.record(
        Entry("system.changed", system.name, field=field, old=str(getattr(system, field)), new=str(value))
        for field, value in changed.items()
    )
    if changed.keys().isdisjoint(_INPUTS):
        System.objects.filter(pk=system.pk).update(**changed)
        system.refresh_from_db()
        return
    with restructuring(access, keeps_figures="decimals" not in changed):
        if "sense" in changed:
            check_tranches_everywhere(system, replace(before, sense=changed["sense"]))
        if "decimals" in changed:
            rescale(system, before, changed["decimals"])
        for field, value in changed.items():
            setattr(system, field, value)


@transaction.atomic
def set_archived(access: Access, *, is_archived: bool) -> None:
    """An archived system can be read, downloaded and copied, but not changed or solved."""
    access.require_admin()
    system = access.system
    snapshots.lock(system)
    if system.is_archived != is_archived:
        system.is_archived = is_archived
        system.save(update_fields=["is_archived"])
        access.record([Entry("system.archived" if is_archived else "system.restored", system.name)])


@transaction.atomic
def copy_system(access: Access, *, name: str, with_heads: bool = True) -> Access:
    """All but plans, scenarios and history. Branches start open."""
    access.require_admin()
    original = snapshots.snapshot_of(access.system)
    contents = replace(original, name=checked_name(name))
    copy = create_system(access, contents=contents, description=access.system.description)
    twins: dict[int, int] = {}
    for old, new in zip(original.dimensions, snapshots.outline(copy.system).dimensions, strict=True):
        twins.update(zip(ids_of(old).tolist(), ids_of(new).tolist(), strict=True))
    Lock.objects.bulk_create(_twinned(access.system.locks.all(), copy.system, twins))
    Hold.objects.bulk_create(_twinned(access.system.holds.filter(scenario=None), copy.system, twins))
    for reference, mark in access.system.references.values_list("name", "is_last_year"):
        copy.system.references.filter(name=reference).update(is_last_year=mark)
    Reason.objects.bulk_create(_twinned(access.system.reasons.all(), copy.system, twins))
    Formula.objects.bulk_create(_twinned(access.system.formulas.filter(scenario=None), copy.system, twins))
    for setting in _OF_ENTRIES:
        setattr(copy.system, setting, getattr(access.system, setting))
    copy.system.save(update_fields=_OF_ENTRIES)
    for branch in access.system.branches.prefetch_related("heads") if with_heads else ():
        twin = Branch.objects.create(system=copy.system, element_id=twins[branch.element_id])
        twin.heads.set(branch.heads.all())
    copy.record([Entry("system.copied", copy.system.name, old=access.system.name, new=copy.system.name)])
    return copy


def _twinned(rows: Iterable[Row], copy: System, twins: dict[int, int]) -> Iterator[Row]:
    """The rows, unsaved, as the copy's. Those that name a deleted element are left out."""
    for row in rows:
        ids = [int(pk) for pk in row.key.split("-") if pk]
        if all(pk in twins for pk in ids):
            row.pk, row.system = None, copy
            row.key = "-".join(map(str, sorted(twins[pk] for pk in ids)))
            yield row


def _checked_threshold(text: str) -> str:
    if text and not re.fullmatch(r"[0-9]{1,18}(\.[0-9]{1,6})?", text):
        raise Invalid(_("The change above which a reason is required must be a number, 0 or more."))
    return text and decimal_text(Decimal(text))


def _checked(settings: dict[str, Any]) -> dict[str, Any]:
    choices = {
        "decimals": range(MAX_DECIMALS + 1),
        "goal": System.Goal.values,
        "sense": System.Sense.values,
        "solves_itself": (False, True),
        "minimums_need_consent": (False, True),
        "heads_add_lines": (False, True),
    }
    texts: dict[str, Callable[[str], str]] = {
        "name": checked_name,
        "unit": checked_line,
        "description": checked_text,
        "reason_above_percent": _checked_threshold,
        "reason_above_amount": _checked_threshold,
    }
    for field, value in settings.items():
        if field not in texts and value not in choices[field]:
            allowed = ", ".join(map(str, choices[field]))
            raise Invalid(_("%(field)s must be one of: %(allowed)s.") % {"field": field, "allowed": allowed})
    return {field: texts[field](value) if field in texts else value for field, value in settings.items()}
