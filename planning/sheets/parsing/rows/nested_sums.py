"""Parents among their children with nothing but their amounts to show it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planning.sheets.parsing.columns import Sizes
from planning.sheets.parsing.rows.choices import filtered
from planning.sheets.parsing.rows.findings import UNCALLED, Finding, State
from planning.sheets.parsing.rows.forest import NEAR, Node, grow_forest, surprise
from planning.sheets.parsing.rows.outline import Outline, named_outline
from planning.sheets.parsing.rows.printed import total_of_all
from planning.sheets.parsing.rows.sums import shows_sums, significant_digits
from planning.sheets.parsing.rows.totals import totals_beside_their_lines
from planning.sheets.parsing.rows.unlabelled_totals import groups_and_their_sums, left_out
from planning.sheets.parsing.table import Reason
from solver.model.arrays import Ints, Mask

_MOST_ROWS = 200_000
_TRIAL_ROWS = 1000
_MOST_RETRIED_ROWS = 30_000
_SUSPICIOUS = 3.0
_CERTAIN = 8.0
_LONGEST_STALE_GROUP = 500


class _Forest(NamedTuple):
    rows: Ints
    """Parents before their children. A node's place is its place here."""
    roots: list[Node]
    confirmed: bool
    """A printed total is the sum of the roots."""

    @property
    def parents(self) -> list[Node]:
        nodes = dict.fromkeys(node for root in self.roots for node in root.walk())
        return [node for node in nodes if node.children]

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
        if len(groups) == 1 and groups[0].digits >= _SUSPICIOUS and (stale := _stale_groups(self.roots)):
            placed = {node for head, children in stale.items() for node in (head, *children)}
            return all(root.children or root in placed for root in self.roots)
        if len(groups) < 2 or self.covered < 1 / 3:
            return False
        # That every row finds a place tells as much as many digits do.
        digits = sum(significant_digits(node.value) + len(node.children) - 1 for node in groups)
        complete = digits >= 7 and all(root.children for root in self.roots)
        return complete or (self.confirmed and digits >= 5) or surprise(groups, len(self.rows)) >= _SUSPICIOUS


def nested_sums(state: State) -> Iterator[Finding]:
    """Left out if a printed total needs that or chance is out of the question, and otherwise in doubt."""
    table = state.table
    earlier = state.found_by(groups_and_their_sums) & state.kept
    amounts = (table.lines | earlier) & ~state.likely & (table.sizes != 0) & state.kept
    if total_of_all(state) is not None or not (forest := _best_forest(state, np.flatnonzero(amounts))):
        return
    rows, parents, groups = forest.rows, forest.parents, forest.groups
    is_shallow = not any(child.children for node in parents for child in node.children)
    if is_shallow and (table.reasons[rows[[node.place for node in parents]]] == Reason.SUM).all():
        return
    certain = forest.confirmed or (
        len(groups) > 2 and forest.covered >= 0.7 and surprise(groups, len(rows)) >= _CERTAIN
    )
    unsure = set() if forest.confirmed else set(_unconfirmed(forest.roots))
    # Those that the last stage left out stay out: it had a second sign.
    sure = [
        node
        for node in parents
        if (certain and node not in unsure) or table.reasons[rows[node.place]] == Reason.SUM
    ]
    sums = np.sort(rows[[node.place for node in sure]])
    doubts = np.setdiff1d(rows[[node.place for node in parents]], sums)
    adopted = {} if forest.confirmed else _stale_groups(forest.roots)
    for node, children in adopted.items():
        node.children = children
    stale = rows[[node.place for node in adopted]]
    yield Finding(np.setdiff1d(np.flatnonzero(earlier), [*sums, *doubts]), Reason.LINE, "sums no other rows.")
    yield filtered(state, table.lines & ~state.claims.worded & ~state.likely)
    if len(sums):
        told = left_out(table, sums)
        yield replace(told, notices=()) if (earlier & (table.reasons == Reason.SUM)).any() else told
    answered = table.among(table.mapping.skip_rows)[doubts].all()
    outline = _outline(state, forest) if state.outline is None and (certain or answered) else None
    yield Finding(doubts, Reason.DOUBTFUL, UNCALLED, outline=outline)
    yield Finding(
        stale, Reason.DOUBTFUL, "is nearly the sum of the rows beside it, as other rows are exactly."
    )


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
    best = best and _without_chance(best, sizes[best.rows], free[best.rows], total)
    if best and len(best.roots) == 1 and state.claims.worded[best.rows[0]]:
        return best._replace(confirmed=True)
    return best


def _without_chance(forest: _Forest, sizes: Sizes, free: Mask, total: float | None) -> _Forest:
    """A line that equals the next rows by chance hides the sums around it. Each is tried as a line."""
    tries = _MOST_RETRIED_ROWS // len(sizes)
    for place in sorted((node.place for node in forest.parents if node.is_weak), reverse=True)[:tries]:
        if forest.confirmed or (total is None and all(root.children for root in forest.roots)):
            break
        free[place] = False
        other = _Forest(forest.rows, *grow_forest(sizes, free, total))
        if other.confirmed or len(other.roots) < len(forest.roots):
            forest = other
        else:
            free[place] = True
    return forest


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


def _stale_groups(roots: list[Node]) -> dict[Node, list[Node]]:
    """Rows left over between the trees that are near the sum of what follows them, and those rows.

    Their group must end where a tree or the table does, or before another such row.
    """
    found, at = {}, 0
    while at < len(roots):
        node, after = roots[at], roots[at + 1 : at + 1 + _LONGEST_STALE_GROUP]
        at += 1
        if node.children or not node.near or not after:
            continue
        misses = np.abs(np.cumsum([each.value for each in after]) / node.value - 1)
        ends = [
            end
            for end in np.flatnonzero(misses <= NEAR).tolist()
            if end + 1 == len(after)
            or after[end].children
            or after[end + 1].children
            or (end and after[end + 1].near)
        ]
        if ends:
            found[node] = after[: min(ends, key=misses.__getitem__) + 1]
            at += len(found[node])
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
