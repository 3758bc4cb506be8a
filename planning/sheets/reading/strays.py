"""A sheet from its filled rows, without the few far cells that would make it too large to read."""

from itertools import pairwise

from planning.sheets.reading import capacity
from planning.sheets.reading.grid import Cell, Grid, cell_text, column_letter, likewise

_MOST_STRAYS = 20
_FAR_ROWS, _FAR_COLUMNS = 10_000, 200


def grid_of(name: str, rows: dict[int, list[Cell]]) -> Grid:
    """No row may end in an empty cell."""
    notices = []
    if not capacity.holds(*_extent(rows)):
        height = _before_gap(sorted(rows), _FAR_ROWS) + 1
        width = _before_gap(sorted(map(len, rows.values())), _FAR_COLUMNS)
        strays = sorted(row for row, cells in rows.items() if row >= height or len(cells) > width)
        if strays:
            cells = rows[strays[0]]
            text = cell_text(cells[-1])[:40]
            notices.append(
                f'Row {strays[0] + 1}, column {column_letter(len(cells) - 1)} ("{text}") '
                f"lies far from the table, and was not read.{likewise([row + 1 for row in strays])}"
            )
        rows = {row: cells[:width] for row, cells in rows.items() if row < height}
    height, width = _extent(rows)
    capacity.check_extent(capacity.place_of(name), height, width)
    return Grid(name, [rows.get(row, []) for row in range(height)], notices=notices)


def _extent(rows: dict[int, list[Cell]]) -> tuple[int, int]:
    return max(rows, default=-1) + 1, max(map(len, rows.values()), default=0)


def _before_gap(ascending: list[int], gap: int) -> int:
    """The last value, unless a gap sets the last few apart."""
    last = ascending[-_MOST_STRAYS - 1 :]
    return next((value for value, after in pairwise(last) if after - value > gap), last[-1])
