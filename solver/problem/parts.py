"""The typed limits beneath a sum that add up to its request, its minimum or its ceiling."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from solver.model.amounts import ABSENT
from solver.model.arrays import Ints, Mask, amounts_at
from solver.model.exact import Exact, add_up
from solver.model.system import System
from solver.problem.selection import Layer, Pattern, Selection, select


class Parts(NamedTuple):
    """The limits that add up to each `where`'s figure. Those of one `where` share no cell."""

    limits: Ints
    """Rows of the system's limits."""
    owners: Ints
    """For each of them, the `where` it counts towards."""
    totals: Exact
    covered: Ints
    """For each `where`, how many of its cells lie in one of its parts."""

    def or_else(self, own: Ints) -> Exact:
        """The totals, with these in place of those that have no parts."""
        return np.where(self.covered > 0, self.totals, own)


def request_parts(system: System, selection: Selection) -> Parts:
    """A sum's own request, or else the outermost requests beneath it.

    Requests that cross (by department and by fund) ask for the same money twice, so only one set counts:
    that which reaches the most cells, or else that of the earlier dimension.
    """
    return parts_of(system, selection, "target", lambda new, best: new.covered > best.covered)


def requested_sums(system: System, wheres: Ints) -> Exact:
    """What each of these distinct sums asks for; ABSENT for nothing."""
    own = amounts_at(system.limits.target, system.limit_rows(wheres))
    return request_parts(system, select(system, wheres)).or_else(own)


def parts_of(
    system: System, selection: Selection, field: str, is_better: Callable[[Parts, Parts], Mask]
) -> Parts:
    """Tries each dimension as the one that counts first, and keeps the best for each `where`."""
    values, tiers = system.limits.amounts(field), tiers_of(system, field)
    best = _gathered([], values, selection.row_count)
    tried: dict[tuple[Pattern, ...], _Taken] = {}
    for axis in range(len(system.dimensions) if len(tiers) > 1 else len(tiers)):
        order = sorted(tiers, key=lambda tier: tier.pattern[axis + 1 :] + tier.pattern[: axis + 1])
        taken, known = [], len(tried)
        for layer in selection.layers:
            beneath = [tier for tier in order if tier.lies_beneath(layer.pattern)]
            attempt = (layer.pattern, *(tier.pattern for tier in beneath))
            if attempt not in tried:
                tried[attempt] = list(_outermost(layer, beneath, selection.cell_count))
            taken += tried[attempt]
        if len(tried) > known:
            new = _gathered(taken, values, selection.row_count)
            best = _chosen(is_better(new, best), new, best) if axis else new
    return best


def _gathered(taken: "_Taken", values: Ints, count: int) -> Parts:
    columns = zip((np.empty(0, np.intp),) * 3, *taken, strict=True)
    limits, owners, sizes = map(np.concatenate, columns)
    return Parts(limits, owners, add_up(owners, values[limits], count), add_up(owners, sizes, count))


@dataclass(frozen=True, eq=False)
class Tier:
    """The limits of one pattern of levels that have a field set and hold a cell."""

    pattern: Pattern
    limits: Ints
    cells: Ints | slice
    owners: Ints
    """For each of `cells`, a position in `limits`."""
    one_cell: Ints
    sizes: Ints

    def lies_beneath(self, pattern: Pattern) -> bool:
        return all(own >= level for own, level in zip(self.pattern, pattern, strict=True))


_Taken = list[tuple[Ints, Ints, Ints]]
_known_tiers: WeakKeyDictionary[System, dict[str, list[Tier]]] = WeakKeyDictionary()


def tiers_of(system: System, field: str) -> list[Tier]:
    known = _known_tiers.setdefault(system, {})
    if field not in known:
        rows = np.flatnonzero(system.limits.amounts(field) != ABSENT)
        known[field] = [_tier(layer, rows) for layer in select(system, system.limits.where[rows]).layers]
    return known[field]


def _tier(layer: Layer, rows: Ints) -> Tier:
    sizes = np.bincount(layer.owners, minlength=len(rows))
    held = sizes > 0
    owners = (np.cumsum(held) - 1)[layer.owners]
    one_cell = np.zeros(int(held.sum()), np.intp)
    one_cell[owners] = layer.cell_indexes()
    return Tier(layer.pattern, rows[held], layer.cells, owners, one_cell, sizes[held])


def _outermost(layer: Layer, tiers: list[Tier], cell_count: int) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Takes, tier by tier, each limit inside a `where` of the layer that shares no cell with one taken."""
    unclaimed = np.full(cell_count, -1, np.intp)
    unclaimed[layer.cells] = layer.owners
    left = len(layer.owners)
    for tier in tiers:
        owners = unclaimed[tier.one_cell]
        taken = owners >= 0
        if left < len(layer.owners):
            taken[tier.owners[unclaimed[tier.cells] < 0]] = False
        yield tier.limits[taken], owners[taken], tier.sizes[taken]
        left -= int(tier.sizes[taken].sum())
        if not left:
            return
        unclaimed[tier.cells] = np.where(taken[tier.owners], -1, unclaimed[tier.cells])


def _chosen(better: Mask, new: Parts, old: Parts) -> Parts:
    added, kept = better[new.owners], ~better[old.owners]
    return Parts(
        np.concatenate([new.limits[added], old.limits[kept]]),
        np.concatenate([new.owners[added], old.owners[kept]]),
        np.where(better, new.totals, old.totals),
        np.where(better, new.covered, old.covered),
    )
