"""The ways in which labels may show each row's level: indents, codes, or a column of kinds.

These are only proposals. The amounts decide among them.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from planning.sheets.parsing.columns import Labels
from planning.sheets.parsing.rows.nesting import Contains
from planning.sheets.parsing.rows.sums import (
    shows_sums,
)
from planning.sheets.parsing.table import Table
from planning.sheets.reading.grid import cell_text, fold
from solver.model.arrays import Ints

TRIAL_ROWS = 3000
_SAMPLE_ROWS = 300
_MOST_COLUMNS = 40
_MOST_KINDS = 12
_LEVEL = re.compile(r"level|lvl|depth|niveau|nivel|livello|ebene|stufe|úroveň|poziom|уровень", re.IGNORECASE)
_CODE = re.compile(r"[A-Z]{0,3}\d[\dA-Z]*(?:[-./ ]\d[\dA-Z]*\b)*")

Code = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Levels:
    """A proposal."""

    column: int
    rows: Ints
    """The rows that it places, parents before their children."""
    contains: Contains
    by_code: bool = False
    by_kind: bool = False


def evident_levels(table: Table, rows: Ints) -> Iterator[Levels]:
    """Indents, a column headed "Level", or a leading column of codes, with parents above."""

    def placed(column: int) -> Ints:
        return rows[table.written[column].index[rows] > 0]

    for column in table.mapped:
        if (indents := table.written[column].indents).any():
            yield Levels(column, placed(column), _by_depth(indents))
    for column, labels in table.written.items():
        if _LEVEL.fullmatch(table.header.own[column]) and all(len(text) < 2 for text in labels.texts):
            depths = np.array([ord(text or "0") for text in labels.texts])[labels.index]
            yield Levels(column, placed(column), _by_depth(depths))
    for column, labels in list(table.written.items())[:4]:
        if sum(text[:1].isdigit() for text in labels.texts) > 0.8 * (len(labels.texts) - 1):
            yield Levels(column, placed(column), _by_digits(labels), by_code=True)


def hidden_levels(table: Table, rows: Ints) -> Iterator[Levels]:
    """Any column, mapped or not, with parents above or below. Only where the amounts suggest parents."""
    grid, start, sizes = table.header.grid, table.rows.start, table.sizes
    headed = len(rows) > 2 and not table.lines[rows[0]]
    orders = [
        order
        for order in (rows, rows[::-1])
        if shows_sums(sizes[order[:TRIAL_ROWS]]) or (headed and order is rows)
    ]
    if len(rows) < 3 or not orders:
        return
    sample = (rows[:_SAMPLE_ROWS] + start).tolist()
    columns = [column for column in range(min(grid.width, _MOST_COLUMNS)) if column not in table.figures]
    cells = {column: {grid.cell(row, column) for row in sample} for column in columns}
    codes = {
        column: [cell_text(cell) for cell in cells[column] if cell != ""]
        for column in columns
        if column < min(table.figures) or column in table.mapped
    }
    codes = {column: texts for column, texts in codes.items() if _are_codes(texts)}
    for order in orders:
        for column in table.mapped if order is not rows else ():
            if (indents := table.written[column].indents).any():
                yield Levels(column, order[table.written[column].index[order] > 0], _by_depth(indents))
        for column in columns:
            if 1 < len(cells[column]) <= _MOST_KINDS and table.mapped != [column]:
                yield from _by_kind(table, column, order)
        for group in _code_groups(table, codes):
            yield _by_codes(table, group, order)


def _by_depth(depths: Ints) -> Contains:
    return lambda parent, row: bool(depths[parent] < depths[row])


def _by_digits(labels: Labels) -> Contains:
    @cache
    def code(row: int) -> str:
        return re.sub(r"[^\d.].*", "", labels[row]).rstrip(".")

    def contains(parent: int, row: int) -> bool:
        outer, inner = code(parent), code(row)
        if "." in inner and len(outer) < len(inner):
            return inner.startswith(outer + ".")
        stem = outer.rstrip("0.") if len(outer) == len(inner) else outer
        return bool(stem) and inner != outer and inner.startswith(stem)

    return contains


def _by_kind(table: Table, column: int, rows: Ints) -> Iterator[Levels]:
    """A kind is a parent's if its rows are mostly followed by another kind, with no larger an amount."""
    grid, start, trial = table.header.grid, table.rows.start, rows[:TRIAL_ROWS]

    @cache
    def kind(row: int) -> str:
        return folded(grid.cell(start + row, column))

    folded = cache(fold)
    kinds, sizes = np.array([kind(row) for row in trial.tolist()]), np.abs(table.sizes[trial])
    leads = np.append((kinds[:-1] != kinds[1:]) & ((sizes[:-1] >= sizes[1:]) | (sizes[:-1] == 0)), False)
    found = [name for name in dict.fromkeys(kinds.tolist()) if leads[kinds == name].mean() >= 0.6]
    by_size = sorted(found, key=lambda name: -(sizes[kinds == name].mean() or np.inf))
    for ranking in (found, by_size) if by_size != found else (found,):
        for count in range(len(ranking), 0, -1):
            yield Levels(column, rows, _by_rank(ranking[:count], kind), by_kind=True)


def _by_rank(ranking: list[str], kind: Callable[[int], str]) -> Contains:
    ranks, last = {name: rank for rank, name in enumerate(ranking)}, len(ranking)
    return lambda parent, row: ranks.get(kind(parent), last) < ranks.get(kind(row), last)


def _are_codes(texts: list[str]) -> bool:
    return len(texts) > 1 and sum(_CODE.match(text) is not None for text in texts) >= 0.65 * len(texts)


def _code_groups(table: Table, codes: dict[int, list[str]]) -> list[tuple[int, ...]]:
    """Each column alone, and those together that are no other year's amounts."""
    even = [
        column
        for column, texts in codes.items()
        if np.bincount([len(found[0]) for found in map(_CODE.match, texts) if found]).max()
        >= 0.65 * len(texts)
    ]
    named = [column for column in codes if column in even or column <= table.mapped[-1]]
    return [
        group
        for group in dict.fromkeys([*((at,) for at in list(codes)[:4]), tuple(even), tuple(named)])
        if group
    ]


def _by_codes(table: Table, columns: tuple[int, ...], rows: Ints) -> Levels:
    grid, start = table.header.grid, table.rows.start

    @cache
    def segments(cell: object) -> Code:
        found = _CODE.match(cell_text(cell))
        return tuple(re.split(r"[-./ ]", found[0])) if found else ()

    @cache
    def code(row: int) -> tuple[Code, ...]:
        return tuple(segments(grid.cell(start + row, column)) for column in columns)

    covers = cache(_covers)

    def contains(parent: int, row: int) -> bool:
        outer, inner = code(parent), code(row)
        return outer != inner and any(outer) and any(inner) and all(map(covers, outer, inner))

    return Levels(columns[0], rows, contains, by_code=True)


def _covers(outer: Code, inner: Code) -> bool:
    """Zeros at the end of a segment stand for any digits: 0100 covers 0102, and 000 covers 211."""
    if len(outer) == len(inner) == 1 and len(outer[0]) < len(inner[0]):
        return inner[0].startswith(outer[0]) or not outer[0].strip("0")
    return all(
        own == other or not own.strip("0") or (len(own) == len(other) and other.startswith(own.rstrip("0")))
        for own, other in zip(outer, (*inner, *[""] * len(outer)), strict=False)
    )
