"""Parents among their children with nothing but their amounts to show it."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from planning.sheets.parsing.rows.choices import filtered
from planning.sheets.parsing.rows.findings import UNCALLED, Finding, State
from planning.sheets.parsing.rows.forest import Node, grow_forest, surprise
from planning.sheets.parsing.rows.outline import Outline, named_outline
from planning.sheets.parsing.rows.printed import total_of_all
from planning.sheets.parsing.rows.sums import shows_sums, significant_digits
from planning.sheets.parsing.rows.totals import totals_beside_their_lines
from planning.sheets.parsing.rows.unlabelled_totals import groups_and_their_sums, left_out
from planning.sheets.parsing.table import Reason
from solver.model.arrays import Ints

_MOST_ROWS = 200_000
_TRIAL_ROWS = 1000
_SUSPICIOUS = 3.0
_CERTAIN = 8.0
_NEAR = 0.25


class _Forest(NamedTuple):
    rows: Ints
    """Parents before their children. A node's place is its place here."""
    roots: list[Node]
    confirmed: bool
    """A printed total is the sum of the roots."""

    @property
    def parents(self) -> list[Node]:
        return [node for root in self.roots for node in root.walk() if node.children]

    @property
    def groups(self) -> list[Node]:
        return [node for node in self.parents if len({child.value for child in node.children}) > 1]

    @property
    def covered(self) -> float:
        """The share of the rows that are in a tree of several lines."""
        sizes = [len(root.walk()) for root in self.roots]
        return sum(size for size in sizes if size > 2) / len(self.rows)

    @property
    def is_suspicious(self) -> bool:
        groups = self.groups
        if len(groups) < 2 or self.covered < 1 / 3:
            return False
        # That every row finds a place tells as much as many digits do.
        digits = sum(significant_digits(node.value) + len(node.children) - 1 for node in groups)
        complete = digits >= 7 and all(root.children for root in self.roots)
        return complete or (self.confirmed and digits >= 5) or surprise(groups, len(self.rows)) >= _SUSPICIOUS


def nested_sums(state: State) -> Iterator[Finding]:
    """Left out if a printed total needs that or chance is out of the question, and otherwise in doubt."""
    table = state.table
    earlier = state.found_by(groups_and_their_sums) & table.having(Reason.DOUBTFUL, Reason.LINE)
    amounts = (table.lines | earlier) & ~state.likely & (table.sizes != 0)
    if total_of_all(state) is not None or not (
        forest := _best_forest(state, np.flatnonzero(amounts & state.kept))
    ):
        return
    rows, parents, groups = forest.rows, forest.parents, forest.groups
    certain = forest.confirmed or (
        len(groups) > 2 and forest.covered >= 0.7 and surprise(groups, len(rows)) >= _CERTAIN
    )
    unsure = [] if forest.confirmed else _unconfirmed(forest.roots)
    stale = [] if forest.confirmed else _adopt_stale(forest.roots)
    sums = np.sort(rows[[node.place for node in parents if certain and node not in unsure]])
    doubts = np.setdiff1d(rows[[node.place for node in parents + stale]], sums)
    yield Finding(
        np.flatnonzero(earlier & state.kept & (table.reasons == Reason.DOUBTFUL)),
        Reason.LINE,
        "sums no other rows.",
    )
    yield filtered(state, (table.lines | earlier) & ~state.claims.worded & ~state.likely)
    if len(sums):
        yield left_out(table, sums)
    evidence = "is, or is nearly, the sum of other rows, but is not called a total." if stale else UNCALLED
    answered = table.among(table.mapping.skip_rows)[doubts].all()
    outline = _outline(state, forest) if state.outline is None and (certain or answered) else None
    yield Finding(doubts[state.claims.free[doubts]], Reason.DOUBTFUL, evidence, outline=outline)


def _best_forest(state: State, rows: Ints) -> _Forest | None:
    sizes, free = state.table.sizes, state.claims.free
    totals = sizes[state.likely]
    total = float(totals[np.abs(totals).argmax()]) if len(totals) else None

    def grown(order: Ints) -> _Forest:
        return _Forest(order, *grow_forest(sizes[order], free[order], total))

    found = [
        grown(order)
        for order in ((rows, rows[::-1]) if 4 < len(rows) <= _MOST_ROWS else ())
        if shows_sums(sizes[order])
        and (len(order) <= _TRIAL_ROWS or grown(order[:_TRIAL_ROWS]).is_suspicious)
    ]
    found = [forest for forest in found if forest.is_suspicious]
    best = max(
        found, key=lambda each: (each.confirmed, surprise(each.groups, len(rows)), each.covered), default=None
    )
    if best and len(best.roots) == 1 and state.claims.worded[best.rows[0]]:
        return best._replace(confirmed=True)
    return best


def _unconfirmed(roots: list[Node]) -> list[Node]:
    """Parents that may be chance, and that no sum above them vouches for."""
    found = []
    for root in roots:
        node = root
        while node.is_weak and len(node.children) == 1:
            found.append(node)
            node = node.children[0]
        if node.is_weak and not any(child.digits >= 2 for child in node.walk()):
            found.append(node)
        # The last line of a group that equals what follows the group seems to be its parent.
        while node.children:
            *others, node = node.children
            if node.is_weak and others and not any(other.children for other in others):
                found.append(node)
    return found


def _adopt_stale(roots: list[Node]) -> list[Node]:
    """Rows left over between the trees, each near the sum of what follows it, become parents too."""
    found = []
    stretches = [list(run) for _, run in groupby(roots, key=lambda node: bool(node.children))]
    for at, run in enumerate(stretches):
        if run[0].children:
            continue
        trees = stretches[at + 1] if at + 1 < len(stretches) else []
        for first, node in enumerate(run[:4]):
            rest = run[first + 1 :]
            if (
                rest
                and abs(sum(each.value for each in rest) / node.value - 1) <= _NEAR
                and (
                    len(rest) == 1
                    or abs(rest[0].value / (sum(each.value for each in rest[1:]) or 1) - 1) > 0.05
                )
            ):
                node.children = rest
                found += [
                    node,
                    *(above for above in run[:first] if abs(above.value) >= abs(node.value) * 0.9),
                ]
                break
        else:
            sums = np.cumsum([each.value for each in run[1:] + trees])
            if len(sums) > 1 and np.abs(sums[1:] / run[0].value - 1).min() <= _NEAR:
                found.append(run[0])
    return found


def _outline(state: State, forest: _Forest) -> Outline | None:
    """Rows with nothing to add stand beside the line next to them."""
    table, rows = state.table, forest.rows
    parents, inside = np.full((2, len(table.rows)), -1, np.int64)
    heads = [node for node in forest.parents if forest.roots != [node]]
    for node in heads:
        parents[rows[[child.place for child in node.children]]] = rows[node.place]
    places = rows[[node.place for node in heads]]
    if len(np.unique(table.labels[table.mapped[-1]].index[places])) == 1:
        return None
    inside[rows] = parents[rows]
    inside[places] = places
    step = 1 if rows[0] < rows[-1] else -1
    order = np.arange(len(parents))[::step]
    placed = np.isin(order, rows)
    nearest = order[np.maximum.accumulate(np.where(placed, np.arange(len(order)), 0))]
    parents[order[~placed]] = inside[nearest[~placed]]
    return named_outline(table, parents)


def totals_without_the_sums(state: State) -> Iterator[Finding]:
    """Totals that add up only now that sums with no such name are out."""
    if (state.found_by(groups_and_their_sums, nested_sums) & ~state.table.lines).any():
        yield from totals_beside_their_lines(state)
