"""Blocks of rows, one under another, that may give the same money again: other years, or its sources."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from planning.common.meanings import Kind, kind_of, year_of
from planning.sheets.parsing.guessing.case import MOST_CHOICES, Case, Choice, Decision, Fork
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.parsing.table import Reason, Table
from planning.sheets.reading.grid import fold

_MOST_REPORT_ROWS = 5000
_FEW_BREAKS = 3


@dataclass(frozen=True)
class _Split:
    starts: list[int]
    """The first row of each block, counted as the table's arrays are."""
    end: int
    doubt: str
    titles: tuple[int, ...] = ()
    """Rows that head a block with its year, which is no amount."""


def choose_block(case: Case, mapping: Mapping) -> Decision | Fork:
    """A range of rows is the answer, and a total that counts every block is one too."""
    if mapping.last_row or mapping.other_sheets or len(case.header(mapping).grid.rows) > _MOST_REPORT_ROWS:
        return Decision(mapping)
    sources = case.as_it_stands(mapping)
    if not sources or sources[0].marked.total_row:
        return Decision(mapping)
    table = sources[0].marked.table
    split = _by_year(table) or (None if mapping.income or mapping.spending_sign else _balancing(table))
    if split is None:
        return Decision(mapping)
    mapping = replace(
        mapping,
        skip_rows=(*mapping.skip_rows, *(table.number(row) for row in split.titles if table.lines[row])),
    )
    choices = []
    for start, end in pairwise([*split.starts, split.end]):
        first, last = table.number(start), table.number(end - 1)
        income = tuple(span for span in mapping.income_rows if first <= span[1] and span[0] <= last)
        only = replace(mapping, first_row=first, last_row=last, income_rows=income)
        choices.append(Choice(f"Only rows {first} to {last}: {_text(table, start)[:60]}", only))
    everything = Choice("All of them: they add up", replace(mapping, last_row=table.rows.stop))
    return Fork(f"{split.doubt} Which are the budget?", (*choices[-MOST_CHOICES:], everything))


def _text(table: Table, row: int) -> str:
    return " ".join(dict.fromkeys(filter(None, table.header.grid.texts(table.rows[row]))))


def _by_year(table: Table) -> _Split | None:
    """Headings that are a year, or a year's budget, and headers that come again with another year."""
    header, column = table.header, table.mapped[0]
    again = table.written[column].among({fold(header.own[column])} - {""})
    years = {-1: year_of(header.full[min(table.figures)])} if again.any() else {}
    for row in np.flatnonzero(again | table.having(Reason.HEADING, Reason.NO_AMOUNT)).tolist():
        text = _text(table, row)
        if again[row] or len(text) <= 10 or (len(text.split()) <= 4 and kind_of(text) is not Kind.UNKNOWN):
            years[row] = year_of(text)
    dated = [(row, year) for row, year in years.items() if year]
    titles = [row for (_, before), (row, year) in pairwise([(0, None), *dated]) if year != before]
    starts = [max(row, 0) for row in titles]
    if len(starts) < 2 or not all(table.lines[a:b].any() for a, b in pairwise([*starts, len(table.rows)])):
        return None
    doubt = "The rows are in blocks for different years."
    return _Split(starts, len(table.rows), doubt, tuple(row for row in titles if row >= 0))


def _balancing(table: Table) -> _Split | None:
    """A break with as much above it as below, perhaps but for a last row that is their difference."""
    rows = np.flatnonzero(table.having(Reason.LINE, Reason.DOUBTFUL) & (table.sizes != 0))
    if len(rows) < 4:
        return None
    gaps = np.cumsum(~table.having(Reason.LINE, Reason.DOUBTFUL, Reason.FILTERED))[rows]
    breaks, running = np.flatnonzero(np.diff(gaps)), np.cumsum(table.sizes[rows])
    last = float(table.sizes[rows[-1]]) if len(rows) - 2 in breaks else 0.0
    # The more breaks there are, the likelier it is that one falls near the middle by chance.
    slack = 0.51 + abs(running[-1]) / 500 * (len(breaks) <= _FEW_BREAKS)
    for place in breaks[(breaks > 0) & (breaks < len(rows) - 2)].tolist():
        above, below = running[place], running[-1] - running[place]
        is_balanced = bool(last) and abs(abs(above - below + last) - abs(last)) <= 0.51
        if is_balanced or abs(above - below) <= slack:
            between = range(rows[place] + 1, rows[place + 1])
            start = max((row + 1 for row in between if table.sizes[row]), default=between.start)
            doubt = (
                f"The rows from {table.number(start)} on balance those above, as income and spending would."
            )
            return _Split([0, start], int(rows[-1]) if is_balanced else len(table.rows), doubt)
    return None
