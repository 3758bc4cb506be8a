"""The rows that the user leaves out. They go late, since the file's totals count them."""

from collections.abc import Iterator

import numpy as np

from planning.sheets.parsing.rows.findings import Finding, State
from planning.sheets.parsing.table import Reason
from solver.model.arrays import Mask


def skipped_rows(state: State) -> Iterator[Finding]:
    table = state.table
    rows = table.among(table.mapping.skip_rows) & table.having(Reason.LINE, Reason.DOUBTFUL)
    yield Finding(np.flatnonzero(rows), Reason.SKIPPED, "was left out by choice.")


def filtered_rows(state: State) -> Iterator[Finding]:
    yield filtered(state, state.table.having(Reason.LINE, Reason.DOUBTFUL))


def filtered(state: State, rows: Mask) -> Finding:
    return Finding(np.flatnonzero(rows & ~state.kept), Reason.FILTERED, "does not pass the filter.")
