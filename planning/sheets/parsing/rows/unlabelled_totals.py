"""Sums that are not called totals. Arithmetic finds them, and only a second sign removes them."""

from collections.abc import Iterator

import numpy as np

from planning.common import words
from planning.sheets.parsing.rows.findings import UNCALLED, Finding, State
from planning.sheets.parsing.rows.members import count_members, scattered_members
from planning.sheets.parsing.rows.sums import closing_sums
from planning.sheets.parsing.rows.totals import totals_beside_their_lines
from planning.sheets.parsing.table import Reason, Table
from solver.model.arrays import Ints

_BEYOND_CHANCE = 4
_MOST_REPORT_LINES = 50_000
_MOST_LINES_BY_CHANCE = 12


def rows_for_all(state: State) -> Iterator[Finding]:
    """Rows such as "All departments, Pay" are sums if each of them adds up the lines with its other names."""
    table = state.table
    lines = table.lines & ~state.likely & ~state.possible
    say_all = table.saying(words.is_everything) & lines & state.free
    rows, most = np.flatnonzero(say_all), 0
    for row in rows[: 10**8 // len(lines)].tolist():
        if (members := scattered_members(table, row, lines & ~say_all)) is None:
            return
        most = max(most, members)
    if most > 1:
        yield left_out(table, rows)


def groups_and_their_sums(state: State) -> Iterator[Finding]:
    """The whole table splits into groups that each begin or end with their sum, whatever it is called."""
    table, likely = state.table, state.likely
    if state.found_by(totals_beside_their_lines).any() and not likely.any():
        return
    amounts = table.lines & ~likely & (table.sizes != 0)
    finding = _closing_sums(state, np.flatnonzero(amounts))
    # A filter may have settled a doubt, or have asked for just these sums.
    kept = amounts & state.kept
    if (
        finding
        and (kept != amounts).any()
        and (finding.reason == Reason.DOUBTFUL or kept[finding.rows].sum() == kept.sum())
    ):
        finding = _closing_sums(state, np.flatnonzero(kept))
    if finding:
        yield finding


def _closing_sums(state: State, rows: Ints) -> Finding | None:
    table, free = state.table, state.free
    for ordered in (rows, rows[::-1]) if 3 < len(rows) <= _MOST_REPORT_LINES else ():
        places, evidence = closing_sums(table.sizes[ordered])
        sums = np.sort(ordered[places][free[ordered[places]]])
        if len(sums) and evidence > 0:
            telling = evidence >= _BEYOND_CHANCE or _lack_names(table, sums)
            return _by_a_second_sign(state, sums) if telling else _kept_as_lines(table, sums)
    return None


def _by_a_second_sign(state: State, sums: Ints) -> Finding:
    """They are left out if a printed total needs that, or they lack a name or say "All"."""
    table, lines = state.table, state.table.lines
    lines[sums] = False
    explain_a_total = (
        count_members(table, lines, state.likely, state.possible & lines)[state.likely] >= 0
    ).any()
    named = [labels.index > 0 for labels in table.labels.values()]
    always = [column for column in named if column[lines].all()]
    say_all = all(table.says(row, words.is_everything) for row in sums)
    nameless = _lack_names(table, sums) or (always and not np.all(always, axis=0)[sums].any())
    if explain_a_total or say_all or nameless:
        return left_out(table, sums)
    if len(sums) == 1 and len(always) > 1 and lines.sum() <= _MOST_LINES_BY_CHANCE:
        # A grand total has nothing to put in a second column of names.
        return _kept_as_lines(table, sums)
    return Finding(sums, Reason.DOUBTFUL, UNCALLED)


def _lack_names(table: Table, sums: Ints) -> bool:
    """Whether there are several, and each ends with a placeholder or with its parent's name again."""
    rows = (
        [labels[row] for column, labels in table.labels.items() if column <= table.mapped[-1]] for row in sums
    )
    return len(sums) > 1 and all(
        words.is_placeholder(names[-1]) or names[-1] in names[-2:-1] for names in rows
    )


def left_out(table: Table, sums: Ints) -> Finding:
    evidence = "was left out, though not called a total: it sums other rows."
    return Finding(sums, Reason.SUM, evidence, (f"{table.describe(sums[0])} {evidence}",))


def _kept_as_lines(table: Table, sums: Ints) -> Finding:
    evidence = "equals the sum of other rows, but was read as a line."
    return Finding(sums, Reason.LINE, evidence, (f"{table.describe(sums[0])} {evidence}",))
