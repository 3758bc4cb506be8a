"""Writing workbooks in which text stays text and numbers stay exact."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.utility import quote_sheetname, xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from planning.sheets.writing.quick_rows import EXACT_DIGITS, QuickRows
from solver.model.amounts import decimal_text

SHEET_ROWS = 1_048_576
FIRST_FACT = 2
"""Its row, counted from 0."""
_DEEPEST_OUTLINE = 7
_PRINTED_WIDTH = 220
"""The most characters across a printed page that can still be read."""


@dataclass(frozen=True)
class Formula:
    """Only ever the program's own text. `value` is stored for readers that do not calculate."""

    text: str
    value: Decimal


Value = str | int | Decimal | Formula | None
Kind = Literal["text", "note", "amount", "number", "share"]


@dataclass(frozen=True)
class Column:
    title: str
    kind: Kind = "text"
    width: int = 24
    is_hidden: bool = False


@dataclass(frozen=True)
class Outlined:
    """A row of a hierarchy: its first cell is indented, and the row folds into the one above it."""

    values: Sequence[Value]
    depth: int
    bold: bool = False


class Workbook:
    def __init__(self, decimals: int, page_header: str = "") -> None:
        self._page_header = page_header and "&R" + page_header.replace("&", "&&")
        self._output = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._output, {"constant_memory": True, "use_zip64": True})
        self._formats: dict[str, Format] = {}
        self._kinds: dict[Kind, dict[str, Any]] = {
            # As text, so that a code typed in later keeps its leading zeros.
            "text": {"num_format": "@", "align": "left"},
            "note": {"num_format": "@", "font_color": "#5b6672", "align": "left"},
            "amount": {"num_format": "#,##0" + ("." + "0" * decimals if decimals else ""), "align": "right"},
            "number": {"align": "right"},
            "share": {"num_format": "0.0%"},
        }

    def facts(
        self, name: str, title: str, facts: Iterable[tuple[str, Value, Kind]], notes: Sequence[str]
    ) -> None:
        """A sheet of labelled values under a title, with notes below them."""
        sheet = self._book.add_worksheet(name)
        sheet.hide_gridlines(2)
        facts = list(facts)
        sheet.set_column(0, 0, max([26, *(len(label) + 2 for label, _value, _kind in facts)]))
        sheet.set_column(1, 1, 80)
        sheet.fit_to_pages(1, 0)
        sheet.set_row(0, 26)
        _write(sheet, 0, 0, title, self._format("text", bold=True, font_size=16))
        row = FIRST_FACT
        for label, value, kind in facts:
            _write(sheet, row, 0, label, self._format("note", valign="top"))
            _write(sheet, row, 1, value, self._format(kind, align="left", text_wrap=kind == "text"))
            row += 1
        for offset, note in enumerate(notes, 1):
            _write(sheet, row + offset, 0, note, self._format("note"))

    def table(self, name: str, columns: Sequence[Column], rows: Iterable[Sequence[Value] | Outlined]) -> None:
        """Rows that one sheet cannot hold continue on "NAME 2", "NAME 3" and so on."""
        plain = [self._format(column.kind) for column in columns]
        sheet, row, pages, outlined = self._table_sheet(name, columns), 0, 1, False
        quick = QuickRows(sheet, plain)
        for entry in rows:
            row += 1
            if row == SHEET_ROWS:
                if not outlined:
                    sheet.autofilter(0, 0, row - 1, len(columns) - 1)
                pages += 1
                sheet, row = self._table_sheet(_page_name(name, pages), columns), 1
                quick = QuickRows(sheet, plain)
            if not isinstance(entry, Outlined) and quick.write(row, entry):
                continue
            formats = plain
            if isinstance(entry, Outlined):
                sheet.set_row(row, options={"level": min(entry.depth, _DEEPEST_OUTLINE)})
                formats = [
                    self._format(column.kind, bold=entry.bold, indent=0 if at else min(entry.depth, 15))
                    for at, column in enumerate(columns)
                ]
                outlined = True
            for at, value in enumerate(entry.values if isinstance(entry, Outlined) else entry):
                if value is not None:
                    _write(sheet, row, at, value, formats[at])
        if row and not outlined:
            sheet.autofilter(0, 0, row, len(columns) - 1)

    def close(self) -> bytes:
        self._book.close()
        return self._output.getvalue()

    def _table_sheet(self, name: str, columns: Sequence[Column]) -> Worksheet:
        sheet = self._book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.set_header(self._page_header)
        sheet.set_landscape()
        width = sum(column.width for column in columns if not column.is_hidden)
        sheet.fit_to_pages(1 + width // _PRINTED_WIDTH, 0)
        sheet.repeat_columns(0)
        sheet.outline_settings(symbols_below=False)
        for at, column in enumerate(columns):
            sheet.set_column(at, at, column.width, self._format(column.kind), {"hidden": column.is_hidden})
        for at, column in enumerate(columns):
            side = "left" if column.kind in ("text", "note") else "right"
            look = self._format("text", bold=True, font_color="#ffffff", bg_color="#0f5f6b", align=side)
            _write(sheet, 0, at, column.title, look)
        return sheet

    def _format(self, kind: Kind, **properties: Any) -> Format:
        key = f"{kind}{properties}"
        if key not in self._formats:
            self._formats[key] = self._book.add_format(self._kinds[kind] | properties)
        return self._formats[key]


def column_ranges(name: str, column: int, count: int) -> list[str]:
    """Where `Workbook.table` puts a column of `count` rows: the range on each sheet."""
    letter, most = xl_col_to_name(column), SHEET_ROWS - 1
    lengths = [min(most, count - start) for start in range(0, count, most)]
    return [
        f"{quote_sheetname(_page_name(name, page))}!${letter}$2:${letter}${length + 1}"
        for page, length in enumerate(lengths, 1)
    ]


def _page_name(name: str, page: int) -> str:
    return f"{name} {page}" if page > 1 else name


def _write(sheet: Worksheet, row: int, column: int, value: Value, look: Format) -> None:
    if value is None or value == "":
        return
    if isinstance(value, Formula):
        sheet.write_formula(row, column, value.text, look, float(value.value))
    elif not isinstance(value, str):
        text = str(value)
        if len(text) > EXACT_DIGITS:
            text = decimal_text(Decimal(value))
        if len(text) <= EXACT_DIGITS or len(text.replace(".", "").strip("-0")) <= EXACT_DIGITS:
            sheet.write_number(row, column, float(text), look)
        else:  # a spreadsheet would round it
            sheet.write_string(row, column, text, look)
    elif value.startswith("<r>") and value.endswith("</r>"):
        # XlsxWriter takes such a string for ready-made XML, unless it comes in pieces.
        sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:], look)
    else:
        sheet.write_string(row, column, value, look)
