"""Each proposal of levels tried on the first rows, to find the one that the amounts bear out best."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from planning.sheets.parsing.rows.findings import State
from planning.sheets.parsing.rows.levels import TRIAL_ROWS, Levels, evident_levels, hidden_levels
from planning.sheets.parsing.rows.nesting import Nest, Verdict
from planning.sheets.parsing.rows.sums import significant_digits
from planning.sheets.parsing.table import Reason, Table
from planning.sheets.reading.numbers import is_number
from solver.model.arrays import Ints

_GLANCE_ROWS = 300


class Trial(NamedTuple):
    levels: Levels
    parents: int
    """How many with an amount add up, less those that do not."""
    lines: int
    """How many that pass the filter it places under a parent."""
    evident: bool
    filtered: bool


def best_trial(state: State) -> Trial | None:
    """A filter may keep some levels and not others, so the rows that it keeps are also tried alone."""
    table, claims = state.table, state.claims
    everything = table.having(Reason.LINE, Reason.NO_AMOUNT) & ~claims.bare & ~claims.named
    kept = everything & (state.kept | ~table.lines)
    is_filtered = bool((kept != everything).any())

    def trials(proposals: Iterator[Levels], *, evident: bool, filtered: bool) -> Iterator[Trial]:
        for levels in proposals:
            if _fails_at_once(state, levels):
                continue
            nest = nested(state, levels, levels.rows[:TRIAL_ROWS])
            rows = np.flatnonzero(kept if filtered else everything)
            rows = (
                rows[:TRIAL_ROWS]
                if len(levels.rows) < 2 or levels.rows[0] < levels.rows[1]
                else rows[-TRIAL_ROWS:]
            )
            if _is_borne_out(table, nest, levels, rows) and (
                evident or _is_more_than_chance(state, nest, levels)
            ):
                under = [row for run in nest.children.values() for row in run if row not in nest.children]
                score = len(nest.rows(Verdict.SUM)) - len(nest.rows(Verdict.UNEQUAL))
                yield Trial(levels, score, int((state.kept & table.lines)[under].sum()), evident, filtered)

    whole = next(
        trials(evident_levels(table, np.flatnonzero(everything)), evident=True, filtered=False), None
    )
    rows, found = np.flatnonzero(kept), [whole] if whole else []
    if is_filtered:
        # It places none of the lines that are wanted, though the trial has reached them.
        found = [each for each in found if each.lines or not kept[each.levels.rows[:TRIAL_ROWS]].any()]
        found += islice(trials(evident_levels(table, rows), evident=True, filtered=True), 1)
    if claims.free.any():
        # A closing total is on no level, and would pass for one more child.
        rows = rows[rows <= np.flatnonzero(kept & ~state.likely).max(initial=0)]
        found += trials(hidden_levels(table, rows), evident=False, filtered=is_filtered)
    return max(found, key=lambda each: (each.parents, each.evident, each.lines), default=None)


def _fails_at_once(state: State, levels: Levels) -> bool:
    """In a flat ledger, hardly any of the first would-be parents fits."""
    if len(levels.rows) < 2 * _GLANCE_ROWS:
        return False
    nest = nested(state, levels, levels.rows[:_GLANCE_ROWS])
    return len(nest.rows(Verdict.UNEQUAL)) > max(0.8 * len(nest.verdicts), 8)


def nested(state: State, levels: Levels, rows: Ints) -> Nest:
    table = state.table
    lines = rows[table.lines[rows]]
    nest = Nest(dict(zip(lines.tolist(), table.sizes[lines].tolist(), strict=True)), levels.by_code)
    totals = table.sizes[table.lines & state.claims.worded]
    nest.grow(rows.tolist(), levels.contains, [*totals[:1].tolist(), *totals[-1:].tolist()])
    return nest


def _proofs(nest: Nest) -> dict[int, int]:
    """The parents that fit, and how many children with an amount each has, where that is several."""
    counts = {
        row: nest.members(row)
        for row in nest.rows(Verdict.SUM, Verdict.HEADING).tolist()
        if nest.sizes.get(row) != 0 and row not in nest.trimmed
    }
    return {row: count for row, count in counts.items() if count > 1}


def _stale_count(nest: Nest) -> int:
    """Parents that nearly fit speak for the levels too, beside one that fits beyond chance."""
    is_sure = any(significant_digits(nest.sizes.get(row, 0)) > 3 for row in _proofs(nest))
    return sum(map(nest.is_near, nest.rows(Verdict.UNEQUAL, Verdict.STALE).tolist())) if is_sure else 0


def _is_borne_out(table: Table, nest: Nest, levels: Levels, rows: Ints) -> bool:
    proofs, fitting = _proofs(nest), len(nest.rows(Verdict.SUM, Verdict.HEADING, Verdict.WHOLE))
    # Lines 100, 101 and 102 may happen to ask for 300, 200 and 100.
    telling = any(
        row not in nest.sizes or significant_digits(nest.sizes[row]) + count > 4
        for row, count in proofs.items()
    )
    if not (telling or (proofs and (fitting > 1 or not levels.by_code))):
        return False
    parents = nest.parents(len(table.rows))
    covered = parents >= 0
    covered[parents[covered]] = True
    enough = 0.7 * (fitting + len(nest.rows(Verdict.UNEQUAL)))
    return bool(fitting + _stale_count(nest) >= enough and covered[rows[table.lines[rows]]].mean() > 0.5)


def _is_more_than_chance(state: State, nest: Nest, levels: Levels) -> bool:
    """So many columns are tried that one parent proves little, and one without an amount nothing."""
    table, proofs, sums = state.table, _proofs(nest), nest.rows(Verdict.SUM)
    digits = sum(
        significant_digits(nest.sizes[row]) + count for row, count in proofs.items() if row in nest.sizes
    )
    if not digits:
        return not levels.by_shape and _are_headings(table, nest, levels)
    called, sums = state.claims.worded | state.claims.likely, sums[table.sizes[sums] != 0]
    placed = {*nest.children, *(row for run in nest.children.values() for row in run), nest.total}
    is_complete = all(row in placed or called[row] for row, size in nest.sizes.items() if size)
    counts_all = (table.sizes[state.likely] == table.sizes[table.lines & ~state.likely].sum()).any()
    return bool(
        len(sums) + _stale_count(nest) > 1
        and digits > (5 if is_complete else 11)
        and not counts_all
        # Rows that are called totals are left to the stages for those, and name no parent.
        and called[sums].mean() <= 0.5
    )


def _are_headings(table: Table, nest: Nest, levels: Levels) -> bool:
    """The parents open the table, have names of their own, and have no figure in any column."""
    headings, grid, last = nest.rows(*Verdict), table.header.grid, table.mapped[-1]
    names = table.written[last].index[headings]
    beside = (cell for row in headings.tolist() for cell in grid.rows[table.rows[row]][last + 1 :])
    return bool(
        len(headings) > 1
        and levels.rows[0] == headings[0]
        and not table.lines[headings].any()
        and names.all()
        and len(np.unique(names)) > len(headings) / 2
        and sum(map(is_number, beside)) <= len(headings) * (levels.column > last)
    )
