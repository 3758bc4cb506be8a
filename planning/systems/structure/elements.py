"""Adds, renames, moves and deletes the elements of a hierarchy."""

from collections.abc import Sequence

import numpy as np
from django.db import transaction
from django.db.models import F
from django.utils.translation import gettext as _

from planning.common.codes import code_of
from planning.common.errors import Invalid
from planning.common.snapshot import Snapshot
from planning.common.texts import checked_element_name, checked_line
from planning.organisations.history import Entry
from planning.systems import snapshots
from planning.systems.access import Access, locked_snapshot
from planning.systems.contents import restructuring
from planning.systems.models import Dimension, Element
from planning.systems.structure import inheritance
from planning.systems.structure.finding import axis_of, dimension_of, element_of, place_of
from planning.systems.structure.losses import Loss, PendingDeletion
from planning.systems.structure.new_elements import NewElements, added_entries, code_taken
from planning.systems.structure.outlines import Named, Path
from solver.model.arrays import Ints, distinct_rows
from solver.model.system import ANY

ELEMENT_MOVED = "element.moved"
"""Its key holds the element and both parents, since it names all three."""


@transaction.atomic
def add_element(
    access: Access, *, dimension_id: int, name: str, code: str = "", parent_id: int | None = None
) -> Element:
    before = locked_snapshot(access)
    dimension = dimension_of(access, dimension_id)
    _parent_in(access, dimension, parent_id)
    new = NewElements(dimension)
    new.add(parent_id, Named(name, code))
    return _save_new(access, before, dimension, new)[0]


@transaction.atomic
def add_elements(
    access: Access, *, dimension_id: int, paths: Sequence[Path], parent_id: int | None = None
) -> list[Element]:
    """Adds what is missing of each path, and returns the new elements."""
    before = locked_snapshot(access)
    dimension = dimension_of(access, dimension_id)
    _parent_in(access, dimension, parent_id)
    new = NewElements(dimension)
    new.add_paths(parent_id, paths)
    return _save_new(access, before, dimension, new) if new else []


@transaction.atomic
def rename_element(
    access: Access, *, element_id: int, name: str | None = None, code: str | None = None
) -> Element:
    """What is None stays. An empty code becomes the name."""
    locked_snapshot(access)
    element = element_of(access, element_id)
    name = element.name if name is None else checked_element_name(name)
    code = element.code if code is None else checked_line(code) or code_of(name)
    if holder := element.dimension.elements.filter(code=code).exclude(pk=element.pk).first():
        raise code_taken(code, holder.name)
    changes = (("element.renamed", element.name, name), ("element.recoded", element.code, code))
    entries = [
        Entry(action, name, str(element.pk), old=old, new=new) for action, old, new in changes if old != new
    ]
    if entries:
        with restructuring(access, keeps_figures=True):
            element.name, element.code = name, code
            element.save()
            access.record(entries)
    return element


@transaction.atomic
def move_element(
    access: Access, *, element_id: int, parent_id: int | None, position: int | None = None
) -> Element | None:
    """Puts it under a parent, or at the top, as sibling number `position` from 0, or last.

    A parent that was a leaf with cells of its own keeps them in a new child, which is returned.
    """
    before = locked_snapshot(access)
    element = element_of(access, element_id)
    parent = _parent_in(access, element.dimension, parent_id)
    axis, index = place_of(before, element_id)
    dimension = before.dimensions[axis]
    if parent and index <= place_of(before, parent.pk)[1] < dimension.ends[index]:
        raise Invalid(_("%(name)s cannot go under itself or one of its own parts.") % {"name": element})
    if parent_id == element.parent_id:
        siblings = dimension.children(dimension.parents[index]).tolist()
        if siblings[min(len(siblings) - 1, len(siblings) if position is None else max(position, 0))] == index:
            return None
    holds = parent_id in inheritance.holding_leaves(access.system, before, axis)
    with restructuring(access, keeps_figures=not holds):
        keeper = _keep_own_cells(access, before, parent) if parent and holds else None
        access.record([_moved_entry(element, parent)])
        _place(element, parent, position)
    return keeper


def element_loss(access: Access, *, element_id: int) -> Loss:
    """What `delete_element` would take away."""
    access.require_admin()
    deletion = _pending_deletion(access, snapshots.snapshot_of(access.system), element_id)
    return deletion.loss(
        int(deletion.named_by(deletion.snapshot.cells).sum()) - len(_left_to_parent(deletion))
    )


@transaction.atomic
def delete_element(access: Access, *, element_id: int) -> None:
    """With all below it and all that names them. An only child leaves its combinations to its parent."""
    with restructuring(access) as before:
        element = element_of(access, element_id)
        deletion = _pending_deletion(access, before, element_id)
        deletion.remove_figures()
        if before.listed_cells is not None:
            inheritance.unlist_cells(access.system, before, before.cells[deletion.named_by(before.cells)])
            inheritance.list_cells(access.system, before, _left_to_parent(deletion))
        names = before.dimensions[deletion.axis].names
        key = str(element.parent_id or "")
        access.record(Entry("element.deleted", names[index], key) for index in deletion.elements)
        element.delete()


def _parent_in(access: Access, dimension: Dimension, parent_id: int | None) -> Element | None:
    parent = None if parent_id is None else element_of(access, parent_id)
    if parent and parent.dimension_id != dimension.pk:
        raise Invalid(_("%(name)s is in another hierarchy.") % {"name": parent})
    return parent


def _save_new(access: Access, before: Snapshot, dimension: Dimension, new: NewElements) -> list[Element]:
    axis = axis_of(before, dimension)
    split = new.parent_ids & inheritance.holding_leaves(access.system, before, axis)
    with restructuring(access, keeps_figures=not split):
        elements = new.save()
        access.record(added_entries(elements))
        if split:
            inheritance.split_leaves(access, before, axis, split)
    return elements


def _keep_own_cells(access: Access, before: Snapshot, leaf: Element) -> Element:
    new = NewElements(leaf.dimension)
    new.add(leaf.pk, Named(_("%(name)s (own)") % {"name": leaf.name[:400]}))
    [keeper] = new.save()
    access.record(added_entries([keeper]))
    inheritance.split_leaves(access, before, axis_of(before, leaf.dimension), [leaf.pk])
    return keeper


def _moved_entry(element: Element, parent: Element | None) -> Entry:
    if parent == element.parent:
        return Entry("element.reordered", element.name, str(element.pk))
    key = "-".join(map(str, sorted(named.pk for named in (element, element.parent, parent) if named)))
    return Entry(ELEMENT_MOVED, element.name, key, old=str(element.parent or ""), new=str(parent or ""))


def _place(element: Element, parent: Element | None, position: int | None) -> None:
    siblings = element.dimension.elements.filter(parent=parent).exclude(pk=element.pk)
    taken = list(siblings.values_list("position", flat=True))
    if position is None or max(position, 0) >= len(taken):
        element.position = max(taken, default=-1) + 1
    else:
        element.position = taken[max(position, 0)]
        siblings.filter(position__gte=element.position).update(position=F("position") + 1)
    element.parent = parent
    element.save()


def _pending_deletion(access: Access, snapshot: Snapshot, element_id: int) -> PendingDeletion:
    axis, index = place_of(snapshot, element_id)
    return PendingDeletion(access, snapshot, axis, range(index, int(snapshot.dimensions[axis].ends[index])))


def _left_to_parent(deletion: PendingDeletion) -> Ints:
    """The cells that the parent gains by becoming a leaf."""
    cells, dimension = deletion.snapshot.cells, deletion.snapshot.dimensions[deletion.axis]
    parent = dimension.parents[deletion.elements.start]
    if parent == ANY or len(dimension.children(parent)) > 1:
        return np.empty((0, cells.shape[1]), np.int32)
    cells = cells[deletion.named_by(cells)]
    cells[:, deletion.axis] = parent
    return distinct_rows(cells)
