"""The grand total that the file itself prints, and what it settles."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from planning.common import words
from planning.sheets.parsing.rows.findings import Finding, State
from planning.sheets.parsing.rows.sums import agree, significant_digits
from planning.sheets.parsing.rows.totals import totals_that_do_not_add_up
from planning.sheets.parsing.table import Reason, Table
from planning.sheets.reading.numbers import read_number
from solver.model.arrays import Mask, row_keys


class PrintedTotal(NamedTuple):
    row: int
    """Counted from 1."""
    amount: Decimal


def _outside(table: Table, lines: Mask) -> Mask:
    """The rows that have all of the `lines` that count on one side."""
    counts = np.cumsum(lines & (table.sizes != 0))
    return (counts == 0) | (counts == counts[-1])


def total_of_all(state: State) -> int | None:
    """The last total that the lines add up to so far, as nearly as rounded figures can."""
    table, lines, sizes = state.table, state.table.lines, state.table.sizes
    totals = table.having(Reason.TOTAL, Reason.SUM) & (sizes != 0)
    if not totals.any():
        return None
    whole, count = float(sizes[lines].sum()), int(lines.sum())
    near = np.flatnonzero(
        totals & (np.abs(sizes - whole) <= 0.51 + abs(whole) / 1000) & _outside(table, lines)
    )
    return next((row for row in near[::-1].tolist() if agree(sizes[row], whole, count)), None)


def memo_lines(state: State) -> Iterator[Finding]:
    """ "Of which overtime" and "Average" are no lines, unless the file's own total counts them."""
    table = state.table
    memos = table.saying(words.is_memo) & table.lines & ~table.among(table.mapping.keep_rows)
    if memos.any() and total_of_all(state) is None:
        yield Finding(np.flatnonzero(memos), Reason.DOUBTFUL, "may only repeat amounts of the rows above it.")


def doubts_that_the_total_settles(state: State) -> Iterator[Finding]:
    """The lines add up to a row called the total without the rows in doubt, so those are no lines."""
    table, claims = state.table, state.claims
    doubts = table.reasons == Reason.DOUBTFUL
    if not doubts.any() or (total := total_of_all(state)) is None:
        return
    if claims.named[total] or table.says(total, words.is_partial):
        return
    if not claims.worded[total]:
        doubts &= (table.label_counts == 0) & (significant_digits(table.sizes[total]) > 3)
    if table.lines[:total].any():
        doubts[total:] &= (claims.worded & (np.abs(table.sizes) < abs(table.sizes[total]) / 2))[total:]
    if len(rows := np.flatnonzero(doubts)):
        evidence = f"was left out, since the total in row {table.number(total)} does not count it."
        notice = f"{table.describe(rows[0])} {evidence}{table.and_more(rows.tolist())}"
        yield Finding(rows, Reason.SUM, evidence, (notice,))


def total_row(state: State) -> int | None:
    """The number of the row in which one cell holds the sum of exactly the lines that are read."""
    table, lines, sizes = state.table, state.table.lines, state.table.sizes
    totals = table.having(Reason.TOTAL, Reason.SUM)
    if not totals.any() or not (whole := float(sizes[lines].sum())):
        return None
    near = np.abs(sizes - whole) <= 0.51 + 10**table.mapping.decimals / 2
    rows = np.flatnonzero(totals & near & _outside(table, lines))[::-1].tolist()
    for row in sorted(rows, key=lambda row: not state.claims.worded[row]):
        if any(_rounds_to(table, whole, cell) for cell in _cells(table, row)) and not _totals_others(
            state, row
        ):
            return table.number(row)
    return None


def _cells(table: Table, row: int) -> list[Decimal]:
    """The cells that may hold a row's whole amount. Beside columns read across, that is any other cell."""
    grid, roles = table.header.grid, table.mapping.roles
    columns = [list(table.figures)[roles.index("target") if "target" in roles else 0]]
    if table.mapping.across and len(table.figures) > 1:
        columns = [at for at in range(grid.width) if at not in table.figures and at not in table.mapped]
    numbers = (read_number(grid.cell(table.rows[row], column), table.mark) for column in columns)
    return [number for number in numbers if number]


def _rounds_to(table: Table, size: float, cell: Decimal) -> bool:
    """To the step, or to the last place of a cell of several digits, but to no more than the whole unit."""
    scale = 10**table.mapping.decimals
    places = len(f"{cell:f}".partition(".")[2])
    unit = max(scale / 10**places, 1) if abs(cell) >= 1000 else 1
    return bool(abs(float(cell) * scale - size) <= unit / 2 + 0.01 + 1e-13 * abs(size))


def _totals_others(state: State, row: int) -> bool:
    """Whether it is the total of lines that the filter took away, and equal to those read by chance."""
    table = state.table
    step = -1 if table.lines[row:].any() else 1
    beyond = table.sizes[row::step][table.reasons[row::step] == Reason.FILTERED]
    between = table.reasons[row::-step][: int(table.lines[row::-step].argmax())] == Reason.FILTERED
    own = np.cumsum(table.sizes[row::-step][: len(between)][between])
    sums = np.concatenate([np.cumsum(beyond), own])
    return not state.kept[row] and bool((np.abs(sums - table.sizes[row]) <= 0.51).any())


def claimed_total(state: State) -> int | None:
    """The row that is meant as the total of all the lines, whether they add up to it or not."""
    table, claims, sizes = state.table, state.claims, state.table.sizes
    called = claims.bare | claims.sweeping | (claims.likely & (table.label_counts == 0))
    totals = called & table.having(Reason.TOTAL, Reason.SUM, Reason.DOUBTFUL, Reason.SKIPPED) & (sizes != 0)
    if not totals.any() or (~state.kept & ~totals & (table.reasons == Reason.FILTERED)).any():
        return None
    amounts = table.having(Reason.LINE, Reason.SKIPPED, Reason.UNREADABLE) & ~totals
    stale, whole = state.found_by(totals_that_do_not_add_up), float(sizes[amounts].sum())
    keys = row_keys(np.stack([labels.index[totals] for labels in table.written.values()], axis=1))
    rows, outside = np.flatnonzero(totals), _outside(table, amounts)
    for place in np.argsort(-np.abs(sizes[rows]), kind="stable")[:1].tolist():
        row = int(rows[place])
        # One of several with the same name closes its group, unless another stands beside it.
        is_group = (keys == keys[place]).sum() > 1 and outside[rows].sum() == 1
        fits = stale[row] or agree(sizes[row], whole, int(amounts.sum()))
        if outside[row] and fits and not is_group and not table.says(row, words.is_partial):
            return row
    return None


def other_total(state: State) -> PrintedTotal | None:
    """To be asked for where no row prints the total that is read."""
    table, row = state.table, total_of_all(state) if state.kept.all() else None
    row = claimed_total(state) if row is None else row
    if row is None:
        return None
    scale = 10**table.mapping.decimals
    cells = [
        cell
        for cell in _cells(table, row)
        if agree(float(cell) * scale, table.sizes[row], len(table.figures))
    ]
    return PrintedTotal(table.number(row), cells[0]) if cells else None
