"""Sets of bounds that cannot hold together, and the arithmetic that cuts them down without solving.

Amounts are counted up from each cell's floor, so no cell is negative. Weights prove a set infeasible when
each cell lies under at least as much weight of ceilings as of minimums, and yet the minimums add up to more.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from solver.flow.graphs import components
from solver.model.arrays import Ints, Mask
from solver.model.exact import UNLIMITED, Exact, add_up, int64_if_fits, summable, times
from solver.problem.compiling import Problem

_LARGEST_DENOMINATOR = 800
_LARGEST_WEIGHT = 2**40


@dataclass(frozen=True, eq=False)
class InfeasibleSet:
    """Bounds that cannot hold together: for each its row, its side, its value and its weight in the proof."""

    rows: Ints
    is_min: Mask
    value: Exact
    weight: Ints | None
    """None where no sum shows the conflict."""
    members: Ints
    cells: Ints
    """With `members`: who holds which of the cells that lie under a minimum. Others rest on their floors."""

    @classmethod
    def of(
        cls, problem: Problem, floor_sums: Exact, at_min: Ints, at_max: Ints, *, weighted: bool = True
    ) -> "InfeasibleSet":
        """From a weight for each row's minimum and ceiling. `floor_sums` adds up the floors below 0."""
        at_min = np.where(problem.lower > floor_sums, at_min, 0)
        rows = np.append(np.flatnonzero(at_min), np.flatnonzero(at_max))
        is_min = np.arange(len(rows)) < np.count_nonzero(at_min)
        members, cells = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
        for side in (is_min, ~is_min):
            member_of = np.full(len(at_min), -1)
            member_of[rows[side]] = np.flatnonzero(side)
            for layer in problem.rows.layers:
                held = member_of[layer.owners]
                members.append(held[held >= 0])
                cells.append(layer.cell_indexes()[held >= 0])
        value = np.where(is_min, problem.lower[rows], problem.upper[rows]).astype(object) - floor_sums[rows]
        weight = np.where(is_min, at_min[rows], at_max[rows]) if weighted else None
        infeasible = cls(
            rows, is_min, int64_if_fits(value), weight, np.concatenate(members), np.concatenate(cells)
        )
        return infeasible.only(np.ones(len(rows), bool))

    @classmethod
    def priced(cls, problem: Problem, floor_sums: Exact, prices: Ints) -> "InfeasibleSet | None":
        """From the prices of the constrained rows, with the cells' own bounds making up the difference."""
        rest = -problem.rows.spread(prices)
        weights, named = prices.copy(), problem.cell_rows >= 0
        weights[problem.cell_rows[named]] = rest[named]
        at_max = np.where(problem.upper < UNLIMITED, np.maximum(-weights, 0), 0)
        infeasible = cls.of(problem, floor_sums, np.maximum(weights, 0), at_max)
        return infeasible if infeasible.is_covered else None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def keys(self) -> Ints:
        return 2 * self.rows + self.is_min

    @cached_property
    def cell_count(self) -> int:
        return int(self.cells.max(initial=-1)) + 1

    @cached_property
    def _signed(self) -> Ints:
        assert self.weight is not None
        return np.where(self.is_min, self.weight, -self.weight)

    @cached_property
    def _terms(self) -> Exact:
        return summable(times(self._signed, self.value))

    @cached_property
    def gap(self) -> int:
        """By how much the weighted minimums exceed the weighted ceilings."""
        return int(self._terms.sum())

    @cached_property
    def _surplus(self) -> Ints:
        return add_up(self.cells, -self._signed[self.members], self.cell_count)

    @property
    def is_covered(self) -> bool:
        return bool((self._surplus >= 0).all())

    @property
    def is_star(self) -> bool:
        """One bound against several. Once trimmed, such a set is irreducible and short by its gap."""
        if self.weight is None or (self.weight != 1).any():
            return False
        return int(self.is_min.sum()) in (1, len(self) - 1)

    def only(self, kept: Mask) -> "InfeasibleSet":
        """These members, less any ceiling that is then over no minimum's cell."""
        entries = kept[self.members]
        needed = np.zeros(self.cell_count, bool)
        needed[self.cells[entries & self.is_min[self.members]]] = True
        entries &= needed[self.cells]
        kept = np.bincount(self.members[entries], minlength=len(self)) > 0
        members, cells = self.members[entries], self.cells[entries]
        return self._part(kept, (np.cumsum(kept) - 1)[members], (np.cumsum(needed) - 1)[cells])

    def _part(self, chosen: Mask | Ints, members: Ints, cells: Ints) -> "InfeasibleSet":
        weight = None if self.weight is None else self.weight[chosen]
        if weight is not None and len(weight):
            weight = weight // np.gcd.reduce(weight)
        return InfeasibleSet(
            self.rows[chosen], self.is_min[chosen], self.value[chosen], weight, members, cells
        )

    def reweighted(self, weight: Ints) -> "InfeasibleSet | None":
        """The members with a weight above 0, if those weights prove a conflict."""
        infeasible = replace(self, weight=weight).only(weight > 0)
        return infeasible if infeasible.is_covered and infeasible.gap > 0 else None

    def parts(self) -> Iterator["InfeasibleSet"]:
        """The groups that share no cell and are conflicts by themselves, the largest gap first."""
        holder = np.zeros(self.cell_count, np.intp)
        holder[self.cells] = self.members
        labels = components(len(self), self.members, holder[self.cells])
        gaps = add_up(labels, self._terms, len(self))
        by_member, by_entry = np.argsort(labels, kind="stable"), np.argsort(labels[self.members])
        member_ends, entry_ends = (
            np.append(0, np.cumsum(np.bincount(of, minlength=len(self))))
            for of in (labels, labels[self.members])
        )
        short = np.flatnonzero(gaps > 0)
        for label in short[np.argsort(-gaps[short], kind="stable")]:
            chosen = by_member[member_ends[label] : member_ends[label + 1]]
            entries = by_entry[entry_ends[label] : entry_ends[label + 1]]
            cells = np.unique(self.cells[entries], return_inverse=True)[1]
            yield self._part(chosen, np.searchsorted(chosen, self.members[entries]), cells)

    def trimmed(self) -> "InfeasibleSet":
        """Without the members that the same weights can do without."""
        infeasible = self
        while infeasible.weight is not None:
            kept = infeasible._needed_ceilings()
            kept = infeasible._needed_minimums() if kept.all() else kept
            if kept.all():
                break
            infeasible = infeasible.only(kept)
            infeasible = infeasible if infeasible.is_star else next(infeasible.parts())
        return infeasible

    def _needed_ceilings(self) -> Mask:
        surplus, weight = self._surplus.copy(), -self._signed
        kept = self.is_min.copy()
        kept[self.members[surplus[self.cells] < weight[self.members]]] = True
        spare = np.flatnonzero(~kept)
        if len(spare):
            order = np.argsort(self.members)
            ends = np.append(0, np.cumsum(np.bincount(self.members)))
            for member in spare[np.argsort(-self.value[spare], kind="stable")]:
                cells = self.cells[order[ends[member] : ends[member + 1]]]
                kept[member] = surplus[cells].min() < weight[member]
                surplus[cells] -= 0 if kept[member] else weight[member]
        return kept

    def _needed_minimums(self) -> Mask:
        minimums = np.flatnonzero(self.is_min)
        rising = minimums[np.argsort(self._terms[minimums], kind="stable")]
        kept = np.ones(len(self), bool)
        kept[rising[np.cumsum(self._terms[rising]) < self.gap]] = False
        return kept


def whole_weights(prices: Exact, scale: int) -> Ints:
    """Small integers in the proportions that the prices seem to have; zeros if there are none."""
    distinct, index = np.unique(prices, return_inverse=True)
    shares = [Fraction(price, scale).limit_denominator(_LARGEST_DENOMINATOR) for price in distinct.tolist()]
    common = math.lcm(*(share.denominator for share in shares))
    weights = [int(share * common) for share in shares]
    if max(map(abs, weights), default=0) > _LARGEST_WEIGHT:
        return np.zeros(len(prices), np.int64)
    return np.array(weights, np.int64)[index]
