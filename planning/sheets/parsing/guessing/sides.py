"""The sections of income in a table, found from the headings and totals that name a side."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from planning.common import words
from planning.common.meanings import is_income, is_office, is_spending, other_words
from planning.sheets.parsing.guessing.case import Case
from planning.sheets.parsing.guessing.labelling import amount_columns, passing, rows_with_amounts
from planning.sheets.parsing.mapping import Mapping, Span
from planning.sheets.parsing.table import Reason, table_rows
from planning.sheets.reading.grid import Cell, Grid, cell_text, distinct
from planning.sheets.reading.numbers import is_number

_MOST_REPORT_ROWS = 50_000
_MOST_ROWS_TRIED = 3000


@dataclass(frozen=True)
class Sides:
    """Rows count from 1."""

    income: tuple[Span, ...]
    balances: tuple[int, ...]
    """Rows that set the two sides against each other, and so belong to neither."""
    is_sure: bool
    row: int
    label: str
    """The first that says "income"."""


@dataclass(frozen=True)
class _Marker:
    row: int
    label: str
    is_income: bool
    closes: bool
    """A total under its lines; otherwise it opens a section."""


def find_sides(case: Case, mapping: Mapping) -> Sides | None:
    """None where the table has no income, or nothing else."""
    header = case.header(mapping)
    grid, rows = header.grid, table_rows(header, mapping)
    if len(rows) > _MOST_REPORT_ROWS:
        return None
    figures, kept = rows_with_amounts(case, mapping), passing(case, mapping)
    amounts, filtered = ((np.flatnonzero(figures & mask) + rows.start + 1).tolist() for mask in (kept, ~kept))
    amounts = [row for row in amounts if grid.rows[row - 1][1:] != grid.rows[header.row][1:]]
    markers = _markers(case, mapping, set(amounts), set(filtered))
    income = [marker for marker in markers if marker.is_income]
    spans, is_sure = _spans(markers, rows.start + 1, rows.stop)
    inside = [amounts[bisect_left(amounts, first) : bisect_right(amounts, last)] for first, last in spans]
    spans = [(first, found[-1]) for (first, _), found in zip(spans, inside, strict=True) if found]
    rest = set(amounts).difference(*inside)
    # A balance stands after a total, or ends the table.
    closing = {marker.row for marker in markers if marker.closes}
    ends = {row for before, row in pairwise(amounts) if before in closing} | set(amounts[-3:])
    balances = tuple(row for row in sorted(ends - closing) if _is_balance(grid.rows[row - 1]))
    if not spans or not rest.difference(balances):
        return None
    is_plain = any(not other_words(marker.label) for marker in income) or len(income) > 1 or len(markers) == 2
    return Sides(
        tuple(spans),
        balances,
        is_sure and is_plain and len(income) < len(markers),
        income[0].row,
        income[0].label,
    )


def _markers(case: Case, mapping: Mapping, with_amounts: set[int], filtered: set[int]) -> list[_Marker]:
    header = case.header(mapping)
    grid, rows, end = header.grid, table_rows(header, mapping), min(amount_columns(header, mapping))
    labels = case.remember(("sides", grid, rows, end), lambda: _naming_a_side(grid, rows, end))
    found = {row: label for row, label in labels.items() if row not in filtered and _may_mark(label)}
    totals = {
        row for row, label in found.items() if row in with_amounts and words.total_of(label) is not None
    }
    if len(rows) <= _MOST_ROWS_TRIED and any(
        is_income(found[row]) for row in found.keys() & with_amounts - totals
    ):
        totals |= found.keys() & _sums(case, mapping)
    # "Interest income, 500" is only a line.
    found = {
        row: label
        for row, label in found.items()
        if row not in with_amounts or row in totals or not other_words(label)
    }
    # Where there is a "Total expenses", a "Total travel expenses" says nothing more.
    fewest = max(
        min((other_words(label) for label in found.values() if is_income(label) == side), default=9)
        for side in (True, False)
    )
    found = {row: label for row, label in found.items() if row not in totals or other_words(label) <= fewest}
    # The first section's heading may stand in the header's row, or above it.
    above = (next(filter(None, header.own[: min(end, 3)]), ""), *header.captions[:1])
    markers = [_Marker(rows.start + 1, text, is_income(text), False) for text in above if _may_mark(text)][:1]
    before, stand_above = rows.start, None
    for row, label in found.items():
        follows = bool(markers) and markers[-1].is_income == is_income(label) and markers[-1].closes
        has_lines = not with_amounts.isdisjoint(range(before + 1, row))
        if row in totals and stand_above is None:
            stand_above = not has_lines and before == rows.start
        markers.append(
            _Marker(
                row, label, is_income(label), row in totals and not stand_above and (has_lines or follows)
            )
        )
        before = row
    return markers


def _sums(case: Case, mapping: Mapping) -> set[int]:
    """The numbers of the rows that add up others, whatever they are called."""
    return {
        table.number(row)
        for table in (source.marked.table for source in case.as_it_stands(replace(mapping, other_sheets=())))
        for row in np.flatnonzero(
            np.isin(table.reasons, (Reason.TOTAL, Reason.SUM, Reason.DOUBTFUL))
        ).tolist()
    }


def _naming_a_side(grid: Grid, rows: range, end: int) -> dict[int, str]:
    """The labels, by row number, that say "income" or "spending" and are short enough for a heading."""
    says = np.zeros(len(rows), bool)
    for column in range(end):
        cells, index = distinct(grid.column(column, rows))
        says |= np.array(
            [isinstance(cell, str) and (is_income(cell) or is_spending(cell)) for cell in cells]
        )[index]
    labels = ((row + 1, _label(grid.rows[row][:end])) for row in (np.flatnonzero(says) + rows.start).tolist())
    return {row: label for row, label in labels if len(label) <= 80}


def _label(cells: list[Cell]) -> str:
    texts = (cell_text(cell) for cell in cells if isinstance(cell, str) and cell and not is_number(cell))
    return " ".join(dict.fromkeys(texts))


def _may_mark(label: str) -> bool:
    if not (is_income(label) or is_spending(label)) or words.is_balance(label):
        return False
    others = other_words(label)
    return not others or (others <= 5 and not is_office(label))


def _spans(markers: list[_Marker], first_row: int, last_row: int) -> tuple[list[Span], bool]:
    """Also whether every section has a clear start and end."""
    spans: list[Span] = []
    is_sure, opened, previous = True, None, None
    for marker in markers:
        if marker.is_income and not marker.closes:
            opened = opened or marker.row
        elif marker.is_income:
            if previous and previous.is_income and not opened:
                opened = spans.pop()[0]
            is_sure &= bool(opened or not previous or previous.closes)
            spans.append((opened or (previous.row + 1 if previous else first_row), marker.row))
            opened = None
        elif opened:
            is_sure &= not marker.closes and other_words(marker.label) <= 1
            spans.append((opened, marker.row - 1))
            opened = None
        previous = marker
    return spans + ([(opened, last_row)] if opened else []), is_sure


def _is_balance(cells: list[Cell]) -> bool:
    label = _label(cells)
    return words.is_balance(label) or words.total_of(label) == ""
