"""The tables of a sheet that holds several, one under another."""

from dataclasses import dataclass

from planning.sheets.parsing import words
from planning.sheets.parsing.header import Header
from planning.sheets.reading.numbers import is_number

_MOST_REPORT_ROWS = 20_000


@dataclass(frozen=True)
class Section:
    """Rows count from 1."""

    title: str
    first_row: int
    last_row: int
    headers: tuple[str, ...]


def find_sections(header: Header) -> list[Section]:
    """A table ends with a plain total that a new header follows. Empty where there is only one."""
    grid = header.grid
    if header.row < 0 or len(grid.rows) > _MOST_REPORT_ROWS:
        return []
    starts, ends = [header.row], []
    closed = None
    for row in range(header.row + 1, len(grid.rows)):
        filled = [cell for cell in grid.rows[row] if cell != ""]
        if len(filled) < 2:
            continue
        if any(map(is_number, reversed(filled))):
            closed = row if isinstance(filled[0], str) and words.total_of(filled[0]) == "" else None
        elif closed is not None:
            ends.append(closed)
            starts.append(row)
            closed = None
    ends.append(len(grid.rows) - 1)
    sections = [
        Section(_title(header, start), start + 1, end + 1, tuple(grid.texts(start)))
        for start, end in zip(starts, ends, strict=True)
    ]
    return sections if len(sections) > 1 else []


def _title(header: Header, start: int) -> str:
    above = (header.grid.texts(row) for row in range(start - 1, max(start - 4, -1), -1))
    texts = [text for text in next(filter(None, above), []) if text]
    return texts[0] if len(texts) == 1 else ""
