"""The last check: signs that what is read counts the same money twice, though no stage found out how.

Each asks only when nothing else is in doubt and the file prints no total that agrees.
"""

from collections.abc import Iterator

import numpy as np

from planning.sheets.parsing.rows.findings import Finding, State
from planning.sheets.parsing.rows.nested_sums import nested_sums
from planning.sheets.parsing.rows.printed import claimed_total, total_of_all
from planning.sheets.parsing.rows.questions import open_ends
from planning.sheets.parsing.rows.sums import FEWEST_SCREENED, agree, shows_sums, significant_digits
from planning.sheets.parsing.rows.unlabelled_totals import groups_and_their_sums
from planning.sheets.parsing.table import Reason
from solver.model.arrays import Ints

_MOST_LEVELS = 8
_DIGITS = 5
_UNLIKELY = 1000


def _unvouched(state: State) -> Ints:
    """The lines that count, or none if there is no cause to check them."""
    table = state.table
    rows = np.flatnonzero(table.lines & (table.sizes != 0))
    settled = table.having(Reason.DOUBTFUL, Reason.UNREADABLE).any() or open_ends(state)
    return rows[:0] if settled or not state.free.any() or total_of_all(state) is not None else rows


def line_as_large_as_the_rest(state: State) -> Iterator[Finding]:
    """One line is a half, a third… of the total, as a grand total is when every level is counted."""
    table, rows = state.table, _unvouched(state)
    if len(rows) < 4:
        return
    sizes = table.sizes[rows]
    place = int(np.abs(sizes).argmax())
    row, size, whole = int(rows[place]), float(sizes[place]), float(sizes.sum())
    times, at_edge = round(whole / size), place in (0, len(rows) - 1)
    if not state.free[row] or state.found_by(groups_and_their_sums)[row] or (sizes == size).sum() >= times:
        return
    if not (times == 2 or (2 < times <= _MOST_LEVELS and at_edge and len(rows) > 2 * times)):
        return
    digits = significant_digits(size)
    exact = abs(whole - times * size) <= 0.51 or (digits >= _DIGITS and agree(size, whole / times, len(rows)))
    telling = digits >= 4 or (digits >= 2 and times == 2 and len(rows) > 8)
    called = (
        state.claims.worded[row]
        and at_edge
        and abs(whole / times / size - 1) <= (0.05 if times == 2 else 0.005)
    )
    if called or (exact and telling):
        rest = (
            "all the other lines together" if times == 2 else f"the total of all the lines divided by {times}"
        )
        evidence = f"is {'' if exact else 'about '}as much as {rest}, so it may be their total."
        yield Finding(np.array([row]), Reason.DOUBTFUL, evidence)


def total_among_sums(state: State) -> Iterator[Finding]:
    """The largest line, first or last, is called a total, and many of the others look like sums."""
    table, rows = state.table, _unvouched(state)
    if len(rows) < FEWEST_SCREENED:
        return
    sizes = table.sizes[rows]
    row = rows[np.abs(sizes).argmax()]
    if row not in (rows[0], rows[-1]) or not state.possible[row] or sizes.sum() / table.sizes[row] < 2:
        return
    if shows_sums(sizes) or shows_sums(sizes[::-1]):
        evidence = "looks like the total, but the other lines come to more: some may be sums of others."
        yield Finding(np.array([row]), Reason.DOUBTFUL, evidence)


def lines_above_the_printed_total(state: State) -> Iterator[Finding]:
    """The lines come to more than the file's grand total. If one of them is the excess, it is asked about."""
    table, rows = state.table, _unvouched(state)
    if not len(rows) or (total := claimed_total(state)) is None or table.reasons[total] == Reason.SKIPPED:
        return
    sizes, skipped = table.sizes, table.reasons == Reason.SKIPPED
    printed, whole = float(sizes[total]), float(sizes[rows].sum())
    # Lines that fall short count nothing twice, unless arithmetic alone has taken rows out.
    gap = (
        abs(whole / printed - 1)
        if (state.found_by(nested_sums) & (table.reasons == Reason.SUM)).any()
        else whole / printed - 1
    )
    # Rows left out by choice may explain it, and so may the stale sums that were asked about.
    if gap <= (0.02 if skipped.any() else 0.001) or agree(printed, whole + sizes[skipped].sum(), len(rows)):
        return
    if table.among(table.mapping.skip_rows)[total] or table.among(table.mapping.keep_rows)[rows].any():
        return
    shown, read = (
        f"{size / 10**table.mapping.decimals:,.{table.mapping.decimals}f}" for size in (printed, whole)
    )
    excess = rows[np.abs(sizes[rows] - (whole - printed)) <= 0.51]
    if len(excess) == 1 and significant_digits(whole - printed) > 2:
        evidence = (
            f"is just the amount by which the lines exceed the total of {shown} in row {table.number(total)}."
        )
        yield Finding(excess, Reason.DOUBTFUL, evidence)
    else:
        evidence = f"gives a total of {shown}, but the lines add up to {read}."
        yield Finding(np.array([total]), Reason.DOUBTFUL, evidence)


def same_sum_twice(state: State) -> Iterator[Finding]:
    """The first lines come to exactly as much as the rest: a summary and its detail, or two sides."""
    table, rows = state.table, _unvouched(state)
    if len(rows) < 5 or table.mapping.last_row:
        return
    sizes = table.sizes[rows]
    running = np.cumsum(sizes)
    for place in np.flatnonzero(np.abs(2 * running[1:-2] - running[-1]) <= 0.51)[:1].tolist():
        first, second = sizes[: place + 2], sizes[place + 2 :]
        step = np.gcd.reduce(np.round(sizes).astype(np.int64))
        # Two departments may simply have been given the same figures.
        if np.abs(sizes).mean() >= _UNLIKELY * step and set(first.tolist()) != set(second.tolist()):
            evidence = "ends lines that add up to exactly as much as those after it."
            yield Finding(rows[[place + 1]], None, evidence, ends_table=True)
