"""A long list whose entries are made only for the page that is shown."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from solver.model.arrays import Ints

Row = TypeVar("Row")


class Rows(Sequence[Row], Generic[Row]):
    """Builds only the rows that are asked for, so a paginator can be handed a million."""

    def __init__(self, found: Ints, build: Callable[[Ints], list[Row]]) -> None:
        self._found = found
        self._build = build

    def __len__(self) -> int:
        return len(self._found)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self._build(self._found[index])
        return self._build(self._found[[index]])[0]
