"""The rows of a table, each with its reason, and the questions that they raise."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from planning.sheets.parsing import words
from planning.sheets.parsing.columns import Figures, why_unreadable
from planning.sheets.parsing.header import Header
from planning.sheets.parsing.mapping import Mapping, Question
from planning.sheets.parsing.rows.groups import outline_from_totals
from planning.sheets.parsing.rows.outline import Outline, find_outline
from planning.sheets.parsing.rows.references import join, readings_of
from planning.sheets.parsing.rows.sums import total_columns
from planning.sheets.parsing.rows.totals import (
    doubt_memo_lines,
    early_end,
    grand_total,
    mark_notes,
    mark_totals,
    read_claims,
)
from planning.sheets.parsing.table import Reason, Table, fill_down, read_table
from planning.sheets.reading.grid import UNCALCULATED, Fault, fold
from solver.errors import InputError


class PrintedTotal(NamedTuple):
    row: int
    """Counted from 1."""
    amount: Decimal


@dataclass(frozen=True, eq=False)
class MarkedRows:
    table: Table
    outline: Outline | None
    questions: list[Question]
    total_row: int | None
    """The number of the row in which the file itself prints the total of the lines."""
    other_total: PrintedTotal | None
    """A grand total that the file prints and that the lines do not add up to."""
    references: dict[str, Figures]
    reference_rows: dict[str, int | None]
    """Like `total_row`, for each reference."""


def read_rows(header: Header, mapping: Mapping) -> MarkedRows:
    """Raises a Question or an InputError where no row is left to read."""
    marked = [_mark_rows(header, part) for part in readings_of(mapping)]
    table, outline, _end = marked[0]
    alone = {
        entry.name: part.table
        for entry, part in zip(mapping.references, marked[bool(mapping.roles) :], strict=True)
    }
    references = {name: join(table, outline, column) for name, column in alone.items()}
    columns = {header.find(entry.column): references[entry.name] for entry in mapping.references}
    end = next((part.end for part in marked if part.end is not None), None)
    questions = [
        *_rows_after_the_end(table, end),
        *_unreadable_rows(table, columns | table.figures),
        *_doubtful_rows(table),
    ]
    if not table.lines.any():
        raise questions[0] if questions else InputError("No row has both a name and an amount.")
    for column, figures in columns.items():
        if not (figures.given & table.lines).any():
            empty = InputError(f'No row that is read has an amount under "{header.title(column)}".')
            raise questions[0] if questions else empty
    _note_errors_as_names(table)
    printed = {name: _printed_total(column) for name, column in alone.items()}
    outline = outline or outline_from_totals(table)
    return MarkedRows(table, outline, questions, _printed_total(table), None, references, printed)


class _Marked(NamedTuple):
    table: Table
    outline: Outline | None
    end: int | None
    """A total of all the lines above it that more lines follow."""


def _mark_rows(header: Header, mapping: Mapping) -> _Marked:
    table = read_table(header, mapping)
    skipped = table.among(mapping.skip_rows)
    _drop_columns_without_amounts(table)
    _drop_total_columns(table, by_arithmetic=False)
    claims = read_claims(table)
    fill_down(table, claims.silent)
    _drop_total_columns(table, by_arithmetic=True)
    outline = find_outline(table, claims.bare | claims.named)
    mark_totals(table, claims)
    mark_notes(table, claims)
    doubt_memo_lines(table)
    table.reasons[skipped & np.isin(table.reasons, (Reason.LINE, Reason.DOUBTFUL))] = Reason.SKIPPED
    end = None if mapping.last_row else early_end(table, claims)
    _apply_filters(table)
    return _Marked(table, outline, end)


def _printed_total(table: Table) -> int | None:
    row = grand_total(table)
    return None if row is None else table.number(row)


def _drop_total_columns(table: Table, *, by_arithmetic: bool) -> None:
    if not table.mapping.across or len(table.figures) < 2:
        return
    header, columns = table.header, list(table.figures)
    subjects = [words.total_of(header.titles[column]) for column in columns]
    if by_arithmetic:
        rows = np.flatnonzero(table.lines)[:5000]
        sizes = [table.figures[column].sizes[rows] for column in columns]
        claimed = [
            subject is not None or words.is_everything(header.titles[column])
            for subject, column in zip(subjects, columns, strict=True)
        ]
        kinds = [words.header_kind(header.own[column]) for column in columns]
        found = total_columns(sizes, claimed, kinds) if table.mapping.roles != ["cost"] else set()
        found |= {
            at for at, claim in enumerate(claimed) if claim and not table.figures[columns[at]].given.any()
        }
        table.notices += [
            f'Column "{header.title(column)}" is not the sum of other columns, so it was read.'
            for at, column in enumerate(columns)
            if claimed[at] and at not in found
        ]
    else:
        found = {at for at, subject in enumerate(subjects) if subject == ""}
        # "Total 2027" among quarters is a total even if it is stale; among "Total 2026" it is a period.
        wholes = {at for at, subject in enumerate(subjects) if subject and words.is_whole(subject)}
        found |= wholes if len(wholes) < (len(columns) - len(found)) / 2 else set()
    for at in sorted(found):
        if len(table.figures) > 1:
            del table.figures[columns[at]]
            table.notices.append(f'Column "{header.title(columns[at])}" was left out as a total.')
    table.reasons[table.lines & ~table.given] = Reason.NO_AMOUNT


def _drop_columns_without_amounts(table: Table) -> None:
    """Spacers and percentages among the columns read across."""
    if not table.mapping.across or len(table.figures) < 2:
        return
    for column, figures in list(table.figures.items()):
        if words.is_percentage(title := table.header.own[column]):
            del table.figures[column]
            table.notices.append(f'Column "{title}" was left out: it holds percentages.')
        elif not title and not figures.given.any():
            del table.figures[column]
    if not table.figures:
        raise InputError("The columns chosen for the amounts hold none.")
    table.reasons[table.lines & ~table.given] = Reason.NO_AMOUNT


def _apply_filters(table: Table) -> None:
    for entry in (entry for entry in table.mapping.filters if entry.values):
        column = table.header.find(entry.column)
        labels = table.labels[column]
        for value in entry.values:
            if not labels.among({fold(value)}).any():
                found = ", ".join(f'"{text}"' for text in labels.texts[1:11])
                raise InputError(
                    f'No row has "{value}" under "{table.header.title(column)}", which has {found}.'
                )
        others = ~labels.among(set(map(fold, entry.values)))
        table.reasons[others & np.isin(table.reasons, (Reason.LINE, Reason.DOUBTFUL))] = Reason.FILTERED


def _rows_after_the_end(table: Table, row: int | None) -> Iterator[Question]:
    """A filter that keeps the lines on one side only has settled it."""
    if row is not None and table.lines[:row].any() and table.lines[row:].any():
        message = f"{table.describe(row)} totals every line above it, but more amounts follow."
        yield Question(message, "last_row", (table.number(row), table.rows.stop))


def _unreadable_rows(table: Table, columns: dict[int, Figures]) -> Iterator[Question]:
    grid, causes = table.header.grid, {}
    for column, figures in columns.items():
        for row in np.flatnonzero(figures.unreadable & table.lines).tolist():
            causes[row] = why_unreadable(grid.cell(table.rows[row], column), table.rows[row], column)
    for column in table.mapped:
        labels = table.written[column]
        for row in np.flatnonzero(labels.among({UNCALCULATED.text}) & table.lines).tolist():
            causes[row] = why_unreadable(UNCALCULATED, table.rows[row], column)
    for row in _spilled_rows(table):
        causes[row] = f"Row {table.number(row)} has more cells than the header. Is a comma not in quotes?"
    if rows := sorted(causes):
        table.reasons[rows] = Reason.UNREADABLE
        yield Question(
            causes[rows[0]] + _and_more(table, rows), "unreadable_rows", tuple(map(table.number, rows))
        )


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


def _note_errors_as_names(table: Table) -> None:
    """A failed lookup spoils a line's name, but not its amount."""
    for column in table.mapped:
        labels = table.written[column]
        errors = {text.casefold() for text in labels.texts if re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", text)}
        if rows := np.flatnonzero(labels.among(errors) & table.lines).tolist():
            cause = why_unreadable(Fault(labels[rows[0]]), table.rows[rows[0]], column)
            table.notices.append(f"{cause} It was read as a name.{_and_more(table, rows)}")


def _doubtful_rows(table: Table) -> Iterator[Question]:
    by_cause: dict[str, list[int]] = {}
    for row in np.flatnonzero(table.reasons == Reason.DOUBTFUL).tolist():
        why = table.doubts.get(row, "looks like a total, but the lines beside it do not add up to it.")
        by_cause.setdefault(why, []).append(row)
    for why, rows in by_cause.items():
        message = f"{table.describe(rows[0])} {why}{_and_more(table, rows)}"
        yield Question(message, "doubtful_rows", tuple(map(table.number, rows)))


def _and_more(table: Table, rows: list[int]) -> str:
    others = ", ".join(str(table.number(row)) for row in rows[1:11])
    return (
        f" Likewise: {others}{f' and {len(rows) - 11:,} more' if len(rows) > 11 else ''}." if others else ""
    )
