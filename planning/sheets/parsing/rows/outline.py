"""A hierarchy written in one column: by indents, by codes that extend their parent's, or under headings."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from planning.sheets.parsing.rows.sums import agree, significant_digits
from planning.sheets.parsing.table import Reason, Table
from solver.model.arrays import Ints, Mask

_TRIAL_ROWS = 3000
_LEVEL = re.compile(r"level|lvl|depth|niveau|nivel|livello|ebene|stufe|úroveň|poziom|уровень", re.IGNORECASE)
Contains = Callable[[int, int], bool]


@dataclass(frozen=True, eq=False)
class Outline:
    column: int
    parents: Ints
    """The row that each row stands under, or -1."""

    def ancestors(self, rows: Ints) -> list[Ints]:
        """The rows above each of `rows`, outermost first; -1 where a row has fewer."""
        found = []
        while ((rows := np.where(rows >= 0, self.parents[rows], -1)) >= 0).any():
            found.append(rows)
        return found[::-1]


def find_outline(table: Table, totals: Mask) -> Outline | None:
    """Finds the outline, if the figures bear one out, and marks its parents as headings or sums."""
    candidates = np.isin(table.reasons, (Reason.LINE, Reason.NO_AMOUNT)) & ~totals
    for evidence, contains, by_code in _nestings(table):
        rows = np.flatnonzero(candidates & (table.written[evidence].index > 0))
        if _is_borne_out(table, _nest(rows[:_TRIAL_ROWS], contains, len(totals)), by_code):
            parents = _nest(rows, contains, len(totals))
            heads, matching = _check(table, parents)
            own = table.lines[heads] & ~table.among(table.mapping.keep_rows)[heads]
            if by_code and not totals.any() and _may_be_chance(table, evidence, heads):
                table.doubt(heads[own], "equals the sum of the rows below it, but is not called a total.")
                return None
            table.reasons[heads[own]] = np.where(matching[own], Reason.SUM, Reason.DOUBTFUL)
            table.reasons[heads[table.reasons[heads] == Reason.NO_AMOUNT]] = Reason.HEADING
            return Outline(evidence if evidence in table.mapped else table.levels[0][-1], parents)
    return _under_headings(table, totals)


def _may_be_chance(table: Table, column: int, heads: Ints) -> bool:
    """Among codes of one length, a single line 100 that equals 110 and 120 together proves nothing."""
    lengths = {len(text.split()[0]) for text in table.written[column].texts[1:]}
    return len(heads) == 1 and bool(table.lines[heads[0]]) and len(lengths) == 1


def _nestings(table: Table) -> Iterator[tuple[int, Contains, bool]]:
    for column in table.mapped:
        if table.written[column].indents.any():
            yield column, _by_indent(table.written[column].indents), False
    for column, labels in table.written.items():
        if _LEVEL.fullmatch(table.header.own[column]) and all(len(text) < 2 for text in labels.texts):
            yield (
                column,
                _by_indent(np.array([ord(text or "0") for text in labels.texts])[labels.index]),
                False,
            )
    for column, labels in list(table.written.items())[:4]:
        if sum(text[:1].isdigit() for text in labels.texts) > 0.8 * (len(labels.texts) - 1):
            yield column, _by_code(labels.texts, labels.index), True


def _by_indent(indents: Ints) -> Contains:
    return lambda parent, row: bool(indents[parent] < indents[row])


def _by_code(texts: list[str], index: Ints) -> Contains:
    def contains(parent: int, row: int) -> bool:
        outer, inner = (re.sub(r"[^\d.].*", "", texts[index[at]]).rstrip(".") for at in (parent, row))
        if "." in inner and len(outer) < len(inner):
            return inner.startswith(outer + ".")
        stem = outer.rstrip("0.") if len(outer) == len(inner) else outer
        return bool(stem) and inner != outer and inner.startswith(stem)

    return contains


def _nest(rows: Ints, contains: Contains, count: int) -> Ints:
    parents = np.full(count, -1, np.int64)
    open_rows: list[int] = []
    for row in rows.tolist():
        while open_rows and not contains(open_rows[-1], row):
            open_rows.pop()
        parents[row] = open_rows[-1] if open_rows else -1
        open_rows.append(row)
    return parents


def _check(table: Table, parents: Ints) -> tuple[Ints, Mask]:
    """The rows that have children, and whether each has no amount or equals the sum of its children."""
    sizes, lines = table.sizes, table.lines
    below, counts = np.zeros(len(parents)), np.zeros(len(parents), np.int64)
    for row in np.flatnonzero(parents >= 0)[::-1].tolist():
        below[parents[row]] += sizes[row] if lines[row] else below[row]
        counts[parents[row]] += 1
    heads = np.flatnonzero(counts)
    matching = [not lines[row] or agree(sizes[row], below[row], counts[row]) for row in heads.tolist()]
    return heads, np.array(matching, bool)


def _is_borne_out(table: Table, parents: Ints, by_code: bool) -> bool:
    heads, matching = _check(table, parents)
    children = np.bincount(parents[(parents >= 0) & (table.sizes != 0)], minlength=len(parents))
    covered = (parents >= 0) | (children > 0)
    proofs = heads[matching & (children[heads] > 1)]
    # Lines 100, 101 and 102 may happen to ask for 300, 200 and 100.
    telling = any(
        not table.lines[row] or significant_digits(table.sizes[row]) + children[row] > 4 for row in proofs
    )
    return bool(
        (telling or (len(proofs) and (matching.sum() > 1 or not by_code)))
        and matching.mean() >= 0.7
        and covered[:_TRIAL_ROWS][table.lines[:_TRIAL_ROWS]].mean() > 0.5
    )


def _under_headings(table: Table, totals: Mask) -> Outline | None:
    """Headings alone on their rows, in the column that also names the lines under them."""
    lines = table.lines & ~totals
    column = table.mapped[0]
    written = table.written[column].index > 0
    if not lines.any() or not written[lines].all():
        return None
    alone = (table.reasons == Reason.NO_AMOUNT) & written & (table.label_counts == 1) & ~totals
    after_line = np.concatenate([[False], lines[:-1]])
    rows = np.array(
        [
            row
            for row in np.flatnonzero(alone & ~after_line).tolist()
            if sum(map(bool, table.header.grid.texts(table.rows[row]))) == 1
        ],
        np.int64,
    )
    if len(rows) < 2 or rows[0] > lines.argmax():
        return None
    latest = np.full(len(lines), -1, np.int64)
    latest[rows] = rows
    parents = np.where(latest < 0, np.maximum.accumulate(latest), -1)
    if len(used := np.unique(parents[lines])) < 2:
        return None
    table.reasons[used] = Reason.HEADING
    return Outline(column, parents)
