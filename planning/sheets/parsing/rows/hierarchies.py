"""A hierarchy that the labels propose and the amounts bear out."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from planning.sheets.parsing.columns import Labels
from planning.sheets.parsing.rows.choices import filtered
from planning.sheets.parsing.rows.findings import STALE, Finding, State
from planning.sheets.parsing.rows.levels import TRIAL_ROWS, Levels, evident_levels, hidden_levels
from planning.sheets.parsing.rows.nesting import Nest, Verdict
from planning.sheets.parsing.rows.outline import Outline, named_outline
from planning.sheets.parsing.rows.sums import significant_digits
from planning.sheets.parsing.table import Reason, Table
from planning.sheets.reading.numbers import is_number
from solver.model.arrays import Ints, Mask


class _Trial(NamedTuple):
    levels: Levels
    parents: int
    """How many with an amount add up, less those that do not."""
    lines: int
    """How many that pass the filter it places under a parent."""
    evident: bool
    filtered: bool


def parents_by_level(state: State) -> Iterator[Finding]:
    """Indents, codes or a column of kinds give the levels, and most parents equal their children."""
    table, trial = state.table, _best_trial(state)
    if trial is None:
        return
    levels = trial.levels
    nest = _nest(state, levels, levels.rows)
    own = table.lines & ~table.among(table.mapping.keep_rows)

    def finding(rows: Ints, reason: Reason, evidence: str) -> Finding:
        return Finding(rows[own[rows]], reason, evidence)

    if trial.evident and levels.by_code and _may_be_chance(state, levels.column, nest):
        evidence = "equals the sum of the rows below it, but is not called a total."
        yield finding(nest.rows(*Verdict), Reason.DOUBTFUL, evidence)
        return
    if trial.filtered:
        yield filtered(state, table.lines & ~state.claims.worded & ~state.likely)
    yield finding(nest.rows(Verdict.SUM), Reason.SUM, "is the sum of the rows on the level under it.")
    yield finding(nest.rows(Verdict.UNEQUAL), Reason.DOUBTFUL, STALE)
    if len(stale := nest.rows(Verdict.STALE)):
        evidence = "was left out: it is not the sum of the rows under it, and the total counts those."
        notice = f"{table.describe(stale[0])} {evidence}{table.and_more(stale.tolist())}"
        yield replace(finding(stale, Reason.SUM, evidence), notices=(notice,))
    if nest.total is not None and not state.claims.worded[nest.total] and not state.likely[nest.total]:
        yield finding(np.array([nest.total]), Reason.SUM, "is the sum of the rows on the top level.")
    yield from _remainders(state, nest, own)
    parents, headings = nest.parents(len(own)), nest.rows(Verdict.HEADING)
    if trial.evident:
        outline: Outline | None = Outline(
            levels.column if levels.column in table.mapped else table.levels[0][-1], parents
        )
    else:
        top = levels.rows[0]
        if state.claims.worded[top] and (parents[levels.rows[1:]] >= 0).all():
            parents[parents == top] = -1
        outline = named_outline(table, parents, levels.column if levels.by_kind else None)
    yield Finding(
        headings[own[headings] | ~table.lines[headings]],
        Reason.HEADING,
        "has no amount, and rows on the level under it.",
        outline=outline,
        labels=_without_kinds(table, levels),
    )


def _remainders(state: State, nest: Nest, own: Mask) -> Iterator[Finding]:
    """A parent whose children are only an "of which" keeps the rest as a line of its own."""
    table, heads = state.table, nest.rows(Verdict.WHOLE)
    if not len(heads := heads[own[heads]]):
        return
    is_plain = table.mapping.across or len(table.figures) == 1
    if (
        not is_plain
        or table.among(table.mapping.skip_rows)[heads].any()
        or not state.kept[list(nest.sizes)].all()
    ):
        yield Finding(heads, Reason.DOUBTFUL, STALE)
        return
    parts = {
        head: [
            row
            for row in nest.descendants(head)
            if nest.verdicts.get(row) in (None, Verdict.WHOLE, Verdict.LINE)
        ]
        for head in heads.tolist()
    }
    figures = {}
    for column, whole in table.figures.items():
        rest = figures[column] = replace(whole, steps=whole.steps.copy(), parts=whole.parts.copy())
        for head in sorted(parts, key=lambda head: len(parts[head])):
            if whole.given[head]:
                rest.steps[head] -= rest.steps[parts[head]].sum()
                rest.parts[head] -= rest.parts[parts[head]].sum()
    evidence = (
        "is more than the rows under it, and the sum above counts it whole. The rest is a line of its own."
    )
    notice = f"{table.describe(heads[0])} {evidence}{table.and_more(heads.tolist())}"
    yield Finding(heads, Reason.LINE, evidence, (notice,), figures=figures)


def _best_trial(state: State) -> _Trial | None:
    """A filter may keep some levels and not others, so the rows that it keeps are also tried alone."""
    table, claims = state.table, state.claims
    everything = table.having(Reason.LINE, Reason.NO_AMOUNT) & ~claims.bare & ~claims.named
    kept = everything & (state.kept | ~table.lines)
    is_filtered = bool((kept != everything).any())

    def trials(proposals: Iterator[Levels], *, evident: bool, filtered: bool) -> Iterator[_Trial]:
        for levels in proposals:
            nest = _nest(state, levels, levels.rows[:TRIAL_ROWS])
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
                yield _Trial(levels, score, int((state.kept & table.lines)[under].sum()), evident, filtered)

    whole = next(
        trials(evident_levels(table, np.flatnonzero(everything)), evident=True, filtered=False), None
    )
    rows, found = np.flatnonzero(kept), [whole] if whole else []
    if is_filtered:
        # It places none of the lines that are wanted, though the trial has reached them.
        found = [each for each in found if each.lines or not kept[each.levels.rows[:TRIAL_ROWS]].any()]
        found += islice(trials(evident_levels(table, rows), evident=True, filtered=True), 1)
    if claims.free.any():
        found += trials(hidden_levels(table, rows), evident=False, filtered=is_filtered)
    return max(found, key=lambda each: (each.parents, each.evident, each.lines), default=None)


def _nest(state: State, levels: Levels, rows: Ints) -> Nest:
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
    if digits := [
        significant_digits(nest.sizes[row]) + count for row, count in proofs.items() if row in nest.sizes
    ]:
        # Rows that are called totals are left to the stages for those, and name no parent.
        sums = sums[table.sizes[sums] != 0]
        return (
            len(sums) + _stale_count(nest) > 1
            and sum(digits) > 5
            and (state.claims.worded | state.claims.likely)[sums].mean() <= 0.5
        )
    headings, grid = nest.rows(Verdict.HEADING), table.header.grid
    names = table.written[table.mapped[-1]].index[headings]
    beside = (
        cell for row in headings.tolist() for cell in grid.rows[table.rows[row]][table.mapped[-1] + 1 :]
    )
    return (
        len(headings) > 1
        and levels.rows[0] == headings[0]
        and not levels.by_shape
        and not table.lines[headings].any()
        and bool(names.all())
        and len(np.unique(names)) > len(headings) / 2
        and sum(map(is_number, beside)) <= len(headings) * (levels.column > table.mapped[-1])
    )


def _may_be_chance(state: State, column: int, nest: Nest) -> bool:
    """Among codes of one length, a single line 100 that equals 110 and 120 together proves nothing."""
    if len(nest.verdicts) > 1 or (state.claims.bare | state.claims.named).any():
        return False
    lengths = {len(text.split()[0]) for text in state.table.written[column].texts[1:]}
    return next(iter(nest.verdicts)) in nest.sizes and len(lengths) == 1


def _without_kinds(table: Table, levels: Levels) -> dict[int, Labels]:
    """A column of levels adds nothing to a hierarchy that has other columns."""
    if not levels.by_kind or not any(levels.column in each and len(each) > 1 for each in table.levels):
        return {}
    labels = table.labels[levels.column]
    parents = {
        labels.index[row]
        for row, after in pairwise(levels.rows[:TRIAL_ROWS].tolist())
        if levels.contains(row, after)
    }
    leaves = set(np.unique(labels.index[levels.rows]).tolist()) - parents
    return {levels.column: labels.with_index(np.zeros_like(labels.index))} if len(leaves) == 1 else {}
