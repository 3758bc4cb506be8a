"""Rows that claim to be totals, by their words, their formula or their lack of a name.

Words alone do not remove a fully labelled row: "Total Quality Management" is a line unless it adds up.
"""

from collections.abc import Iterator

import numpy as np

from planning.common import words
from planning.sheets.parsing.rows.findings import MOST_NOTICES, STALE, Finding, State
from planning.sheets.parsing.rows.groups import row_named_by
from planning.sheets.parsing.rows.members import count_members, scattered_members
from planning.sheets.parsing.rows.sums import agree
from planning.sheets.parsing.table import Reason
from solver.model.arrays import Mask

_MOST_NAMED_TOTALS = 300


def totals_without_arithmetic(state: State) -> Iterator[Finding]:
    """Those with no amount, and those among values per unit, which do not add up."""
    table, claims = state.table, state.claims
    rows = (table.reasons == Reason.NO_AMOUNT) & (claims.bare | claims.named)
    if table.mapping.roles == ["cost"]:
        rows |= table.lines & claims.bare
    yield Finding(np.flatnonzero(rows), Reason.TOTAL, "is called a total.")


def totals_beside_their_lines(state: State) -> Iterator[Finding]:
    table, possible = state.table, state.possible
    members = count_members(table, table.lines, state.likely, possible)
    yield from _totals(state, members >= 0, "adds up the lines beside it.")
    # A "Department total" that is stale is no line while its namesakes add up.
    names = table.written[table.mapped[-1]].index
    namesakes = np.isin(names, names[members > 1]) & state.claims.silent[table.mapped[-1]]
    yield Finding(np.flatnonzero(possible & namesakes & (members < 0)), Reason.DOUBTFUL, STALE)


def totals_of_scattered_lines(state: State) -> Iterator[Finding]:
    """Rows such as "Total, Grants", which add up the lines, wherever they are, with their other labels."""
    table, likely = state.table, state.likely
    found, lines = np.zeros(len(likely), bool), table.lines & ~likely
    for row in np.flatnonzero(likely & state.claims.worded)[: 10**8 // len(likely)].tolist():
        found[row] = scattered_members(table, row, lines) is not None
    yield from _totals(state, found, "adds up the lines that have its other names.")


def totals_from_their_parent(state: State) -> Iterator[Finding]:
    """ "Total Office", which adds up the line "Office" and those that follow it."""
    table, likely = state.table, state.likely
    found, sizes = np.zeros(len(likely), bool), table.sizes * (table.lines & ~likely)
    labels = table.written[table.mapped[-1]]
    for row in np.flatnonzero(likely & state.claims.named)[:_MOST_NAMED_TOTALS].tolist():
        first = row_named_by(labels, row)
        found[row] = first is not None and agree(table.sizes[row], sizes[first:row].sum(), row - first)
    yield from _totals(state, found, "adds up the row that it names and those that follow it.")


def _totals(state: State, rows: Mask, evidence: str) -> Iterator[Finding]:
    yield Finding(np.flatnonzero(rows & state.claims.worded), Reason.TOTAL, evidence)
    yield Finding(np.flatnonzero(rows & ~state.claims.worded), Reason.SUM, evidence)


def balances(state: State) -> Iterator[Finding]:
    """ "Surplus" or "Net", as the difference of two totals above it or the sum of the lines."""
    table, lines, sizes = state.table, state.table.lines, state.table.sizes
    totals = np.flatnonzero(
        table.having(Reason.TOTAL, Reason.SUM) & (state.claims.likely | state.claims.possible)
    )
    for row in np.flatnonzero(state.free)[-5:].tolist():
        if not table.says(row, words.is_balance):
            continue
        above = sizes[totals[totals < row][-30:]].tolist()
        results = [
            first - second for first in above for second in above if first != second and first and second
        ]
        results += [-total for total in above if total]
        if (amounts := sizes[:row][lines[:row]]).min(initial=0) < 0 < amounts.max():
            results.append(amounts.sum())
        if any(agree(sizes[row], result) for result in results):
            lines[row] = False
            yield Finding(np.array([row]), Reason.SUM, "is the balance of the rows above it.")


def totals_that_do_not_add_up(state: State) -> Iterator[Finding]:
    """One that can be nothing else is left out, one that could be a line is in doubt."""
    table, claims, unmatched = state.table, state.claims, state.likely
    incomplete = table.written[table.mapped[-1]].index == 0
    only_words = claims.bare & (incomplete | (table.label_counts == 1) & (len(table.mapped) == 1))
    certain = unmatched & (only_words | (claims.named & incomplete) | claims.uncalculated)
    # Where the filter has been applied already, the totals of what it took away cannot add up.
    judged = state.kept | (table.reasons != Reason.FILTERED).all()
    notices = tuple(
        f"{table.describe(row)} was left out as a total, but the lines beside it do not add up to it."
        for row in np.flatnonzero(certain & judged & ~claims.uncalculated)[:MOST_NOTICES].tolist()
    )
    yield Finding(np.flatnonzero(certain), Reason.TOTAL, "can only be a total, but does not add up.", notices)
    yield Finding(np.flatnonzero(unmatched & ~certain), Reason.DOUBTFUL, STALE)


def lines_called_totals(state: State) -> Iterator[Finding]:
    table = state.table
    rows = np.flatnonzero(state.possible & state.claims.silent[table.mapped[-1]])
    evidence = "is not the sum of other rows, so it was read as a line."
    yield Finding(
        rows, None, evidence, tuple(f"{table.describe(row)} {evidence}" for row in rows[:MOST_NOTICES])
    )
