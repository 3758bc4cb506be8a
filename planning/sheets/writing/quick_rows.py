"""Writes a table's ordinary rows whole. A cell at a time, XlsxWriter takes most of a large export."""

from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from xml.sax.saxutils import escape

from xlsxwriter.format import Format
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

EXACT_DIGITS = 15
"""The most that a spreadsheet keeps of a number."""
_LONGEST = 1000


class QuickRows:
    """For a sheet in XlsxWriter's `constant_memory` mode, whose rows go straight to a file."""

    def __init__(self, sheet: Worksheet, formats: Sequence[Format]) -> None:
        self._sheet = sheet
        self._columns = [
            (f'<c r="{xl_col_to_name(at)}', f'" s="{look._get_xf_index()}"')
            for at, look in enumerate(formats)
        ]

    def write(self, row: int, values: Sequence[object]) -> bool:
        """False, with nothing written, for a row with any cell that needs care."""
        number = str(row + 1)
        cells = [f'<row r="{number}">']
        for (start, style), value in zip(self._columns, values, strict=False):
            if value is None:
                continue
            if isinstance(value, str):
                if not value:
                    continue
                if not (content := _text(value)):
                    return False
            elif isinstance(value, (Decimal, int)) and len(text := str(value)) <= EXACT_DIGITS:
                content = f"><v>{float(text):.16G}</v></c>"
            else:
                return False
            cells += (start, number, style, content)
        # Whatever XlsxWriter still holds of an earlier row must come first.
        self._sheet._write_single_row(row)
        self._sheet._check_dimensions(row, len(self._columns) - 1)
        self._sheet.fh.write("".join(cells) + "</row>")
        return True


@lru_cache(maxsize=20_000)
def _text(text: str) -> str:
    is_ordinary = text.isprintable() and text == text.strip() and "_x" not in text and len(text) < _LONGEST
    return f' t="inlineStr"><is><t>{escape(text)}</t></is></c>' if is_ordinary else ""
