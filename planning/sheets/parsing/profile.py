"""What a column seems to hold, judged from its header and a sample of its cells."""

import re
from dataclasses import dataclass
from functools import cached_property

from planning.sheets.parsing import words
from planning.sheets.parsing.header import Header
from planning.sheets.reading.grid import Cell, Fault, cell_text
from planning.sheets.reading.numbers import is_nothing, is_number

_SAMPLE_ROWS = 3000
_SAMPLE_CELLS = 120_000
_CODE_HEADER = r"\b(code|codigo|kod|id|no|nr|number|account|acct|fund|org|konto|compte|cuenta|cent(er|re))$"


@dataclass(eq=False)
class Profile:
    column: int
    title: str
    cells: list[Cell]
    typed: bool
    """Whether the file tells numbers from text, as workbooks do."""

    def says(self, pattern: str) -> bool:
        return re.search(pattern, words.plain(self.title)) is not None

    @cached_property
    def values(self) -> list[Cell]:
        return [cell for cell in dict.fromkeys(self.cells) if not is_nothing(cell)]

    @cached_property
    def labels(self) -> list[str]:
        texts = {cell: cell_text(cell).casefold() for cell in set(self.cells)}
        labels = [texts[cell] for cell in self.cells]
        if labels.count("") >= len(labels) / 3:
            for row in range(1, len(labels)):
                labels[row] = labels[row] or labels[row - 1]
        return labels

    @cached_property
    def variety(self) -> int:
        return len(set(self.labels) - {""})

    @cached_property
    def is_numeric(self) -> bool:
        sample = self.values[:200]
        return bool(sample) and sum(
            is_number(cell) or isinstance(cell, Fault) for cell in sample
        ) >= 0.6 * len(sample)

    @cached_property
    def is_code(self) -> bool:
        texts = [cell_text(cell) for cell in self.values[:200]]
        if not self.is_numeric:
            return sum(" " not in text and any(map(str.isdigit, text)) for text in texts) > 0.7 * len(texts)
        digits = [text for text in texts if text.isdecimal()]
        if self.says(_CODE_HEADER) and not self.says(r"\w fund$"):
            return True
        if len(digits) < 0.6 * len(texts):
            return False
        return any(len(text) > 1 and text[0] == "0" for text in digits) or (
            len(set(map(len, digits))) == 1 and (self.typed and isinstance(self.values[0], str))
        )

    @property
    def is_uniform(self) -> bool:
        """Whole numbers of one length, which are codes if they stand before the amounts."""
        texts = [cell_text(cell) for cell in self.values[:200]]
        return all(map(str.isdecimal, texts)) and len(set(map(len, texts))) == 1

    def determines(self, other: "Profile") -> float:
        """The share of this column's labels that always go with the same label of the other."""
        partners: dict[str, set[str]] = {}
        for label, partner in zip(self.labels, other.labels, strict=True):
            partners.setdefault(label, set()).add(partner)
        return sum(len(found) == 1 for found in partners.values()) / len(partners)

    def repeats(self, other: "Profile") -> bool:
        """Whether this column's labels hold the other's, as "1010 - General Fund" holds "1010"."""
        pairs = zip(self.labels, other.labels, strict=True)
        return sum(len(part) > 1 and part in whole for whole, part in pairs) > 0.9 * len(self.labels)


def profile_columns(header: Header, rows: range) -> list[Profile]:
    """Profiles of the columns that hold anything, from rows that look like lines."""
    grid = header.grid
    wanted = max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(grid.width, 1)), 20)
    # Blocks from all over the sheet: a sorted file shows only one department at its top.
    stride = max(len(rows) // wanted, 1)
    sampled = (row for row in rows[: wanted * stride] if (row - rows.start) // 50 % stride == 0)
    lines = [row for row in sampled if _looks_like_line(grid.rows[row])]
    profiles = [
        Profile(column, header.title(column), [grid.cell(row, column) for row in lines], not grid.delimited)
        for column in range(grid.width)
    ]
    return [profile for profile in profiles if profile.values]


def _looks_like_line(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return (
        len(filled) > 1
        and any(is_number(cell) or isinstance(cell, Fault) for cell in reversed(filled[1:]))
        and not any(isinstance(cell, str) and words.total_of(cell) is not None for cell in filled[:2])
    )
