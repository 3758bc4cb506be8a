"""A long list whose entries are made only for the page that is shown."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar, overload

Row = TypeVar("Row")


@dataclass(frozen=True)
class Rows(Generic[Row]):
    """Has what a paginator needs: a length, and slices."""

    length: int
    make: Callable[[slice], list[Row]]

    def __len__(self) -> int:
        return self.length

    @overload
    def __getitem__(self, part: int) -> Row: ...
    @overload
    def __getitem__(self, part: slice) -> list[Row]: ...
    def __getitem__(self, part: int | slice) -> Row | list[Row]:
        if isinstance(part, slice):
            return self.make(part)
        row = range(self.length)[part]
        return self.make(slice(row, row + 1))[0]

    def __iter__(self) -> Iterator[Row]:
        return iter(self[:])
