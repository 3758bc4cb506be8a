"""The rows of a CSV file, in which one stray quotation mark must not swallow the rows below it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property

from planning.sheets.reading import capacity
from planning.sheets.reading.grid import likewise
from planning.sheets.reading.numbers import is_number
from solver.errors import InputError

csv.field_size_limit(capacity.MAX_FILE_BYTES)

_MOST_LINES_IN_A_CELL = 2000


def split_rows(text: str, delimiter: str) -> tuple[list[list[str]], list[str]]:
    """The rows, and notices of the quotation marks that were doubted."""
    splitter = _Splitter(text, delimiter)
    try:
        rows = list(splitter.parse(splitter.lines, strict=True))
        if len(rows) == len(splitter.lines):
            return rows, []
    except csv.Error:
        pass
    return splitter.rows()


class _Splitter:
    def __init__(self, text: str, delimiter: str) -> None:
        self.lines = io.StringIO(text, newline="").readlines()
        self._delimiter = delimiter
        self._padded = re.search(f'{re.escape(delimiter)} +"[^{re.escape(delimiter)}\r\n]', text) is not None
        self._next = 0

    def parse(self, lines: Iterable[str], *, strict: bool = False) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=self._padded, strict=strict)

    def rows(self) -> tuple[list[list[str]], list[str]]:
        rows: list[list[str]] = []
        strays: list[int] = []
        doubted: list[int] = []
        spare = 20 * len(self.lines) + 10**6
        while (first := self._next) < len(self.lines):
            row = next(self.parse(self._following()))
            if self._next > first + 1:
                lines = self.lines[first : self._next]
                if self._is_stray(row, lines):
                    strays.append(len(rows) + 1)
                    row, self._next = self._alone(lines[0]), first + 1
                    if (spare := spare - len(lines)) < 0:
                        raise InputError(f"Row {strays[0]} opens a quotation mark that it does not close.")
                elif self._look_like_rows(lines):
                    doubted.append(len(rows) + 1)
            rows.append(row)
        findings = (
            (strays, "opens a quotation mark that it does not close. It was read as one row without it."),
            (
                doubted,
                "has a quoted cell whose lines look like rows. They were read as its text: check them.",
            ),
        )
        return rows, [f"Row {found[0]} {what}{likewise(found)}" for found, what in findings if found]

    def _following(self) -> Iterator[str]:
        for at in range(self._next, min(self._next + _MOST_LINES_IN_A_CELL, len(self.lines))):
            self._next = at + 1
            yield self.lines[at]

    def _is_stray(self, row: list[str], lines: list[str]) -> bool:
        if not any(self._delimiter in cell and ("\n" in cell or "\r" in cell) for cell in row):
            return False
        try:
            next(self.parse(lines, strict=True))
        except csv.Error:
            return True
        # A later mark closed it. That was chance if the first line lost its amount, or if it means inches.
        before = len(next(self.parse(lines[:1]))) - 1
        swallowed = any(column >= before for column in self._amounts(lines[0]))
        return self._look_like_rows(lines) and (swallowed or re.search(r'\d"', lines[-1]) is not None)

    def _look_like_rows(self, lines: list[str]) -> bool:
        fits = [bool(self._amounts(line)) for line in lines if line.strip()]
        return sum(fits) > 1 and ((fits[0] and fits[-1]) or sum(fits) > len(fits) / 2)

    def _amounts(self, line: str) -> list[int]:
        """Where the line has numbers as the table's rows do, if it is as wide as they are."""
        width, columns = self._shape
        cells = self._alone(line)
        return [at for at in columns if is_number(cells[at])] if len(cells) == width else []

    @cached_property
    def _shape(self) -> tuple[int, list[int]]:
        """The width of a row, and its columns of numbers, from the lines that leave no quote open."""
        rows = [self._alone(line) for line in self.lines[:2000] if line.count('"') % 2 == 0]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width = max(widths, key=widths.__getitem__, default=0)
        numbers = Counter(
            at for row in rows if len(row) == width for at in range(width) if is_number(row[at])
        )
        usual = [at for at, count in numbers.items() if count > max(numbers.values()) / 2]
        return width, usual or list(range(1, width))

    def _alone(self, line: str) -> list[str]:
        """The line's cells, without a quotation mark that it leaves open. One by itself is a ditto mark."""
        cells = next(self.parse([line.rstrip("\r\n") + "\n"]))
        if cells and cells[-1].endswith("\n"):
            first, *rest = cells.pop().removesuffix("\n").split(self._delimiter)
            cells += [first or '"', *rest]
        return cells
