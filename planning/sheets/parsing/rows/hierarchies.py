"""A hierarchy that the labels propose and the amounts bear out."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from planning.sheets.parsing.columns import Labels
from planning.sheets.parsing.rows.choices import filtered
from planning.sheets.parsing.rows.findings import STALE, Finding, State
from planning.sheets.parsing.rows.levels import TRIAL_ROWS, Levels
from planning.sheets.parsing.rows.nesting import Nest, Verdict
from planning.sheets.parsing.rows.outline import Outline, named_outline
from planning.sheets.parsing.rows.trials import best_trial, nested
from planning.sheets.parsing.table import Reason, Table
from solver.model.arrays import Ints, Mask


def parents_by_level(state: State) -> Iterator[Finding]:
    """Indents, codes or a column of kinds give the levels, and most parents equal their children."""
    table, trial = state.table, best_trial(state)
    if trial is None:
        return
    levels = trial.levels
    nest = nested(state, levels, levels.rows)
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
