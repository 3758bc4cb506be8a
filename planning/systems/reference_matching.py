"""Today's references, laid over the hierarchies that a plan was solved with."""

import numpy as np

from planning.common.snapshot import Snapshot
from planning.systems.keys import elements_of, ids_of
from solver.model.arrays import Ints, distinct_rows, find_rows
from solver.model.exact import Exact, add_up, times
from solver.model.policy import Reference
from solver.model.system import ANY, Dimension


def matched_references(frozen: Snapshot, live: Snapshot) -> tuple[Reference, ...]:
    """Those that are frozen stay as they were. The order is today's, and then come any that are gone."""
    kept = {reference.name: reference for reference in frozen.references}
    matched = [
        kept.pop(reference.name) if reference.name in kept else _matched(reference, live, frozen)
        for reference in live.references
    ]
    return (*matched, *kept.values())


def _matched(reference: Reference, live: Snapshot, frozen: Snapshot) -> Reference:
    """An entry on an element added since counts in the nearest one above it, so that no total is short."""
    wheres = np.full((len(reference), len(frozen.dimensions)), ANY, np.int32)
    is_exact = True
    for source, elements in zip(live.dimensions, reference.where.T, strict=True):
        is_known = elements == ANY
        for axis, dimension in enumerate(frozen.dimensions):
            places = np.append(elements_of(dimension, ids_of(source)), ANY)
            if (places != ANY).any():
                wheres[:, axis] = _nearest(source, places)[elements]
                is_known |= places[elements] != ANY
        is_exact &= bool(is_known.all())
    amounts = reference.amount
    if not is_exact:
        distinct = distinct_rows(wheres)
        wheres, amounts = distinct, add_up(find_rows(distinct, wheres), amounts, len(distinct))
    return Reference(reference.name, wheres, _rescaled(amounts, frozen.decimals - live.decimals))


def _nearest(source: Dimension, places: Ints) -> Ints:
    """`places` has an extra entry, which ANY indexes."""
    parents = np.append(source.parents, ANY)
    for _level in range(int(source.depths.max(initial=0))):
        places = np.where(places == ANY, places[parents], places)
    return places


def _rescaled(steps: Ints, places: int) -> Exact:
    """To fewer decimals the running total is rounded, so that the errors do not add up."""
    if places >= 0:
        return times(steps, 10**places) if places else steps
    grain = 10**-places
    return np.diff((np.cumsum(steps) + grain // 2) // grain, prepend=0)
