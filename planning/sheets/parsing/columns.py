"""A column as arrays: labels by their position among the distinct ones, amounts as exact steps."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from planning.sheets.parsing.mapping import Question
from planning.sheets.reading.grid import Cell, Fault, Grid, cell_text, column_letter, distinct
from planning.sheets.reading.numbers import MARKS, Mark, is_nothing, is_number, read_number
from solver.errors import InputError
from solver.model.amounts import EXACT, MAX_STEPS
from solver.model.arrays import Ints, Mask

PART_DIGITS = 9
PARTS = 10**PART_DIGITS
"""A step is kept in this many parts until repeated rows are added up and the sums are rounded."""

Sizes = NDArray[np.float64]
"""Approximate amounts in steps, for recognising sums. No amount is ever taken from them."""


@dataclass(frozen=True, eq=False)
class Labels:
    """Row `i` holds `texts[index[i]]`; position 0 is the empty text. Case and spacing do not count."""

    texts: list[str]
    index: Ints
    indents: Ints

    @classmethod
    def of(cls, cells: list[Cell]) -> "Labels":
        spellings, index = distinct(cells)
        texts, uses, positions, merged = [""], [0], {"": 0}, []
        for spelling, count in zip(spellings, np.bincount(index).tolist(), strict=True):
            text = cell_text(spelling)
            position = positions.setdefault(text.casefold(), len(texts))
            if position == len(texts):
                texts.append(text)
                uses.append(count)
            elif (count, _mixed_case(text)) > (uses[position], _mixed_case(texts[position])):
                texts[position], uses[position] = text, count
            merged.append(position)
        indents = [len(cell) - len(cell.lstrip()) if isinstance(cell, str) else 0 for cell in spellings]
        return cls(texts, np.array(merged, np.int64)[index], np.array(indents, np.int64)[index])

    def __getitem__(self, row: int) -> str:
        return self.texts[self.index[row]]

    def with_index(self, index: Ints) -> "Labels":
        return replace(self, index=index)

    def among(self, wanted: set[str]) -> Mask:
        """The rows whose text, case-folded, is one of `wanted`."""
        return np.array([text.casefold() in wanted for text in self.texts])[self.index]


def _mixed_case(text: str) -> bool:
    return not (text.isupper() or text.islower())


@dataclass(frozen=True, eq=False)
class Figures:
    """Row `i` holds `steps[i] + parts[i] / PARTS` steps, and 0 where it is not `given`."""

    steps: Ints
    parts: Ints
    given: Mask
    unreadable: Mask

    @classmethod
    def of(cls, cells: list[Cell], mark: Mark, decimals: int, place: str) -> "Figures":
        values, index = distinct(cells)
        numbers = [read_number(value, mark) for value in values]
        split = [_split(number, decimals) if number else (0, 0) for number in numbers]
        counts = np.bincount(index).tolist()
        # One such figure among sound ones, an account number perhaps, is only an unreadable cell.
        huge = [at for at, (steps, _) in enumerate(split) if abs(steps) > MAX_STEPS]
        for at in huge if 2 * len(huge) < len(values) else ():
            numbers[at], split[at] = None, (0, 0)
        if sum(abs(steps) * count for (steps, _), count in zip(split, counts, strict=True)) > MAX_STEPS:
            raise InputError(f"The amounts in {place} are too large to hold with {decimals} decimals.")
        table = np.array(split, np.int64).reshape(-1, 2)[index]
        given = np.array([number is not None for number in numbers], bool)
        unreadable = [
            number is None and not is_nothing(value) for number, value in zip(numbers, values, strict=True)
        ]
        return cls(table[:, 0], table[:, 1], given[index], np.array(unreadable, bool)[index])

    @property
    def sizes(self) -> Sizes:
        return self.steps + self.parts / PARTS


def _split(number: Decimal, decimals: int) -> tuple[int, int]:
    return divmod(round(number.scaleb(decimals + PART_DIGITS, EXACT)), PARTS)


def exact(steps: int, parts: int, decimals: int) -> Decimal:
    return Decimal(int(steps) * PARTS + int(parts)).scaleb(-decimals - PART_DIGITS, EXACT)


def decimal_mark(grid: Grid, columns: list[int], rows: range, notices: list[str]) -> Mark:
    """The decimal mark that the amounts themselves show. Raises Question where they allow both."""
    shown: dict[Mark, str] = {}
    counts = dict.fromkeys(MARKS, 0)
    doubtful = ""
    for column in columns:
        for row, cell in zip(rows, grid.column(column, rows), strict=True):
            if not isinstance(cell, str) or ("," not in cell and "." not in cell):
                continue
            point, comma = read_number(cell, "."), read_number(cell, ",")
            if (point is None) != (comma is None):
                mark: Mark = "," if point is None else "."
                counts[mark] += 1
                shown.setdefault(mark, _quoted(cell, row, column))
                # Once it is settled, a cell in the other format is reported as unreadable.
                if counts[mark] >= 50:
                    return mark
            elif point != comma:
                doubtful = doubtful or _quoted(cell, row, column)
    if len(shown) == 2:
        message = f"{shown['.']} has a decimal point, but {shown[',']} has a decimal comma."
        raise Question(message, "decimal_mark")
    if shown or not doubtful:
        return next(iter(shown), ".")
    if elsewhere := _mark_beside(grid, rows):
        return elsewhere
    if styled := _grouping_mark(grid, columns, rows):
        notices.append(f"{doubtful} and its like were read as grouped in thousands.")
        return styled
    raise Question(f"{doubtful} could have three decimals, or be grouped in thousands.", "decimal_mark")


def _mark_beside(grid: Grid, rows: range) -> Mark | None:
    """The mark shown by numbers such as 1,234.50 in other columns. Codes such as 1.2 show nothing."""
    marks = {
        mark
        for cells in grid.rows[rows.start : min(rows.stop, rows.start + 2000)]
        for cell in cells
        if isinstance(cell, str) and (cell.count(",") > 1 or ("," in cell and "." in cell))
        for mark in MARKS
        if read_number(cell, mark) is not None
    }
    return marks.pop() if len(marks) == 1 else None


def _written_numbers(grid: Grid, columns: list[int], rows: range) -> set[str]:
    cells = {cell for column in columns for cell in grid.column(column, rows) if isinstance(cell, str)}
    return {cell_text(cell) for cell in cells if is_number(cell)}


def _grouping_mark(grid: Grid, columns: list[int], rows: range) -> Mark | None:
    """The decimal mark, where the amounts' style shows that their only separator groups thousands."""
    texts = _written_numbers(grid, columns, rows)
    separators = {mark for mark in MARKS for text in texts if mark in text}
    if separators == {"."}:
        return "," if _shows_grouping(texts, ".") else None
    # Other columns speak for commas alone: codes have points too.
    others = (_written_numbers(grid, [at], rows[:2000]) for at in range(min(grid.width, 200)))
    shown = separators == {","} and any(_shows_grouping(found, ",") for found in chain([texts], others))
    return "." if shown else None


def _shows_grouping(texts: set[str], separator: str) -> bool:
    """Dollars and pounds are grouped by commas. And who pads 12,500 to three decimals would not write 800."""
    if separator == "," and any(re.fullmatch(r"[-( ]*[$£][-( ]*\d+,\d{3}\)?", text) for text in texts):
        return True
    figures = {re.sub(r"[^\d.,]", "", text) for text in texts}
    padded = any(re.fullmatch(rf"[1-9]\d*[{separator}]\d\d0", figure) for figure in figures)
    return padded and max((len(figure) for figure in figures if figure.isdecimal()), default=0) == 3


def _quoted(cell: Cell, row: int, column: int) -> str:
    return f'"{cell_text(cell)[:40]}" in row {row + 1}, column {column_letter(column)}'


def why_unreadable(cell: Cell, row: int, column: int) -> str:
    place = f"Row {row + 1}, column {column_letter(column)}"
    if not isinstance(cell, Fault):
        return f'{place}: "{cell_text(cell)[:40]}" is not an amount.'
    if cell.text.startswith("#"):
        return f"{place} holds the error {cell.text}."
    return f"{place} is a formula with no stored value. Open the file in a spreadsheet program and save it."
