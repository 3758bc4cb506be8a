"""Finding the header row, and columns by header or letter."""

import datetime
import difflib
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

from planning.sheets.parsing.mapping import Across, Mapping, Question
from planning.sheets.reading.grid import Cell, Grid, cell_text, column_letter, column_number, fold
from planning.sheets.reading.numbers import is_nothing, is_number
from solver.errors import InputError

_SEARCHED_ROWS = 300
_ROWS_BELOW = 12
_STACKED_ROWS = 5
_YEAR = re.compile(r"(19[5-9]|20\d)\d")


def _key(text: str) -> str:
    return re.sub(r"[\s_]", "", fold(text))


@dataclass(frozen=True, eq=False)
class Header:
    grid: Grid
    row: int
    """From 0; -1 where the table has no header."""

    @cached_property
    def own(self) -> list[str]:
        return self._texts(self.row)

    @cached_property
    def groups(self) -> list[str]:
        """What stands above each column, such as a year over its quarters."""
        groups, last = [], ""
        for text in self._texts(self.row - 1):
            groups.append(last := text or last)
        return groups

    @cached_property
    def titles(self) -> list[str]:
        """Each column's header, with the rows above it where that alone is empty or not unique."""
        counts = Counter(map(fold, self.own))
        above = self._texts(self.row - 1)
        stacked = sum(map(bool, above)) > 1
        return [
            own if not stacked or (own and counts[fold(own)] == 1) else self._stacked(column, bool(own))
            for column, own in enumerate(self.own)
        ]

    @cached_property
    def full(self) -> list[str]:
        """Each column's header with all that stands over it, and under it before the first line."""
        if self.row < 0:
            return self.own
        rows = [self.own]
        for row in range(self.row - 1, max(self.row - _STACKED_ROWS, -1), -1):
            texts = self._texts(row)
            if (
                not any(texts[1:])
                or (_is_line(self.grid, row) and not all(map(_YEAR.fullmatch, filter(None, texts))))
                or (_is_caption(texts) and (len(max(texts)) > 30 or not rows[0][texts.index(max(texts))]))
            ):
                break
            rows.insert(0, _spread(texts, rows[0]))
        named = next((column for column, text in enumerate(self.own) if text), 0)
        for row in range(self.row + 1, min(self.row + _STACKED_ROWS, len(self.grid.rows))):
            texts = self._texts(row)
            beside = [at for at, text in enumerate(texts) if text and at > 0 and at >= named]
            if len(beside) < 2 or not _could_be_headers(self.grid.rows[row]) or is_numbering(self.grid, row):
                break
            if texts[0] not in ("", self.own[0]) or any(map(is_nothing, filter(None, texts))):
                break
            rows.append(texts)
        return [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*rows, strict=True)]

    @cached_property
    def captions(self) -> list[str]:
        """The titles above the table, nearest first."""
        above = map(self._texts, range(self.row - 1, max(self.row - 10, -1), -1))
        return [max(texts) for texts in above if _is_caption(texts)]

    def _stacked(self, column: int, grouped: bool) -> str:
        parts = [self._texts(row)[column] for row in range(self.row - 2, self.row + 1)]
        if not parts[1]:
            parts[:2] = ["", self.groups[column] if grouped else ""]
        elif sum(map(bool, self._texts(self.row - 2))) < 2:
            parts[0] = ""
        return " ".join(dict.fromkeys(filter(None, parts)))

    def _texts(self, row: int) -> list[str]:
        texts = self.grid.texts(row) if row >= 0 else []
        return texts + [""] * (self.grid.width - len(texts))

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, spellings in enumerate(zip(self.own, self.titles, strict=True)):
            for key in {_key(text) for text in spellings if text}:
                columns.setdefault(key, []).append(column)
        return columns

    @cached_property
    def _by_row_above(self) -> dict[str, list[int]]:
        """With "FY17" over "Budget", the column is also "FY17 Budget", and "FY17" if no other is under it."""
        columns: dict[str, list[int]] = {}
        stacked = sum(map(bool, self._texts(self.row - 1))) > 1
        for column, (group, own) in enumerate(zip(self.groups, self.own, strict=True)):
            for text in (group, f"{group} {own}") if stacked and group and own else ():
                columns.setdefault(_key(text), []).append(column)
        return {key: found for key, found in columns.items() if len(found) == 1}

    def has(self, reference: str) -> bool:
        return self.holds(reference) or _key(reference) in self._by_row_above

    def holds(self, reference: str) -> bool:
        """As a column's own title, without help from the row above."""
        return _key(reference) in self._columns

    def title(self, column: int) -> str:
        return self.titles[column] or f"Column {column_letter(column)}"

    def reference(self, column: int) -> str:
        """The way to name a column that lasts best: its header where that is unique."""
        title = self.titles[column]
        unique = self._columns.get(_key(title)) == [column] and not title.startswith("$")
        return title if unique else self.letter(column)

    def columns_of(self, across: Across) -> range:
        first, last = sorted((self.find(across.first), self.find(across.last)))
        return range(first, last + 1)

    def letter(self, column: int) -> str:
        return f"${column_letter(column)}"

    def find(self, reference: str) -> int:
        lettered = _lettered(reference, self.grid)
        matches = self._columns.get(_key(reference)) or self._by_row_above.get(_key(reference), [])
        if len(matches) > 1:
            matches = [column for column in matches if self.own[column] == reference] or matches
        if lettered is not None and (reference.startswith("$") or not matches):
            return lettered
        if len(matches) == 1:
            return matches[0]
        if matches:
            letters = " and ".join(map(column_letter, matches))
            raise InputError(f'Columns {letters} are all headed "{reference}". Give the letter instead.')
        titles = [title for title in self.titles if title]
        close = difflib.get_close_matches(reference, titles, 1)
        listed = ", ".join(f'"{title}"' for title in titles[:30])
        hint = (
            f'Did you mean "{close[0]}"?' if close else f"Row {self.row + 1} has {listed}." if titles else ""
        )
        raise InputError(f'There is no column "{reference}". {hint}'.strip())


def _is_caption(texts: list[str]) -> bool:
    return len(set(texts) - {""}) == 1


def _spread(texts: list[str], below: list[str]) -> list[str]:
    """A text over the first of several columns stands over them all, until a header below it repeats."""
    spread, last = list(texts), ""
    covered: set[str] = set()
    for column in range(1, len(texts)):
        if texts[column] or not below[column] or below[column] in covered:
            last, covered = texts[column], set()
        covered.add(below[column])
        spread[column] = last
    return spread


def _lettered(reference: str, grid: Grid) -> int | None:
    letters = re.fullmatch(r"\$?([A-Za-z]{1,3})", reference.strip())
    return column_number(letters[1]) if letters and column_number(letters[1]) < grid.width else None


def find_header(grid: Grid, mapping: Mapping) -> Header:
    """The row that the mapping gives, else the one that holds the headers it names, else a guess."""
    if mapping.header_row is not None:
        if mapping.header_row > len(grid.rows):
            raise Question(
                f"There is no row {mapping.header_row}: the last is {len(grid.rows)}.", "header_row"
            )
        return Header(grid, mapping.header_row - 1)
    start = min((mapping.first_row or 1) - 1, len(grid.rows))
    guessed = Header(grid, _guess_row(grid, start))
    named = [column for column in mapping.columns if _lettered(column, grid) is None]
    if all(map(guessed.holds, named)):
        return guessed
    wanted = set(map(_key, named))
    nearby = [*range(start, min(start + _SEARCHED_ROWS, len(grid.rows))), *_upwards(start)]
    holding = [row for row in nearby if not wanted.isdisjoint(map(_key, grid.texts(row)))]
    candidates = [guessed, *(Header(grid, row) for row in holding[:20])]
    return max(candidates, key=lambda header: (sum(map(header.has, named)), sum(map(header.holds, named))))


def _upwards(start: int) -> range:
    return range(start - 1, max(start - 10 * _SEARCHED_ROWS, -1), -1)


def _guess_row(grid: Grid, start: int) -> int:
    for row in range(start, min(start + _SEARCHED_ROWS, len(grid.rows))):
        if _heads_a_table(grid, row):
            return _lowest_header_row(grid, row)
        if start and _is_line(grid, row):
            break
    above = next((row for row in _upwards(start) if _heads_a_table(grid, row)), -1)
    if above < 0 or start == 0:
        return -1
    while above and is_numbering(grid, above) and _heads_a_table(grid, above - 1):
        above -= 1
    return above


def _lowest_header_row(grid: Grid, row: int) -> int:
    """Of a header in several rows, the one that names the most columns."""
    while (
        _heads_a_table(grid, row + 1)
        and len(_filled(grid, row + 1)) >= len(_filled(grid, row))
        and not is_numbering(grid, row + 1)
        and (
            len(_filled(grid, row + 1)) > len(_filled(grid, row))
            or not any(map(is_number, grid.rows[row + 1]))
        )
        and not any(is_nothing(cell) and cell_text(cell) for cell in grid.rows[row + 1])
        and not _is_units(grid, row + 1)
    ):
        row += 1
    return row


def _is_units(grid: Grid, row: int) -> bool:
    return any(text.lower() in ("n/a", "tbd") or text.startswith("#") for text in grid.texts(row)[1:])


def _filled(grid: Grid, row: int) -> set[int]:
    return {column for column, text in enumerate(grid.texts(row)) if text}


def _is_line(grid: Grid, row: int) -> bool:
    return any(map(is_number, grid.rows[row][1:])) and not _could_be_headers(grid.rows[row])


def _heads_a_table(grid: Grid, row: int) -> bool:
    filled = _filled(grid, row) if row < len(grid.rows) else set()
    if len(filled) < 2 or not _could_be_headers(grid.rows[row]):
        return False
    following = (
        below for below in range(row + 1, min(row + 100, len(grid.rows))) if len(_filled(grid, below)) > 1
    )
    below = list(islice(following, _ROWS_BELOW))
    lines = [line for line in below if any(is_number(grid.cell(line, column)) for column in filled)]
    if not lines or len(lines) < len(below) / 3:
        return False
    used = Counter(column for line in lines for column in _filled(grid, line))
    covered = sum(used[column] for column in filled) >= 0.6 * used.total()
    # A title or a note has a wider row of headers soon after it.
    wider = any(
        len(_filled(grid, line)) > len(filled) + 1 and not any(map(is_number, grid.rows[line]))
        for line in below[:4]
    )
    return (
        covered and not wider and not (row and _is_line(grid, row - 1) and _filled(grid, row - 1) >= filled)
    )


def _could_be_headers(cells: list[Cell]) -> bool:
    """Text and dates, and numbers only if they are years or a rising run of codes."""
    numbers = [cell_text(cell) for cell in cells if not isinstance(cell, datetime.date) and is_number(cell)]
    if not numbers:
        return True
    if is_number(next(cell for cell in cells if cell_text(cell))) or not all(map(str.isdecimal, numbers)):
        return False
    if all(map(_YEAR.fullmatch, numbers)):
        return True
    rising = all(len(first) == len(second) and first < second for first, second in pairwise(numbers))
    months = [int(number) for number in numbers] == list(range(1, len(numbers) + 1))
    return len(numbers) >= 3 and (months or (rising and any(number[-1] != "0" for number in numbers)))


def is_numbering(grid: Grid, row: int) -> bool:
    """The row that printed forms put under their header: "a, b, 1, 2, 3", or "1, 2, 3, 4=2+3"."""
    texts = [text.strip("()").partition("=")[0].strip() for text in grid.texts(row) if text]
    numbers = [int(text) for text in texts if text.isdecimal() and len(text) < 4]
    words = [text for text in texts if not text.isdecimal()]
    # A wide form repeats the numbers of its first columns on each page across.
    consecutive = sum(second != first + 1 for first, second in pairwise(numbers)) <= len(numbers) // 10
    if len(texts) < 3 or len(numbers) + len(words) < len(texts) or not numbers or not consecutive:
        return False
    if not words:
        return numbers[0] <= 1
    following = next((line for line in range(row + 1, len(grid.rows)) if grid.texts(line)), row)
    lettered = words[0] == "a" and all(len(word) == 1 or word == "text" for word in words)
    return lettered and len(next(filter(None, grid.texts(following)))) > 1
