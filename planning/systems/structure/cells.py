"""Decides which combinations of leaves exist."""

import math

import numpy as np
from django.db import transaction

from planning.common.snapshot import Snapshot
from planning.organisations.history import Entry
from planning.systems.access import Access, locked_snapshot
from planning.systems.contents import restructuring
from planning.systems.keys import label, where_of
from planning.systems.structure.inheritance import list_cells, unlist_cells
from solver.model import capacity
from solver.model.arrays import Ints, find_rows
from solver.model.system import ANY, Where


@transaction.atomic
def set_cell_listing(access: Access, *, lists_cells: bool) -> None:
    """Listing starts from every combination, so the plan stays the same. Ending it forgets the list."""
    system = access.system
    before = locked_snapshot(access)
    if lists_cells == system.lists_cells:
        return
    with restructuring(access):
        system.lists_cells = lists_cells
        if lists_cells:
            list_cells(system, before, before.cells)
        else:
            system.cells.all().delete()
        access.record([Entry("cells.listed" if lists_cells else "cells.unlisted", system.name)])


@transaction.atomic
def allow_cells(access: Access, *, key: str) -> int:
    """Lists every combination under a `where`. Returns how many are new."""
    before = locked_snapshot(access)
    where = where_of(before, key)
    if before.listed_cells is None or not before.dimensions:
        return 0
    wanted = _combinations(before, where)
    new = wanted[find_rows(before.cells, wanted) < 0]
    capacity.check_count(len(before.cells) + len(new), capacity.MAX_CELLS, "lines")
    if len(new):
        with restructuring(access):
            list_cells(access.system, before, new)
            access.record([Entry("cells.allowed", label(before, where), key, new=str(len(new)))])
    return len(new)


@transaction.atomic
def remove_cells(access: Access, *, key: str) -> int:
    """Removes every cell under a `where`, and returns how many. Limits and costs stay."""
    system = access.system
    before = locked_snapshot(access)
    where = where_of(before, key)
    removed = before.under(where)
    if count := int(removed.sum()):
        with restructuring(access):
            if system.lists_cells:
                unlist_cells(system, before, before.cells[removed])
            else:
                system.lists_cells = True
                list_cells(system, before, before.cells[~removed])
            access.record([Entry("cells.removed", label(before, where), key, old=str(count))])
    return count


def combination_count(snapshot: Snapshot, where: Where) -> int:
    """How many cells there could be under a `where`."""
    return math.prod(map(len, _leaves_under(snapshot, where))) if where else 0


def _leaves_under(snapshot: Snapshot, where: Where) -> list[Ints]:
    return [
        dimension.leaves if top == ANY else top + np.flatnonzero(dimension.is_leaf[top : dimension.ends[top]])
        for dimension, top in zip(snapshot.dimensions, where, strict=True)
    ]


def _combinations(snapshot: Snapshot, where: Where) -> Ints:
    capacity.check_count(combination_count(snapshot, where), capacity.MAX_CELLS, "lines")
    grids = np.meshgrid(*_leaves_under(snapshot, where), indexing="ij")
    return np.column_stack([grid.ravel() for grid in grids]).astype(np.int32)
