"""Which lines a row that claims to be a total adds up."""

import numpy as np

from planning.common import words
from planning.sheets.parsing.rows.sums import Starts, agree
from planning.sheets.parsing.table import Table
from solver.model.arrays import Ints, Mask


def count_members(table: Table, lines: Mask, likely: Mask, possible: Mask) -> Ints:
    """How many lines each total adds up; -1 for other rows. The reading that explains more totals wins."""
    members = _match(table, lines, likely, possible)
    if not likely.any() and (members == 1).sum() > (members > 1).sum():
        # Equal neighbours are common, so "Lump sum" lines that mostly just repeat one are no subtotals.
        members[~table.among(table.header.grid.summing_rows, first=0)] = -1
    if (members[possible] >= 0).any() and (members[likely] < 0).any():
        as_lines = _match(table, lines, likely, np.zeros_like(possible))
        if (as_lines[likely] < 0).sum() < (members[likely] < 0).sum():
            return as_lines
    return members


def _match(table: Table, lines: Mask, likely: Mask, possible: Mask) -> Ints:
    members = np.full(len(likely), -1, np.int64)
    for step in (1, -1):
        if ((likely | possible) & (members < 0)).any():
            _match_preceding(table, lines, likely, possible, members, step)
    return members


def _match_preceding(
    table: Table, lines: Mask, likely: Mask, possible: Mask, members: Ints, step: int
) -> None:
    """Fills in `members` for the rows that add up the lines before them, reading down or (-1) up."""
    likely, possible, members, sizes = likely[::step], possible[::step], members[::step], table.sizes[::step]
    claimed = likely | possible
    plain = lines[::step] & ~claimed
    breaks = ~plain
    for labels in list(table.labels.values()):
        if labels is not table.labels[table.mapped[-1]] and len(labels.texts) < len(plain):
            breaks[:-1] |= np.diff(labels.index[::step]) != 0
    running, counts = np.cumsum(sizes * plain).tolist(), np.cumsum(plain & (sizes != 0)).tolist()
    starts, extra, extra_count = Starts(), 0.0, 0
    fewest = 1 if claimed.sum() > 2 else 2
    for row in np.flatnonzero(breaks[: np.flatnonzero(claimed)[-1] + 1]).tolist():
        if claimed[row] and members[row] < 0:
            found = starts.members(sizes[row], running[row] + extra, counts[row] + extra_count)
            if found is not None and (
                likely[row] or (found >= fewest and sizes[row] and _stands_out(found, plain, row))
            ):
                members[row] = found
            elif possible[row]:
                extra, extra_count = extra + sizes[row], extra_count + 1
        starts.add(running[row] + extra, counts[row] + extra_count)


def _stands_out(members: int, plain: Mask, row: int) -> bool:
    """A row equal to the one line before it is its total only if that line stands alone."""
    return members > 1 or row < 2 or not plain[row - 2]


def scattered_members(table: Table, row: int, lines: Mask) -> int | None:
    """How many `lines` share the row's names, apart from "Total" or "All"; None if it is not their sum."""
    naming = {
        column: labels.index == labels.index[row]
        for column, labels in table.labels.items()
        if labels[row] and words.total_of(labels[row]) is None and not words.is_everything(labels[row])
    }
    used, sizes = set(map(table.header.find, table.mapping.columns)), table.sizes
    for columns in (table.mapped, used, naming):
        members = np.all([lines, *(naming[column] for column in columns if column in naming)], axis=0)
        if agree(sizes[row], sizes[members].sum(), members.sum()):
            return int(members.sum())
    return None
