"""A file of any supported kind, told by its content and never by its name."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol
from zipfile import ZipFile

from planning.sheets.reading import capacity
from planning.sheets.reading.delimited import read_delimited
from planning.sheets.reading.grid import Grid, fold
from planning.sheets.reading.hours import mark_hours
from planning.sheets.reading.ods import OdsWorkbook
from planning.sheets.reading.xls import XlsWorkbook
from planning.sheets.reading.xlsx import XlsxWorkbook
from planning.sheets.reading.xlsx_package import WORKBOOK, Package
from solver.errors import InputError

_PROTECTED = "The workbook is protected by a password. Save a copy without one."
_MANIFEST = "META-INF/manifest.xml"


class _Source(Protocol):
    names: list[str]
    hidden: set[str]

    def read(self, name: str) -> Grid: ...


class Book:
    """The sheets of a file, each read when first asked for. A CSV file has one sheet, named ""."""

    def __init__(self, source: _Source) -> None:
        self.names, self.hidden, self._source = source.names, source.hidden, source
        self._grids: dict[str, Grid] = {}
        self._reading = threading.Lock()

    def sheet(self, name: str) -> Grid:
        with self._reading, _refusing_damage():
            if name not in self._grids:
                self._grids[name] = self._source.read(name)
                mark_hours(self._grids[name])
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


def open_book(data: bytes, encoding: str = "") -> Book:
    capacity.check_file_size(len(data))
    if not data or data.isspace():
        raise InputError("The file is empty.")
    with _refusing_damage():
        if data.startswith(b"PK\x03\x04"):
            book = Book(_unzip(data))
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            if "EncryptedPackage".encode("utf-16-le") in data:
                raise InputError(_PROTECTED)
            book = Book(XlsWorkbook(data))
        else:
            book = Book(_TextFile(data, encoding))
    if not book.names:
        raise InputError("The workbook has no sheet with cells.")
    return book


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    # The parsers raise whatever a damaged file leads them to.
    except Exception as error:
        if "encrypted" in str(error):
            raise InputError(_PROTECTED) from error
        raise InputError(
            "The workbook is damaged. Open it in a spreadsheet program and save it again."
        ) from error


class _TextFile:
    def __init__(self, data: bytes, encoding: str) -> None:
        self.names = [""]
        self.hidden: set[str] = set()
        self._grid = read_delimited(data, encoding)

    def read(self, name: str) -> Grid:
        return self._grid


def _unzip(data: bytes) -> _Source:
    archive = ZipFile(io.BytesIO(data))
    capacity.check_unpacked_size(sum(member.file_size for member in archive.infolist()))
    if b"encryption-data" in (archive.read(_MANIFEST) if _MANIFEST in archive.namelist() else b""):
        raise InputError(_PROTECTED)
    # A member that is longer than it declares fails its checksum here.
    if archive.testzip():
        raise ValueError("bad checksum")
    if (package := Package(archive)).has(WORKBOOK):
        return XlsxWorkbook(data, package)
    if "content.xml" in archive.namelist():
        return OdsWorkbook(archive)
    raise InputError("This archive is not an XLSX or ODS workbook. Save it as XLSX or CSV.")
