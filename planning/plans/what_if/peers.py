"""The sums that an amount can be moved to or from."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from planning.common.snapshot import Snapshot
from planning.plans.rollups import Rollup, along, occupied
from planning.systems.keys import keys_of, label
from solver.model.amounts import ABSENT, from_steps
from solver.model.arrays import Ints, Mask, distinct_rows
from solver.model.system import ANY, Where

MOST_PEERS = 200


@dataclass(frozen=True)
class Peer:
    key: str
    label: str
    value: Decimal | None
    """Its bound on the side that was asked for."""
    is_sibling: bool


def peers_of(snapshot: Snapshot, where: Where, side: str | None, search: str = "") -> tuple[list[Peer], bool]:
    """Sums at the same level, and any with a bound on `side`; siblings first. And whether that is all."""
    limits, wheres = snapshot.limits, _level_with(snapshot, where)
    if side:
        wheres = distinct_rows(np.concatenate([limits.where[limits.amounts(side) != ABSENT], wheres]))
    differing, unrelated, depth = (np.zeros(len(wheres), np.int32) for _ in range(3))
    for dimension, column, own in zip(snapshot.dimensions, wheres.T, where, strict=True):
        parents = np.append(dimension.parents, ANY - 1)
        differing += column != own
        unrelated += parents[column] != parents[own]
        depth += np.append(dimension.depths + 1, 0)[column]
    is_sibling = (differing == 1) & (unrelated == 0)
    rows = np.flatnonzero((differing > 0) & _matching(snapshot, wheres, search))
    best = rows[np.lexsort((depth[rows], unrelated[rows], ~is_sibling[rows]))[:MOST_PEERS]]
    values = Rollup(snapshot, wheres[best]).own(side).tolist() if side else [ABSENT] * len(best)
    peers = [
        Peer(
            key,
            label(snapshot, wheres[row]),
            None if value == ABSENT else from_steps(value, snapshot.decimals),
            bool(is_sibling[row]),
        )
        for key, row, value in zip(keys_of(snapshot, wheres[best]), best, values, strict=True)
    ]
    return peers, len(best) == len(rows)


def _level_with(snapshot: Snapshot, where: Where) -> Ints:
    """The sums with lines that have another element of the same depth in one hierarchy."""
    parts = [np.empty((0, len(where)), np.int32)]
    for axis, dimension in enumerate(snapshot.dimensions):
        if where[axis] != ANY:
            has_lines = occupied(snapshot, (*where[:axis], ANY, *where[axis + 1 :]), axis)
            level = np.flatnonzero(has_lines & (dimension.depths == dimension.depths[where[axis]]))
            parts.append(along(where, axis, level))
    return np.concatenate(parts)


def _matching(snapshot: Snapshot, wheres: Ints, search: str) -> Mask:
    """Each word must be part of the name or the code of one of the sum's elements."""
    matches = np.ones(len(wheres), bool)
    for word in search.casefold().split()[:8]:
        found = np.zeros(len(matches), bool)
        for dimension, column in zip(snapshot.dimensions, wheres.T, strict=True):
            names = zip(dimension.names, dimension.codes, strict=True)
            found |= np.array([*(word in f"{name} {code}".casefold() for name, code in names), False])[column]
        matches &= found
    return matches
