"""CSV and its kin."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from planning.sheets.reading import capacity
from planning.sheets.reading.encodings import decode
from planning.sheets.reading.grid import Grid
from solver.errors import InputError

# Commas come last: they also group digits and mark decimals, so they lose a tie.
_DELIMITERS = "\t;|,"
_QUOTED_CODE = re.compile(r'^="([^"]*)"$')


def read_delimited(data: bytes, encoding: str = "") -> Grid:
    text, guessed = decode(data, encoding)
    if re.match(r"\s*<(\?xml|!doctype|html|table)|%PDF", text[:200], re.IGNORECASE):
        raise InputError("This is a web page, XML or PDF, not a spreadsheet. Save it as XLSX or CSV.")
    text = text.rstrip("\x1a\x00").replace("\r\r\n", "\n")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(text[: 2**17])
    capacity.check_extent("The file", max(text.count("\n"), text.count("\r")), 1)
    if text.count(delimiter) > capacity.MAX_SHEET_CELLS:
        raise InputError(f"The file has more cells than the limit of {capacity.MAX_SHEET_CELLS:,}.")
    grid = Grid("", _rows(text, delimiter), delimited=True)
    capacity.check_extent("The file", len(grid.rows), grid.width)
    if '="' in text:  # ="004" is how exports keep a code's zeros from a spreadsheet program
        grid.rows = [[_QUOTED_CODE.sub(r"\1", cell) for cell in row] for row in grid.rows]
    if guessed:
        grid.notices.append(f"The file is not Unicode, and was read as {guessed}. Check accented names.")
    return grid


def _delimiter(sample: str) -> str:
    def regular_rows(delimiter: str) -> int:
        rows = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(row) for row in islice(rows, 300) if len(row) > 1)
        # Some programs drop the empty cells at the end of a row, so rows of other widths count too.
        return max(widths.values(), default=0) + 3 * widths.total()

    return max(_DELIMITERS, key=regular_rows)


def _rows(text: str, delimiter: str) -> list[list[str]]:
    padded_quotes = re.search(f'{re.escape(delimiter)} +"[^{re.escape(delimiter)}\r\n]', text) is not None
    lines = io.StringIO(text, newline="")
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(lines, delimiter=delimiter, skipinitialspace=padded_quotes, strict=True))
        return rows
    except csv.Error:
        unclosed = InputError(f"Row {len(rows) + 1} opens a quotation mark that it does not close.")
    # Text after a closing quote is harmless, unless the quote swallowed the rows that follow it.
    lines.seek(0)
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=padded_quotes))
    except csv.Error:
        raise unclosed from None
    if any(delimiter in cell and ("\n" in cell or "\r" in cell) for row in rows for cell in row):
        raise unclosed
    return rows
