"""What calamine does not report of a sheet: its true extent, error cells, indents and padded codes.

calamine allocates a sheet's whole rectangle and reads an error as an empty cell, so each sheet's XML
is looked through before it is handed over.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from planning.sheets.reading import capacity
from planning.sheets.reading.grid import UNCALCULATED, Cell, Fault, Grid, Merge, cell_text, column_number
from planning.sheets.reading.numbers import is_number

Place = tuple[int, int]

_CHUNK = 2**23
_LONG_TEXT = 400
_STRINGS = "xl/sharedStrings.xml"
_FILLED = re.compile(rb'<c r="([A-Z]{1,9})(\d{1,9})"[^>]*(?<!/)>')
_REFERENCE = re.compile(rb'\br="([A-Z]+)(\d+)"')
_ROW = re.compile(rb'<row [^>]*\br="(\d+)"[^>]*(?<!/)>')
_SHARED = re.compile(rb't="s"[^>]*><v>(\d+)')
_FORMULA = re.compile(rb"<c ([^>]*)><f\b[^>]*?(?:/>|>([^<]*)</f>)(?:<v[^>/]*>([^<]*)</v>)?")
_ERROR = re.compile(rb'<c ([^>]*\bt="e"[^>]*)>(?:<f\b[^>]*?(?:/>|>[^<]*</f>))?<v>([^<]*)')
_COLUMN_SUM = re.compile(rb"\+?(?:SUM\(|SUBTOTAL\((?:9|109),)\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")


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


class _Size:
    """What a sheet will take up once it is loaded."""

    def __init__(self, archive: ZipFile, sheet: str) -> None:
        self._place = f'Sheet "{sheet}"'
        self._height = self._width = self._text = 0
        shared = archive.read(_STRINGS) if _STRINGS in archive.namelist() else b""
        lengths = enumerate(map(len, re.split(rb"</(?:\w+:)?si>|<si/>", shared)))
        # A text is stored once, but copied into every cell that shows it.
        self._long_texts = {b"%d" % number: length for number, length in lengths if length > _LONG_TEXT}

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
        capacity.check_extent(self._place, self._height, self._width)
        if self._long_texts:
            self._text += sum(self._long_texts.get(number, 0) for number in _SHARED.findall(chunk))
            capacity.check_unpacked_size(self._text)


def scan_xlsx(archive: ZipFile, sheet: str) -> Scan:
    scan, styles = Scan(), _styles(archive)
    styled = re.compile(rb'<c ([^>]*\bs="(' + b"|".join(styles) + rb')"[^>]*)(?<!/)>')
    results: dict[Place, bytes] = {}
    size = _Size(archive, sheet)
    for chunk in _chunks(archive, _sheet_path(archive, sheet)):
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
                scan.faults[place] = Fault(error.decode(errors="replace"))
    # Libraries that cannot calculate store 0 for every formula, and ask for a calculation on opening.
    placeholders = set(results.values()) <= {b"", b"0"} and b"fullCalcOnLoad" in archive.read(
        "xl/workbook.xml"
    )
    scan.faults |= {place: UNCALCULATED for place, result in results.items() if placeholders or not result}
    return scan


def _place(attributes: bytes) -> Place | None:
    found = _REFERENCE.search(attributes)
    return (int(found[2]) - 1, column_number(found[1].decode())) if found else None


def _chunks(archive: ZipFile, path: str) -> Iterator[bytes]:
    """The sheet's XML in pieces that end with a cell, without namespace prefixes or layout."""
    with archive.open(path) as stream:
        rest = b""
        while block := stream.read(_CHUNK):
            head, end, rest = (rest + block).rpartition(b"c>")
            chunk, rest = head + end, rest[-_CHUNK:]
            if b":c>" in chunk or b"<c r='" in chunk or b"> " in chunk[:4096] or b">\n " in chunk:
                chunk = re.sub(rb">\s+<", b"><", re.sub(rb"<(/?)\w+:", rb"<\1", chunk)).replace(b"'", b'"')
            yield chunk


def _sheet_path(archive: ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = next(entry for entry in sheets if entry.get("name") == sheet)
    identifier = next(value for key, value in entry.items() if key.endswith("}id"))
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(relation.get("Target", "") for relation in relations if relation.get("Id") == identifier)
    path = target[1:] if target.startswith("/") else f"xl/{target}"
    return next(name for name in archive.namelist() if name.lower() == path.lower())


def _styles(archive: ZipFile) -> dict[bytes, Style]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {entry.get("numFmtId"): entry.get("formatCode", "") for entry in root.iterfind("{*}numFmts/*")}
    styles = {}
    for number, entry in enumerate(root.iterfind("{*}cellXfs/*")):
        indent = sum(int(alignment.get("indent", 0)) for alignment in entry.iterfind("{*}alignment"))
        if (style := Style.of(indent, formats.get(entry.get("numFmtId"), ""))) != Style():
            styles[str(number).encode()] = style
    return styles


class OdsScanner:
    """Scans every sheet at once, since calamine loads them all on opening."""

    def __init__(self, archive: ZipFile) -> None:
        self.scans: dict[str, Scan] = {}
        self._sheet = ""
        self._row = self._next_row = self._column = self._width = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        with archive.open("content.xml") as stream:
            parser.ParseFile(stream)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self._cell(attributes)
        elif tag == "table:table-row":
            self._row, self._column = self._next_row, 0
            self._next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            self._sheet, self._next_row, self._width = attributes.get("table:name", ""), 0, 0
            self.scans[self._sheet] = Scan()

    def _cell(self, attributes: dict[str, str]) -> None:
        scan, row, column = self.scans[self._sheet], self._row, self._column
        self._column += int(attributes.get("table:number-columns-repeated", 1))
        valued = any(name.startswith("office:") for name in attributes)
        if not valued and "table:formula" not in attributes:
            return
        self._width = max(self._width, self._column)
        capacity.check_extent(f'Sheet "{self._sheet}"', self._next_row, self._width)
        if attributes.get("calcext:value-type") == "error":
            scan.faults[row, column] = Fault("#ERROR")
        elif not valued:
            scan.faults[row, column] = UNCALCULATED
        if (spanned := int(attributes.get("table:number-rows-spanned", 1))) > 1:
            scan.merges.append((row, column, row + spanned - 1, column))
