"""An XLSX sheet cell by cell, for one that calamine refuses over a single oddity. Slow, but forgiving."""

import datetime
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, XMLPullParser

from planning.sheets.reading import capacity
from planning.sheets.reading.formatting import dated
from planning.sheets.reading.grid import DAMAGED, Cell, Fault, Grid, Merge, column_number
from planning.sheets.reading.strays import grid_of
from planning.sheets.reading.xlsx_package import STRINGS, Package

_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?([1-9]\d{0,8})")
# What XML forbids, but programs that paste text into a template write all the same.
_FORBIDDEN = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#(?:x0*1?[0-8bcef]|x0*1[9ad]|0*[0-8]|1[124-9]|2\\d|3[01]);",
    re.IGNORECASE,
)
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")
_CHUNK = 2**18


def read_cells(package: Package, sheet: str) -> tuple[Grid, list[Merge]]:
    strings = (
        [_text(entry) for _tag, entry in _elements(package, STRINGS, ("si",))] if package.has(STRINGS) else []
    )
    rows: dict[int, list[Cell]] = {}
    merges: list[Merge] = []
    row, held = -1, 0
    for tag, entry in _elements(package, package.sheets[sheet], ("row", "mergeCell")):
        if tag == "mergeCell":
            first, _, last = entry.get("ref", "").partition(":")
            if (start := _place(first)) and (end := _place(last)):
                merges.append((*start, *end))
            continue
        number = _place("A" + entry.get("r", ""))
        row, column = number[0] if number else row + 1, -1
        for cell in entry.iterfind("{*}c"):
            row, column = _place(cell.get("r", "")) or (row, column + 1)
            if (value := _value(cell, strings, package)) != "":
                cells = rows.setdefault(row, [])
                held += max(column + 1 - len(cells), 0)
                capacity.check_cell_count(capacity.place_of(sheet), held)
                cells.extend([""] * (column + 1 - len(cells)))
                cells[column] = value
    return grid_of(sheet, rows), merges


def _elements(package: Package, path: str, tags: tuple[str, ...]) -> Iterator[tuple[str, Element]]:
    parser: XMLPullParser[Element] = XMLPullParser()
    with package.open_text(path) as stream:
        rest = ""
        while block := stream.read(_CHUNK):
            head, end, tail = block.rpartition(">")
            chunk, rest = (rest + head + end, tail) if end else ("", rest[-_CHUNK:] + tail)
            parser.feed(_BARE_AMPERSAND.sub("&amp;", _FORBIDDEN.sub(" ", chunk)))
            for event in parser.read_events():
                entry = event[-1]
                if isinstance(entry, Element) and (tag := entry.tag.rpartition("}")[2]) in tags:
                    yield tag, entry
                    entry.clear()
    parser.close()


def _place(reference: str) -> tuple[int, int] | None:
    found = _REFERENCE.fullmatch(reference)
    return (int(found[2]) - 1, column_number(found[1])) if found else None


def _text(entry: Element) -> str:
    text = "".join(part.text or "" for part in (*entry.iterfind("{*}t"), *entry.iterfind("{*}r/{*}t")))
    return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda found: chr(int(found[1], 16)), text)


def _value(cell: Element, strings: list[str], package: Package) -> Cell:
    kind, stored = cell.get("t", "n"), cell.findtext("{*}v", "")
    if (inline := cell.find("{*}is")) is not None:
        return _text(inline)
    if not stored or kind not in ("n", "s", "b", "d", "e"):
        return stored
    if kind == "e":
        return Fault(stored) if stored.startswith("#") else DAMAGED
    if kind == "b":
        return stored.casefold() not in ("0", "false")
    try:
        if kind == "s":
            return strings[int(stored)] if int(stored) >= 0 else DAMAGED
        if kind == "d":
            return datetime.datetime.fromisoformat(stored)
        return dated(
            float(stored), package.number_formats.get(cell.get("s", "0"), ""), from_1904=package.from_1904
        )
    except (ValueError, IndexError):
        return DAMAGED if kind == "s" else stored
