"""The lines and items that a head's file adds."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from django.utils.translation import gettext as _

from planning.common.errors import Forbidden, Invalid
from planning.common.snapshot import Snapshot
from planning.sheets.imports.changes import Changes
from planning.sheets.imports.combining import moved
from planning.sheets.imports.matching import extended
from planning.systems.access import Access
from planning.systems.keys import elements_of, ids_of, key_of, translated, wheres_of
from planning.systems.structure.line_bounds import require_bounds_kept
from planning.systems.structure.new_lines import Line, NewItem, check_lines, may_add_lines
from solver.model.arrays import Ints, Mask, distinct_rows, find_rows
from solver.model.system import ANY, Dimension


def with_new_lines(access: Access, current: Snapshot, budget: Snapshot) -> Snapshot:
    """The system with those of a budget's lines that a head can add, still without figures."""
    arriving = {dimension.name: dimension for dimension in budget.dimensions}
    if len(arriving) < len(current.dimensions):
        return current
    wide = moved(current, [extended(entry, arriving[entry.name]) for entry in current.dimensions])
    lines = translated(budget, budget.limits.where, wide)[0]
    lines = lines[wide.names_leaves(lines) & access.scope(wide).sees(lines)]
    pairs = list(zip(current.dimensions, wide.dimensions, strict=True))
    for axis, (known, dimension) in enumerate(pairs):
        lines = lines[_can_stand(known, dimension)[lines[:, axis]]]
    after = moved(current, [_with_items(*pair, lines[:, axis]) for axis, pair in enumerate(pairs)])
    if after.listed_cells is None:
        return after
    lines = distinct_rows(translated(wide, lines, after)[0])
    return replace(
        after, listed_cells=np.concatenate([after.cells, lines[find_rows(after.cells, lines) < 0]])
    )


def added_lines(access: Access, changes: Changes) -> list[Line]:
    """Raises unless adding these is all that the import does to the structure, and the head may."""
    if not changes.structure:
        return []
    if not may_add_lines(access):
        raise Forbidden(_("Only an admin can add, move or delete elements and lines."))
    if not changes.only_adds:
        raise Forbidden(_("You can add lines. Only an admin can rename, move or delete elements and lines."))
    before, after = changes.before, changes.after
    old = translated(before, before.cells, after)[0]
    cells = after.cells[find_rows(old, after.cells) < 0]
    if after.listed_cells is None and len(after.dimensions) > 1:
        cells = cells[find_rows(after.limits.where, cells) >= 0]
    ids = dict(access.system.dimensions.values_list("name", "pk"))
    columns = [
        _items(known, dimension, ids[known.name], column)
        for known, dimension, column in zip(before.dimensions, after.dimensions, cells.T, strict=True)
    ]
    lines: list[Line] = list(zip(*columns, strict=True))
    check_lines(access, lines)
    listed = replace(after, listed_cells=np.concatenate([old, cells]))
    require_bounds_kept(access, listed, find_rows(old, listed.cells) < 0)
    return lines


def saved_keys(planned: Snapshot, saved: Snapshot, keys: Iterable[str]) -> dict[str, str]:
    """Each key as it is once saved. A new element's identifier was provisional, but it has kept its code."""
    keys = list(keys)
    return {
        key: key_of(
            saved,
            [
                ANY if element == ANY else new.index[old.codes[element]]
                for old, new, element in zip(planned.dimensions, saved.dimensions, where, strict=True)
            ],
        )
        for key, where in zip(keys, wheres_of(planned, keys)[0].tolist(), strict=True)
    }


def _can_stand(known: Dimension, wide: Dimension) -> Mask:
    """Saved elements, and new ones at the top or in a saved group."""
    places = elements_of(known, ids_of(wide))
    is_group = np.append(~known.is_leaf, False)[places]
    return np.asarray((places != ANY) | np.append(is_group, True)[wide.parents])


def _with_items(known: Dimension, wide: Dimension, used: Ints) -> Dimension:
    is_kept = elements_of(known, ids_of(wide)) != ANY
    is_kept[used] = True
    kept = np.flatnonzero(is_kept)
    return Dimension(
        wide.name,
        tuple(wide.codes[element] for element in kept),
        tuple(wide.names[element] for element in kept),
        np.append(np.cumsum(is_kept) - 1, ANY)[wide.parents[kept]].astype(np.int32),
        ids_of(wide)[kept],
    )


def _items(known: Dimension, after: Dimension, dimension_id: int, elements: Ints) -> list[int | NewItem]:
    ids, is_new = ids_of(after).tolist(), elements_of(known, ids_of(after)) == ANY
    for element in np.setdiff1d(np.flatnonzero(is_new), elements).tolist():
        message = _("“%(name)s” is new and has no line of its own. You can add an item only with its line.")
        raise Invalid(message % {"name": after.short_names[element]})

    def item(element: int) -> int | NewItem:
        if not is_new[element]:
            return int(ids[element])
        parent = int(after.parents[element])
        return NewItem(
            dimension_id, after.names[element], after.codes[element], None if parent == ANY else ids[parent]
        )

    return list(map(item, elements.tolist()))
