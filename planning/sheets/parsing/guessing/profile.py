"""What a column seems to hold, judged from its header and a sample of its cells."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from planning.common import words
from planning.common.meanings import Kind, kind_of, year_of
from planning.sheets.parsing.columns import Sizes
from planning.sheets.parsing.header import Header, is_numbering
from planning.sheets.reading.grid import Cell, Fault, cell_text
from planning.sheets.reading.numbers import MARKS, is_nothing, is_number, read_number

_SAMPLE_ROWS = 3000
_SAMPLE_CELLS = 120_000
_CODE_HEADER = re.compile(
    r"(\b(code|codigo|kod|id|no|nr|number|numero|account|acct|org|konto|compte|cuenta|cent(er|re)|level|row"
    r"|year|priority|rank)|^fund|[a-z]{3}(id|code|nummer))$|^(cd|cod|code|codigo|kod|код|קוד) "
)
_ASIDE = r"\b(notes?|comments?|remarks?|date|currency|justification|url|link|tooltip|units)\b|^level$"


@dataclass(eq=False)
class Profile:
    column: int
    title: str
    full_title: str
    """With all the rows of the header."""
    cells: list[Cell]
    typed: bool
    """Whether the file tells numbers from text, as workbooks do."""
    is_heading: bool = False
    """Its labels stand on rows of their own, and `cells` repeats them for the lines below."""
    is_figure: bool = False
    """It holds amounts or counts, and no codes. That depends on the other columns too."""

    def says(self, pattern: str) -> bool:
        return re.search(pattern, words.plain(self.title)) is not None

    @cached_property
    def kind(self) -> Kind:
        return kind_of(self.full_title)

    @cached_property
    def year(self) -> int | None:
        return year_of(self.title) or year_of(self.full_title)

    @cached_property
    def values(self) -> list[Cell]:
        return [cell for cell in dict.fromkeys(self.cells) if not is_nothing(cell)]

    @cached_property
    def texts(self) -> list[str]:
        return [cell_text(cell) for cell in self.values[:200]]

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
    def sizes(self) -> Sizes:
        """Under the decimal mark that reads more of the cells; 0 where there is no number."""
        mark = max(
            MARKS, key=lambda mark: sum(read_number(cell, mark) is not None for cell in self.values[:300])
        )
        numbers = {cell: float(read_number(cell, mark) or 0) for cell in self.values}
        return np.array([numbers.get(cell, 0.0) for cell in self.cells])

    @cached_property
    def is_numeric(self) -> bool:
        sample = self.values[:200]
        numbers = sum(is_number(cell) or isinstance(cell, Fault) for cell in sample)
        return bool(sample) and numbers >= (0.6 if self.kind is Kind.UNKNOWN else 0.5) * len(sample)

    @cached_property
    def is_whole(self) -> bool:
        return sum(map(str.isdecimal, self.texts)) >= 0.9 * len(self.texts)

    @cached_property
    def is_code(self) -> bool:
        """Of labels: whether they are codes rather than names."""
        if self.is_numeric:
            return not self.is_figure
        coded = (
            (" " not in text and any(map(str.isdigit, text))) or sum(map(str.isdigit, text)) > len(text) / 2
            for text in self.texts
        )
        return sum(coded) > 0.7 * len(self.texts) or self.says(r"\bcode$")

    @cached_property
    def is_counter(self) -> bool:
        steps = np.diff(self.sizes) if self.is_numeric and self.is_whole else np.zeros(0)
        return len(steps) > 2 and bool((steps > 0).all() and np.median(steps) == 1)

    @cached_property
    def is_aside(self) -> bool:
        """Notes, dates, links, percentages and row numbers name no line."""
        odd = sum(text.startswith("http") or text.endswith("%") or len(text) > 200 for text in self.texts)
        return (
            self.says(_ASIDE)
            or self.is_counter
            or isinstance(self.values[0], datetime.date)
            or odd > len(self.texts) / 2
        )

    def determines(self, other: "Profile", given: Sequence["Profile"] = ()) -> float:
        """The share of this column's labels that always go with the same label of the other."""
        partners: dict[tuple[str, ...], set[str]] = {}
        for partner, *key in zip(other.labels, self.labels, *(each.labels for each in given), strict=True):
            partners.setdefault(tuple(key), set()).add(partner)
        return sum(len(found) == 1 for found in partners.values()) / len(partners)

    def repeats(self, other: "Profile") -> bool:
        """Whether this column's labels hold the other's, as "1010 - General Fund" holds "1010"."""
        pairs = zip(self.labels, other.labels, strict=True)
        return sum(len(part) > 1 and part in whole for whole, part in pairs) > 0.9 * len(self.labels)


def profile_columns(header: Header, rows: Sequence[int]) -> list[Profile]:
    """Profiles of the columns that hold anything, from those of the rows that look like lines."""
    grid = header.grid
    wanted = max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(grid.width, 1)), 20)
    # Blocks from all over the sheet: a sorted file shows only one department at its top.
    stride = max(len(rows) // wanted, 1)
    sampled = [row for start in range(0, len(rows), 50 * stride) for row in rows[start : start + 50]]
    lines = [row for row in sampled if _is_line(header, row)]
    lines = [row for row in lines if not _is_total(grid.rows[row])] or lines
    profiles = [
        Profile(
            column,
            header.title(column),
            header.full[column],
            [grid.cell(row, column) for row in lines],
            not grid.delimited,
        )
        for column in range(grid.width)
    ]
    dense = (each for each in profiles if sum(cell != "" for cell in each.cells) > len(lines) / 5)
    first = next((each.column for each in dense if not each.is_counter), 0)
    profiles[:first] = [_headings(header, profile, sampled, lines) for profile in profiles[:first]]
    for left, profile in pairwise(list(profiles)):
        # A header may stand over a name and the amount beside it.
        if not profile.full_title and profile.is_numeric and left.values and not left.is_numeric:
            profiles[profile.column] = replace(profile, full_title=left.full_title)
    profiles = [profile for profile in profiles if profile.values]
    _find_figures(profiles)
    return profiles


def _is_line(header: Header, row: int) -> bool:
    cells = header.grid.rows[row]
    filled = [cell for cell in cells if cell != ""]
    # A number that comes first is a code, unless its header says otherwise.
    figures = (
        filled if kind_of(header.own[0]) not in (Kind.UNKNOWN, Kind.INCOME, Kind.SPENDING) else filled[1:]
    )
    return (
        len(filled) > 1
        and any(is_number(cell) or isinstance(cell, Fault) for cell in reversed(figures))
        and (header.row < 0 or cells[1:] != header.grid.rows[header.row][1:] or len(cells) < 3)
        and (row > header.row + 2 or not is_numbering(header.grid, row))
    )


def _is_total(cells: list[Cell]) -> bool:
    labels = [cell for cell in cells if isinstance(cell, str) and cell][:2]
    return any(words.total_of(label) is not None for label in labels)


def _headings(header: Header, profile: Profile, sampled: list[int], lines: list[int]) -> Profile:
    """A column left of the lines' own labels may have headings, on rows without amounts."""
    own, carried, last = set(lines), [], ""
    for row in sampled:
        cell = header.grid.cell(row, profile.column)
        last = cell if cell != "" and words.total_of(cell_text(cell)) is None else last
        carried += [last] * (row in own)
    if len(set(carried)) <= 2 * len(profile.values) or len(set(carried) - {""}) < 2:
        return profile
    return Profile(profile.column, profile.title, profile.full_title, carried, profile.typed, is_heading=True)


def _find_figures(profiles: list[Profile]) -> None:
    """From the right, since codes stand before the names and the amounts."""
    numeric = [profile for profile in profiles if profile.is_numeric and not profile.is_heading]
    for profile in reversed(numeric):
        place = profiles.index(profile)
        before, after = profiles[:place], profiles[place + 1 :]
        has_telling_header = (
            profile.kind is not Kind.UNKNOWN or profile.year or words.header_kind(profile.title)
        )
        profile.is_figure = not _is_marked_as_codes(profile, before[-1:] + after[:1]) and bool(
            has_telling_header or not _behaves_as_codes(profile, before, after)
        )
    if numeric and not any(profile.is_figure for profile in numeric):
        max(reversed(numeric), key=lambda profile: profile.variety).is_figure = True


def _is_marked_as_codes(profile: Profile, neighbours: list[Profile]) -> bool:
    """By its header or its neighbour's, by leading zeros, or by holding a few years."""
    texts = profile.texts
    if _CODE_HEADER.search(words.plain(profile.title)) and (profile.is_whole or profile.kind is Kind.UNKNOWN):
        return not profile.says(r"(last|this|next|prior|current|previous|per|\d) year$")
    is_described = any(
        each.title.startswith(profile.title) and each.says(r"(desc\w*|name)$") for each in neighbours
    )
    padded = sum(len(text) > 1 and text[0] == "0" and text.isdecimal() for text in texts)
    are_years = all(len(text) == 4 and year_of(text) for text in texts) and len(profile.cells) > 3 * len(
        texts
    )
    return (is_described and profile.is_whole) or padded > len(texts) / 50 or are_years


def _behaves_as_codes(profile: Profile, before: list[Profile], after: list[Profile]) -> bool:
    """By its place among the labels, and by how its values repeat."""
    texts, rows = profile.texts, len(profile.cells)
    names = [each for each in (*before, *after) if not each.is_numeric]
    is_among_labels = not before or any(not each.is_figure and not each.is_aside for each in after)
    if any(each.title == profile.title for each in names):
        return True
    if not profile.is_whole:
        # Numbering such as 1.2.3 is no number at all, but 1.2 and 10.001 are.
        return is_among_labels and len(before) < 2 and all(re.fullmatch(r"[\d.]+", text) for text in texts)
    is_uniform = len({len(text) for text in texts if text.isdecimal()}) == 1
    is_text = profile.typed and isinstance(profile.values[0], str)
    if profile.is_counter or (rows > 2 and len(set(profile.cells)) == 1) or (is_uniform and is_text):
        return True
    beside = [each for each in (*before[-1:], *after[:1]) if each in names and each.variety < 0.6 * rows]
    if profile.variety < 0.6 * rows and any(each.determines(profile) >= 0.9 for each in beside):
        return is_among_labels or rows > 20
    is_round = sum(text.endswith("00") for text in texts) >= 0.3 * len(texts)
    amounts_follow = any(each.is_figure and (each.year or each.kind is not Kind.UNKNOWN) for each in after)
    return is_among_labels and (
        not any(each in names for each in before)
        or (is_uniform and (rows > 5 or amounts_follow))
        or (amounts_follow and not is_round)
    )
