"""The limits that an amount can be moved to or from."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from planning.common.snapshot import Snapshot
from planning.systems.keys import keys_of, label
from solver.model.amounts import ABSENT, from_steps
from solver.model.arrays import Mask
from solver.model.system import ANY, Where

MOST_PEERS = 200


@dataclass(frozen=True)
class Peer:
    key: str
    label: str
    value: Decimal
    is_sibling: bool


def peers_of(snapshot: Snapshot, where: Where, side: str, search: str = "") -> tuple[list[Peer], bool]:
    """Other limits with a bound on that side, siblings first, and whether those are all there are."""
    wheres, values = snapshot.limits.where, snapshot.limits.amounts(side)
    differing, unrelated, depth = (np.zeros(len(wheres), np.int32) for _ in range(3))
    for dimension, column, own in zip(snapshot.dimensions, wheres.T, where, strict=True):
        parents = np.append(dimension.parents, ANY - 1)
        differing += column != own
        unrelated += parents[column] != parents[own]
        depth += np.append(dimension.depths + 1, 0)[column]
    is_sibling = (differing == 1) & (unrelated == 0)
    rows = np.flatnonzero((values != ABSENT) & (differing > 0) & _matching(snapshot, search))
    best = rows[np.lexsort((depth[rows], unrelated[rows], ~is_sibling[rows]))[:MOST_PEERS]]
    peers = [
        Peer(
            key,
            label(snapshot, wheres[row]),
            from_steps(values[row], snapshot.decimals),
            bool(is_sibling[row]),
        )
        for key, row in zip(keys_of(snapshot, wheres[best]), best, strict=True)
    ]
    return peers, len(best) == len(rows)


def _matching(snapshot: Snapshot, search: str) -> Mask:
    """Each word must be part of the name or the code of one of the limit's elements."""
    matches = np.ones(len(snapshot.limits), bool)
    for word in search.casefold().split()[:8]:
        found = np.zeros(len(matches), bool)
        for dimension, column in zip(snapshot.dimensions, snapshot.limits.where.T, strict=True):
            names = zip(dimension.names, dimension.codes, strict=True)
            found |= np.array([*(word in f"{name} {code}".casefold() for name, code in names), False])[column]
        matches &= found
    return matches
