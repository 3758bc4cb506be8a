"""A system's workbook read back. The rows become a system file, whose reader checks them."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from planning.common.snapshot import Snapshot
from planning.sheets.exchange import layout
from planning.sheets.exchange.layout import Branch
from planning.sheets.parsing.columns import why_unreadable
from planning.sheets.reading.book import Book
from planning.sheets.reading.grid import Cell, Fault, Grid, cell_text, fold
from planning.sheets.reading.numbers import MARKS, is_nothing, read_number
from solver.errors import InputError
from solver.formats.system_file import loads
from solver.model.amounts import decimal_text
from solver.model.system import LIMIT_FIELDS

Record = dict[str, Any]
Place = tuple[str, int]
_NUMBERS = {*LIMIT_FIELDS, "value", "up_to", "tranche", "weight"}
_TITLES = layout.ELEMENT_FIELDS | layout.COST_FIELDS | layout.LIMIT_FIELDS | {"weight": "Weight"}


def is_system_workbook(book: Book) -> bool:
    if layout.ABOUT not in book.names:
        return False
    about = book.sheet(layout.ABOUT)
    return bool(about.rows) and about.texts(0)[:1] == [layout.MARK]


def read_system(book: Book) -> tuple[Snapshot, Branch | None]:
    """Raises InputError naming the sheet, the row and the cause."""
    about = book.sheet(layout.ABOUT)
    facts = {fold(about.cell(row, 0)): _text(about.cell(row, 1)) for row in range(len(about.rows))}
    document = _Document(book)
    document.read(every_cell=fold(facts.get("cells", "")) == layout.EVERY)
    settings = {key: facts[key] for key in ("format", "name", "unit", "decimals") if facts.get(key)}
    settings |= {key: fold(facts[key]) for key in ("goal", "sense") if facts.get(key)}
    try:
        system = loads(json.dumps(settings | document.content))
    except InputError as error:
        raise InputError(document.in_sheet_terms(str(error))) from None
    dimension, code = facts.get("branch dimension"), facts.get("branch code")
    return system, Branch(dimension, code) if dimension and code else None


class _Document:
    def __init__(self, book: Book) -> None:
        self._book = book
        self.content: Record = {}
        self._places: dict[str, list[Place]] = {}
        self._codes: dict[str, _Spellings] = {}

    def read(self, *, every_cell: bool) -> None:
        self._read_dimensions()
        self.content |= {"cells": None if every_cell else [], "limits": [], "costs": [], "criteria": []}
        for place, record, where in self._rows(layout.LINES, layout.LIMIT_FIELDS, self._codes):
            if missing := [name for name in self._codes if name not in where]:
                raise InputError(
                    f'{_at(place)}: a line needs a code under "{missing[0]}". Sums go in Limits.'
                )
            if not every_cell:
                self._add("cells", self.content["cells"], list(where.values()), place)
            if record:
                self._add("limits", self.content["limits"], record | {"where": where}, place)
        for place, record, where in self._rows(layout.LIMITS, layout.LIMIT_FIELDS, self._codes):
            self._add("limits", self.content["limits"], record | {"where": where}, place)
        for place, record, _ in self._rows(layout.CRITERIA, layout.CRITERION_FIELDS):
            self._add("criteria", self.content["criteria"], record, place)
        for place, record, where in self._rows(layout.COSTS, layout.COST_FIELDS, self._codes):
            self._read_cost(record | {"where": where}, place)

    def _read_dimensions(self) -> None:
        dimensions = self.content["dimensions"] = []
        for place, record, _ in self._rows(layout.DIMENSIONS, layout.DIMENSION_FIELDS):
            self._add("dimensions", dimensions, record | {"elements": []}, place)
        names = [dimension["name"] for dimension in dimensions]
        spellings = _Spellings(names)
        for place, record, _ in self._rows(layout.ELEMENTS, layout.ELEMENT_FIELDS):
            name = spellings.match(record.pop("dimension", ""))
            if name not in names:
                raise InputError(f'{_at(place)}: the sheet Dimensions does not list "{name}".')
            axis = names.index(name)
            self._add(f"dimensions[{axis}].elements", dimensions[axis]["elements"], record, place)
        for dimension in dimensions:
            codes = _Spellings([element.get("code", "") for element in dimension["elements"]])
            self._codes[dimension["name"]] = codes
            for element in dimension["elements"]:
                element["parent"] = codes.match(element["parent"]) if "parent" in element else None

    def _read_cost(self, record: Record, place: Place) -> None:
        costs = self.content["costs"]
        number = record.pop("tranche", None)
        if number is None:
            if "up_to" in record:
                raise InputError(f'{_at(place)}: a row with "Up to" needs a tranche number.')
            self._add("costs", costs, record, place)
            return
        tranche = {key: record.pop(key) for key in ("up_to", "value") if key in record}
        if number == "1":
            self._add("costs", costs, record | {"steps": []}, place)
        steps = costs[-1].get("steps") if costs else None
        if steps is None or number != str(len(steps) + 1) or costs[-1] != record | {"steps": steps}:
            raise InputError(f"{_at(place)}: the tranches of one sum stand together, numbered from 1.")
        self._add(f"costs[{len(costs) - 1}].steps", steps, tranche, place)

    def _add(self, path: str, entries: list[Any], entry: Any, place: Place) -> None:
        entries.append(entry)
        self._places.setdefault(path, []).append(place)

    def in_sheet_terms(self, message: str) -> str:
        def translate(match: re.Match[str]) -> str:
            if match[1] not in self._places:
                return match[0]
            column = f", {_TITLES[match[3]]}" if match[3] in _TITLES else ""
            return _at(self._places[match[1]][int(match[2])]) + column

        path = r"(?<![\w\"])((?:\w+\[\d+\]\.)?\w+)\[(\d+)\](?:\.(\w+)|\[\d+\])?"
        return re.sub(path, translate, message, count=2)

    def _rows(
        self, name: str, fields: dict[str, str], dimensions: "dict[str, _Spellings] | None" = None
    ) -> Iterator[tuple[Place, Record, dict[str, str]]]:
        """Each filled row of a sheet and its continuations, with its fields and the codes it names."""
        if name not in self._book.names:
            raise InputError(f'The workbook has lost its sheet "{name}".')
        for sheet in self._book.names:
            if not re.fullmatch(rf"{name}( \d+)?", sheet):
                continue
            grid = self._book.sheet(sheet)
            # A dimension may be called "Minimum": codes are sought from the left, and fields from the right.
            codes = [(key, _column(grid, key)[0], known) for key, known in (dimensions or {}).items()]
            columns = [(key, _column(grid, title)[-1]) for key, title in fields.items()]
            for row in range(1, len(grid.rows)):
                where = {
                    key: known.match(text) for key, at, known in codes if (text := _label(grid, row, at))
                }
                values = (
                    (key, (_number if key in _NUMBERS else _label)(grid, row, at)) for key, at in columns
                )
                record = {key: value for key, value in values if value}
                if record or where:
                    yield (sheet, row + 1), record, where


class _Spellings:
    """Finds a code exactly as written or, failing that, in another case or spacing."""

    def __init__(self, codes: Sequence[str]) -> None:
        self._exact = set(codes)
        self._loose: dict[str, list[str]] = {}
        for code in self._exact:
            self._loose.setdefault(fold(code), []).append(code)

    def match(self, text: str) -> str:
        if text in self._exact:
            return text
        alike = self._loose.get(fold(text), [])
        return alike[0] if len(alike) == 1 else text


def _at(place: Place) -> str:
    return f'Sheet "{place[0]}", row {place[1]}'


def _column(grid: Grid, title: str) -> list[int]:
    headers = grid.rows[0] if grid.rows else []
    found = [at for at, cell in enumerate(headers) if cell == title]
    if found := found or [at for at, cell in enumerate(headers) if fold(cell) == fold(title)]:
        return found
    raise InputError(f'Sheet "{grid.name}" needs the header "{title}" in its first row.')


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell_text(cell)


def _label(grid: Grid, row: int, column: int) -> str:
    cell = grid.cell(row, column)
    if isinstance(cell, Fault):
        raise InputError(f'Sheet "{grid.name}": {why_unreadable(cell, row, column)}')
    return _text(cell)


def _number(grid: Grid, row: int, column: int) -> str:
    cell = grid.cell(row, column)
    if cell == "" or is_nothing(cell):
        return ""
    readings = {number for mark in MARKS if (number := read_number(cell, mark)) is not None}
    if len(readings) > 1:
        raise InputError(
            f'{_at((grid.name, row + 1))}: "{cell}" is text that reads two ways. Type it as a number.'
        )
    if not readings:
        raise InputError(f'Sheet "{grid.name}": {why_unreadable(cell, row, column)}')
    return decimal_text(readings.pop())
