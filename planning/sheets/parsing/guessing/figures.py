"""Every column of figures with its total, for the user to give it a role."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from planning.common.meanings import Kind
from planning.sheets.parsing.columns import PARTS, Figures, decimal_mark
from planning.sheets.parsing.guessing.measures import find_measures
from planning.sheets.parsing.guessing.profile import profile_columns
from planning.sheets.parsing.header import Header, find_header
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.parsing.reader import Reading, SheetReading
from planning.sheets.parsing.table import Reason, table_rows
from planning.sheets.reading.book import Book
from planning.sheets.reading.grid import column_letter
from solver.errors import InputError
from solver.model.amounts import from_steps

_MOST_CELLS = 2_000_000
"""Beyond this, only the columns that are read have their totals."""


@dataclass(frozen=True)
class FigureColumn:
    column: str
    """As a mapping names it."""
    letter: str
    title: str
    total: Decimal | None
    """Over the rows that are read. None for a column that cannot be added up."""
    kind: Kind


def figure_columns(book: Book, mapping: Mapping, reading: Reading | None) -> list[FigureColumn]:
    """Those of the mapping's own sheet, with any other column to which it gives a role."""
    header = find_header(book.sheet(book.find(mapping.sheet)), mapping)
    rows = table_rows(header, mapping)
    profiles = profile_columns(header, rows)
    labels = set(map(header.find, Mapping(hierarchies=mapping.hierarchies).columns))
    kinds = {each.column: each.kind for each in profiles if each.is_figure and each.column not in labels}
    kinds |= {each.place: each.kind for each in find_measures(header, profiles) if each.place in kinds}
    totals, references = (reading.totals, reading.reference_totals) if reading else ({}, {})
    known = {header.find(entry.column): references.get(entry.name) for entry in mapping.references}
    known |= {header.find(entry.column): totals.get(entry.role) for entry in mapping.amounts}
    summed = (
        reading
        if reading and sum(len(sheet.reasons) for sheet in reading.sheets) * len(kinds) <= _MOST_CELLS
        else None
    )
    found = []
    for column in sorted({*kinds, *known}):
        reference, title = header.reference(column), header.full[column] or header.title(column)
        total = known.get(column)
        if total is None and summed and "%" not in title:
            total = _total(book, mapping, summed.sheets, reference)
        found.append(
            FigureColumn(reference, column_letter(column), title, total, kinds.get(column, Kind.UNKNOWN))
        )
    return found


def _total(book: Book, mapping: Mapping, sheets: list[SheetReading], column: str) -> Decimal | None:
    try:
        parts = sum(
            _parts(find_header(book.sheet(sheet.name), own), own, sheet, column)
            for sheet in sheets
            for own in [mapping.on(sheet.name) if mapping.other_sheets else mapping]
        )
    except InputError:
        return None
    return from_steps((mapping.spending_sign or 1) * ((parts + PARTS // 2) // PARTS), mapping.decimals)


def _parts(header: Header, mapping: Mapping, sheet: SheetReading, reference: str) -> int:
    grid, column, rows = header.grid, header.find(reference), table_rows(header, mapping)
    mark = mapping.decimal_mark or decimal_mark(grid, [column], rows, [])
    figures = Figures.of(grid.column(column, rows), mark, mapping.decimals, reference)
    read = np.flatnonzero(sheet.reasons[rows.start : rows.stop] == Reason.LINE)
    return int(figures.steps[read].sum()) * PARTS + int(figures.parts[read].sum())
