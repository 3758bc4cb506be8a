"""Columns that come in as references.

Each is first read alone, as if it held the amounts: a file may print a total for one year and not the next,
and bringing in last year must not change how the requests are read. What a row is, is then settled by the
first column that has an amount in it.
"""

from dataclasses import replace

import numpy as np

from planning.sheets.parsing.columns import Figures
from planning.sheets.parsing.mapping import Amount, Mapping
from planning.sheets.parsing.rows.outline import Outline
from planning.sheets.parsing.table import Reason, Table
from solver.model.arrays import Mask

_SUMS = (Reason.TOTAL, Reason.SUM)


def readings_of(mapping: Mapping) -> list[Mapping]:
    """One for the amounts, if there are any, and then one for each reference."""
    own = replace(mapping, references=())
    alone = [replace(own, amounts=(Amount(entry.column),), across=None) for entry in mapping.references]
    return [own, *alone] if mapping.roles else alone


def join(table: Table, outline: Outline | None, column: Table) -> Figures:
    """Settles the rows of `table` in which only this column has an amount. Returns its figures, less sums."""
    ((place, figures),) = column.figures.items()
    if column is table:
        return figures
    undecided = np.isin(table.reasons, (Reason.NO_AMOUNT, Reason.HEADING)) & column.given
    _take_names(table, column, undecided)
    table.reasons[undecided] = column.reasons[undecided]
    table.doubts |= {row: why for row, why in column.doubts.items() if undecided[row]}
    title = table.header.title(place)
    if outline:
        heads = np.isin(np.arange(len(undecided)), outline.parents[column.lines])
        heads &= undecided & table.lines & ~table.among(table.mapping.keep_rows)
        table.doubt(np.flatnonzero(heads), f'has an amount under "{title}", and so have the rows below it.')
    is_sum = np.isin(column.reasons, _SUMS) & figures.given
    table.notices += [f'Under "{title}": {text}' for text in column.notices if text not in table.notices]
    _note(
        table, table.lines & is_sum, f'is a line, but under "{title}" it sums other rows, and was left out.'
    )
    lost = np.isin(table.reasons, _SUMS) & column.lines & (figures.sizes != 0)
    _note(table, lost, f'was left out as a total, though under "{title}" it is not the sum of other rows.')
    column.reasons = np.where(is_sum, column.reasons, table.reasons)
    return replace(figures, given=figures.given & ~is_sum, unreadable=figures.unreadable & column.lines)


def _take_names(table: Table, column: Table, rows: Mask) -> None:
    """Where only these rows lack a parent, the first reading had no cause to fill it down."""
    for place in table.mapped:
        labels = table.labels[place]
        if labels.index[table.lines].all():
            gaps = rows & (labels.index == 0)
            table.labels[place] = labels.with_index(np.where(gaps, column.labels[place].index, labels.index))


def _note(table: Table, rows: Mask, text: str) -> None:
    if count := int(rows.sum()):
        more = f" Rows like it: {count - 1:,}." if count > 1 else ""
        table.notices.append(f"{table.describe(int(rows.argmax()))} {text}{more}")
