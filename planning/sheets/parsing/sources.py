"""The tables that a mapping reads: each sheet's spending, the rows of other years, and the income."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from planning.common.meanings import is_fund
from planning.sheets.parsing.columns import PARTS
from planning.sheets.parsing.header import Header, find_header
from planning.sheets.parsing.mapping import Filter, Hierarchy, Level, Mapping, Question, Span
from planning.sheets.parsing.rows.marking import MarkedRows, read_rows
from planning.sheets.reading.book import Book
from planning.sheets.reading.grid import Grid, fold
from planning.sheets.reading.numbers import is_number
from solver.errors import InputError
from solver.model.amounts import from_steps
from solver.model.arrays import Ints, Mask


@dataclass(frozen=True, eq=False)
class Source:
    marked: MarkedRows
    rows: Ints
    """The lines that are taken, counted as the table's arrays are."""
    depths: dict[str, int]
    """How many levels of each hierarchy tell its lines apart."""
    reference: str = ""
    """The reference that its amounts go to. Empty where they are the mapping's own."""
    is_income: bool = False
    sign: int = 1
    sheet: str = ""
    """Its element at the top of `sheets_as`, if it has one."""

    @property
    def total(self) -> Decimal:
        """Of its requests, or of its first amounts where it has none."""
        table = self.marked.table
        mapping, columns = table.mapping, list(table.figures.values())
        if not mapping.across:
            columns = [columns[mapping.roles.index("target") if "target" in mapping.roles else 0]]
        steps = sum(int(figures.steps[self.rows].sum()) for figures in columns)
        parts = sum(int(figures.parts[self.rows].sum()) for figures in columns)
        return from_steps(self.sign * (steps + (parts + PARTS // 2) // PARTS), mapping.decimals)


def spending(book: Book, mapping: Mapping) -> Iterator[Source]:
    """One for each sheet, in the workbook's order."""
    for own in _each_sheet(book, mapping):
        try:
            source = _spending(book, own)
        except InputError as error:
            raise _on_sheet(error, own) from None
        for question in source.marked.questions:
            _on_sheet(question, own)
        yield source


def besides(book: Book, mapping: Mapping, notices: list[str]) -> Iterator[Source]:
    """The references from other rows. One that cannot be read beyond doubt is left out, with a notice."""
    if not mapping.roles:
        return
    plain = replace(mapping, references=(), amounts=mapping.amounts[:1], skip_unreadable=True)
    if requested := tuple(amount for amount in mapping.amounts if amount.role == "target"):
        plain = replace(plain, amounts=requested)
    wanted = [
        (entry.name, _version(book, plain, entry.name, Filter(entry.column, (entry.value,))))
        for entry in mapping.versions
    ]
    if mapping.income and mapping.income.name:
        wanted.append((mapping.income.name, _income(book, plain, mapping.income.name)))
    for name, sources in wanted:
        try:
            found = list(sources)
            if questions := [question for source in found for question in source.marked.questions]:
                raise questions[0]
        except InputError as error:
            notices.append(f'"{name}" was not brought in as a reference. {error}')
        else:
            yield from found


def _each_sheet(book: Book, mapping: Mapping) -> list[Mapping]:
    parts = sorted(mapping.parts, key=lambda part: book.names.index(_grid(book, part.sheet).name))
    return [mapping.on(part.sheet) for part in parts]


def _grid(book: Book, sheet: str) -> Grid:
    return book.sheet(book.find(sheet) if sheet else book.visible[0])


def _on_sheet(error: InputError, mapping: Mapping) -> InputError:
    if mapping.other_sheets:
        error.args = (f'Sheet "{mapping.sheet}": {error}',)
        if isinstance(error, Question):
            error.sheet = mapping.sheet
    return error


def _spending(book: Book, mapping: Mapping) -> Source:
    header = find_header(_grid(book, mapping.sheet), mapping)
    if mapping.other_sheets:
        # A department that is new this year has nothing under last year's header.
        filled = tuple(entry for entry in mapping.references if _has_numbers(header, entry.column))
        mapping = replace(mapping, references=filled)
    if mapping.income_rows:
        header = _without(header, within(header.grid, mapping.income_rows))
    marked = read_rows(header, mapping)
    lines, sign = marked.table.lines, mapping.spending_sign
    if sign:
        lines &= marked.table.sizes * sign >= 0
    depths = {entry.name: len(entry.levels) for entry in mapping.hierarchies}
    sheet = header.grid.name if mapping.sheets_as else ""
    return Source(marked, np.flatnonzero(lines), depths, sign=sign or 1, sheet=sheet)


def _has_numbers(header: Header, column: str) -> bool:
    rows = range(header.row + 1, len(header.grid.rows))
    return any(map(is_number, header.grid.column(header.find(column), rows)))


def within(grid: Grid, spans: tuple[Span, ...]) -> Mask:
    inside = np.zeros(len(grid.rows), bool)
    for first, last in spans:
        inside[max(first - 1, 0) : last] = True
    return inside


def _without(header: Header, unwanted: Mask) -> Header:
    """The rows are emptied, so that the others keep their numbers."""
    rows = [
        [] if gone and row > header.row else cells
        for row, (cells, gone) in enumerate(zip(header.grid.rows, unwanted.tolist(), strict=True))
    ]
    return Header(replace(header.grid, rows=rows), header.row)


def _instead(mapping: Mapping, only: Filter) -> Mapping:
    others = tuple(entry for entry in mapping.filters if fold(entry.column) != fold(only.column))
    return replace(mapping, filters=(*others, only))


def _version(book: Book, mapping: Mapping, name: str, only: Filter) -> Iterator[Source]:
    for own in _each_sheet(book, _instead(mapping, only)):
        yield replace(_spending(book, own), reference=name)


def _income(book: Book, mapping: Mapping, name: str) -> Iterator[Source]:
    assert mapping.income
    only, sheet = mapping.income.only, mapping.income.sheet
    if only:
        sources = [_spending(book, own) for own in _each_sheet(book, _instead(mapping, only))]
    elif sheet:
        sources = [_income_sheet(book, mapping, sheet)]
    elif sign := mapping.spending_sign:
        opposite = replace(mapping, spending_sign=-1 if sign > 0 else 1)
        sources = [_spending(book, own) for own in _each_sheet(book, opposite)]
    else:
        sources = [_income_rows(book, own) for own in _each_sheet(book, mapping) if own.income_rows]
    for source in sources:
        table = source.marked.table
        # Ledgers write income as a credit, with a minus sign.
        sign = -1 if table.sizes[source.rows].sum() < 0 else 1
        yield replace(
            source, reference=name, is_income=True, depths=_down_to_the_fund(table.mapping), sign=sign
        )


def _income_sheet(book: Book, mapping: Mapping, sheet: str) -> Source:
    """It needs the amounts' headers, and is divided by those of the hierarchies that it has."""
    alone = Mapping(amounts=mapping.amounts, across=mapping.across, sheet=sheet, decimals=mapping.decimals)
    header = find_header(_grid(book, sheet), alone)
    if not all(map(header.has, alone.columns)):
        raise InputError(f'Sheet "{sheet}" has no column headed like the spending\'s.')
    hierarchies = tuple(
        entry for entry in mapping.hierarchies if all(map(header.has, Mapping(hierarchies=(entry,)).columns))
    )
    top = range(header.row + 1, header.row + 20)
    first = next((column for column in range(header.grid.width) if any(header.grid.column(column, top))), 0)
    return _spending(
        book,
        replace(
            alone,
            hierarchies=hierarchies or (Hierarchy("", (Level(header.reference(first)),)),),
            header_row=header.row + 1,
            filters=tuple(entry for entry in mapping.filters if header.has(entry.column)),
            decimal_mark=mapping.decimal_mark,
        ),
    )


def _income_rows(book: Book, mapping: Mapping) -> Source:
    """Headings outside the rows stay, since they may name the fund."""
    grid = _grid(book, mapping.sheet)
    header, inside = find_header(grid, mapping), within(grid, mapping.income_rows)
    first = min(span[0] for span in mapping.income_rows)
    mapping = replace(mapping, last_row=max(span[1] for span in mapping.income_rows))
    if first < max(header.row, mapping.first_row or 0):
        mapping = replace(mapping, header_row=None, first_row=first)
        header = find_header(grid, mapping)
    has_figures = np.array([any(map(is_number, cells[1:])) for cells in grid.rows])
    marked = read_rows(_without(header, has_figures & ~inside), mapping)
    sheet = grid.name if mapping.sheets_as else ""
    return Source(marked, np.flatnonzero(marked.table.lines), {}, sheet=sheet)


def _down_to_the_fund(mapping: Mapping) -> dict[str, int]:
    """Empty where there is no fund: the income is then one figure."""
    for hierarchy in mapping.hierarchies:
        depths = [depth for depth, level in enumerate(hierarchy.levels, 1) if is_fund(level.column)]
        if depths or is_fund(hierarchy.name):
            return {hierarchy.name: max(depths, default=len(hierarchy.levels))}
    return {}
