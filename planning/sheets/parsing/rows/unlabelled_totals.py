"""Sums that are not called totals. Arithmetic finds them, and only a second sign removes them."""

import numpy as np

from planning.sheets.parsing import words
from planning.sheets.parsing.rows.sums import agree, closing_sums
from planning.sheets.parsing.table import Reason, Table
from solver.model.arrays import Ints, Mask

_BEYOND_CHANCE = 4
_MOST_REPORT_LINES = 50_000
_MOST_LINES_BY_CHANCE = 12


def scattered_members(table: Table, row: int, lines: Mask) -> int | None:
    """How many `lines` share the row's names, apart from "Total" or "All"; None if it is not their sum."""
    naming = {
        column: labels.index == labels.index[row]
        for column, labels in table.labels.items()
        if labels[row] and words.total_of(labels[row]) is None and not words.is_everything(labels[row])
    }
    used, sizes = set(map(table.header.find, table.mapping.columns)), table.sizes
    for columns in (table.mapped, used, naming):
        members = np.all([lines, *(naming[column] for column in columns if column in naming)], axis=0)
        if agree(sizes[row], sizes[members].sum(), members.sum()):
            return int(members.sum())
    return None


def mark_rows_for_all(table: Table, lines: Mask) -> None:
    """Rows such as "All departments, Pay" are sums if each of them adds up the lines with its other names."""
    say_all = np.zeros(len(lines), bool)
    for labels in table.written.values():
        say_all |= np.array([words.is_everything(text) for text in labels.texts])[labels.index]
    say_all &= lines & ~table.among(table.mapping.keep_rows)
    rows, most = np.flatnonzero(say_all), 0
    for row in rows[: 10**8 // len(lines)].tolist():
        if (members := scattered_members(table, row, lines & ~say_all)) is None:
            return
        most = max(most, members)
    if most > 1:
        _leave_out(table, rows)


def wordless_sums(table: Table, lines: Mask, free: Mask) -> Ints:
    """The rows that add up others more exactly than chance would easily explain, whatever they are called."""
    rows = np.flatnonzero(lines & (table.sizes != 0))
    for ordered in (rows, rows[::-1]) if 3 < len(rows) <= _MOST_REPORT_LINES else ():
        places, evidence = closing_sums(table.sizes[ordered])
        sums = np.sort(ordered[places][free[ordered[places]]])
        if len(sums) and (evidence >= _BEYOND_CHANCE or (evidence > 0 and _lack_names(table, sums))):
            return sums
        if len(sums) and evidence > 0:
            _keep_as_lines(table, sums)
            break
    return rows[:0]


def settle_wordless(table: Table, sums: Ints, explain_a_total: bool) -> None:
    """They stay out on a second sign: a printed total needs it, or they lack a name or say so."""
    named = [labels.index > 0 for labels in table.labels.values()]
    always = [column for column in named if column[table.lines].all()]
    say_all = all(any(words.is_everything(labels[row]) for labels in table.written.values()) for row in sums)
    nameless = _lack_names(table, sums) or (always and not np.all(always, axis=0)[sums].any())
    if explain_a_total or say_all or nameless:
        _leave_out(table, sums)
    elif len(sums) == 1 and len(always) > 1 and table.lines.sum() <= _MOST_LINES_BY_CHANCE:
        # A grand total has nothing to put in a second column of names.
        _keep_as_lines(table, sums)
    else:
        table.doubt(sums, "equals the sum of other rows, but is not called a total.")


def _lack_names(table: Table, sums: Ints) -> bool:
    """Whether there are several, and each ends with a placeholder or with its parent's name again."""
    rows = (
        [labels[row] for column, labels in table.labels.items() if column <= table.mapped[-1]] for row in sums
    )
    return len(sums) > 1 and all(
        words.is_placeholder(names[-1]) or names[-1] in names[-2:-1] for names in rows
    )


def _leave_out(table: Table, sums: Ints) -> None:
    table.reasons[sums] = Reason.SUM
    table.notices.append(
        f"{table.describe(sums[0])} was left out, though not called a total: it sums other rows."
    )


def _keep_as_lines(table: Table, sums: Ints) -> None:
    table.reasons[sums] = Reason.LINE
    table.notices.append(f"{table.describe(sums[0])} equals the sum of other rows, but was read as a line.")
