"""A hierarchy written in one column, each row under another."""

from dataclasses import dataclass

import numpy as np

from planning.common import words
from planning.sheets.parsing.table import Table
from solver.model.arrays import Ints, Mask, row_keys


@dataclass(frozen=True, eq=False)
class Outline:
    column: int
    parents: Ints
    """The row that each row stands under, or -1."""

    def ancestors(self, rows: Ints) -> list[Ints]:
        """The rows above each of `rows`, outermost first; -1 where a row has fewer."""
        found = []
        while ((rows := np.where(rows >= 0, self.parents[rows], -1)) >= 0).any():
            found.append(rows)
        return found[::-1]


def named_outline(table: Table, parents: Ints, evidence: int | None = None) -> Outline | None:
    """The outline in the mapped column that names the parents, less those that it would only repeat.

    The column of `evidence`, which holds the rows' levels, names nothing.
    """
    rows = np.flatnonzero(parents >= 0)
    columns = [column for column in table.mapped if column != evidence]
    if not len(rows) or not columns:
        return None

    def naming(column: int) -> float:
        index = table.labels[column].index
        return float(((index[parents[rows]] != index[rows]) & (index[parents[rows]] > 0)).mean())

    column = max(reversed(columns), key=naming)
    labels = table.labels[column]
    idle = np.array([not text or words.is_placeholder(text) for text in labels.texts])[labels.index]
    idle |= table.written[column].index == 0
    if naming(column) < 0.5:
        idle[parents[rows][labels.index[parents[rows]] == labels.index[rows]]] = True
    levels = next(levels for levels in table.levels if column in levels)
    if earlier := [table.labels[at].index for at in levels[: levels.index(column)] if at != evidence]:
        idle |= _named_already(row_keys(np.stack(earlier, axis=1)), parents)
    parents = parents.copy()
    while (skipping := (parents >= 0) & idle[parents]).any():
        parents[skipping] = parents[parents[skipping]]
    return Outline(column, parents) if (parents >= 0).any() else None


def _named_already(keys: Ints, parents: Ints) -> Mask:
    """The rows that stand for a whole group of the earlier levels, whose `keys` are given."""
    nested = parents >= 0
    nested[parents[nested]] = True
    tops = np.flatnonzero(nested & ((parents < 0) | (keys[parents] != keys)))
    _, groups, counts = np.unique(keys[tops], return_inverse=True, return_counts=True)
    found = np.zeros(len(keys), bool)
    found[tops[counts[groups] == 1]] = True
    return found
