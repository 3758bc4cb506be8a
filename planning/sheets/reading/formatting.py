"""What a workbook of any kind says of its cells besides their values."""

import datetime
import re
from dataclasses import dataclass, field

from planning.sheets.reading.grid import Cell, Fault, Grid, Merge, Place, cell_text
from planning.sheets.reading.numbers import is_number

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]')
_LAST_DAY = 2_958_465  # 31 December 9999


@dataclass(frozen=True)
class Style:
    indent: int = 0
    digits: int = 0
    """The width that a number format such as 000 pads a code to."""

    @classmethod
    def of(cls, indent: int, number_format: str) -> "Style":
        return cls(min(indent, 50), len(number_format) if re.fullmatch("0{2,30}", number_format) else 0)

    def show(self, cell: Cell) -> Cell:
        if self.digits and isinstance(cell, float) and cell.is_integer() and cell >= 0:
            cell = cell_text(cell).zfill(self.digits)
        return " " * self.indent + cell if isinstance(cell, str) and cell else cell


@dataclass
class Scan:
    faults: dict[Place, Fault] = field(default_factory=dict)
    styles: dict[Place, Style] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    summing_rows: set[int] = field(default_factory=set)

    def apply(self, grid: Grid) -> None:
        for (row, column), style in self.styles.items():
            if row < len(grid.rows) and grid.cell(row, column) != "":
                grid.put(row, column, style.show(grid.cell(row, column)))
        for (row, column), fault in self.faults.items():
            grid.put(row, column, fault)
        for top, left, bottom, right in self.merges:
            # A merged name holds for each of its rows; a merged amount counts once.
            cell = grid.cell(top, left) if top < min(bottom, len(grid.rows)) else ""
            if is_number(cell):
                grid.merged_numbers.append((top, left, bottom, right))
            elif cell != "":
                for row in range(top + 1, min(bottom + 1, len(grid.rows))):
                    grid.put(row, left, cell)
        grid.summing_rows = frozenset(self.summing_rows)


def dated(days: float, number_format: str, *, from_1904: bool) -> Cell:
    """The date, time or duration that Excel shows under this format; else the number."""
    codes = _LITERALS.sub("", number_format.casefold()).partition(";")[0]
    if not re.search("[dmyhs]", codes) or not abs(days) <= _LAST_DAY - 1462:
        return days
    span = datetime.timedelta(milliseconds=round(days * 86_400_000))
    if "[" in codes:
        return span
    if 0 <= days < 1:
        return (datetime.datetime.min + span).time()
    # Excel counts a 29 February 1900.
    start = datetime.datetime(1904, 1, 1) if from_1904 else datetime.datetime(1899, 12, 30 + (days < 60))
    return start + span if days > 0 else days
