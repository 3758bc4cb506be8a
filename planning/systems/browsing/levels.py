"""One `where` for each element of a level: every fund, or every plant in every month."""

from collections.abc import Sequence

import numpy as np

from planning.common.snapshot import Snapshot
from solver.model.arrays import Ints, distinct_rows
from solver.model.system import ANY, Dimension, Where


def each_where(snapshot: Snapshot, within: Where, depths: Sequence[int]) -> Ints:
    """Those that select a cell. ANY leaves a dimension whole; a shallower leaf stands for itself."""
    cells = snapshot.cells[snapshot.under(within)]
    wheres = np.empty(cells.shape, np.int32)
    for axis, (dimension, top, depth) in enumerate(zip(snapshot.dimensions, within, depths, strict=True)):
        if depth == ANY:
            wheres[:, axis] = top
            continue
        above = dimension.ancestors_at(depth)[cells[:, axis]]
        # Of two elements on one path, the lower has the higher index.
        wheres[:, axis] = np.maximum(np.where(above == ANY, cells[:, axis], above), top)
    return distinct_rows(wheres)


def level_examples(dimension: Dimension) -> list[tuple[int, str]]:
    """Each depth, with the first names there."""
    levels = []
    for depth in np.unique(dimension.depths).tolist():
        members = np.flatnonzero(dimension.depths == depth)
        names = ", ".join(dimension.names[member][:30] for member in members[:2])
        levels.append((depth, names + "…" * (len(members) > 2)))
    return levels
