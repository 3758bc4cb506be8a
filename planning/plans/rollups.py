"""What is allocated, requested and allowed at any level, for many `where`s at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from planning.common.snapshot import Snapshot
from solver.model.amounts import ABSENT
from solver.model.arrays import Ints, Mask, find_rows
from solver.model.exact import Exact, add_up
from solver.model.system import ANY, Where
from solver.problem.selection import Layer, Pattern, Selection, select


class Parts(NamedTuple):
    """The limits that add up to each `where`'s figure. Those of one `where` share no cell."""

    limits: Ints
    """Rows of the snapshot's limits."""
    owners: Ints
    """For each of them, the `where` it counts towards."""
    totals: Exact
    covered: Ints
    """For each `where`, how many of its cells lie in one of its parts."""


@dataclass(frozen=True, eq=False)
class Rollup:
    """Columns of steps, one entry for each of `wheres`, ABSENT for none. Each is worked out when first read.

    `wheres` are distinct rows of element indexes or ANY, at any mix of levels.
    """

    snapshot: Snapshot
    wheres: Ints
    amounts: Ints | None = None
    """A plan's steps for each cell."""

    def __len__(self) -> int:
        return len(self.wheres)

    @cached_property
    def allocated(self) -> Exact:
        if self.amounts is None:
            return np.full(len(self), ABSENT)
        return self._selection.sums(self.amounts)

    @cached_property
    def minimum(self) -> Ints:
        return self.own("min")

    @cached_property
    def ceiling(self) -> Ints:
        return self.own("max")

    @cached_property
    def requested(self) -> Exact:
        """Its own request, or else the sum of the outermost requests beneath it.

        Requests that cross (by department and by fund) ask for the same money twice, so only one set
        counts: that which reaches the most cells, or else that of the earlier dimension.
        """
        parts = self.request_parts
        return np.where(parts.covered > 0, parts.totals, self.own("target"))

    @cached_property
    def funded(self) -> Exact:
        """What is allocated towards `requested`. It leaves out cells that no request reaches."""
        parts = self.request_parts
        partial = (parts.covered > 0) & (parts.covered < self.cell_counts)
        if self.amounts is None or not partial.any():
            return self.allocated
        per_limit = np.zeros(len(self.snapshot.limits), np.int64)
        for tier in _tiers(self.snapshot, "target"):
            per_limit[tier.limits] = add_up(tier.owners, self.amounts[tier.cells], len(tier.limits))
        return np.where(partial, add_up(parts.owners, per_limit[parts.limits], len(self)), self.allocated)

    def share(self, row: int) -> Decimal | None:
        """The share of the request that is funded; None without a request or a plan."""
        requested = int(self.requested[row])
        if self.amounts is None or requested in (0, ABSENT):
            return None
        return Decimal(int(self.funded[row])) / requested

    @cached_property
    def implied_minimum(self) -> Exact:
        """Its own minimum, or else the sum of the outermost minimums beneath it, if that is above 0."""
        parts = self._parts("min", lambda new, best: (best.covered == 0) | (new.totals > best.totals))
        return np.where(parts.totals > 0, parts.totals, self.minimum)

    @cached_property
    def implied_ceiling(self) -> Exact:
        """Its own ceiling, or else the sum of the outermost ones beneath it, if they leave no cell out."""
        full = self.cell_counts
        parts = self._parts(
            "max",
            lambda new, best: (new.covered == full) & ((best.covered < full) | (new.totals < best.totals)),
        )
        return np.where((parts.covered == full) & (full > 0), parts.totals, self.ceiling)

    @cached_property
    def request_parts(self) -> Parts:
        return self._parts("target", lambda new, best: new.covered > best.covered)

    @property
    def cell_counts(self) -> Ints:
        return self._selection.sizes

    @cached_property
    def limit_rows(self) -> Ints:
        """The row of each `where`'s own limit; -1 where it has none."""
        known = self.snapshot.limits.where
        # Sorting is the cost of a look-up, so limits that cannot match are dropped first.
        possible = np.ones(len(known), bool)
        for dimension, column, wanted in zip(self.snapshot.dimensions, known.T, self.wheres.T, strict=True):
            is_wanted = np.zeros(len(dimension) + 1, bool)
            is_wanted[wanted] = True
            possible &= is_wanted[column]
        rows = np.flatnonzero(possible)
        return np.append(rows, -1)[find_rows(known[rows], self.wheres)]

    def own(self, field: str) -> Ints:
        """The `min`, `max` or `target` set on each `where` itself. Raises InputError for any other field."""
        if field not in self._own:
            values, rows = self.snapshot.limits.amounts(field), self.limit_rows
            column = np.full(len(self), ABSENT)
            column[rows >= 0] = values[rows[rows >= 0]]
            self._own[field] = column
        return self._own[field]

    def shown(self, field: str) -> Exact:
        """The same, or else what those beneath it add up to."""
        match field:
            case "min":
                return self.implied_minimum
            case "max":
                return self.implied_ceiling
            case "target":
                return self.requested
        return self.own(field)

    @cached_property
    def _own(self) -> dict[str, Ints]:
        return {}

    @cached_property
    def _selection(self) -> Selection:
        return select(self.snapshot, self.wheres)

    def _parts(self, field: str, is_better: Callable[[Parts, Parts], Mask]) -> Parts:
        """Tries each dimension as the one that counts first, and keeps the best for each `where`."""
        values, tiers = self.snapshot.limits.amounts(field), _tiers(self.snapshot, field)
        best = self._gathered([], values)
        tried: dict[tuple[Pattern, ...], _Taken] = {}
        for axis in range(len(self.snapshot.dimensions) if len(tiers) > 1 else len(tiers)):
            order = sorted(tiers, key=lambda tier: tier.pattern[axis + 1 :] + tier.pattern[: axis + 1])
            taken, known = [], len(tried)
            for layer in self._selection.layers:
                beneath = [tier for tier in order if tier.lies_beneath(layer.pattern)]
                attempt = (layer.pattern, *(tier.pattern for tier in beneath))
                if attempt not in tried:
                    tried[attempt] = list(_outermost(layer, beneath, self._selection.cell_count))
                taken += tried[attempt]
            if len(tried) > known:
                new = self._gathered(taken, values)
                best = _chosen(is_better(new, best), new, best) if axis else new
        return best

    def _gathered(self, taken: "_Taken", values: Ints) -> Parts:
        columns = zip((np.empty(0, np.intp),) * 3, *taken, strict=True)
        limits, owners, sizes = map(np.concatenate, columns)
        return Parts(
            limits, owners, add_up(owners, values[limits], len(self)), add_up(owners, sizes, len(self))
        )


def children(snapshot: Snapshot, where: Where, axis: int) -> Ints:
    """The `where`s one level below `where` in one dimension, less those that hold no cell."""
    elements = snapshot.dimensions[axis].children(where[axis])
    return along(where, axis, elements[occupied(snapshot, where, axis)[elements]])


def along(where: Where, axis: int, elements: Ints) -> Ints:
    """`where` with each of the elements in turn in one dimension."""
    wheres = np.tile(np.array(where, np.int32), (len(elements), 1))
    wheres[:, axis] = elements
    return wheres


def occupied(snapshot: Snapshot, where: Where, axis: int) -> Mask:
    """Which elements of a dimension have a cell under `where`."""
    dimension = snapshot.dimensions[axis]
    leaves = snapshot.cells[:, axis][snapshot.under(where)]
    before = np.append(0, np.cumsum(np.bincount(leaves, minlength=len(dimension))))
    return before[dimension.ends] > before[:-1]


def everything(snapshot: Snapshot) -> Where:
    return (ANY,) * len(snapshot.dimensions)


@dataclass(frozen=True, eq=False)
class _Tier:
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
_known_tiers: WeakKeyDictionary[Snapshot, dict[str, list[_Tier]]] = WeakKeyDictionary()


def _tiers(snapshot: Snapshot, field: str) -> list[_Tier]:
    known = _known_tiers.setdefault(snapshot, {})
    if field not in known:
        rows = np.flatnonzero(snapshot.limits.amounts(field) != ABSENT)
        known[field] = [_tier(layer, rows) for layer in select(snapshot, snapshot.limits.where[rows]).layers]
    return known[field]


def _tier(layer: Layer, rows: Ints) -> _Tier:
    sizes = np.bincount(layer.owners, minlength=len(rows))
    held = sizes > 0
    owners = (np.cumsum(held) - 1)[layer.owners]
    one_cell = np.zeros(int(held.sum()), np.intp)
    one_cell[owners] = layer.cell_indexes()
    return _Tier(layer.pattern, rows[held], layer.cells, owners, one_cell, sizes[held])


def _outermost(layer: Layer, tiers: list[_Tier], cell_count: int) -> Iterator[tuple[Ints, Ints, Ints]]:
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
