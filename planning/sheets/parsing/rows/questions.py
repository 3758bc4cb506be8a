"""What is left to ask once every stage has run: one question for each cause."""

import numpy as np

from planning.sheets.parsing.mapping import Question
from planning.sheets.parsing.rows.findings import Finding, State
from planning.sheets.parsing.table import Reason


def questions_of(state: State) -> list[Question]:
    table, unreadable = state.table, np.flatnonzero(state.table.reasons == Reason.UNREADABLE).tolist()
    questions = [
        Question(
            f"{table.describe(row)} {finding.evidence}", "last_row", (table.number(row), table.rows.stop)
        )
        for finding, row in open_ends(state)[:1]
    ]
    if unreadable:
        cause = state.history[state.decisions[unreadable[0]]][1].evidence
        numbers = tuple(map(table.number, unreadable))
        questions.append(Question(cause + table.and_more(unreadable), "unreadable_rows", numbers))
    by_cause: dict[str, list[int]] = {}
    for row in np.flatnonzero(table.reasons == Reason.DOUBTFUL).tolist():
        by_cause.setdefault(state.history[state.decisions[row]][1].evidence, []).append(row)
    for why, rows in by_cause.items():
        message = f"{table.describe(rows[0])} {why}{table.and_more(rows)}"
        questions.append(Question(message, "doubtful_rows", tuple(map(table.number, rows))))
    return questions


def open_ends(state: State) -> list[tuple[Finding, int]]:
    """Where the table may end. A filter that keeps the lines on one side only has settled it."""
    lines = state.table.lines
    ends = [(finding, int(finding.rows[0])) for _, finding in state.history if finding.ends_table]
    return [(finding, row) for finding, row in ends if lines[:row].any() and lines[row + 1 :].any()]
