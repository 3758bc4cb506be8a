"""One sheet as rows of cells, and the text of a cell."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from planning.common.spacing import tidied
from solver.model.amounts import decimal_text
from solver.model.arrays import Ints

Cell = Any
"""Text ("" where empty), a number, a truth value, a date or time, or a Fault."""

Place = tuple[int, int]
Merge = tuple[int, int, int, int]
"""First row, first column, last row, last column."""


@dataclass(frozen=True)
class Fault:
    """A cell that looks filled in a spreadsheet program but holds no value, such as #REF!."""

    text: str


UNCALCULATED = Fault("(formula)")
DAMAGED = Fault("#DAMAGED!")


@dataclass(eq=False)
class Grid:
    """Rows and columns count from 0. Rows may differ in length."""

    name: str
    rows: list[list[Cell]]
    delimited: bool = False
    notices: list[str] = field(default_factory=list)
    summing_rows: frozenset[int] = frozenset()
    """Rows with a formula that adds up a column of other rows."""
    merged_numbers: list[Merge] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def texts(self, row: int) -> list[str]:
        """The row's text, without the empty cells at its end."""
        texts = [cell_text(cell) for cell in self.rows[row]]
        while texts and not texts[-1]:
            texts.pop()
        return texts

    def column(self, column: int, rows: range) -> list[Cell]:
        return [cells[column] if column < len(cells) else "" for cells in self.rows[rows.start : rows.stop]]

    def labels(self, column: int, rows: range) -> list[Cell]:
        """The column read as codes, so that a merged number holds for each of its rows."""
        cells = self.column(column, rows)
        for top, left, bottom, _ in self.merged_numbers:
            for row in range(max(top, rows.start), min(bottom + 1, rows.stop)) if left == column else ():
                cells[row - rows.start] = self.cell(top, left)
        return cells

    def put(self, row: int, column: int, cell: Cell) -> None:
        self.rows.extend([] for _ in range(row + 1 - len(self.rows)))
        self.rows[row].extend([""] * (column + 1 - len(self.rows[row])))
        self.rows[row][column] = cell


def cell_text(cell: Cell) -> str:
    """The cell as a label: single spaces, whole numbers without ".0", dates as 2027-01-31."""
    if isinstance(cell, str):
        return tidied(cell)
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return decimal_text(stored_number(cell)) if math.isfinite(cell) else "#NUM!"
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return cell.text if isinstance(cell, Fault) else str(cell)


def stored_number(number: float) -> Decimal:
    """A workbook's binary number as its author saw it: 0.1 + 0.2 is 0.3."""
    return Decimal(f"{number:.15g}" if abs(number) < 1e9 else repr(number))


def fold(text: str) -> str:
    """What is left of a text once letter case and spacing are ignored."""
    return cell_text(text).casefold()


def distinct(cells: Sequence[Cell]) -> tuple[list[Cell], Ints]:
    """Each different cell once, in order of appearance, and each cell's position among them."""
    # TRUE equals 1 in Python, and must not pass for it.
    if bool in set(map(type, cells)):
        cells = [cell_text(cell) if isinstance(cell, bool) else cell for cell in cells]
    positions = {cell: position for position, cell in enumerate(dict.fromkeys(cells))}
    return list(positions), np.fromiter(map(positions.__getitem__, cells), np.int64, len(cells))


def column_letter(column: int) -> str:
    return (column_letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def likewise(numbers: Sequence[int]) -> str:
    """What follows a sentence about the first of these rows."""
    more = f" and {len(numbers) - 11:,} more" if len(numbers) > 11 else ""
    return f" Likewise: {', '.join(map(str, numbers[1:11]))}{more}." if len(numbers) > 1 else ""
