"""What calamine does not report of a sheet: its true extent, error cells, indents and padded codes.

calamine allocates a sheet's whole rectangle and reads an error as an empty cell, so each sheet's XML
is looked through before it is handed over.
"""

import re
from collections.abc import Iterator

from planning.sheets.reading import capacity
from planning.sheets.reading.formatting import Scan
from planning.sheets.reading.grid import DAMAGED, UNCALCULATED, Fault, Place, column_number
from planning.sheets.reading.xlsx_package import STRINGS, WORKBOOK, Package

_CHUNK = 2**23
_LONG_TEXT = 400
_FILLED = re.compile(rb'<c r="([A-Z]{1,9})(\d{1,9})"[^>]*(?<!/)>')
_REFERENCE = re.compile(rb'\br="([A-Z]{1,9})([1-9]\d{0,17})"')
_ROW = re.compile(rb'<row [^>]*\br="(\d+)"[^>]*(?<!/)>')
_SHARED = re.compile(rb't="s"[^>]*><v>(\d+)')
_FORMULA = re.compile(rb"<c ([^>]*)><f\b[^>]*?(?:/>|>([^<]*)</f>)(?:<v[^>/]*>([^<]*)</v>)?")
_ERROR = re.compile(rb'<c ([^>]*\bt="e"[^>]*)>(?:<f\b[^>]*?(?:/>|>[^<]*</f>))?<v>([^<]*)')
_COLUMN_SUM = re.compile(rb"\+?(?:SUM\(|SUBTOTAL\((?:9|109),)\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")


class _Size:
    """What a sheet will take up once it is loaded."""

    def __init__(self, package: Package) -> None:
        self._height = self._width = self._text = 0
        lengths = enumerate(map(len, re.split(rb"</(?:\w+:)?si>|<si/>", package.read(STRINGS))))
        # A text is stored once, but copied into every cell that shows it.
        self._long_texts = {b"%d" % number: length for number, length in lengths if length > _LONG_TEXT}

    @property
    def fits(self) -> bool:
        return capacity.holds(self._height, self._width)

    def check(self, chunk: bytes) -> None:
        filled = _FILLED.findall(chunk)
        if len(filled) < chunk.count(b"</c>"):  # references are optional, and need not come first
            filled += _REFERENCE.findall(chunk) + [(b"A", row) for row in _ROW.findall(chunk)]
            self._width = max(
                self._width, *(len(re.findall(rb"<c[ />]", row)) for row in chunk.split(b"<row"))
            )
        letters, numbers = map(set, zip(*filled, strict=True)) if filled else (set(), set())
        self._height = max(self._height, *map(int, numbers), 0)
        self._width = max(self._width, *(column_number(column.decode()) + 1 for column in letters), 0)
        if self._long_texts:
            self._text += sum(self._long_texts.get(number, 0) for number in _SHARED.findall(chunk))
            capacity.check_unpacked_size(self._text)


def scan_xlsx(package: Package, sheet: str) -> tuple[Scan, bool]:
    """Also whether calamine can be given the sheet."""
    scan, styles = Scan(), package.styles
    styled = re.compile(rb'<c ([^>]*\bs="(' + b"|".join(styles) + rb')"[^>]*)(?<!/)>')
    results: dict[Place, bytes] = {}
    size = _Size(package)
    for chunk in _chunks(package, package.sheets[sheet]):
        size.check(chunk)
        for attributes, style in styled.findall(chunk) if styles else ():
            if place := _place(attributes):
                scan.styles[place] = styles[style]
        for attributes, formula, result in _FORMULA.findall(chunk) if b"<f" in chunk else ():
            if (place := _place(attributes)) and (result or b't="str"' not in attributes):
                results[place] = result
                if (added := _COLUMN_SUM.fullmatch(formula)) and column_number(added[1].decode()) == place[1]:
                    scan.summing_rows.add(place[0])
        for attributes, error in _ERROR.findall(chunk) if b't="e"' in chunk else ():
            if place := _place(attributes):
                scan.faults[place] = (
                    Fault(error.decode(errors="replace")) if error.startswith(b"#") else DAMAGED
                )
    # Libraries that cannot calculate store 0 for every formula, and ask for a calculation on opening.
    placeholders = set(results.values()) <= {b"", b"0"} and b"fullCalcOnLoad" in package.read(WORKBOOK)
    scan.faults |= {place: UNCALCULATED for place, result in results.items() if placeholders or not result}
    return scan, size.fits


def _place(attributes: bytes) -> Place | None:
    found = _REFERENCE.search(attributes)
    return (int(found[2]) - 1, column_number(found[1].decode())) if found else None


def _chunks(package: Package, path: str) -> Iterator[bytes]:
    """The sheet's XML in pieces that end with a cell, without namespace prefixes or layout."""
    with package.open(path) as stream:
        rest = b""
        while block := stream.read(_CHUNK):
            head, end, rest = (rest + block).rpartition(b"c>")
            chunk, rest = head + end, rest[-_CHUNK:]
            if b":c>" in chunk or b"<c r='" in chunk or b"> " in chunk[:4096] or b">\n " in chunk:
                chunk = re.sub(rb">\s+<", b"><", re.sub(rb"<(/?)\w+:", rb"<\1", chunk)).replace(b"'", b'"')
            yield chunk
