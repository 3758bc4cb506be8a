"""The rows under a header as arrays, with the reason for each row that is no budget line."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from planning.common.words import total_of
from planning.sheets.parsing.columns import Figures, Labels, Sizes, decimal_mark
from planning.sheets.parsing.header import Header, is_numbering
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.reading.grid import Grid, cell_text, fold
from planning.sheets.reading.numbers import Mark, is_number
from solver.errors import InputError
from solver.model.arrays import Ints, Mask

_CONTINUED = re.compile(r"\s*[-–(,]\s*(continued|cont'?d?\.?)\)?$", re.IGNORECASE)
_DITTOS = {'"', "''", "”", "“", "„", "〃", '-"-', "-„-", "ditto", "dito", "dto.", "idem"}


class Reason(IntEnum):
    LINE = 0
    ABOVE_HEADER = 1
    HEADER = 2
    OUTSIDE_RANGE = 3
    EMPTY = 4
    REPEATED_HEADER = 5
    PAGE_TEXT = 6
    NO_AMOUNT = 7
    HEADING = 8
    TOTAL = 9
    SUM = 10
    FILTERED = 11
    SKIPPED = 12
    UNREADABLE = 13
    DOUBTFUL = 14
    NOTE = 15
    INCOME = 16


REASONS = {
    Reason.ABOVE_HEADER: "Above the header",
    Reason.HEADER: "Header",
    Reason.OUTSIDE_RANGE: "Outside the chosen rows",
    Reason.EMPTY: "Empty",
    Reason.REPEATED_HEADER: "Repeated header",
    Reason.PAGE_TEXT: "Page header or footer",
    Reason.NO_AMOUNT: "No amount",
    Reason.HEADING: "Heading",
    Reason.TOTAL: "Total or subtotal",
    Reason.SUM: "Sum of other rows",
    Reason.FILTERED: "Filtered out",
    Reason.SKIPPED: "Left out by choice",
    Reason.UNREADABLE: "Unreadable",
    Reason.DOUBTFUL: "May be counted twice",
    Reason.NOTE: "Note under the total",
    Reason.INCOME: "Income",
}


@dataclass(eq=False)
class Table:
    """Arrays count from the first row of `rows`. The package `rows` fills in `reasons`."""

    header: Header
    mapping: Mapping
    rows: range
    mark: Mark
    figures: dict[int, Figures]
    levels: list[list[int]]
    """The columns of each hierarchy."""
    written: dict[int, Labels]
    """Every column of labels as the file has it, named by the mapping or not, from left to right."""
    labels: dict[int, Labels]
    """The same, with parents filled down."""
    reasons: Ints
    notices: list[str] = field(default_factory=list)

    @cached_property
    def mapped(self) -> list[int]:
        return sorted({column for levels in self.levels for column in levels})

    @cached_property
    def label_counts(self) -> Ints:
        return np.sum([labels.index > 0 for labels in self.written.values()], axis=0)

    @property
    def given(self) -> Mask:
        return np.any([figures.given | figures.unreadable for figures in self.figures.values()], axis=0)

    @property
    def unreadable(self) -> Mask:
        return np.any([figures.unreadable for figures in self.figures.values()], axis=0)

    @property
    def lines(self) -> Mask:
        return self.reasons == Reason.LINE

    @cached_property
    def sizes(self) -> Sizes:
        """What each row adds to a subtotal."""
        columns = list(self.figures.values())
        if not self.mapping.across:
            roles = self.mapping.roles
            columns = [columns[roles.index("target") if "target" in roles else 0]]
        return np.sum([figures.sizes for figures in columns], axis=0)

    def among(self, numbers: tuple[int, ...] | frozenset[int], first: int = 1) -> Mask:
        """Which rows are among the sheet's row `numbers`, counted from `first`."""
        found, start = np.zeros(len(self.rows), bool), self.rows.start + first
        found[[number - start for number in numbers if number - first in self.rows]] = True
        return found

    def having(self, *reasons: Reason) -> Mask:
        return np.any([self.reasons == reason for reason in reasons], axis=0)

    def set_figures(self, figures: dict[int, Figures]) -> None:
        """Lines that are left with no amount are no lines."""
        self.figures = figures
        vars(self).pop("sizes", None)
        self.reasons[self.lines & ~self.given] = Reason.NO_AMOUNT

    def says(self, row: int, test: Callable[[str], bool]) -> bool:
        return any(test(labels[row]) for labels in self.written.values())

    def saying(self, test: Callable[[str], bool]) -> Mask:
        """The rows with a label that passes the test."""
        found = [np.array(list(map(test, labels.texts)))[labels.index] for labels in self.written.values()]
        return np.any(found, axis=0)

    def and_more(self, rows: list[int]) -> str:
        """The rows after the first, to end a message about that one."""
        others = ", ".join(str(self.number(row)) for row in rows[1:11])
        more = f" and {len(rows) - 11:,} more" if len(rows) > 11 else ""
        return f" Likewise: {others}{more}." if others else ""

    def number(self, row: int) -> int:
        """The row's number as a spreadsheet program shows it."""
        return self.rows.start + int(row) + 1

    def describe(self, row: int) -> str:
        texts = [labels[row] for labels in self.written.values() if labels.index[row]]
        if len(texts) > 3:
            texts = [text for column in self.mapped if (text := self.written[column][row])] or texts
        return f"Row {self.number(row)}" + (f' ("{", ".join(texts[:3])[:80]}")' if texts else "")


def read_table(header: Header, mapping: Mapping) -> Table:
    grid = header.grid
    rows = table_rows(header, mapping)
    amounts = _amount_columns(header, mapping)
    levels = [[header.find(level.column) for level in entry.levels] for entry in mapping.hierarchies]
    named = {header.find(column) for column in mapping.columns}
    if clash := [column for columns in levels for column in columns if column in amounts]:
        raise InputError(f'"{header.title(clash[0])}" cannot hold both names and amounts.')
    wanted = named - set(amounts) | {header.find(entry.column) for entry in mapping.filters}
    wanted |= _other_labels(header, rows, [at for columns in levels for at in columns], min(amounts)) - set(
        amounts
    )
    written = {column: _without_dittos(Labels.of(grid.labels(column, rows))) for column in sorted(wanted)}
    notices: list[str] = []
    mark = mapping.decimal_mark or decimal_mark(grid, amounts, rows, notices)
    figures = {
        column: Figures.of(grid.column(column, rows), mark, mapping.decimals, f'"{header.title(column)}"')
        for column in amounts
    }
    reasons = np.zeros(len(rows), np.int8)
    table = Table(header, mapping, rows, mark, figures, levels, written, dict(written), reasons, notices)
    reasons[~table.given] = Reason.NO_AMOUNT
    for row in np.flatnonzero(~table.given & (table.label_counts == 0)).tolist():
        if not grid.texts(rows[row]):
            reasons[row] = Reason.EMPTY
    _mark_headers(table)
    return table


def _without_dittos(labels: Labels) -> Labels:
    """A ditto mark stands for the last name above it."""
    dittos = labels.among(_DITTOS)
    if not dittos.any():
        return labels
    source = np.maximum.accumulate(np.where((labels.index > 0) & ~dittos, np.arange(len(dittos)), 0))
    return labels.with_index(np.where(dittos, labels.index[source], labels.index))


def table_rows(header: Header, mapping: Mapping) -> range:
    height = len(header.grid.rows)
    rows = range(max(header.row + 1, (mapping.first_row or 1) - 1), min(mapping.last_row or height, height))
    if not rows:
        raise InputError(f"There are no rows to read: the header is row {header.row + 1} of {height}.")
    return rows


def _amount_columns(header: Header, mapping: Mapping) -> list[int]:
    if mapping.across:
        return list(header.columns_of(mapping.across))
    columns = [header.find(amount.column) for amount in mapping.amounts]
    if len(set(columns)) < len(columns) or len(set(mapping.roles)) < len(columns):
        raise InputError("Each kind of amount needs a column of its own, and only one.")
    return columns


def _other_labels(header: Header, rows: range, levels: list[int], first_amount: int) -> set[int]:
    """Columns that the mapping ignores still tell a subtotal from a line, and show a parent's gaps."""
    grid, last = header.grid, max(levels)
    sample = range(rows.start, min(rows.stop, rows.start + 200))
    found = set(range(max(last - 30, 0), last))
    has_gaps = sum(not cell_text(cell) for cell in grid.column(last, sample)) > len(sample) / 4
    for column in range(last + 1, min(grid.width, last + 30)):
        if column > first_amount and (len(levels) > 1 or column > last + 2 or not has_gaps):
            break
        texts = [text for text in map(cell_text, grid.column(column, sample)) if text]
        if sum(map(is_number, texts)) < len(texts) / 2 or (
            column == last + 1 and _holds_codes(grid, column, sample, has_gaps)
        ):
            found.add(column)
    return found


def _holds_codes(grid: Grid, column: int, rows: range, beside_gaps: bool) -> bool:
    """Numbers of one length are codes if no total adds them up, or if they recur beside a parent's gaps."""
    own, parents = (list(map(cell_text, grid.column(at, rows))) for at in (column, column - 1))
    numbers = list(filter(is_number, own))
    if len(set(map(len, numbers))) != 1 or not numbers[0].isdecimal():
        return False
    in_totals = [
        text for text, parent in zip(own, parents, strict=True) if total_of(f"{parent} {text}") is not None
    ]
    untotalled = bool(in_totals) and not any(map(is_number, in_totals))
    return untotalled or (beside_gaps and len(set(numbers)) < len(numbers))


def _mark_headers(table: Table) -> None:
    """Marks repeats of the header, the rows that go with it, and the page furniture around them."""
    header, reasons = table.header, table.reasons
    if header.row < 0:
        return
    grid, start = header.grid, table.rows.start
    headed = [column for column in table.written if header.own[column]]
    alike = np.sum([table.written[column].among({fold(header.own[column])}) for column in headed], axis=0)
    repeats = [
        row
        for row in np.flatnonzero(alike >= max(len(headed) / 2, 1)).tolist()
        if any(fold(grid.cell(start + row, column)) == fold(header.own[column]) for column in table.figures)
    ]
    companions = [grid.texts(row) for row in range(max(header.row - 8, 0), header.row)]
    if _continues_header(table, header.row + 1):
        companions.append(grid.texts(header.row + 1))
        if start == header.row + 1:
            reasons[0] = Reason.HEADER
    for row in repeats:
        reasons[row] = Reason.REPEATED_HEADER
        below = grid.texts(start + row + 1) if row + 1 < len(reasons) else []
        if below and (below in companions or is_numbering(grid, start + row + 1)):
            reasons[row + 1] = Reason.REPEATED_HEADER
        _mark_page_text(table, row, companions)
    _mark_section_headers(table)


def _mark_section_headers(table: Table) -> None:
    """ "Fire, 2026, 2027" heads a section with the headers of the amounts, which are no amounts."""
    header, column = table.header, min(table.figures)
    title = header.grid.cell(header.row, column)
    for row, cell in enumerate(header.grid.column(column, table.rows) if title != "" else ()):
        if cell == title and table.lines[row]:
            alike = sum(
                bool(own) and own == text
                for own, text in zip(header.own, header.grid.texts(table.rows[row]), strict=False)
            )
            if alike > 1 or not is_number(title):
                table.reasons[row] = Reason.NO_AMOUNT


def _continues_header(table: Table, row: int) -> bool:
    """Column numbers, or units such as "EUR", under the headers of the amounts."""
    grid = table.header.grid
    texts = [cell_text(grid.cell(row, column)) for column in table.figures]
    unlabelled = all(fold(grid.cell(row, at)) in ("", fold(table.header.own[at])) for at in table.mapped)
    units = unlabelled and any(texts) and not any(map(is_number, texts))
    return units or is_numbering(grid, row)


def _mark_page_text(table: Table, repeat: int, companions: list[list[str]]) -> None:
    """Above a repeated header stand the title again and the last page's footer, or the next heading."""
    for row in range(repeat - 1, max(repeat - 12, -1), -1):
        if table.reasons[row] == Reason.EMPTY:
            continue
        texts = table.header.grid.texts(table.rows[row])
        dated = table.reasons[row] == Reason.NO_AMOUNT and re.search(
            r"\D\d+(\W+\w+\W+\d+)?\W*$", " ".join(texts)
        )
        if texts in companions or (dated and sum(map(bool, texts)) <= 2 and table.label_counts[row] <= 1):
            table.reasons[row] = Reason.PAGE_TEXT
        elif table.reasons[row] != Reason.NO_AMOUNT:
            return


def fill_down(table: Table, silent: dict[int, Mask]) -> None:
    """Gives each empty parent the label above it, in the columns that are written that way.

    `silent` cells, which announce totals, are no parents of the rows below them.
    """
    speaking = np.flatnonzero(np.isin(table.reasons, (Reason.LINE, Reason.NO_AMOUNT)))
    is_line = table.lines[speaking]
    further = table.label_counts[speaking].copy()
    opened, opened_by_used, regrouped = np.zeros((3, len(speaking)), bool)
    used = {table.header.find(column) for column in table.mapping.columns}
    for column, labels in table.written.items():
        written = _without_continued(labels)[speaking]
        index = np.where(silent[column][speaking], 0, written) if column in silent else written
        further -= written > 0
        source = np.maximum.accumulate(np.where((index > 0) | regrouped, np.arange(len(index)), 0))
        gaps = (written == 0) & (further > 0) & (index[source] > 0)
        beside = opened_by_used if column < table.mapped[-1] else opened
        if _is_filled_down(table, index[is_line], gaps[is_line], opened[is_line], beside[is_line]):
            index = np.where(gaps, index[source], index)
            whole = labels.index.copy()
            whole[speaking] = np.where(gaps, index, written)
            table.labels[column] = labels.with_index(whole)
            if column in used:
                title = table.header.title(column)
                table.notices.append(f'Empty cells in "{title}" take the name above them.')
        opened |= labels.index[speaking] > 0
        opened_by_used |= (labels.index[speaking] > 0) & (column in used)
        # A new name further left starts a new group, which inherits nothing from the last.
        if column in used or table.labels[column] is not labels:
            regrouped[1:] |= (index[1:] != index[:-1]) & (index[1:] > 0)


def _without_continued(labels: Labels) -> Ints:
    """ "Police (continued)" at the top of a page is Police."""
    continued = {at: _CONTINUED.sub("", text) for at, text in enumerate(labels.texts) if "ont" in text}
    if not continued:
        return labels.index
    positions = {text: at for at, text in enumerate(labels.texts)}
    same = np.arange(len(labels.texts))
    same[list(continued)] = [positions.get(text, at) for at, text in continued.items()]
    return same[labels.index]


def _is_filled_down(table: Table, index: Ints, gaps: Mask, opened: Mask, beside: Mask) -> bool:
    """`opened` rows have a label further left; `beside` rows one that makes a gap likely to be meant."""
    if table.mapping.fill_down is not None or not gaps.any():
        return bool(table.mapping.fill_down and gaps.any())
    repeats = int(((index[1:] == index[:-1]) & (index[1:] > 0)).sum())
    if (gaps & opened).any():
        return repeats == 0 and (gaps.sum() >= len(index) / 2 or not (gaps & beside).any())
    return int(gaps.sum()) > repeats
