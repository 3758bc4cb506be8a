"""Cells that cannot be read. The evidence here is a whole sentence, which names the cell."""

import re
from collections.abc import Iterator

import numpy as np

from planning.sheets.parsing.columns import why_unreadable
from planning.sheets.parsing.rows.findings import Finding, State
from planning.sheets.parsing.table import Reason, Table
from planning.sheets.reading.grid import UNCALCULATED, Fault

_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")


def unreadable_rows(state: State) -> Iterator[Finding]:
    table, grid, causes = state.table, state.table.header.grid, {}
    for column, figures in table.figures.items():
        for row in np.flatnonzero(figures.unreadable & table.lines).tolist():
            causes[row] = why_unreadable(grid.cell(table.rows[row], column), table.rows[row], column)
    for column in table.mapped:
        labels = table.written[column]
        for row in np.flatnonzero(labels.among({UNCALCULATED.text}) & table.lines).tolist():
            causes[row] = why_unreadable(UNCALCULATED, table.rows[row], column)
    for row in _spilled_rows(table):
        causes[row] = f"Row {table.number(row)} has more cells than the header. Is a comma not in quotes?"
    if rows := sorted(causes):
        yield Finding(np.array(rows), Reason.UNREADABLE, causes[rows[0]])


def _spilled_rows(table: Table) -> list[int]:
    """Extra cells that are empty count only where other rows have none, and the amount looks cut in two."""
    grid = table.header.grid
    if (
        not grid.delimited
        or table.header.row < 0
        or grid.width <= (width := len(grid.rows[table.header.row]))
    ):
        return []
    lines = np.flatnonzero(table.lines).tolist()
    long = [row for row in lines if len(grid.rows[table.rows[row]]) > width]
    after = max(table.figures) + 1
    return [
        row
        for row in long
        if len(grid.texts(table.rows[row])) > width
        or (len(long) < len(lines) and re.fullmatch(r"\d{2,3}(\.\d+)?", grid.cell(table.rows[row], after)))
    ]


def amounts_read_as_none(state: State) -> Iterator[Finding]:
    """One notice for all the unreadable amounts that the mapping lets pass."""
    table = state.table
    if not state.blanked:
        return
    read = state.kept & ~table.among(table.mapping.skip_rows) & ~table.having(Reason.TOTAL, Reason.SUM)
    rows = np.flatnonzero(np.any(list(state.blanked.values()), axis=0) & read)
    if len(rows):
        column = next(column for column, cells in state.blanked.items() if cells[rows[0]])
        row = table.rows[rows[0]]
        cause = why_unreadable(table.header.grid.cell(row, column), row, column)
        yield Finding(rows, None, cause, (f"{cause} It counts as no amount.{table.and_more(rows.tolist())}",))


def errors_as_names(state: State) -> Iterator[Finding]:
    """A failed lookup spoils a line's name, but not its amount."""
    table = state.table
    for column in table.mapped:
        labels = table.written[column]
        errors = {text.casefold() for text in labels.texts if text[:1] == "#" and _ERROR.fullmatch(text)}
        if errors and (rows := np.flatnonzero(labels.among(errors) & table.lines).tolist()):
            cause = why_unreadable(Fault(labels[rows[0]]), table.rows[rows[0]], column)
            notice = f"{cause} It was read as a name.{table.and_more(rows)}"
            yield Finding(np.array(rows), None, cause, (notice,))
