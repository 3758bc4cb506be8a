"""XLS, through xlrd, which unlike calamine tells an error from an empty cell."""

import io
import re
import struct
from collections.abc import Iterator

import xlrd

from planning.sheets.reading.formatting import Scan, Style, dated
from planning.sheets.reading.grid import UNCALCULATED, Cell, Fault, Grid, Place

_FORMULA, _NOT_CALCULATED, _START, _END = 0x06, 0x5E, 0x809, 0x0A
_EMPTY_RESULT = re.compile(rb"\x03.{5}\xff\xff", re.DOTALL)
# A formula that is shared, or holds the text "", may really come to nothing.
_MAY_BE_EMPTY = re.compile(rb"^\x01|\x17\x00[\x00\x01]")
# SUM or SUBTOTAL of one range: its first and last row, and its first and last column.
_COLUMN_SUM = re.compile(
    rb"(?:\x1e[\x09\x6d]\x00)?[\x25\x45\x65].{4}(.).\1.(?:\x19\x10..|[\x22\x42](?:\x01\x04\x00|\x02\x58\x01))\x12?",
    re.DOTALL,
)


class XlsWorkbook:
    def __init__(self, data: bytes) -> None:
        # On demand, xlrd keeps the records. What it calls corruption is how several libraries write.
        self._book = xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            ignore_workbook_corruption=True,
            logfile=io.StringIO(),
        )
        self.names: list[str] = self._book.sheet_names()
        self.hidden = {sheet.name for sheet in self._book.sheets() if sheet.visibility}
        formats = {key: entry.format_str or "" for key, entry in self._book.format_map.items()}
        self._formats = {at: formats.get(entry.format_key, "") for at, entry in enumerate(self._book.xf_list)}
        self._styles = {
            at: Style.of(entry.alignment.indent_level, self._formats[at])
            for at, entry in enumerate(self._book.xf_list)
        }

    def read(self, name: str) -> Grid:
        sheet = self._book.sheet_by_name(name)
        grid = Grid(name, [[self._value(cell) for cell in row] for row in sheet.get_rows()])
        scan = self._scan_formulas(sheet.number)
        scan.merges = [(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
        scan.apply(grid)
        return grid

    def _value(self, cell: xlrd.sheet.Cell) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Fault(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return dated(cell.value, self._formats[cell.xf_index] or "d", from_1904=bool(self._book.datemode))
        return self._styles[cell.xf_index].show(cell.value) if cell.xf_index in self._styles else cell.value

    def _scan_formulas(self, sheet: int) -> Scan:
        """Libraries that cannot calculate store "" for every formula, or 0 and a request to calculate."""
        scan, unstored, asks = Scan(), True, False
        places: list[Place] = []
        for kind, record in self._records(sheet):
            asks |= kind == _NOT_CALCULATED
            if kind == _FORMULA and len(record) > 22:
                row, column, _style, result = struct.unpack_from("<HHH8s", record)
                formula = record[22:]
                is_empty = bool(_EMPTY_RESULT.fullmatch(result))
                unstored &= is_empty or (asks and not any(result))
                if not (is_empty and _MAY_BE_EMPTY.search(formula)):
                    places.append((row, column))
                if (added := _COLUMN_SUM.fullmatch(formula)) and added[1][0] == column:
                    scan.summing_rows.add(row)
        scan.faults = dict.fromkeys(places if unstored else (), UNCALCULATED)
        return scan

    def _records(self, sheet: int) -> Iterator[tuple[int, bytes]]:
        """xlrd reports a formula's result, but not that it is one."""
        stream, at, depth = self._book.mem, self._book._sh_abs_posn[sheet], 0
        while at + 4 <= len(stream):
            kind, length = struct.unpack_from("<HH", stream, at)
            if kind in (_FORMULA, _NOT_CALCULATED):
                yield kind, stream[at + 4 : at + 4 + length]
            at += 4 + length
            depth += (kind == _START) - (kind == _END)
            if depth <= 0:
                return
