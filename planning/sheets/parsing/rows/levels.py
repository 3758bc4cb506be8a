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
from planning.sheets.parsing.rows.sums import FEWEST_SCREENED, run_sums, shows_sums
from planning.sheets.parsing.table import Table
from planning.sheets.reading.grid import Cell, cell_text, fold
from planning.sheets.reading.numbers import is_number
from solver.model.arrays import Ints

TRIAL_ROWS = 3000
_SAMPLE_ROWS = 300
_GLANCED_RUNS = 40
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
    """The column holds nothing but levels."""
    by_shape: bool = False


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
    """Any column, mapped or not, with parents above or below. Only those that fit the amounts at a glance."""
    if len(rows) < 3:
        return
    first = table.header.grid.rows[table.rows[rows[0]]]
    headed = not table.lines[rows[0]] and sum(map(is_number, first[table.mapped[-1] + 1 :])) < 2
    for order, has_heading in ((rows, headed), (rows[::-1], False)):
        sizes = table.sizes[order[:TRIAL_ROWS]]
        if not has_heading and not shows_sums(sizes):
            continue
        runs = run_sums(sizes)
        runs = runs[:: len(runs) // _GLANCED_RUNS + 1]
        is_short = np.count_nonzero(sizes) < FEWEST_SCREENED
        for levels in _proposals(table, order):
            if (
                is_short
                or _fits_runs(levels, order, runs)
                or (has_heading and levels.contains(*order[:2].tolist()))
            ):
                yield levels


def _fits_runs(levels: Levels, rows: Ints, runs: list[tuple[int, int]]) -> bool:
    """Whether a good share of the amounts that equal a run are, by their labels, the parent of that run."""
    ends = ((int(rows[place]), rows[[place + 1, end]].tolist()) for place, end in runs)
    fitting = sum(all(levels.contains(head, row) for row in inner) for head, inner in ends)
    return fitting > len(runs) / 4


def _proposals(table: Table, rows: Ints) -> Iterator[Levels]:
    grid, sample = table.header.grid, (rows[:_SAMPLE_ROWS] + table.rows.start).tolist()
    for column in table.mapped if rows[0] > rows[1] else ():
        if (indents := table.written[column].indents).any():
            yield Levels(column, rows[table.written[column].index[rows] > 0], _by_depth(indents))
    codes = {}
    for column in (at for at in range(min(grid.width, _MOST_COLUMNS)) if at not in table.figures):
        cells = {grid.cell(row, column) for row in sample}
        if 1 < len(cells) <= _MOST_KINDS and table.mapped != [column]:
            for contains in _by_kind(table, column, rows, fold):
                yield Levels(column, rows, contains, by_kind=True)
        for shape in (_is_empty, _is_capitals, _code_length) if column in table.written else ():
            if 1 < len(set(map(shape, cells))) <= _MOST_KINDS:
                for contains in _by_kind(table, column, rows, shape):
                    yield Levels(column, rows, contains, by_shape=True)
        if column < min(table.figures) or column in table.mapped:
            codes[column] = [cell_text(cell) for cell in cells if cell != ""]
    for group in _code_groups(table, {column: texts for column, texts in codes.items() if _are_codes(texts)}):
        yield _by_codes(table, group, rows)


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


def _is_empty(cell: Cell) -> str:
    return str(not cell_text(cell))


def _is_capitals(cell: Cell) -> str:
    return str(isinstance(cell, str) and cell.isupper())


def _code_length(cell: Cell) -> str:
    return str(len(_code(cell_text(cell))))


def _code(text: str) -> str:
    """At the start of a name, or in brackets at its end."""
    found = _CODE.match(text[text.rfind("(") + 1 :]) if text.endswith(")") else None
    found = _CODE.match(text) or found
    return found[0] if found else ""


def _by_kind(table: Table, column: int, rows: Ints, kind_of: Callable[[Cell], str]) -> Iterator[Contains]:
    """A kind is a parent's if its rows are mostly followed by another kind, with no larger an amount."""
    grid, start, trial = table.header.grid, table.rows.start, rows[:_SAMPLE_ROWS].tolist()
    kind_of = cache(kind_of)

    def kind(row: int) -> str:
        return kind_of(grid.cell(start + row, column))

    kinds, sizes = np.array(list(map(kind, trial))), np.abs(table.sizes[trial])
    leads = np.append((kinds[:-1] != kinds[1:]) & ((sizes[:-1] >= sizes[1:]) | (sizes[:-1] == 0)), False)
    found = [name for name in dict.fromkeys(kinds.tolist()) if leads[kinds == name].mean() >= 0.6]
    by_size = sorted(found, key=lambda name: -(sizes[kinds == name].mean() or np.inf))
    rankings = (tuple(ranking[:count]) for ranking in (found, by_size) for count in range(len(found), 0, -1))
    for ranking in dict.fromkeys(rankings):
        if np.isin(kinds, ranking).sum() > len(ranking):
            yield _by_rank(ranking, kind)


def _by_rank(ranking: tuple[str, ...], kind: Callable[[int], str]) -> Contains:
    ranks = {name: rank for rank, name in enumerate(ranking)}
    rank = cache(lambda row: ranks.get(kind(row), len(ranks)))
    return lambda parent, row: rank(parent) < rank(row)


def _are_codes(texts: list[str]) -> bool:
    return len(texts) > 1 and sum(map(bool, map(_code, texts))) >= 0.65 * len(texts)


def _code_groups(table: Table, codes: dict[int, list[str]]) -> list[tuple[int, ...]]:
    """Each column alone, and those together that are no other year's amounts."""
    even = [
        column
        for column, texts in codes.items()
        if np.bincount([len(code) for code in map(_code, texts) if code]).max() >= 0.65 * len(texts)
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
    def segments(cell: Cell) -> Code:
        found = _code(cell_text(cell))
        return tuple(re.split(r"[-./ ]", found)) if found else ()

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
