"""Adds, renames, reorders and deletes whole hierarchies."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from django.db import transaction
from django.db.models import Max
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.common.snapshot import Snapshot
from planning.common.texts import checked_name
from planning.organisations.history import Entry
from planning.systems import figures, snapshots
from planning.systems.access import Access, locked_snapshot
from planning.systems.contents import restructuring
from planning.systems.figures import Field, Figure
from planning.systems.keys import keys_of, label, where_of, wheres_of
from planning.systems.models import Dimension, Reason
from planning.systems.notes import LONGEST_REASON
from planning.systems.structure import inheritance
from planning.systems.structure.finding import axis_of, dimension_of
from planning.systems.structure.losses import Loss, PendingDeletion
from planning.systems.structure.new_elements import NewElements, added_entries
from planning.systems.structure.outlines import Named, Path
from solver.model import capacity
from solver.model.amounts import ABSENT, MAX_STEPS
from solver.model.arrays import Ints, Mask, distinct_rows
from solver.model.system import ANY


def add_dimension(access: Access, *, name: str, paths: Sequence[Path] = ()) -> Dimension:
    """Each cell is split over its leaves. Given none, it gets one, so that no cell is lost."""
    system = access.system
    with restructuring(access) as before:
        capacity.check_count(len(before.dimensions) + 1, capacity.MAX_DIMENSIONS, "hierarchies")
        last = system.dimensions.aggregate(last=Max("position"))["last"] or 0
        dimension = system.dimensions.create(name=_free_name(access, name), position=last + 1)
        new = NewElements(dimension)
        new.add_paths(None, paths)
        if not new and capacity.cell_count(before):
            new.add(None, Named(_("General")))
        access.record([Entry("dimension.added", dimension.name), *added_entries(new.save())])
        inheritance.split_cells(access, before)
    return dimension


@transaction.atomic
def change_dimension(
    access: Access, *, dimension_id: int, name: str | None = None, position: int | None = None
) -> Dimension:
    """Renames it, or makes it number `position` from 0. What is None stays."""
    locked_snapshot(access)
    dimension = dimension_of(access, dimension_id)
    order = list(access.system.dimensions.all())
    old = order.index(dimension)
    new = old if position is None else min(max(position, 0), len(order) - 1)
    entries = []
    if name is not None and checked_name(name) != dimension.name:
        former, dimension.name = dimension.name, _free_name(access, name)
        entries.append(Entry("dimension.renamed", dimension.name, old=former, new=dimension.name))
    if new != old:
        entries.append(Entry("dimension.reordered", dimension.name, old=str(old + 1), new=str(new + 1)))
    if entries:
        with restructuring(access, keeps_figures=True):
            order.remove(dimension)
            order.insert(new, dimension)
            for place, row in enumerate(order):
                row.position = place
            Dimension.objects.bulk_update(order, ["name", "position"])
            access.record(entries)
    return dimension


def dimension_loss(access: Access, *, dimension_id: int) -> Loss:
    """What `delete_dimension` would take away. Its `cells` are those merged into others."""
    access.require_admin()
    deletion = _pending_deletion(
        access, snapshots.snapshot_of(access.system), dimension_of(access, dimension_id)
    )
    return deletion.loss(len(deletion.snapshot.cells) - len(_merged_cells(deletion)))


def delete_dimension(access: Access, *, dimension_id: int) -> None:
    """Cells that differed only in it merge. Figures that name its elements go.

    Requests and floors of its leaves are added up first, where the sum has no such figure already.
    """
    with restructuring(access) as before:
        dimension = dimension_of(access, dimension_id)
        deletion = _pending_deletion(access, before, dimension)
        deletion.remove_figures()
        inheritance.set_limits(access, before, _added_up(deletion), _("Added up over a deleted hierarchy"))
        _merge_reasons(deletion)
        if before.listed_cells is not None:
            access.system.cells.all().delete()
            inheritance.list_cells(access.system, before, _merged_cells(deletion))
        access.record([Entry("dimension.deleted", dimension.name)])
        dimension.delete()


def _free_name(access: Access, name: str) -> str:
    name = checked_name(name)
    if access.system.dimensions.filter(name=name).exists():
        raise Invalid(_("There is already a hierarchy called “%(name)s”.") % {"name": name})
    return name


def _pending_deletion(access: Access, snapshot: Snapshot, dimension: Dimension) -> PendingDeletion:
    axis = axis_of(snapshot, dimension)
    return PendingDeletion(access, snapshot, axis, range(len(snapshot.dimensions[axis])))


def _without(wheres: Ints, axis: int) -> Ints:
    wheres = wheres.copy()
    wheres[:, axis] = ANY
    return wheres


def _merged_cells(deletion: PendingDeletion) -> Ints:
    cells = deletion.snapshot.cells
    return distinct_rows(_without(cells, deletion.axis)) if cells.shape[1] > 1 else cells[:0]


def _merge_reasons(deletion: PendingDeletion) -> None:
    """A merged line has the reasons of its parts, each after its part's name."""
    snapshot, system = deletion.snapshot, deletion.access.system
    rows = list(system.reasons.order_by("pk").values_list("key", "text"))
    wheres, known = wheres_of(snapshot, [key for key, _text in rows])
    names, merged = snapshot.dimensions[deletion.axis].short_names, defaultdict(list)
    keys = keys_of(snapshot, _without(wheres, deletion.axis))
    for row in np.flatnonzero(known).tolist():
        part, text = wheres[row, deletion.axis], rows[row][1]
        merged[keys[row]].append(text if part == ANY else f"{names[part]}: {text}")
    system.reasons.all().delete()
    Reason.objects.bulk_create(
        Reason(system=system, key=key, text=Truncator("\n".join(texts)).chars(LONGEST_REASON))
        for key, texts in merged.items()
    )


def _added_up(deletion: PendingDeletion) -> dict[Figure, str]:
    snapshot, limits = deletion.snapshot, deletion.snapshot.limits
    on_leaf = np.append(snapshot.dimensions[deletion.axis].is_leaf, False)[limits.where[:, deletion.axis]]
    is_floor = snapshot.names_leaves(limits.where) & (limits.min < 0) & (limits.min != ABSENT)
    sums = _sums(deletion, Field.TARGET, on_leaf & (limits.target != ABSENT)) | _sums(
        deletion, Field.MIN, is_floor
    )
    present = figures.read(snapshot, list(sums))
    return {figure: total for (figure, total), value in zip(sums.items(), present, strict=True) if not value}


def _sums(deletion: PendingDeletion, field: Field, rows: Mask) -> dict[Figure, str]:
    snapshot, limits = deletion.snapshot, deletion.snapshot.limits.take(rows)
    totals: Counter[str] = Counter()
    keys = keys_of(snapshot, _without(limits.where, deletion.axis))
    for key, steps in zip(keys, limits.amounts(field).tolist(), strict=True):
        totals[key] += steps
        if abs(totals[key]) > MAX_STEPS:
            name = label(snapshot, where_of(snapshot, key))
            raise Invalid(_("%(name)s: its figures add up to more than an amount can be.") % {"name": name})
    return {
        Figure(key, field.value): figures.amount_text(steps, snapshot.decimals)
        for key, steps in totals.items()
    }
