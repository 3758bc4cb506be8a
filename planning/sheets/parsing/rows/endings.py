"""Rows that stand outside the budget: notes, summaries and other tables after its grand total."""

from collections.abc import Iterator

import numpy as np

from planning.common import words
from planning.sheets.parsing.columns import Labels
from planning.sheets.parsing.rows.findings import Finding, State
from planning.sheets.parsing.rows.sums import agree
from planning.sheets.parsing.table import Reason, Table
from solver.model.arrays import Ints, Mask

_MOST_BALANCES = 3


def notes_under_the_total(state: State) -> Iterator[Finding]:
    """Workings and remarks under the grand total, unless any row there has both a name and an amount."""
    table, claims = state.table, state.claims
    figures = np.any([entry.given for entry in table.figures.values()], axis=0)
    open_rows = table.having(Reason.LINE, Reason.DOUBTFUL)
    solid = ((table.label_counts > 0) & (figures | claims.uncalculated)) | table.among(
        table.mapping.keep_rows
    )
    end = int(np.flatnonzero(open_rows & solid).max(initial=0)) + 1
    notes = np.flatnonzero(open_rows[end:]) + end
    if not len(notes):
        return
    amounts = table.sizes[:end][table.lines[:end]]
    closing = (table.reasons == Reason.TOTAL) & (claims.bare | claims.sweeping)
    for row in np.flatnonzero(closing[end : notes[0]]) + end:
        partial = table.says(int(row), words.is_partial)
        if not partial and agree(table.sizes[row], amounts.sum(), len(amounts)):
            yield Finding(notes, Reason.NOTE, "stands under the grand total, and lacks a name or an amount.")
            return


def summary_under_the_total(state: State) -> Iterator[Finding]:
    """A few lines after a total of everything, which come to as much again under names used above it."""
    table, lines, sizes = state.table, state.table.lines, state.table.sizes
    counted = lines & (sizes != 0)
    closing = _closing_totals(table, (table.reasons == Reason.TOTAL) & state.claims.worded)
    if not closing or not (counted & state.kept)[: (end := closing[-1])].any():
        return
    after = np.flatnonzero(counted[end:]) + end
    if not 1 < len(after) <= counted[:end].sum() / 2 or not agree(sizes[end], sizes[after].sum(), len(after)):
        return
    names = [table.labels[column] for column in table.mapped]
    above = {name for labels in names for name in _texts(labels, np.arange(end))}
    known = [any(labels[row].casefold() in above for labels in names) for row in after.tolist()]
    if np.mean(known) > 0.5:
        rows = np.flatnonzero(table.having(Reason.LINE, Reason.DOUBTFUL)[end:]) + end
        notice = f"The rows after row {table.number(end)} sum up the same budget again, and were left out."
        yield Finding(rows, Reason.NOTE, "is part of a summary of the rows above it.", (notice,))


def _texts(labels: Labels, rows: Ints) -> set[str]:
    return {labels.texts[at].casefold() for at in np.unique(labels.index[rows]).tolist() if at}


def _closing_totals(table: Table, totals: Mask) -> list[int]:
    """Those of `totals` that add up all the lines above them."""
    lines, sizes = table.lines, table.sizes
    rows = np.flatnonzero(totals & (sizes != 0))[:5000].tolist()
    if not rows:
        return []
    running, counts = np.cumsum(sizes * lines), np.cumsum(lines & (sizes != 0))
    return [row for row in rows if agree(sizes[row], running[row], counts[row])]


def lines_beyond_an_opening_total(state: State) -> Iterator[Finding]:
    """The only total stands first, and the lines reach it before they end. A deficit often follows."""
    table, claims, sizes = state.table, state.claims, state.table.sizes
    totals = np.flatnonzero((table.reasons == Reason.TOTAL) & (sizes != 0))
    if len(totals) != 1 or table.says(top := totals[0], words.is_partial):
        return
    rows = np.flatnonzero(table.lines[top:] & (sizes[top:] != 0)) + top
    if (
        len(rows) < 3
        or table.lines[:top].sum() > len(rows) / 20
        or agree(sizes[top], sizes[rows].sum(), len(rows))
    ):
        return
    running = np.cumsum(sizes[rows])
    count = int(np.abs(running - sizes[top]).argmin()) + 1
    if count < 2 or not agree(sizes[top], running[count - 1], count):
        return
    last, rest = rows[count - 1], rows[count:]
    few = len(rest) <= min(_MOST_BALANCES, count - 1) and state.free[rest].all()
    is_grand = claims.bare[top] or claims.sweeping[top] or count > 20 * len(rest)
    if few and all(table.says(row, words.is_balance) for row in rest):
        evidence = f"is a balance that the total in row {table.number(top)} does not count, and was left out."
        yield Finding(rest, Reason.NOTE, evidence, (f"{table.describe(rest[0])} {evidence}",))
    elif is_grand and not table.mapping.last_row and state.free[rest].all():
        evidence = (
            f"is the last line that the total in row {table.number(top)} counts, but more amounts follow."
        )
        yield Finding(np.array([last]), None, evidence, ends_table=True)


def early_end(state: State) -> Iterator[Finding]:
    """A total of all the lines above it that more lines follow: notes, or another table."""
    table, lines, sizes = state.table, state.table.lines, state.table.sizes
    # A sum with no label ends the table only if what follows, such as a summary, comes to as much again.
    repeated = (
        (table.reasons == Reason.SUM) & (table.label_counts == 0) & (abs(2 * sizes - sizes[lines].sum()) <= 1)
    )
    totals = ((table.reasons == Reason.TOTAL) | repeated) & (sizes != 0)
    if table.mapping.last_row or not (closing := _closing_totals(table, totals)):
        return
    row, counts, (first, last) = closing[-1], np.cumsum(lines & (sizes != 0)), np.flatnonzero(totals)[[0, -1]]
    if counts[row] in (0, 1, counts[-1]) or state.claims.named[row] or table.says(row, words.is_partial):
        return
    # The first of several groups also totals all above it, but then the last group has a total too.
    if counts[last] < counts[-1] or first < row:
        evidence = "totals every line above it, but more amounts follow."
        yield Finding(np.array([row]), None, evidence, ends_table=True)
