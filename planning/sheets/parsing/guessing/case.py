"""What the stages of a guess share: the file, what they have seen of it, and the form of their answers."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import PurePath
from typing import Any, TypeVar

from planning.common.meanings import years_in
from planning.sheets.parsing.guessing.profile import Profile, profile_columns
from planning.sheets.parsing.header import Header, find_header
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.parsing.sources import Source, spending
from planning.sheets.parsing.table import table_rows
from planning.sheets.reading.book import Book
from solver.errors import InputError
from solver.model.system import Dimension

MOST_CHOICES = 12
Found = TypeVar("Found")


@dataclass(frozen=True)
class Choice:
    label: str
    mapping: Mapping
    total: Decimal | None = None
    """None where it depends on a further answer."""


@dataclass(frozen=True)
class Fork:
    """The file allows each of these readings, the likeliest first."""

    message: str
    choices: tuple[Choice, ...]


@dataclass(frozen=True)
class Decision:
    mapping: Mapping
    notes: tuple[str, ...] = ()
    """What was chosen and why, where the user might have chosen otherwise."""


@dataclass(eq=False)
class Case:
    book: Book
    file_name: str
    known: Sequence[Dimension]
    """The hierarchies of the system that the file goes into."""
    finish: Callable[["Case", Mapping], Mapping]
    """Decides all that is left, taking the first choice at each fork."""
    _seen: dict[Hashable, Any] = field(default_factory=dict)

    def remember(self, key: Hashable, make: Callable[[], Found]) -> Found:
        """The choices of a fork are each tried, and mostly look at the same things."""
        if key not in self._seen:
            self._seen[key] = make()
        return self._seen[key]

    def header(self, mapping: Mapping) -> Header:
        grid = self.book.sheet(self.book.find(mapping.sheet))
        named = () if mapping.header_row is not None else (mapping.first_row, *mapping.columns)
        return self.remember(("header", grid, mapping.header_row, named), lambda: find_header(grid, mapping))

    def profiles(self, mapping: Mapping) -> list[Profile]:
        header = self.header(mapping)
        rows = table_rows(header, mapping)
        return self.remember(
            ("profiles", header.grid, header.row, rows), lambda: profile_columns(header, rows)
        )

    def years_named(self, mapping: Mapping) -> set[int]:
        """In the name of the file or the sheet, or else in a title above the table."""
        header = self.header(mapping)
        named = years_in(PurePath(self.file_name).stem) + years_in(header.grid.name)
        return set(named or (year for title in header.captions for year in years_in(title)))

    def trial(self, mapping: Mapping) -> list[Source]:
        """The spending as a finished mapping reads it, without references. Empty where it cannot be read."""
        references = () if mapping.roles else mapping.references[:1]
        mapping = replace(
            mapping, references=references, versions=(), income=None, undecided=(), skip_unreadable=True
        )
        return self.remember(mapping, lambda: self._read(mapping))

    def _read(self, mapping: Mapping) -> list[Source]:
        try:
            return list(spending(self.book, mapping))
        except InputError:
            return []

    def as_it_stands(self, mapping: Mapping) -> list[Source]:
        """The trial if no more rows are kept apart."""
        return self.trial(self.finish(self, mapping.decided("rows")))

    def total(self, mapping: Mapping) -> Decimal | None:
        """What the mapping comes to, if the first choice is taken wherever it is undecided."""
        try:
            sources = self.trial(self.finish(self, mapping))
        except InputError:
            return None
        return sum((source.total for source in sources), Decimal(0)) if sources else None
