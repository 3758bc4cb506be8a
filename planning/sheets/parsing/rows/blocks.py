"""Lines in blocks under headings, and blocks that repeat the same few labels.

Such labels may be versions of one figure (estimate, request, change), and one block may total the others.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from planning.common import words
from planning.sheets.parsing.columns import Sizes
from planning.sheets.parsing.rows.findings import Finding, State
from planning.sheets.parsing.rows.hierarchies import parents_by_level
from planning.sheets.parsing.rows.outline import Outline
from planning.sheets.parsing.rows.sums import (
    significant_digits,
)
from planning.sheets.parsing.table import Reason, Table
from solver.model.arrays import Ints, Mask

_MOST_ROWS = 50_000
_MOST_KINDS = 60
_MOST_VERSIONS = 8


def headings_above_lines(state: State) -> Iterator[Finding]:
    """Headings alone on their rows, in the column that also names the lines under them.

    Straight after a line, such a row may be a line with no amount. It is a heading if the labels start again.
    """
    table, totals = state.table, state.claims.bare | state.claims.named
    lines, column = table.lines & ~totals & (table.label_counts > 0), table.mapped[0]
    names = table.written[column].index
    if state.found_by(parents_by_level).any() or not lines.any() or not names[lines].all():
        return
    alone = _alone(table)
    alone = alone[~totals[alone]]
    spaced = alone[~np.concatenate([[False], lines[:-1]])[alone]]
    tight = np.union1d(spaced, alone[~np.isin(names[alone], names[lines])])
    blocks = [_latest(each, len(lines))[lines] for each in (spaced, tight)]
    merged, still_merged = (_doubles(each, names[lines]) for each in blocks)
    rows = tight if merged > 0.02 * lines.sum() >= still_merged else spaced
    if len(rows) < 2 or rows[0] > lines.argmax():
        return
    parents = _latest(rows, len(lines))
    parents[rows] = -1
    if len(used := np.unique(parents[lines])) > 1:
        yield Finding(used, Reason.HEADING, "stands alone above its lines.", outline=Outline(column, parents))


def _alone(table: Table) -> Ints:
    """The rows that hold one name and nothing else."""
    rows = table.having(Reason.NO_AMOUNT, Reason.HEADING) & (table.written[table.mapped[0]].index > 0)
    texts = table.header.grid.texts
    found = np.flatnonzero(rows & (table.label_counts == 1)).tolist()
    return np.array([row for row in found if sum(map(bool, texts(table.rows[row]))) == 1], np.int64)


def _latest(rows: Ints, count: int) -> Ints:
    """For each row, the last of `rows` at or above it, or -1."""
    latest = np.full(count, -1, np.int64)
    latest[rows] = rows
    return np.maximum.accumulate(latest)


def _doubles(blocks: Ints, names: Ints) -> int:
    """How many names come again within their block."""
    return len(names) - len(np.unique(blocks * (int(names.max()) + 1) + names))


def _repeats(blocks: Ints, names: Ints) -> bool:
    """Whether most names come in several blocks, and hardly any twice in one."""
    return bool(_doubles(blocks, names) <= 0.02 * len(names) and (np.bincount(names)[names] > 1).mean() > 0.6)


@dataclass(frozen=True, eq=False)
class _Blocks:
    """`rows[i]` is in block `block[i]` and has the label `kinds[kind[i]]`."""

    column: int
    rows: Ints
    block: Ints
    kind: Ints
    kinds: list[str]
    heads: Ints
    """The row that names each block."""
    sizes: Sizes
    """By block and kind."""


def _find_blocks(table: Table, lines: Mask) -> _Blocks | None:
    """Blocks begin at headings, or where the labels to the left of the last column of names change."""
    rows = np.flatnonzero(lines)
    columns = [column for column in table.labels if column <= max(table.mapped[-1], min(table.figures))]
    if not 3 < len(rows) <= _MOST_ROWS:
        return None
    for column in columns[::-1][:2]:
        labels = table.labels[column]
        used, kind = np.unique(labels.index[rows], return_inverse=True)
        if not 1 < len(used) <= min(_MOST_KINDS, len(rows) / 2):
            continue
        named = (table.written[table.mapped[0]].index > 0) & ~np.isin(labels.index, used)
        heads = _latest(np.flatnonzero(named & table.having(Reason.NO_AMOUNT, Reason.HEADING)), len(lines))[
            rows
        ]
        keys = np.stack([heads, *(table.labels[at].index[rows] for at in columns if at < column)], axis=1)
        starts = np.append(True, (keys[1:] != keys[:-1]).any(axis=1))
        block = np.cumsum(starts) - 1
        if 0 < block[-1] < len(rows) / 1.5 and _repeats(block, kind):
            sizes = np.zeros((block[-1] + 1, len(used)))
            np.add.at(sizes, (block, kind), table.sizes[rows])
            headed = np.append(heads[0] >= 0, heads[1:] != heads[:-1])
            names = [labels.texts[at] for at in used.tolist()]
            return _Blocks(column, rows, block, kind, names, np.where(headed, heads, rows)[starts], sizes)
    return None


def total_blocks(state: State) -> Iterator[Finding]:
    """A block whose rows each add up their namesakes in the blocks before it, or in all the others."""
    table = state.table
    blocks = _find_blocks(table, table.lines & ~state.likely)
    if blocks is None or len(blocks.heads) < 3:
        return
    sizes, others = blocks.sizes, [labels for at, labels in table.labels.items() if at != blocks.column]
    called = [
        any(
            words.total_of(labels[head]) is not None
            for labels in (others if table.lines[head] else table.written.values())
        )
        for head in blocks.heads.tolist()
    ]
    totals, doubts = np.zeros((2, len(called)), bool)
    for at in sorted({*np.flatnonzero(called)[:500].tolist(), len(called) - 1}) + [0] * (not called[0]):
        plain = sizes * ~totals[:, None]
        runs = [np.cumsum(plain[:at][::-1], axis=0)[1:], np.cumsum(plain[at + 1 :], axis=0)[1:]]
        sums = np.concatenate(runs if called[at] else [run[-1:] for run in runs])
        given = sizes[at] != 0
        slack = 0.51 + np.minimum(50 * len(called), np.abs(sizes[at]) / 1000) * called[at]
        fit = ((np.abs(sums - sizes[at]) <= slack) & given).sum(axis=1).max(initial=0)
        if called[at]:
            totals[at] = fit > given.sum() / 2
            doubts[at] = not totals[at] and np.abs(sizes[at]).sum() > 0.8 * (
                np.abs(plain).sum() - np.abs(sizes[at]).sum()
            )
        elif fit == given.sum() > 1 and sum(map(significant_digits, sizes[at][given])) > 3:
            doubts[at] = not totals.any()
    free = state.free[blocks.rows]
    yield Finding(
        blocks.rows[totals[blocks.block] & free], Reason.TOTAL, "adds up its namesakes in other blocks."
    )
    evidence = "is in a block that may be the total of the other blocks."
    yield Finding(blocks.rows[doubts[blocks.block] & free], Reason.DOUBTFUL, evidence)


def _difference(blocks: _Blocks) -> tuple[int, int, int] | None:
    """Three kinds, of which the third is the first less the second in nearly every block."""
    sizes = blocks.sizes
    for new, old, change in (
        permutations(range(sizes.shape[1]), 3) if sizes.shape[1] <= _MOST_VERSIONS else ()
    ):
        if old > change:
            continue
        fits = np.abs(sizes[:, new] - sizes[:, old] - sizes[:, change]) <= 0.51 + np.minimum(
            100, np.abs(sizes[:, new]) / 1000
        )
        proofs = np.unique(sizes[fits & (sizes[:, [new, old, change]] != 0).all(axis=1)], axis=0)
        # One that stands before or after both of the others is a plain subtotal, unless years say otherwise.
        dated = all(re.search(r"\d\d", blocks.kinds[at]) for at in (new, old))
        if fits.mean() >= 0.8 and len(proofs) > 1 and (old < new < change or dated):
            return new, old, change
    return None


def versions_of_one_figure(state: State) -> Iterator[Finding]:
    """Where one row of each block is the difference of two others, only one of its rows can count."""
    table = state.table
    blocks = _find_blocks(
        table, table.having(Reason.LINE, Reason.TOTAL) & (table.sizes != 0) & ~state.claims.likely
    )
    if blocks is None or (found := _difference(blocks)) is None:
        return
    new, old, change = (blocks.kinds[at] for at in found)
    read = (table.lines & state.kept)[blocks.rows]
    wanted = np.unique(blocks.kind[read]).tolist()
    if len(wanted) > 1 and found[0] in wanted:
        evidence = f'may not count beside "{new}": in each block, "{change}" is "{new}" less "{old}".'
        rows = blocks.rows[read & (blocks.kind != found[0])]
        yield Finding(rows[state.free[rows]], Reason.DOUBTFUL, evidence)


def lines_named_by_their_heading(state: State) -> Iterator[Finding]:
    """Where one year's row is all that is read of each block, that row is the block."""
    table, outline, rows = state.table, state.outline, np.flatnonzero(state.table.lines)
    if outline is None or not len(rows) or (heads := outline.parents[rows]).min() < 0:
        return
    labels = table.labels[outline.column]
    if (labels.index[rows] != labels.index[rows[0]]).any() or len(rows) < 2:
        return
    blocks = _find_blocks(table, table.having(Reason.LINE, Reason.FILTERED, Reason.SKIPPED, Reason.DOUBTFUL))
    if blocks and (re.search(r"(19|20|FY ?)\d\d", labels[rows[0]]) or _difference(blocks)):
        source, parents = np.arange(len(table.rows)), outline.parents.copy()
        source[rows], parents[rows] = heads, parents[heads]
        renamed = {outline.column: labels.with_index(labels.index[source])}
        yield Finding(
            rows, None, "stands for its block.", outline=Outline(outline.column, parents), labels=renamed
        )
