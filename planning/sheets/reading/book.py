"""A file of any supported kind, told by its content and never by its name."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from zipfile import ZipFile

import xlrd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from planning.sheets.reading import capacity
from planning.sheets.reading.delimited import read_delimited
from planning.sheets.reading.grid import Cell, Fault, Grid, fold
from planning.sheets.reading.xml_scan import OdsScanner, Scan, Style, scan_xlsx
from solver.errors import InputError

_PROTECTED = "The workbook is protected by a password. Save a copy without one."


class Book:
    """The sheets of a file, each read when first asked for. A CSV file has one sheet, named ""."""

    names: list[str]
    hidden: set[str]

    def __init__(self) -> None:
        self._grids: dict[str, Grid] = {}
        self._reading = threading.Lock()

    def sheet(self, name: str) -> Grid:
        with self._reading, _refusing_damage():
            if name not in self._grids:
                self._grids[name] = self._read(name)
        return self._grids[name]

    def find(self, sheet: str) -> str:
        """The name of a sheet given by name, in any case, or by its number from 1."""
        if sheet in self.names:
            return sheet
        if matches := [name for name in self.names if fold(name) == fold(sheet) or not name]:
            return matches[0]
        if sheet.isdecimal() and len(sheet) < 6 and 1 <= int(sheet) <= len(self.names):
            return self.names[int(sheet) - 1]
        listed = ", ".join(f'"{name}"' for name in self.names)
        raise InputError(f'There is no sheet "{sheet}". The sheets are {listed}.')

    @property
    def visible(self) -> list[str]:
        return [name for name in self.names if name not in self.hidden] or self.names

    def _read(self, name: str) -> Grid:
        raise NotImplementedError


def open_book(data: bytes, encoding: str = "") -> Book:
    capacity.check_file_size(len(data))
    if not data or data.isspace():
        raise InputError("The file is empty.")
    with _refusing_damage():
        if data.startswith(b"PK\x03\x04"):
            book: Book = _ZippedBook(data)
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            book = _BinaryBook(data)
        else:
            book = _TextBook(data, encoding)
    if not book.names:
        raise InputError("The workbook has no sheet with cells.")
    return book


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # The parsers raise whatever a damaged file leads them to, and a Rust panic is no Exception.
    except BaseException as error:
        if isinstance(error, PasswordError) or "encrypted" in str(error):
            raise InputError(_PROTECTED) from error
        raise InputError(
            "The workbook is damaged. Open it in a spreadsheet program and save it again."
        ) from error


class _TextBook(Book):
    def __init__(self, data: bytes, encoding: str) -> None:
        super().__init__()
        self.names, self.hidden = [""], set()
        self._grids[""] = read_delimited(data, encoding)


class _ZippedBook(Book):
    """XLSX and ODS."""

    def __init__(self, data: bytes) -> None:
        super().__init__()
        self._archive = ZipFile(io.BytesIO(data))
        members = self._archive.namelist()
        capacity.check_unpacked_size(sum(member.file_size for member in self._archive.infolist()))
        if "xl/workbook.xml" not in members and "content.xml" not in members:
            raise InputError("This archive is not an XLSX or ODS workbook. Save it as XLSX or CSV.")
        # A member that is longer than it declares fails its checksum here.
        if self._archive.testzip():
            raise ValueError("bad checksum")
        self._ods = None if "xl/workbook.xml" in members else OdsScanner(self._archive).scans
        self._workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in self._workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}

    def _read(self, name: str) -> Grid:
        scan = scan_xlsx(self._archive, name) if self._ods is None else self._ods[name]
        sheet = self._workbook.get_sheet_by_name(name)
        scan.merges += [(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
        grid = Grid(name, sheet.to_python(skip_empty_area=False))
        scan.apply(grid)
        return grid


class _BinaryBook(Book):
    """XLS, through xlrd, which unlike calamine tells an error from an empty cell."""

    def __init__(self, data: bytes) -> None:
        super().__init__()
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(_PROTECTED)
        self._workbook = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.names = self._workbook.sheet_names()
        self.hidden = {sheet.name for sheet in self._workbook.sheets() if sheet.visibility}
        formats = {key: entry.format_str or "" for key, entry in self._workbook.format_map.items()}
        self._styles = [
            Style.of(entry.alignment.indent_level, formats.get(entry.format_key, ""))
            for entry in self._workbook.xf_list
        ]

    def _read(self, name: str) -> Grid:
        sheet = self._workbook.sheet_by_name(name)
        grid = Grid(name, [[self._value(cell) for cell in row] for row in sheet.get_rows()])
        merges = [(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
        Scan(merges=merges).apply(grid)
        return grid

    def _value(self, cell: xlrd.sheet.Cell) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Fault(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, self._workbook.datemode)
        return self._styles[cell.xf_index].show(cell.value)
