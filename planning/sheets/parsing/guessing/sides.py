"""The sections of income in a table, found from the headings and totals that name a side."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from planning.sheets.parsing import words
from planning.sheets.parsing.guessing.case import Case
from planning.sheets.parsing.guessing.labelling import amount_columns, passing, rows_with_amounts
from planning.sheets.parsing.mapping import Mapping, Span
from planning.sheets.parsing.meanings import is_income, is_office, is_spending, other_words
from planning.sheets.parsing.table import table_rows
from planning.sheets.reading.grid import Cell, cell_text
from planning.sheets.reading.numbers import is_number

_MOST_REPORT_ROWS = 50_000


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
    rows = table_rows(header, mapping)
    if len(rows) > _MOST_REPORT_ROWS:
        return None
    amounts = (
        np.flatnonzero(rows_with_amounts(case, mapping) & passing(case, mapping)) + rows.start + 1
    ).tolist()
    markers = _markers(case, mapping, set(amounts))
    income = [marker for marker in markers if marker.is_income]
    if not income:
        return None
    spans, is_sure = _spans(markers, rows.start + 1, rows.stop)
    inside = [[row for row in amounts if first <= row <= last] for first, last in spans]
    spans = [(first, found[-1]) for (first, _), found in zip(spans, inside, strict=True) if found]
    rest = sorted(set(amounts).difference(*inside))
    # A balance stands after a total, or ends the table.
    after = {marker.row for marker in markers if marker.closes}
    ends = {row for before, row in zip(amounts, amounts[1:], strict=False) if before in after} | set(
        amounts[-3:]
    )
    balances = tuple(row for row in sorted(ends) if _is_balance(header.grid.rows[row - 1]))
    if not spans or not set(rest) - set(balances):
        return None
    is_sure &= any(not other_words(marker.label) for marker in income) or len(income) > 1
    return Sides(
        tuple(spans), balances, is_sure and len(income) < len(markers), income[0].row, income[0].label
    )


def _markers(case: Case, mapping: Mapping, with_amounts: set[int]) -> list[_Marker]:
    header = case.header(mapping)
    rows, end = table_rows(header, mapping), min(amount_columns(header, mapping))
    markers: list[_Marker] = []
    # The first section's heading may stand in the header's row, or above it.
    for text in (*header.captions[:1], next(filter(None, header.own[:end]), "")):
        if (side := _side(text, False)) is not None:
            markers = [_Marker(rows.start + 1, text, side, False)]
    lines_since = 0
    for row in rows:
        has_amount = row + 1 in with_amounts and header.grid.rows[row][1:] != header.grid.rows[header.row][1:]
        label = _label(header.grid.rows[row][:end])
        side = _side(label, has_amount)
        if side is None:
            lines_since += has_amount
            continue
        follows = bool(markers) and markers[-1].is_income == side and markers[-1].closes
        is_total = words.total_of(label) is not None
        markers.append(
            _Marker(
                row + 1,
                label,
                side,
                has_amount and is_total and (lines_since > 0 or follows) and not _stand_above(markers),
            )
        )
        lines_since = 0
    return markers


def _stand_above(markers: list[_Marker]) -> bool:
    return bool(markers) and not markers[0].closes and words.total_of(markers[0].label) is not None


def _label(cells: list[Cell]) -> str:
    texts = (cell_text(cell) for cell in cells if isinstance(cell, str) and cell and not is_number(cell))
    return " ".join(dict.fromkeys(texts))


@lru_cache(maxsize=4096)
def _side(label: str, has_amount: bool) -> bool | None:
    """Whether a heading or a total is of income. "Interest income, 500" is only a line."""
    if len(label) > 80 or not (is_income(label) or is_spending(label)) or words.is_balance(label):
        return None
    others = other_words(label)
    if (
        others > 3
        or (others and is_office(label))
        or (others and has_amount and words.total_of(label) is None)
    ):
        return None
    return is_income(label)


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
            is_sure &= not marker.closes
            spans.append((opened, marker.row - 1))
            opened = None
        previous = marker
    return spans + ([(opened, last_row)] if opened else []), is_sure


def _is_balance(cells: list[Cell]) -> bool:
    label = _label(cells)
    return words.is_balance(label) or words.total_of(label) == ""
