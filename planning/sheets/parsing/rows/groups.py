"""A hierarchy in one column that only its totals show, as in a pivot table saved without its indents."""

from collections.abc import Iterator

import numpy as np

from planning.common import words
from planning.sheets.parsing.columns import Labels
from planning.sheets.parsing.rows.outline import Outline
from planning.sheets.parsing.rows.sums import agree
from planning.sheets.parsing.table import Reason, Table

_MOST_GROUPS = 1000
_LONGEST_GROUP = 300


def row_named_by(labels: Labels, total: int) -> int | None:
    """For "Total Office", the nearest row "Office" above it."""
    subject = words.total_of(labels[total])
    above = range(total - 1, max(total - _LONGEST_GROUP, -1), -1) if subject else ()
    return next((row for row in above if subject in words.subjects(labels[row])), None)


def outline_from_totals(table: Table) -> Outline | None:
    """To be called once the totals are marked."""
    totals = np.isin(table.reasons, (Reason.TOTAL, Reason.SUM))
    if len(table.written) > 1 or totals.sum() > _MOST_GROUPS:
        return None
    parents = np.full(len(table.rows), -1, np.int64)
    for head, end in sorted(_groups(table)):
        parents[head + 1 : end] = head
    return Outline(table.mapped[0], parents) if (parents >= 0).any() else None


def _groups(table: Table) -> Iterator[tuple[int, int]]:
    """The row that heads each group, and the row after its last."""
    labels, sizes = table.written[table.mapped[0]], table.sizes
    amounts = sizes * table.lines
    running = np.cumsum(amounts)
    for total in np.flatnonzero(table.reasons == Reason.TOTAL).tolist():
        head = row_named_by(labels, total)
        if head is not None and agree(sizes[total], amounts[head:total].sum(), total - head):
            yield head, total
    heads = np.flatnonzero((table.reasons == Reason.SUM) & (labels.index > 0)).tolist()
    ends = [np.flatnonzero(np.abs(running[head:] - running[head] - sizes[head]) <= 0.51) for head in heads]
    # Sums that stand below their lines head nothing, even if one of them fits what follows.
    if all(len(found) for found in ends):
        for head, found in zip(heads, ends, strict=True):
            end = head + int(found[0]) + 1
            while end < len(amounts) and not sizes[end] and table.lines[end]:
                end += 1
            yield head, end
