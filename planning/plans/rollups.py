"""What is allocated, requested and allowed at any level, for many `where`s at once."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from planning.common.snapshot import Snapshot
from solver.model.amounts import ABSENT
from solver.model.arrays import Ints, Mask
from solver.model.exact import Exact, add_up
from solver.model.policy import Reference
from solver.model.system import ANY, SIDES, Side, Where
from solver.problem.parts import Parts, parts_of, request_parts, tiers_of
from solver.problem.rules import reference_sums
from solver.problem.selection import Selection, select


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
        return self.sums(self.amounts)

    def sums(self, per_cell: Exact) -> Exact:
        return self._selection.sums(per_cell)

    def reference(self, reference: Reference) -> Exact:
        if reference not in self._references:
            self._references[reference] = reference_sums(self.snapshot, reference, self.wheres)
        return self._references[reference]

    @cached_property
    def minimum(self) -> Ints:
        return self.own("min")

    @cached_property
    def ceiling(self) -> Ints:
        return self.own("max")

    @cached_property
    def requested(self) -> Exact:
        return self.request_parts.or_else(self.own("target"))

    @cached_property
    def funded(self) -> Exact:
        """What is allocated towards `requested`. It leaves out cells that no request reaches."""
        parts = self.request_parts
        partial = (parts.covered > 0) & (parts.covered < self.cell_counts)
        if self.amounts is None or not partial.any():
            return self.allocated
        per_limit = np.zeros(len(self.snapshot.limits), np.int64)
        for tier in tiers_of(self.snapshot, "target"):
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
    def least(self) -> Exact:
        """The implied minimum, or the lines' own minimums together where those come to more."""
        floors = np.zeros(len(self.snapshot.cells), np.int64)
        for tier in tiers_of(self.snapshot, "min"):
            if self.snapshot.names_leaves(self.snapshot.limits.where[tier.limits[:1]]).any():
                floors[tier.one_cell] = self.snapshot.limits.min[tier.limits]
        together = self.sums(floors)
        return np.where(together > 0, np.maximum(together, self.implied_minimum), self.implied_minimum)

    @cached_property
    def request_parts(self) -> Parts:
        return request_parts(self.snapshot, self._selection)

    @property
    def cell_counts(self) -> Ints:
        return self._selection.sizes

    @cached_property
    def limit_rows(self) -> Ints:
        """The row of each `where`'s own limit; -1 where it has none."""
        return self.snapshot.limit_rows(self.wheres)

    def own(self, field: str) -> Ints:
        """The `min`, `max` or `target` set on each `where` itself. Raises InputError for any other field."""
        if field not in self._own:
            values, rows = self.snapshot.limits.amounts(field), self.limit_rows
            column = np.full(len(self), ABSENT)
            column[rows >= 0] = values[rows[rows >= 0]]
            self._own[field] = column
        return self._own[field]

    def rule(self, side: Side, row: int) -> str | None:
        """The rule that a `where`'s own bound comes from, if any; "" where its name is withheld."""
        limit = self.limit_rows[row : row + 1]
        return self.snapshot.limits.rules_of(side, limit)[0] if limit[0] >= 0 else None

    def rules_beneath(self, side: Side, row: int) -> list[str]:
        """Those that set a bound at or under a `where`."""
        return [name for name, counts in self._rule_counts[side] if counts[row]]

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
    def _references(self) -> dict[Reference, Exact]:
        return {}

    @cached_property
    def _rule_counts(self) -> dict[Side, list[tuple[str, Exact]]]:
        limits, origins = self.snapshot.limits, self.snapshot.limits.origins
        if origins is None:
            return {side: [] for side in SIDES}
        beneath = select(self.snapshot, self.wheres, among=limits.where)
        return {
            side: [(name, beneath.sums(1 * (places == place))) for place, name in enumerate(origins.names)]
            for side, places in zip(SIDES, (origins.min, origins.max), strict=True)
        }

    @cached_property
    def _selection(self) -> Selection:
        return select(self.snapshot, self.wheres)

    def _parts(self, field: str, is_better: Callable[[Parts, Parts], Mask]) -> Parts:
        return parts_of(self.snapshot, self._selection, field, is_better)


def children(snapshot: Snapshot, where: Where, axis: int, *references: Reference | None) -> Ints:
    """The `where`s one level below `where` in one dimension, less those that are not `occupied`."""
    elements = snapshot.dimensions[axis].children(where[axis])
    return along(where, axis, elements[occupied(snapshot, where, axis, *references)[elements]])


def along(where: Where, axis: int, elements: Ints) -> Ints:
    """`where` with each of the elements in turn in one dimension."""
    wheres = np.tile(np.array(where, np.int32), (len(elements), 1))
    wheres[:, axis] = elements
    return wheres


def occupied(snapshot: Snapshot, where: Where, axis: int, *references: Reference | None) -> Mask:
    """Which elements of a dimension have a cell under `where`, or an entry of one of the references."""
    dimension = snapshot.dimensions[axis]
    counts = np.zeros(len(dimension), np.int64)
    for rows in (snapshot.cells, *(reference.where for reference in references if reference)):
        elements = rows[:, axis][snapshot.under(where, rows)]
        counts += np.bincount(elements[elements != ANY], minlength=len(dimension))
    before = np.append(0, np.cumsum(counts))
    return before[dimension.ends] > before[:-1]
