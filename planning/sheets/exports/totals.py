"""The formulas of a plan's workbook.

A figure becomes a formula only where that gives exactly the figure. A department's own request, for one,
need not be the sum of its lines'.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from planning.sheets.exports.document import PlanDocument, figure_titles
from planning.sheets.writing import workbook
from planning.sheets.writing.quick_rows import EXACT_DIGITS
from planning.sheets.writing.workbook import Formula, Outlined, Value, column_ranges
from solver.model.amounts import ABSENT, from_steps
from solver.model.arrays import Ints, find_rows
from solver.model.exact import Exact, add_up

_REQUESTED, _ALLOCATED, _DIFFERENCE, _FUNDED = range(4)
"""Positions among the figures. Each reference then has its figure, the change and the relative change."""
_LABELS = 2
"""The columns of a roll-up before its figures."""
_MOST_COMPARISONS = 30_000_000
"""Elements times lines. Beyond it a spreadsheet would be slow to add up each element's lines."""
_MOST_KEYED_LINES = 200_000


class Totals:
    """`sheet` has the lines, with their figures from column `first` on and `keys` from `first_key` on."""

    def __init__(self, document: PlanDocument, sheet: str, first: int, first_key: int) -> None:
        self._sheet, self._first, self._first_key = sheet, first, first_key
        self._decimals, self._count = document.system.decimals, len(document.line_wheres)
        self._steps = _line_steps(document)
        self.rollups = [
            document.by_element(axis, references=document.references)
            for axis in range(len(document.system.dimensions))
        ]
        self.keys: dict[int, Ints] = {}
        """By axis, each line's row in the roll-up. Unlike a range it survives sorting, and unlike a code it
        is never read as a pattern or a number."""
        for axis, rollup in enumerate(self.rollups):
            if self._count <= _MOST_KEYED_LINES and len(rollup) * self._count <= _MOST_COMPARISONS:
                rows = find_rows(rollup.wheres[:, [axis]], document.line_wheres[:, [axis]])
                self.keys[axis] = np.where(rows < 0, 0, rows + 2)

    def of_summary(self, figures: Sequence[Value], cells: Mapping[int, str]) -> list[Value]:
        """`cells` says where each figure stands."""
        found = list(figures)
        for at, steps in self._steps.items():
            size = from_steps(sum(np.abs(steps).tolist()), self._decimals)
            if self._count and figures[at] == from_steps(sum(steps.tolist()), self._decimals):
                terms = [(cells, "", "") for cells in self._lines(self._first + at)]
                found[at] = self._sum(figures[at], terms, self._count, size)
        return self._with_differences(found, cells)

    def of_rollup(self, axis: int, rows: Sequence[Outlined]) -> Iterator[Outlined]:
        """The last row is the total. The others end with their level."""
        if len(rows) >= workbook.SHEET_ROWS:
            yield from rows
            return
        children, own = _children(rows), self._own_lines(axis, len(rows))
        for row, entry in enumerate(rows):
            figures = list(entry.values[_LABELS:])
            for at in self._steps:
                if children[row]:
                    figures[at] = self._of_children(rows, row, children[row], _LABELS + at)
                elif own and row < len(self.rollups[axis]):
                    steps, size, count = (int(column[row + 2]) for column in own[at])
                    if figures[at] == from_steps(steps, self._decimals):
                        keys = self._lines(self._first_key + list(self.keys).index(axis))
                        terms = [
                            (cells, key, str(row + 2))
                            for cells, key in zip(self._lines(self._first + at), keys, strict=True)
                        ]
                        figures[at] = self._sum(figures[at], terms, count, from_steps(size, self._decimals))
            cells = {at: f"{xl_col_to_name(_LABELS + at)}{row + 2}" for at in self._steps}
            yield replace(entry, values=[*entry.values[:_LABELS], *self._with_differences(figures, cells)])

    def _lines(self, column: int) -> list[str]:
        return column_ranges(self._sheet, column, self._count)

    def _own_lines(self, axis: int, count: int) -> dict[int, list[Exact]]:
        """For each figure and key: the lines' sum, the sum of their sizes, and their number."""
        if axis not in self.keys or not self._count:
            return {}
        return {
            at: [
                add_up(self.keys[axis], each, count + 2) for each in (steps, abs(steps), np.ones_like(steps))
            ]
            for at, steps in self._steps.items()
        }

    def _of_children(self, rows: Sequence[Outlined], row: int, children: list[int], column: int) -> Value:
        value, parts = rows[row].values[column], [rows[child].values[column] for child in children]
        amounts = [part for part in parts if isinstance(part, Decimal)]
        if not amounts or sum(amounts) != value:
            return value
        first, last = children[0], children[-1]
        cells, levels = (
            f"{letter}{first + 2}:{letter}{last + 2}"
            for letter in map(xl_col_to_name, (column, len(rows[first].values) - 1))
        )
        is_unbroken = last - first + 1 == len(children)
        term = (cells, "", "") if is_unbroken else (cells, levels, str(rows[first].depth + 1))
        return self._sum(value, [term], len(amounts), sum(map(abs, amounts), Decimal()))

    def _sum(self, value: Value, terms: list[tuple[str, str, str]], count: int, size: Decimal) -> Value:
        """A term is a range, and perhaps a range of keys and the key to match. `size` ignores signs."""
        scale = 10**self._decimals
        if not isinstance(value, Decimal) or size * scale >= 10**EXACT_DIGITS:
            return value
        if scale == 1 or count * size * scale < 2**51:
            parts = (
                f"SUMIF({keys},{key},{cells})" if keys else f"SUM({cells})" for cells, keys, key in terms
            )
            return Formula(self._rounded("+".join(parts)), value)
        # So many binary fractions could stray by a step. Whole steps cannot.
        parts = (
            f"SUMPRODUCT({f'({keys}={key})*' if keys else ''}ROUND({cells}*{scale},0))"
            for cells, keys, key in terms
        )
        return Formula(f"({'+'.join(parts)})/{scale}", value)

    def _with_differences(self, figures: list[Value], cells: Mapping[int, str]) -> list[Value]:
        allocated = self._number(figures[_ALLOCATED])
        for at in self._steps.keys() - {_ALLOCATED}:
            base, change = self._number(figures[at]), _DIFFERENCE if at == _REQUESTED else at + 1
            if base is None or allocated is None or self._number(figures[change]) != allocated - base:
                continue
            mine, theirs = cells[_ALLOCATED], cells[at]
            figures[change] = Formula(self._rounded(f"{mine}-{theirs}"), allocated - base)
            if base and at == _REQUESTED:
                figures[_FUNDED] = Formula(f'IF({theirs}=0,"",{mine}/{theirs})', allocated / base)
            elif base:
                share = (allocated - base) / abs(base)
                figures[at + 2] = Formula(f'IF({theirs}=0,"",({mine}-{theirs})/ABS({theirs}))', share)
        return figures

    def _number(self, value: Value) -> Decimal | None:
        """None too for one that a spreadsheet cannot hold exactly."""
        value = value.value if isinstance(value, Formula) else value
        is_exact = isinstance(value, Decimal) and abs(value) < 10 ** (EXACT_DIGITS - self._decimals)
        return value if is_exact and isinstance(value, Decimal) else None

    def _rounded(self, formula: str) -> str:
        return f"ROUND({formula},{self._decimals})" if self._decimals else formula


def _line_steps(document: PlanDocument) -> dict[int, Exact]:
    """The columns of the lines that add up, by their position among the figures."""
    nothing = np.zeros(len(document.strays.wheres), np.int64)
    requested = document.of_lines.own("target")
    columns = {
        _REQUESTED: np.append(np.where(requested == ABSENT, 0, requested), nothing),
        _ALLOCATED: np.append(document.amounts, nothing),
    }
    for place, reference in enumerate(document.references):
        rows = find_rows(reference.where, document.line_wheres)
        columns[len(figure_titles()) + 3 * place] = np.append(reference.amount, 0)[rows]
    return columns


def _children(rows: Sequence[Outlined]) -> list[list[int]]:
    children: list[list[int]] = [[] for _row in rows]
    path = [len(rows) - 1]
    for row, entry in enumerate(rows[:-1]):
        del path[entry.depth + 1 :]
        children[path[-1]].append(row)
        path.append(row)
    return children
