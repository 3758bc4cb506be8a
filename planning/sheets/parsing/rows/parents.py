"""Rows that name a parent and leave the columns of its children empty."""

from collections.abc import Iterator

import numpy as np

from planning.sheets.parsing.rows.findings import STALE, Finding, State
from planning.sheets.parsing.rows.sums import agree
from planning.sheets.parsing.table import Reason
from solver.model.arrays import Ints


def parent_sums(state: State) -> Iterator[Finding]:
    """A row that names only a parent is either its subtotal or its own line. Most of its kind decide."""
    table, free, possible = state.table, state.free, state.possible
    rows = np.flatnonzero(table.lines & ~state.likely)
    columns = [column for column in table.labels if column <= max(table.mapped[-1], min(table.figures))]
    if all(table.labels[column].index[rows].all() for column in columns):
        return
    keys = np.stack([table.labels[column].index[rows] for column in columns], axis=1)
    keys = (
        keys[:, (keys > 0).mean(axis=0) >= 0.4]
        if len(rows) and len(columns) > len(table.mapped) + 2
        else keys
    )
    depths = (keys > 0).sum(axis=1)
    sizes = table.sizes[rows]
    verdicts: dict[int, tuple[bool, int]] = {}
    for place in _parent_places(keys, depths):
        runs = [_children(keys, depths, place, step) for step in (1, -1)]
        runs += [run[~possible[rows[run]]] for run in runs]
        counts = [(float(sizes[run].sum()), int(np.count_nonzero(sizes[run]))) for run in runs if len(run)]
        matches = [count for total, count in counts if agree(sizes[place], total, count)]
        if counts and free[rows[place]]:
            verdicts[place] = (bool(matches), max(matches, default=0))
            if matches:
                sizes[place] = 0
    telling = [matched for matched, members in verdicts.values() if members or not matched]
    usual = sum(telling) > len(telling) / 2
    common = sum(telling) >= len(telling) / 5
    sums = [
        at for at, (matched, members) in verdicts.items() if matched and (usual or (members > 1 and common))
    ]
    yield Finding(rows[sums], Reason.SUM, "names only a parent, and adds up the lines that have its names.")
    if usual:
        yield Finding(
            rows[[at for at, (matched, _) in verdicts.items() if not matched]], Reason.DOUBTFUL, STALE
        )


def _parent_places(keys: Ints, depths: Ints) -> list[int]:
    """The rows with fewer labels than a neighbour, deepest first."""
    padded = np.pad(depths, 1)
    places = np.flatnonzero((depths > 0) & (depths < np.maximum(padded[:-2], padded[2:])))
    return places[np.argsort(-depths[places], kind="stable")].tolist()


def _children(keys: Ints, depths: Ints, place: int, step: int) -> Ints:
    """The run of rows next to `place` that have its labels and more."""
    named = keys[place] > 0
    length = 16
    while True:
        run = np.arange(place + step, min(max(place + step * length, -1), len(keys)), step)
        inside = (keys[run][:, named] == keys[place, named]).all(axis=1) & (depths[run] > depths[place])
        if not inside.all():
            return run[: inside.argmin()]
        if len(run) < length - 1:
            return run
        length *= 4


def headings_in_a_column(state: State) -> Iterator[Finding]:
    """A parent's name with no amount, which the line below it takes."""
    table = state.table
    rows = np.zeros(len(table.rows), bool)
    for column in table.mapped[:-1]:
        written, filled = table.written[column].index, table.labels[column].index
        rows[:-1] |= (written[:-1] > 0) & (written[1:] == 0) & (filled[1:] == written[:-1])
    rows &= (table.reasons == Reason.NO_AMOUNT) & (table.written[table.mapped[-1]].index == 0)
    yield Finding(np.flatnonzero(rows), Reason.HEADING, "gives its name to the rows below it.")
