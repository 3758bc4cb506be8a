"""What each row's labels say of it, before any arithmetic."""

from dataclasses import dataclass

import numpy as np

from planning.common import words
from planning.sheets.parsing.table import Table
from planning.sheets.reading.grid import UNCALCULATED
from solver.model.arrays import Mask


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
    uncalculated: Mask
    """An amount is a formula with no stored value."""
    free: Mask
    """Arithmetic may show these to be sums: the user has not kept them, and they are amounts of money."""
    likely: Mask
    """Free rows that are totals unless the user says otherwise."""
    possible: Mask
    """Other free rows with a word or a formula for a total. They are totals only if they add up."""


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
    bare, named, sweeping, worded = bare & free, named & free, sweeping & free, worded & free
    uncalculated = _uncalculated(table)
    free &= (~table.unreadable | worded | uncalculated) & (table.mapping.roles != ["cost"])
    incomplete = table.written[table.mapped[-1]].index == 0
    likely = free & (
        bare | named | sweeping | (table.label_counts == 0) | (worded & (incomplete | uncalculated))
    )
    possible = free & ~likely & (worded | table.among(table.header.grid.summing_rows, first=0))
    return Claims(bare, named, sweeping, worded, silent, uncalculated, free, likely, possible)


def _uncalculated(table: Table) -> Mask:
    found = np.zeros(len(table.rows), bool)
    for column, figures in table.figures.items():
        for row in np.flatnonzero(figures.unreadable).tolist():
            found[row] |= table.header.grid.cell(table.rows[row], column) == UNCALCULATED
    return found
