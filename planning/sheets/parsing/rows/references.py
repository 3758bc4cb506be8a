"""Columns that come in as references.

Each is first read alone, as if it held the amounts: a file may print a total for one year and not the next,
and bringing in last year must not change how the requests are read. What a row is, is then settled by the
first column that has an amount in it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from planning.common import words
from planning.sheets.parsing.columns import Figures, Labels
from planning.sheets.parsing.mapping import Amount, Mapping
from planning.sheets.parsing.rows.findings import Finding, State
from planning.sheets.parsing.rows.printed import total_of_all
from planning.sheets.parsing.rows.sums import agree
from planning.sheets.parsing.table import Reason, Table
from solver.model.arrays import Mask

_SUMS = (Reason.TOTAL, Reason.SUM)


def readings_of(mapping: Mapping) -> list[Mapping]:
    """One for the amounts, if there are any, and then one for each reference, which no cell can block."""
    own = replace(mapping, references=())
    alone = [
        replace(own, amounts=(Amount(entry.column),), across=None, skip_unreadable=True)
        for entry in mapping.references
    ]
    return [own, *alone] if mapping.roles else alone


def join(state: State, reference: State) -> Figures:
    """Settles the rows in which only the reference has an amount. Returns its figures, less sums."""
    column = reference.table
    (figures,) = column.figures.values()
    if reference is state:
        return figures

    def rows_of_a_reference(state: State) -> Iterator[Finding]:
        yield from _own_rows(state, reference)

    def notices_of_a_reference(state: State) -> Iterator[Finding]:
        yield from _disagreements(state.table, column)

    state.run(rows_of_a_reference)
    state.run(notices_of_a_reference)
    is_sum = column.having(*_SUMS) & figures.given
    column.reasons = np.where(is_sum, column.reasons, state.table.reasons)
    return replace(figures, given=figures.given & ~is_sum)


def _own_rows(state: State, reference: State) -> Iterator[Finding]:
    table, column = state.table, reference.table
    title = table.header.title(next(iter(column.figures)))
    undecided = table.having(Reason.NO_AMOUNT, Reason.HEADING) & column.given
    if not undecided.any():
        return
    names = _names(table, column, undecided)
    for reason in np.unique(column.reasons[undecided]).tolist():
        rows = np.flatnonzero(undecided & (column.reasons == reason))
        yield Finding(rows, Reason(reason), f'has an amount only under "{title}".', labels=names)
    total, lines = total_of_all(state), undecided & column.lines
    doubts = undecided & (column.reasons == Reason.DOUBTFUL)
    free = ~table.among(table.mapping.keep_rows)
    if total is not None and _closes_the_table(state, reference, total):
        after = (lines | doubts) & free & (np.arange(len(lines)) > total)
        lines, doubts = lines & ~after, doubts & ~after
        yield _told(
            table, after, Reason.NOTE, f'stands after the total, so its amount under "{title}" was left out.'
        )
    counted = column.sizes[table.lines | lines | doubts].sum()
    if total is not None and agree(column.sizes[total], counted):
        yield Finding(np.flatnonzero(doubts), Reason.LINE, f'is counted by the total under "{title}".')
    else:
        yield _told(
            table,
            doubts,
            Reason.SUM,
            f'has an amount only under "{title}". It may sum other rows, and was left out.',
        )
    if state.outline:
        heads = np.isin(np.arange(len(lines)), state.outline.parents[column.lines]) & lines & free
        evidence = f'has an amount under "{title}", and so have the rows below it.'
        yield Finding(np.flatnonzero(heads), Reason.DOUBTFUL, evidence)


def _closes_the_table(state: State, reference: State, total: int) -> bool:
    """A total that groups with only last year's figures follow has closed no more than its own group."""
    table, column = state.table, reference.table
    later = column.having(*_SUMS)[total + 1 :] & reference.claims.worded[total + 1 :]
    partial = state.claims.named[total] or table.says(total, words.is_partial)
    return bool(table.lines[:total].any() and state.claims.worded[total] and not partial and not later.any())


def _names(table: Table, column: Table, rows: Mask) -> dict[int, Labels]:
    """Where only these rows lack a parent, the first reading had no cause to fill it down."""
    found = {}
    for place in table.mapped:
        labels = table.labels[place]
        if labels.index[table.lines].all():
            gaps = rows & (labels.index == 0)
            found[place] = labels.with_index(np.where(gaps, column.labels[place].index, labels.index))
    return found


def _disagreements(table: Table, column: Table) -> Iterator[Finding]:
    ((place, figures),) = column.figures.items()
    title = table.header.title(place)
    notices = tuple(f'Under "{title}": {text}' for text in column.notices if text not in table.notices)
    yield Finding(np.zeros(0, np.int64), None, "", notices)
    sums = table.lines & column.having(*_SUMS) & figures.given
    yield _told(table, sums, None, f'is a line, but under "{title}" it sums other rows, and was left out.')
    lost = table.having(*_SUMS) & column.lines & (figures.sizes != 0)
    yield _told(
        table, lost, None, f'was left out as a total, though under "{title}" it is not the sum of other rows.'
    )


def _told(table: Table, rows: Mask, reason: Reason | None, evidence: str) -> Finding:
    found = np.flatnonzero(rows)
    more = f" Rows like it: {len(found) - 1:,}." if len(found) > 1 else ""
    return Finding(
        found, reason, evidence, tuple(f"{table.describe(row)} {evidence}{more}" for row in found[:1])
    )
