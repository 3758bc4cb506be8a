"""A long list whose entries are made only for the page that is shown."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

Row = TypeVar("Row")


@dataclass(frozen=True)
class Rows(Generic[Row]):
    """Has what a paginator needs: a length, and slices."""

    length: int
    make: Callable[[slice], list[Row]]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, part: slice) -> list[Row]:
        if not isinstance(part, slice):
            raise TypeError("rows are read a slice at a time")
        return self.make(slice(*part.indices(self.length)))

    def __iter__(self) -> Iterator[Row]:
        return iter(self[:])
