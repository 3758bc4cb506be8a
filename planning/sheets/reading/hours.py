"""Columns of durations such as 37:30, which count as hours. A time of day is no amount."""

import datetime
import re

from planning.sheets.reading.grid import Cell, Grid, cell_text
from planning.sheets.reading.numbers import CLOCK, Hours, is_number

_SAMPLE_ROWS = 300
_HEADER = re.compile(
    r"\b(h|hrs?|hours?|duration|overtime|std|heures|durée|horas|ore|uren|timer|timmar|hodin[ya]?|godzin[ya]?"
    r"|час(ы|ов))\b|stunden|dauer|時間|工时",
    re.IGNORECASE,
)


def mark_hours(grid: Grid) -> None:
    """Marks the columns that hold mostly such cells, if one passes a day or the header speaks of hours."""
    sample = grid.rows[:_SAMPLE_ROWS]
    for column in {column for cells in sample for column, cell in enumerate(cells) if _clock(cell)}:
        cells = grid.column(column, range(len(grid.rows)))
        clocks = {row: text for row, cell in enumerate(cells) if (text := _clock(cell))}
        headed = any(_HEADER.search(cell_text(cell)) for cell in cells[: min(clocks)])
        others = sum(is_number(cell) and cell not in (0, "0") for cell in cells)
        if headed or (len(clocks) >= others and any(_is_elapsed(cells[row]) for row in clocks)):
            for row, text in clocks.items():
                grid.put(row, column, Hours(text))


def _clock(cell: Cell) -> str:
    """The cell as hours and minutes, if it can be that."""
    if isinstance(cell, str):
        return cell if ":" in cell and CLOCK.fullmatch(cell.strip()) else ""
    if isinstance(cell, datetime.time):
        return cell.isoformat("seconds")
    if isinstance(cell, datetime.date) and cell.year == 1900:
        # More than a day under a format for the time of day. Excel counts a 29 February 1900.
        cell = datetime.datetime.fromisoformat(cell.isoformat())
        cell -= datetime.datetime(1899, 12, 31 if cell.month < 3 else 30)
    if isinstance(cell, datetime.timedelta):
        seconds = round(cell.total_seconds())
        minutes, rest = divmod(abs(seconds), 60)
        return f"{'-' * (seconds < 0)}{minutes // 60}:{minutes % 60:02}:{rest:02}"
    return ""


def _is_elapsed(cell: Cell) -> bool:
    if isinstance(cell, str):
        return not 0 <= Hours(cell).number <= 24
    is_late = isinstance(cell, datetime.datetime) and cell.time() != datetime.time()
    return is_late or isinstance(cell, datetime.timedelta)
