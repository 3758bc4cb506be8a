"""What a member may make a new line of.

A head picks from their own branches, and in any other hierarchy from the items that their lines use, that
several other branches use, or that nobody uses. One that a single other branch uses may tell of its plans.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import solver.model.system as arrays
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.keys import ids_of
from planning.systems.scope import Scope
from solver.model.arrays import Mask
from solver.model.system import ANY


class Choice(NamedTuple):
    id: int
    code: str
    name: str
    parent_id: int | None


@dataclass(frozen=True)
class Choices:
    """Of one hierarchy, in its order."""

    dimension_id: int
    name: str
    items: list[Choice]
    """The leaves that a line may have."""
    parents: list[Choice]
    """What a new item may go under. Never a leaf, whose lines a child would split."""
    takes_top_item: bool
    """Whether a new item may stand at the top."""


def line_choices(access: Access) -> list[Choices]:
    """One for each hierarchy."""
    access.require_planner()
    scope = access.scope(snapshots.snapshot_of(access.system))
    ids = dict(access.system.dimensions.values_list("name", "pk"))
    found = []
    for axis, dimension in enumerate(scope.whole.dimensions):
        offered = _offered(scope, axis)
        items, parents = (
            _choices(dimension, offered, kind) for kind in (dimension.is_leaf, ~dimension.is_leaf)
        )
        found.append(Choices(ids[dimension.name], dimension.name, items, parents, axis != scope.dimension))
    return found


def _offered(scope: Scope, axis: int) -> Mask:
    whole, dimension = scope.whole, scope.whole.dimensions[axis]
    if scope.elements is None or scope.dimension is None:
        return np.ones(len(dimension), bool)
    if axis == scope.dimension:
        return scope.elements
    units = whole.dimensions[scope.dimension]
    owners = np.arange(len(units))
    level = units.depths[scope.elements].min(initial=len(units))
    while (is_deeper := units.depths[owners] > level).any():
        owners = np.where(is_deeper, units.parents[owners], owners)
    pairs = np.unique(
        whole.cells[:, axis].astype(np.int64) * len(units) + owners[whole.cells[:, scope.dimension]]
    )
    offered = dimension.is_leaf & (np.bincount(pairs // len(units), minlength=len(dimension)) != 1)
    offered[whole.cells[scope.cells, axis]] = True
    before = np.append(0, np.cumsum(offered))
    return before[dimension.ends] > before[:-1]


def _choices(dimension: arrays.Dimension, offered: Mask, kind: Mask) -> list[Choice]:
    ids, parents = ids_of(dimension).tolist(), dimension.parents.tolist()
    return [
        Choice(
            ids[element],
            dimension.codes[element],
            dimension.names[element],
            ids[parents[element]] if parents[element] != ANY and offered[parents[element]] else None,
        )
        for element in np.flatnonzero(offered & kind).tolist()
    ]
