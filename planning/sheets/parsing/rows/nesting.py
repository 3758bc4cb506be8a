"""Rows nested as their labels allow, and checked against their amounts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import accumulate, islice, product

import numpy as np

from planning.sheets.parsing.rows.sums import agree, significant_digits
from solver.model.arrays import Ints

Contains = Callable[[int, int], bool]
"""Whether, by their labels, the first row may be above the second in a hierarchy."""

_MOST_SUSPECTS = 4


class Verdict(Enum):
    """What a row with rows under it turned out to be."""

    HEADING = auto()
    SUM = auto()
    UNEQUAL = auto()
    """It is not their sum, and nothing tells why."""
    STALE = auto()
    """The sum above it counts them, and not it."""
    WHOLE = auto()
    """The sum above it counts it, and not them: they are only part of it."""
    LINE = auto()
    """The sum above it counts both."""


_FITTING = (Verdict.SUM, Verdict.HEADING)


@dataclass(eq=False)
class Nest:
    """`loose` labels, such as codes, may seem to contain rows that are only their neighbours."""

    sizes: dict[int, float]
    """Of the rows that have an amount."""
    loose: bool
    children: dict[int, list[int]] = field(default_factory=dict)
    verdicts: dict[int, Verdict] = field(default_factory=dict)
    total: int | None = None
    trimmed: set[int] = field(default_factory=set)
    """Round sums that fit only some of the rows that their labels contain, which may be chance."""
    _below: dict[int, float] = field(default_factory=dict)

    def grow(self, rows: list[int], contains: Contains, totals: list[float]) -> None:
        """Parents come before their children in `rows`. Any of `totals` may be the sum of everything."""
        roots: list[int] = []
        for row in reversed(rows):
            run = []
            while roots and contains(row, roots[-1]):
                run.append(roots.pop())
            if run:
                count = self._adopt(row, run)
                roots += reversed(run[count:])
            roots.append(row)
        if not any(self._reconcile(total, roots) for total in totals) and len(roots) > 2:
            self._crown(roots[-1], roots[:-1])

    def parents(self, count: int) -> Ints:
        parents = np.full(count, -1, np.int64)
        for head in reversed(self.children):
            beside = self.loose and self.verdicts[head] is Verdict.LINE
            parents[self.children[head]] = parents[head] if beside else head
        return parents

    def rows(self, *verdicts: Verdict) -> Ints:
        return np.array(sorted(row for row, found in self.verdicts.items() if found in verdicts), np.int64)

    def descendants(self, row: int) -> list[int]:
        found = list(self.children[row])
        for child in found:
            found += self.children.get(child, ())
        return found

    def members(self, row: int) -> int:
        """How many amounts the row adds up."""
        inner = [child for child in self.children[row] if self.verdicts.get(child) is Verdict.LINE]
        return sum(bool(self.sizes.get(child)) for child in self.children[row]) + sum(
            map(self.members, inner)
        )

    def is_near(self, row: int) -> bool:
        """Whether a parent is as near its children as a sum that was not brought up to date."""
        return abs(self._below[row] - self.sizes[row]) <= abs(self.sizes[row]) / 10

    def value(self, row: int) -> float:
        return self.sizes.get(row) or self._below.get(row, 0.0)

    def _crown(self, first: int, roots: list[int]) -> None:
        """A first row that stands under nothing and equals all the parents is their total, by any name."""
        size = self.sizes.get(first)
        if not size or first in self.children or sum(row in self.children for row in roots) < 2:
            return
        if self._reconcile(size, roots) or agree(size, sum(map(self.value, roots)), len(roots)):
            self.total = first

    def _adopt(self, row: int, run: list[int]) -> int:
        """Makes `row` the parent of the first of `run`, and returns how many."""
        size, running = self.sizes.get(row), list(accumulate(map(self.value, run)))
        count, verdict = len(run), Verdict.SUM
        if size is None or (not size and running[-1]):
            verdict = Verdict.HEADING
        elif not self._reconcile(size, run) and not agree(size, running[-1], count):
            enough = [at + 1 for at, total in enumerate(running) if self.loose and abs(size - total) <= 0.51]
            if self.loose and not enough:
                # Only a parent is mistaken for a child: 31 for one of 30, or 1100 for one of 1000.
                shorter = [at for at in range(1, count) if self.verdicts.get(run[at]) in _FITTING][
                    :_MOST_SUSPECTS
                ]
                enough = list(islice((end for end in shorter if self._reconcile(size, run[:end])), 1))
            self.trimmed |= {row} if enough and significant_digits(size) < 4 else set()
            count, verdict = (enough[-1], verdict) if enough else (count, Verdict.UNEQUAL)
        self.children[row], self.verdicts[row], self._below[row] = run[:count], verdict, running[count - 1]
        return count

    def _reconcile(self, total: float, run: list[int]) -> bool:
        """Settles the unequal parents in `run`, if some reading of them makes it add up to `total`."""
        suspects = [row for row in run if self.verdicts.get(row) is Verdict.UNEQUAL]
        if not suspects:
            return False
        rest = sum(map(self.value, run)) - sum(self.sizes[row] for row in suspects)
        kinds = (Verdict.WHOLE, Verdict.LINE, Verdict.STALE)
        mixed = product(kinds, repeat=len(suspects)) if 1 < len(suspects) <= _MOST_SUSPECTS else ()
        for reading in (*((kind,) * len(suspects) for kind in kinds), *mixed):
            pairs = list(zip(suspects, reading, strict=True))
            own = sum(self.sizes[row] for row, kind in pairs if kind is not Verdict.STALE)
            below = sum(self._below[row] for row, kind in pairs if kind is not Verdict.WHOLE)
            if agree(total, rest + own + below, len(run)):
                # Children that come to more than their parent are no part of it.
                self.verdicts |= {
                    row: kind
                    for row, kind in pairs
                    if kind is not Verdict.WHOLE or 0 <= self._below[row] / self.sizes[row] < 1
                }
                return True
        return False
