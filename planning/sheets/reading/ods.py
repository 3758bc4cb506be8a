"""ODS, read in one pass over its XML. calamine would give the values alone, and only if all are sound."""

import datetime
import re
from dataclasses import dataclass, field
from functools import lru_cache
from xml.etree.ElementTree import TreeBuilder
from xml.parsers import expat
from zipfile import ZipFile

from planning.sheets.reading import capacity
from planning.sheets.reading.formatting import Scan
from planning.sheets.reading.grid import DAMAGED, UNCALCULATED, Cell, Fault, Grid, column_number
from planning.sheets.reading.ods_styles import OdsStyles
from planning.sheets.reading.strays import grid_of

Attributes = dict[str, str]

_CELLS = ("table:table-cell", "table:covered-table-cell")
_STYLES = ("office:styles", "office:automatic-styles")
_ASIDES = ("office:annotation", "table:shapes", "table:tracked-changes", "table:dde-links", "text:ruby-text")
_SPACES = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|Err:\d{3}")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_COLUMN_SUM = re.compile(
    r"(?:\w+:)?=\+?(?:SUM\(|SUBTOTAL\((?:9|109)[;,])\[?\.?\$?([A-Z]+)\$?\d+:\.?\$?\1\$?\d+\]?\)"
)


@dataclass
class _Sheet:
    name: str
    rows: dict[int, list[Cell]] = field(default_factory=dict)
    scan: Scan = field(default_factory=Scan)
    column_styles: list[str] = field(default_factory=list)
    next_row: int = 0


class OdsWorkbook:
    def __init__(self, archive: ZipFile) -> None:
        self.hidden: set[str] = set()
        self._sheets: dict[str, _Sheet] = {}
        self._styles = OdsStyles()
        self._sheet = _Sheet("")
        self._row: Attributes = {}
        self._cell: Attributes = {}
        self._cells: list[Cell] = []
        self._text: list[str] = []
        self._column = self._paragraphs = self._held = 0
        for part in ("styles.xml", "content.xml"):
            if part in archive.namelist():
                self._parser = expat.ParserCreate()
                self._parser.buffer_text = True
                self._listen()
                with archive.open(part) as stream:
                    self._parser.ParseFile(stream)
        self.names = list(self._sheets)

    def read(self, name: str) -> Grid:
        grid = grid_of(name, self._sheets[name].rows)
        self._sheets[name].scan.apply(grid)
        return grid

    def _listen(self) -> None:
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end

    def _start(self, tag: str, attributes: Attributes) -> None:
        if tag in _CELLS:
            self._cell, self._text, self._paragraphs = attributes, [], 0
        elif tag in ("text:p", "text:h"):
            self._text += "\n" * bool(self._paragraphs)
            self._paragraphs += 1
            self._parser.CharacterDataHandler = self._text.append
        elif tag == "table:table-row":
            self._row, self._cells, self._column = attributes, [], 0
        elif tag in _SPACES:
            self._text.append(_SPACES[tag] * min(_count(attributes, "text:c"), 200))
        elif tag == "table:table-column":
            styles = self._sheet.column_styles
            repeats = min(
                _count(attributes, "table:number-columns-repeated"), capacity.MAX_COLUMNS - len(styles)
            )
            styles += [attributes.get("table:default-cell-style-name", "")] * repeats
        elif tag == "table:table":
            self._sheet = _Sheet(attributes.get("table:name") or f"Sheet{len(self._sheets) + 1}")
            self._sheets[self._sheet.name] = self._sheet
            if self._styles.hides(attributes.get("table:style-name", "")):
                self.hidden.add(self._sheet.name)
        elif tag in _STYLES or tag in _ASIDES or tag.startswith("draw:"):
            self._set_aside(tag)

    def _end(self, tag: str) -> None:
        if tag in _CELLS:
            self._end_cell()
        elif tag in ("text:p", "text:h"):
            self._parser.CharacterDataHandler = None
        elif tag == "table:table-row":
            sheet, repeats = self._sheet, _count(self._row, "table:number-rows-repeated")
            if self._cells:
                if repeats > 1:
                    capacity.check_extent(capacity.place_of(sheet.name), repeats, len(self._cells))
                self._held += repeats * (len(self._cells) + 1)
                capacity.check_cell_count("The workbook", self._held)
                sheet.rows |= {sheet.next_row + row: self._cells.copy() for row in range(repeats)}
            sheet.next_row += repeats

    def _set_aside(self, outermost: str) -> None:
        """Passes over what is no cell's text, such as a comment. Styles are kept."""
        tree, depth, listener = TreeBuilder(), 0, self._parser.CharacterDataHandler

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal depth
            depth += 1
            tree.start(
                tag.rpartition(":")[2], {key.rpartition(":")[2]: text for key, text in attributes.items()}
            )

        def end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            tree.end(tag.rpartition(":")[2])
            if not depth:
                self._listen()
                self._parser.CharacterDataHandler = listener
                if outermost in _STYLES:
                    self._styles.add(tree.close())

        self._parser.CharacterDataHandler = None
        self._parser.StartElementHandler, self._parser.EndElementHandler = start, end
        start(outermost, {})

    def _end_cell(self) -> None:
        sheet, attributes, column = self._sheet, self._cell, self._column
        repeats = _count(attributes, "table:number-columns-repeated")
        self._column += repeats
        formula = attributes.get("table:formula", "")
        if not self._paragraphs and "office:value-type" not in attributes and not formula:
            return
        name = attributes.get("table:style-name") or self._row.get("table:default-cell-style-name")
        style, is_duration = self._styles.of_cell(name or "".join(sheet.column_styles[column : column + 1]))
        text = "".join(self._text) if self._paragraphs else None
        if (value := style.show(_value(attributes, text, is_duration))) == "":
            return
        if self._column > capacity.MAX_COLUMNS:
            capacity.check_extent(capacity.place_of(sheet.name), 1, self._column)
        self._cells += [""] * (column - len(self._cells)) + [value] * repeats
        if (spanned := _count(attributes, "table:number-rows-spanned")) > 1:
            last = column + _count(attributes, "table:number-columns-spanned") - 1
            sheet.scan.merges.append((sheet.next_row, column, sheet.next_row + spanned - 1, last))
        if formula and (added := _COLUMN_SUM.fullmatch(formula)) and column_number(added[1]) == column:
            sheet.scan.summing_rows.add(sheet.next_row)


def _count(attributes: Attributes, name: str) -> int:
    text = attributes.get(name)
    return max(int(text[:12]), 1) if text and text.isdecimal() else 1


def _value(attributes: Attributes, text: str | None, is_duration: bool) -> Cell:
    kind, has_formula = attributes.get("office:value-type"), "table:formula" in attributes
    if "error" in (kind, attributes.get("calcext:value-type")) or (
        has_formula and _ERROR.fullmatch(text or "")
    ):
        return Fault(text if text and text.startswith("#") else "#ERROR")
    try:
        if kind in ("float", "percentage", "currency"):
            return float(attributes["office:value"])
        if kind == "date":
            return datetime.datetime.fromisoformat(attributes["office:date-value"])
        if kind == "time":
            return _time(attributes["office:time-value"], is_duration)
        if kind == "boolean":
            return attributes["office:boolean-value"].casefold() in ("true", "1")
    except (KeyError, ValueError, OverflowError):
        return text or (UNCALCULATED if has_formula else DAMAGED if "office:value" in attributes else "")
    stored = attributes.get("office:string-value", text)
    return UNCALCULATED if stored is None and has_formula and not kind else stored or ""


@lru_cache(maxsize=1024)
def _time(text: str, is_duration: bool) -> datetime.time | datetime.timedelta:
    if not (parts := _DURATION.fullmatch(text)):
        raise ValueError(text)
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
    span = datetime.timedelta(days, hours=hours, minutes=minutes, seconds=seconds) * (-1 if parts[1] else 1)
    return span if is_duration or span.days else (datetime.datetime.min + span).time()
