"""Telling totals from lines, by their words, their place in the hierarchy and their arithmetic.

Neither words alone nor arithmetic alone remove a fully labelled row: "Total Quality Management" is a
line, and so is one that happens to equal the others together. What stays in doubt is asked.
"""

from dataclasses import dataclass

import numpy as np

from planning.sheets.parsing import words
from planning.sheets.parsing.rows.groups import row_named_by
from planning.sheets.parsing.rows.sums import Starts, agree
from planning.sheets.parsing.rows.unlabelled_totals import (
    mark_rows_for_all,
    scattered_members,
    settle_wordless,
    wordless_sums,
)
from planning.sheets.parsing.table import Reason, Table
from planning.sheets.reading.grid import UNCALCULATED
from solver.model.arrays import Ints, Mask

_MOST_NOTICES = 3
_MOST_NAMED_TOTALS = 300


@dataclass(frozen=True, eq=False)
class Claims:
    """What each row's labels say of it."""

    bare: Mask
    """Only a word for a total."""
    named: Mask
    """Such a word, and the name of something else in the table."""
    sweeping: Mask
    """Such a word, and one for the budget at large."""
    worded: Mask
    """Any label with such a word, the above included."""
    silent: dict[int, Mask]
    """By column, the cells that are no parents of the rows below them."""


def read_claims(table: Table) -> Claims:
    bare, named, sweeping, worded = np.zeros((4, len(table.rows)), bool)
    free, silent = ~table.among(table.mapping.keep_rows), {}
    last = max(table.mapped[-1], min(table.figures))
    subjects = {
        column: [words.total_of(text) for text in labels.texts]
        for column, labels in table.written.items()
        if column <= last
    }
    known: set[str] = set()
    if any(any(found) for found in subjects.values()):
        for column, found in subjects.items():
            texts = zip(table.written[column].texts, found, strict=True)
            known.update(*(words.subjects(text) for text, subject in texts if subject is None))
    for column, found in subjects.items():
        index = table.written[column].index
        claims = np.array([subject is not None for subject in found])[index]
        alone = np.array([subject == "" for subject in found])[index]
        deeper = [table.written[other].index > 0 for other in table.mapped if other > column]
        is_parent = np.any(deeper, axis=0) & ~alone if deeper else np.zeros(len(index), bool)
        if column in table.mapped:
            repeated = (index == np.roll(index, 1)) | (index == np.roll(index, -1))
            claims &= ~(is_parent & (repeated | np.roll(is_parent & (index == 0), -1)))
        naming = claims & np.array([subject in known for subject in found])[index]
        sweeping |= (
            claims
            & ~is_parent
            & np.array([bool(at and words.is_whole(at)) for at in found])[index]
            & (column in table.mapped)
        )
        bare |= alone
        named |= naming
        worded |= claims
        silent[column] = claims & ~is_parent & free
    return Claims(bare & free, named & free, sweeping & free, worded & free, silent)


def mark_totals(table: Table, claims: Claims) -> None:
    """Gives totals their reason."""
    table.reasons[(table.reasons == Reason.NO_AMOUNT) & (claims.bare | claims.named)] = Reason.TOTAL
    free = table.lines & ~table.among(table.mapping.keep_rows)
    if table.mapping.roles == ["cost"]:
        table.reasons[free & claims.bare] = Reason.TOTAL
        return
    free &= ~table.unreadable | claims.worded | _uncalculated(table)
    incomplete = table.written[table.mapped[-1]].index == 0
    unlabelled = table.label_counts == 0
    likely = free & (claims.bare | claims.named | claims.sweeping | unlabelled | (claims.worded & incomplete))
    likely |= free & claims.worded & _uncalculated(table)
    possible = free & ~likely & (claims.worded | table.among(table.header.grid.summing_rows, first=0))
    mark_rows_for_all(table, table.lines & ~likely & ~possible)
    free &= table.lines
    _mark_parent_sums(table, table.lines & ~likely, free, possible)
    possible &= table.lines
    members = _best_reading(table, likely, possible)
    unexplained = (members < 0).all() or (members[likely] < 0).any()
    if unexplained and len(sums := wordless_sums(table, table.lines & ~likely & (members < 0), free)):
        table.reasons[sums] = Reason.SUM
        without = _best_reading(table, likely, possible & table.lines)
        settle_wordless(table, sums, (without[likely] >= 0).sum() > (members[likely] >= 0).sum())
        if not table.lines[sums].any():
            possible &= table.lines
            members = without
    matched = (members >= 0) | _scattered_totals(
        table, claims, likely & (members < 0), likely | (members >= 0)
    )
    matched |= _totals_from_their_parent(table, likely & claims.named & ~matched, likely | matched)
    table.reasons[matched] = np.where(claims.worded[matched], Reason.TOTAL, Reason.SUM)
    _mark_balances(table, free, matched)
    _settle_unmatched(table, claims, likely & ~matched & table.lines, incomplete)
    # A "Department total" that is stale is no line while its namesakes add up.
    names = table.written[table.mapped[-1]].index
    namesakes = np.isin(names, names[matched & (members > 1)]) & claims.silent[table.mapped[-1]]
    table.reasons[possible & namesakes & table.lines] = Reason.DOUBTFUL
    kept = np.flatnonzero(possible & claims.silent[table.mapped[-1]] & table.lines)
    table.notices += [
        f"{table.describe(row)} is not the sum of other rows, so it was read as a line."
        for row in kept[:_MOST_NOTICES].tolist()
    ]


def _uncalculated(table: Table) -> Mask:
    found = np.zeros(len(table.rows), bool)
    for column, figures in table.figures.items():
        for row in np.flatnonzero(figures.unreadable).tolist():
            found[row] |= table.header.grid.cell(table.rows[row], column) == UNCALCULATED
    return found


def _mark_parent_sums(table: Table, lines: Mask, free: Mask, possible: Mask) -> None:
    """A row that names only a parent is either its subtotal or its own line. Most of its kind decide."""
    rows = np.flatnonzero(lines)
    columns = [column for column in table.labels if column <= max(table.mapped[-1], min(table.figures))]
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
    for place, (matched, members) in verdicts.items():
        if matched and (usual or (members > 1 and sum(telling) >= len(telling) / 5)):
            table.reasons[rows[place]] = Reason.SUM
        elif usual:
            table.reasons[rows[place]] = Reason.DOUBTFUL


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


def _best_reading(table: Table, likely: Mask, possible: Mask) -> Ints:
    """How many lines each total adds up; -1 for other rows. The reading that explains more totals wins."""
    members = _match(table, likely, possible)
    if not likely.any() and (members == 1).sum() > (members > 1).sum():
        # Equal neighbours are common, so "Lump sum" lines that mostly just repeat one are no subtotals.
        members[~table.among(table.header.grid.summing_rows, first=0)] = -1
    if (members[possible] >= 0).any() and (members[likely] < 0).any():
        as_lines = _match(table, likely, np.zeros_like(possible))
        if (as_lines[likely] < 0).sum() < (members[likely] < 0).sum():
            return as_lines
    return members


def _match(table: Table, likely: Mask, possible: Mask) -> Ints:
    members = np.full(len(likely), -1, np.int64)
    for step in (1, -1):
        if ((likely | possible) & (members < 0)).any():
            _match_preceding(table, likely, possible, members, step)
    return members


def _match_preceding(table: Table, likely: Mask, possible: Mask, members: Ints, step: int) -> None:
    """Fills in `members` for the rows that add up the lines before them, reading down or (-1) up."""
    likely, possible, members, sizes = likely[::step], possible[::step], members[::step], table.sizes[::step]
    claimed = likely | possible
    plain = table.lines[::step] & ~claimed
    breaks = ~plain
    for labels in list(table.labels.values()):
        if labels is not table.labels[table.mapped[-1]] and len(labels.texts) < len(plain):
            breaks[:-1] |= np.diff(labels.index[::step]) != 0
    running, counts = np.cumsum(sizes * plain).tolist(), np.cumsum(plain & (sizes != 0)).tolist()
    starts, extra, extra_count = Starts(), 0.0, 0
    fewest = 1 if claimed.sum() > 2 else 2
    for row in np.flatnonzero(breaks[: np.flatnonzero(claimed)[-1] + 1]).tolist():
        if claimed[row] and members[row] < 0:
            found = starts.members(sizes[row], running[row] + extra, counts[row] + extra_count)
            if found is not None and (
                likely[row] or (found >= fewest and sizes[row] and _stands_out(found, plain, row))
            ):
                members[row] = found
            elif possible[row]:
                extra, extra_count = extra + sizes[row], extra_count + 1
        starts.add(running[row] + extra, counts[row] + extra_count)


def _stands_out(members: int, plain: Mask, row: int) -> bool:
    """A row equal to the one line before it is its total only if that line stands alone."""
    return members > 1 or row < 2 or not plain[row - 2]


def _scattered_totals(table: Table, claims: Claims, unmatched: Mask, totals: Mask) -> Mask:
    """Rows such as "Total, Grants", which add up the lines, wherever they are, with their other labels."""
    found, lines = np.zeros(len(totals), bool), table.lines & ~totals
    for row in np.flatnonzero(unmatched & claims.worded)[: 10**8 // len(totals)].tolist():
        found[row] = scattered_members(table, row, lines) is not None
    return found


def _totals_from_their_parent(table: Table, unmatched: Mask, totals: Mask) -> Mask:
    """ "Total Office", which adds up the line "Office" and those that follow it."""
    found, sizes = np.zeros(len(totals), bool), table.sizes * (table.lines & ~totals)
    labels = table.written[table.mapped[-1]]
    for row in np.flatnonzero(unmatched)[:_MOST_NAMED_TOTALS].tolist():
        first = row_named_by(labels, row)
        found[row] = first is not None and agree(table.sizes[row], sizes[first:row].sum(), row - first)
    return found


def _mark_balances(table: Table, free: Mask, matched: Mask) -> None:
    """ "Surplus" or "Net", as the difference of two totals above it or the sum of the lines."""
    totals, sizes = np.flatnonzero(matched), table.sizes
    for row in np.flatnonzero(free & table.lines)[-5:].tolist():
        above = sizes[totals[totals < row][-30:]].tolist()
        results = [first - second for first in above for second in above if first != second]
        results += [-total for total in above if total]
        if (lines := sizes[:row][table.lines[:row]]).min(initial=0) < 0 < lines.max():
            results.append(lines.sum())
        if any(words.is_balance(labels[row]) for labels in table.written.values()) and any(
            agree(sizes[row], result) for result in results
        ):
            table.reasons[row] = Reason.SUM


def _settle_unmatched(table: Table, claims: Claims, unmatched: Mask, incomplete: Mask) -> None:
    only_words = claims.bare & (incomplete | (table.label_counts == 1) & (len(table.mapped) == 1))
    uncalculated = _uncalculated(table)
    certain = unmatched & (only_words | (claims.named & incomplete) | uncalculated)
    table.reasons[certain] = Reason.TOTAL
    table.reasons[unmatched & ~certain] = Reason.DOUBTFUL
    table.notices += [
        f"{table.describe(row)} was left out as a total, but the lines beside it do not add up to it."
        for row in np.flatnonzero(certain & ~uncalculated)[:_MOST_NOTICES].tolist()
    ]


def doubt_memo_lines(table: Table) -> None:
    """ "Of which overtime" and "Average" are no lines, unless the file's own total says otherwise."""
    memos = np.zeros(len(table.rows), bool)
    for labels in table.written.values():
        memos |= np.array([words.is_memo(text) for text in labels.texts])[labels.index]
    memos &= table.lines & ~table.among(table.mapping.keep_rows)
    if memos.any() and grand_total(table) is None:
        table.doubt(np.flatnonzero(memos), "may only repeat amounts of the rows above it.")


def grand_total(table: Table) -> int | None:
    """The row in which the file prints the sum of exactly the lines that are read."""
    sizes = table.sizes
    whole = float(sizes[table.lines].sum())
    totals = np.isin(table.reasons, (Reason.TOTAL, Reason.SUM)) & (sizes != 0)
    found = np.flatnonzero(totals & (np.abs(sizes - whole) <= 0.51))
    return int(found[-1]) if len(found) else None


def mark_notes(table: Table, claims: Claims) -> None:
    """Workings and remarks under the grand total, unless any row there has both a name and an amount."""
    figures = np.any([entry.given for entry in table.figures.values()], axis=0)
    open_rows = np.isin(table.reasons, (Reason.LINE, Reason.DOUBTFUL))
    solid = ((table.label_counts > 0) & (figures | _uncalculated(table))) | table.among(
        table.mapping.keep_rows
    )
    end = int(np.flatnonzero(open_rows & solid).max(initial=0)) + 1
    notes = np.flatnonzero(open_rows[end:]) + end
    if not len(notes):
        return
    amounts = table.sizes[:end][table.lines[:end]]
    closing = (table.reasons == Reason.TOTAL) & (claims.bare | claims.sweeping)
    for row in np.flatnonzero(closing[end : notes[0]]) + end:
        partial = any(words.is_partial(labels[int(row)]) for labels in table.written.values())
        if not partial and agree(table.sizes[row], amounts.sum(), len(amounts)):
            table.reasons[notes] = Reason.NOTE
            return


def early_end(table: Table, claims: Claims) -> int | None:
    """A total of all the lines above it that more lines follow: notes, or another table."""
    lines, sizes = table.lines, table.sizes
    running, counts = np.cumsum(sizes * lines), np.cumsum(lines & (sizes != 0))
    # A sum with no label ends the table only if what follows, such as a summary, comes to as much again.
    repeated = (table.reasons == Reason.SUM) & (table.label_counts == 0) & (abs(2 * sizes - running[-1]) <= 1)
    totals = np.flatnonzero(((table.reasons == Reason.TOTAL) | repeated) & (sizes != 0))
    closing = [row for row in totals[:5000].tolist() if agree(sizes[row], running[row], counts[row])]
    if not closing or counts[closing[-1]] in (0, 1, counts[-1]) or claims.named[closing[-1]]:
        return None
    row = closing[-1]
    if any(words.is_partial(labels[row]) for labels in table.written.values()):
        return None
    # The first of several groups also totals all above it, but then the last group has a total too.
    return row if counts[totals[-1]] < counts[-1] or totals[0] < row else None
