"""The levels of a system's hierarchies, at one of which a round is usually run."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from django.utils.translation import gettext as _

from planning.common.errors import NotFound
from planning.common.snapshot import Snapshot
from planning.plans.rollups import occupied
from planning.systems.access import Access
from planning.systems.keys import elements_of, ids_of
from planning.systems.last_year import last_year
from solver.model.system import ANY


class Level(NamedTuple):
    dimension: str
    number: int
    """1 for the top."""
    code: str
    """Names it in an address."""
    element_ids: list[int]
    """Those that have lines, or had last year. A leaf higher up stands for itself."""


def levels_of(access: Access, snapshot: Snapshot) -> list[Level]:
    """None for a head who sees only their own branches."""
    levels, reference = [], last_year(access.system, snapshot.references)
    for axis, dimension in enumerate(snapshot.dimensions if access.reads_everything else ()):
        depths, has_lines = dimension.depths, occupied(snapshot, snapshot.everything, axis, reference)
        for depth in np.unique(depths).tolist():
            members = has_lines & ((depths == depth) | (dimension.is_leaf & (depths < depth)))
            ids = ids_of(dimension)[members].tolist()
            levels.append(Level(dimension.name, depth + 1, f"{axis + 1}.{depth + 1}", ids))
    return levels


def chosen_level(access: Access, snapshot: Snapshot, levels: list[Level], code: str = "") -> Level | None:
    """Without a code: the level with the most heads, or else the first that divides the budget."""
    if not levels:
        return None
    by_code = {level.code: level for level in levels}
    if code:
        if code not in by_code:
            raise NotFound(_("There is no such level. The hierarchies may have changed."))
        return by_code[code]
    given = np.array(list(access.system.branches.values_list("element_id", flat=True)), np.int64)
    counts: Counter[str] = Counter()
    for axis, dimension in enumerate(snapshot.dimensions):
        elements = elements_of(dimension, given)
        depths = sorted(dimension.depths[elements[elements != ANY]].tolist())
        counts.update(f"{axis + 1}.{depth + 1}" for depth in depths)
    if counts:
        return by_code[counts.most_common(1)[0][0]]
    return next((level for level in levels if len(level.element_ids) > 1), levels[0])
