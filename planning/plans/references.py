"""Takes an approved plan, of this system or another of the organisation, as a reference."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.common.errors import Invalid
from planning.common.numbers import format_amount, format_number
from planning.common.snapshot import Snapshot
from planning.plans.grid.sharing import scaled
from planning.plans.models import Plan, PlanQuerySet
from planning.plans.reading import result_of
from planning.systems.access import Access, locked_snapshot
from planning.systems.carrying import Places, nearest_wheres
from planning.systems.diff import paired_axes
from planning.systems.keys import elements_of, ids_of
from planning.systems.references import checked_reference_name, put_reference
from solver.model.amounts import MAX_STEPS
from solver.model.arrays import Ints
from solver.model.exact import magnitude_sum
from solver.model.policy import Reference, merged_reference
from solver.model.system import ANY

_MOST_NAMED = 8


@dataclass(frozen=True)
class Taken:
    reference: Reference
    notes: list[str]
    """Whatever did not come over just as it was."""


def approved_plans(access: Access) -> PlanQuerySet:
    """The organisation's, latest first. Those that a later one has superseded count too."""
    access.require_admin()
    plans = Plan.objects.filter(
        system__organisation=access.organisation, state__in=(Plan.State.APPROVED, Plan.State.SUPERSEDED)
    )
    return plans.select_related("system").order_by("-decided_at")


def as_reference(access: Access, snapshot: Snapshot, *, plan_id: int, name: str) -> Taken:
    """What `take_plan` would save."""
    plan = approved_plans(access).filter(pk=plan_id).first() if 0 < plan_id < 2**63 else None
    if plan is None:
        raise Invalid(_("The organisation has no such approved plan."))
    result, name = result_of(plan.run), checked_reference_name(name)
    source, amounts = result.system, result.amounts
    assert amounts is not None
    places = _places(source, snapshot)
    notes = _unmatched(source, snapshot, places, amounts)
    if source.unit != snapshot.unit and source.unit and snapshot.unit:
        message = _("The plan is in %(theirs)s and this system in %(ours)s. The amounts are not converted.")
        notes.append(message % {"theirs": source.unit, "ours": snapshot.unit})
    merged = merged_reference(name, nearest_wheres(source, snapshot, places, source.cells)[0], amounts)
    steps = _in_steps(merged.amount, source.decimals, snapshot.decimals, notes)
    return Taken(Reference(name, merged.where, steps), notes)


@transaction.atomic
def take_plan(access: Access, *, plan_id: int, name: str, replace: bool = False) -> tuple[int, list[str]]:
    """Returns the reference's id, and the notes. With `replace`, one of that name gets the plan's figures."""
    snapshot = locked_snapshot(access)
    taken = as_reference(access, snapshot, plan_id=plan_id, name=name)
    plan = approved_plans(access).get(pk=plan_id)
    note = f"{plan.system.name}, {plan}"
    return put_reference(
        access, reference=taken.reference, over=snapshot, is_new=not replace, note=note
    ), taken.notes


def _places(source: Snapshot, target: Snapshot) -> Places:
    """An element is known by its id, which outlasts a new code, and failing that by its code."""
    places = {}
    for old, new in paired_axes(source, target):
        if old is not None and new is not None:
            theirs, ours = source.dimensions[old], target.dimensions[new]
            by_id = elements_of(ours, ids_of(theirs))
            by_code = np.array([ours.index.get(code, ANY) for code in theirs.codes], np.int32)
            places[old] = (new, np.where(by_id != ANY, by_id, by_code))
    return places


def _unmatched(source: Snapshot, target: Snapshot, places: Places, amounts: Ints) -> list[str]:
    notes = []
    for axis, dimension in enumerate(source.dimensions):
        if axis not in places:
            message = _("This system has no hierarchy “%(name)s”, so the plan is added up over it.")
            notes.append(message % {"name": dimension.name})
            continue
        lost = (places[axis][1][source.cells[:, axis]] == ANY) & (amounts != 0)
        if len(missing := np.unique(source.cells[lost, axis])):
            names = [dimension.distinct_names[element] for element in missing[:_MOST_NAMED]]
            message = ngettext(
                "%(count)s element of “%(name)s” is not in this system: %(names)s. "
                "Its %(amount)s goes to the nearest one above, or else to the total.",
                "%(count)s elements of “%(name)s” are not in this system: %(names)s. "
                "Their %(amount)s goes to the nearest ones above, or else to the total.",
                len(missing),
            )
            details = {
                "count": format_number(len(missing)),
                "name": dimension.name,
                "names": "; ".join(names + ["…"] * (len(missing) > len(names))),
                "amount": format_amount(int(amounts[lost].sum()), source.decimals),
            }
            notes.append(message % details)
    matched = {new for new, _elements in places.values()}
    message = _("The plan has no hierarchy “%(name)s”, so the reference is not split by it.")
    return notes + [
        message % {"name": each.name} for at, each in enumerate(target.dimensions) if at not in matched
    ]


def _in_steps(amounts: Ints, theirs: int, ours: int, notes: list[str]) -> Ints:
    factor = 10 ** abs(ours - theirs)
    if ours >= theirs:
        if magnitude_sum(amounts) * factor > MAX_STEPS:
            raise Invalid(_("The plan’s amounts are too large for this system’s decimal places."))
        return amounts * factor
    if not (odd := np.count_nonzero(amounts % factor)):
        return amounts // factor
    rounded = np.array(scaled(amounts.tolist(), Fraction(1, factor)), np.int64)
    message = _(
        "This system has fewer decimal places. Amounts rounded: %(count)s. "
        "Their total of %(old)s becomes %(new)s."
    )
    totals = {
        "old": format_amount(int(amounts.sum()), theirs),
        "new": format_amount(int(rounded.sum()), ours),
    }
    notes.append(message % {"count": format_number(int(odd)), **totals})
    return rounded
