"""A file and a mapping, read as a system with its control total and every row that was left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import numpy as np

from planning.common.snapshot import Snapshot
from planning.sheets.parsing.assembly import assemble
from planning.sheets.parsing.header import Header, find_header
from planning.sheets.parsing.mapping import Mapping, Question, Role
from planning.sheets.parsing.rows.marking import read_rows
from planning.sheets.parsing.table import Reason, Table
from planning.sheets.reading.book import Book
from planning.sheets.reading.grid import Grid
from planning.sheets.reading.numbers import currency_of
from solver.errors import InputError
from solver.formats.system_file.policy import check_reference_name
from solver.model.amounts import MAX_DECIMALS, from_steps
from solver.model.arrays import Ints
from solver.model.capacity import MAX_REFERENCES, check_count, check_text


@dataclass(frozen=True, eq=False)
class Reading:
    system: Snapshot
    totals: dict[Role, Decimal]
    reasons: Ints
    """A Reason for each row of the sheet."""
    notices: list[str]
    questions: list[Question]
    """Rows that need a decision. Until there are none, the system lacks them and must not be used."""
    total_row: int | None
    """The number of the row in which the file itself prints the control total."""
    currency: str
    reference_rows: dict[str, int | None]
    """Like `total_row`, for each reference."""

    @property
    def reference_totals(self) -> dict[str, Decimal]:
        system = self.system
        return {each.name: from_steps(int(each.amount.sum()), system.decimals) for each in system.references}

    @property
    def line_count(self) -> int:
        return int((self.reasons == Reason.LINE).sum())

    def left_out(self) -> Iterator[tuple[int, int, Reason]]:
        """Each run of rows left out for one reason: its first and last row number, and the reason."""
        edges = [0, *(np.flatnonzero(np.diff(self.reasons)) + 1).tolist(), len(self.reasons)]
        for first, end in pairwise(edges):
            if self.reasons[first] != Reason.LINE:
                yield first + 1, end, Reason(self.reasons[first])


def read_budget(grid: Grid, mapping: Mapping) -> Reading:
    """Raises Question where the whole sheet can be read two ways, and InputError where it cannot be read."""
    _check(mapping)
    marked = read_rows(find_header(grid, mapping), mapping)
    table = marked.table
    system, totals = assemble(table, marked.outline, mapping.roles, marked.references)
    currency = _currency(table)
    return Reading(
        system,
        totals,
        _sheet_reasons(table),
        grid.notices + table.notices,
        marked.questions,
        marked.total_row,
        currency,
        marked.reference_rows,
    )


def choose_sheet(book: Book, mapping: Mapping) -> Grid:
    """The sheet that the mapping names, else the only one that has its columns."""
    if mapping.sheet or len(book.visible) == 1:
        return book.sheet(book.find(mapping.sheet) if mapping.sheet else book.visible[0])
    headers = [find_header(book.sheet(name), mapping) for name in book.visible]
    scores = [fit(header, mapping) for header in headers]
    best = [header.grid for header, score in zip(headers, scores, strict=True) if score == max(scores)]
    if len(best) > 1:
        listed = ", ".join(f'"{grid.name}"' for grid in best)
        raise Question(f"The budget could be on any of these sheets: {listed}.", "sheet")
    return best[0]


def fit(header: Header, mapping: Mapping) -> tuple[int, bool, bool]:
    """How well a header suits a mapping; higher is better."""
    return sum(map(header.has, mapping.columns)), header.row >= 0, header.grid.width > 1


def _check(mapping: Mapping) -> None:
    if not mapping.hierarchies or not all(hierarchy.levels for hierarchy in mapping.hierarchies):
        raise InputError("Choose at least one column that names the lines.")
    if not mapping.roles and not mapping.references:
        raise InputError("Choose the column that holds the amounts.")
    references = [check_reference_name(entry.name) for entry in mapping.references if entry.name]
    if len(set(references)) < len(mapping.references):
        raise InputError("Each reference needs a name of its own.")
    for name in references:
        check_text(name)
    check_count(len(references), MAX_REFERENCES, "references")
    names = [entry.name for entry in (*mapping.hierarchies, mapping.across) if entry]
    if not all(names) or len(set(names)) < len(names):
        raise InputError("Each hierarchy needs a name of its own.")
    if not 0 <= mapping.decimals <= MAX_DECIMALS:
        raise InputError(f"Amounts have 0 to {MAX_DECIMALS} decimals.")


def _currency(table: Table) -> str:
    rows = (np.flatnonzero(table.lines)[:500] + table.rows.start).tolist()
    cells = (table.header.grid.cell(row, column) for column in list(table.figures)[:12] for row in rows)
    found = sorted({currency_of(cell) for cell in cells} - {""})
    if len(found) > 1:
        table.notices.append(f"The amounts are in {' and '.join(found)}, and were read as one currency.")
    return found[0] if len(found) == 1 else ""


def _sheet_reasons(table: Table) -> Ints:
    reasons = np.full(len(table.header.grid.rows), Reason.OUTSIDE_RANGE, np.int8)
    if table.header.row >= 0:
        reasons[(table.mapping.first_row or 1) - 1 : table.header.row] = Reason.ABOVE_HEADER
        reasons[table.header.row] = Reason.HEADER
    reasons[table.rows.start : table.rows.stop] = table.reasons
    return reasons
