"""Lays two dimensions of a snapshot out as rows and columns, for the plan's table and the budget grid."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from django.core.paginator import Page, Paginator

from planning.common.snapshot import Snapshot
from planning.plans import rollups
from planning.plans.showing.references import undivided
from planning.systems.scope import Scope
from solver.model.arrays import Ints
from solver.model.policy import Reference
from solver.model.system import ANY, Where

_COMFORTABLE_ROWS = 40
_MOST_ROWS = 100
_MOST_COLUMNS = 24
_MOST_CROSSINGS = 1000


class Detail(StrEnum):
    FITTING = ""
    """As many levels as make a comfortable page."""
    NEXT = "next"
    ALL = "all"
    LEAVES = "leaves"


@dataclass(frozen=True)
class Axis:
    dimension: int
    detail: Detail = Detail.NEXT
    page: int = 1

    @classmethod
    def named(cls, choice: str, page: int = 1) -> "Axis":
        """From a dimension's position, alone or as in `2-leaves`."""
        dimension, _dash, detail = choice.partition("-")
        return cls(int(dimension), Detail(detail or Detail.NEXT), page)


@dataclass(frozen=True, eq=False)
class Pivot:
    """One page of the elements below `where`. The last row and the last column are the totals."""

    snapshot: Snapshot
    where: Where
    rows: Axis
    columns: Axis | None = None
    reference: Reference | None = None
    """An element with a figure in it is listed even if it has no line."""

    def undivided(self, *, across: bool) -> int:
        """How much of the reference is in no row or, if it is shown `across`, in no column."""
        if self.reference is None:
            return 0
        axes = [self.rows, *([self.columns] if across and self.columns else [])]
        listed = {axis.dimension: self._below(axis) for axis in axes}
        return undivided(self.snapshot, self.reference, self.where, listed)

    def _below(self, axis: Axis) -> Ints:
        return elements_below(self.snapshot, self.where, axis, self.reference)

    @cached_property
    def column_page(self) -> Page:
        if self.columns is None:
            return Paginator([], 1).page(1)
        return Paginator(self._below(self.columns).tolist(), _MOST_COLUMNS).get_page(self.columns.page)

    @cached_property
    def row_page(self) -> Page:
        size = min(_MOST_ROWS, _MOST_CROSSINGS // (len(self.column_page) + 1))
        return Paginator(self._below(self.rows).tolist(), size).get_page(self.rows.page)

    @cached_property
    def wheres(self) -> Ints:
        """Row by row, one for each column."""
        rows = np.array([*self.row_page, self.where[self.rows.dimension]])
        wheres = rollups.along(self.where, self.rows.dimension, rows.repeat(self.width))
        if self.columns:
            columns = [*self.column_page, self.where[self.columns.dimension]]
            wheres[:, self.columns.dimension] = np.tile(columns, len(rows))
        return wheres

    @property
    def width(self) -> int:
        return len(self.column_page) + 1


def elements_below(snapshot: Snapshot, where: Where, axis: Axis, reference: Reference | None = None) -> Ints:
    """In the hierarchy's order, less those that hold no cell and no entry of the reference."""
    dimension, top = snapshot.dimensions[axis.dimension], where[axis.dimension]
    below = np.flatnonzero(rollups.occupied(snapshot, where, axis.dimension, reference))
    below = below if top == ANY else below[(below > top) & (below < dimension.ends[top])]
    if axis.detail == Detail.LEAVES:
        return below[dimension.is_leaf[below]]
    if axis.detail == Detail.ALL or not len(below):
        return below
    levels = dimension.depths[below] - dimension.depths[below].min()
    fitting = int((np.cumsum(np.bincount(levels)) <= _COMFORTABLE_ROWS).sum())
    return below[levels < (max(fitting, 1) if axis.detail == Detail.FITTING else 1)]


def home(scope: Scope) -> Where:
    """All that a member sees. For the head of one branch that is the branch, whose limits are the total's."""
    where = scope.snapshot.everything
    if scope.dimension is None:
        return where
    tops = scope.snapshot.dimensions[scope.dimension].children(ANY)
    return moved(where, scope.dimension, int(tops[0])) if len(tops) == 1 else where


def moved(where: Where, axis: int, element: int) -> Where:
    return (*where[:axis], element, *where[axis + 1 :])
