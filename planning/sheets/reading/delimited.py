"""CSV and its kin."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from planning.sheets.reading import capacity
from planning.sheets.reading.encodings import decode
from planning.sheets.reading.grid import Grid
from planning.sheets.reading.quotes import split_rows
from planning.sheets.reading.strays import grid_of
from solver.errors import InputError

# Commas come last: they also group digits and mark decimals, so they lose a tie.
_DELIMITERS = "\t;|,"
_QUOTED_CODE = re.compile(r'^="([^"]*)"$')


def read_delimited(data: bytes, encoding: str = "") -> Grid:
    text, notices = decode(data, encoding)
    if re.match(r"\s*<(\?xml|!doctype|html|table)|%PDF", text[:200], re.IGNORECASE):
        raise InputError("This is a web page, XML or PDF, not a spreadsheet. Save it as XLSX or CSV.")
    text = text.rstrip("\x1a\x00").replace("\r\r\n", "\n")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(text[: 2**17])
    capacity.check_extent("The file", max(text.count("\n"), text.count("\r")), 1)
    capacity.check_cell_count("The file", text.count(delimiter))
    rows, doubts = split_rows(text, delimiter)
    grid = Grid("", rows)
    if not capacity.holds(len(rows), grid.width):
        grid = grid_of("", {at: cells for at, cells in enumerate(map(_without_empty_end, rows)) if cells})
    grid.delimited = True
    grid.notices += notices + doubts
    if '="' in text:  # ="004" is how exports keep a code's zeros from a spreadsheet program
        grid.rows = [[_QUOTED_CODE.sub(r"\1", cell) for cell in row] for row in grid.rows]
    return grid


def _delimiter(sample: str) -> str:
    def regular_rows(delimiter: str) -> int:
        rows = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(row) for row in islice(rows, 300) if len(row) > 1)
        # Some programs drop the empty cells at the end of a row, so rows of other widths count too.
        return max(widths.values(), default=0) + 3 * widths.total()

    best = max(_DELIMITERS, key=regular_rows)
    # A stray quotation mark in the first row hides every delimiter.
    return best if regular_rows(best) or not sample.count('"') % 2 else _delimiter(sample.replace('"', ""))


def _without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells
