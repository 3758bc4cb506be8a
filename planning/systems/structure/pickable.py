"""What a member may make a new line of: their own branches, and all of any other hierarchy.

That is what they already read under Hierarchies. Nothing here tells who else uses an item.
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
    ids = dict(access.system.dimensions.values_list("name", "pk"))
    own = {branch.element.dimension_id for branch in access.branches if not access.member.is_admin}
    whole = snapshots.snapshot_of(access.system)
    tops = np.array([branch.element_id for branch in access.branches], np.int64)
    scope = Scope.of_branches(whole, whole, tops) if own else Scope(whole)
    return [
        Choices(
            ids[each.name],
            each.name,
            _choices(each, each.is_leaf),
            _choices(each, ~each.is_leaf),
            takes_top_item=ids[each.name] not in own,
        )
        for each in scope.snapshot.dimensions
    ]


def _choices(dimension: arrays.Dimension, kind: Mask) -> list[Choice]:
    ids, parents = ids_of(dimension).tolist(), dimension.parents.tolist()
    above = [*ids, None]
    return [
        Choice(ids[element], dimension.codes[element], dimension.names[element], above[parents[element]])
        for element in np.flatnonzero(kind).tolist()
    ]
