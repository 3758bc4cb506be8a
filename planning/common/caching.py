"""A cache of large immutable values, in the memory of one process."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class RecentValues(Generic[Value]):
    """Keeps the most recently used values while their sizes fit a budget, and always the newest."""

    def __init__(self, budget: int, least_size: int = 20_000) -> None:
        self._budget = budget
        self._least_size = least_size
        self._entries: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get_or_make(
        self,
        key: Hashable,
        make: Callable[[], Value],
        *,
        size: Callable[[Value], int] = lambda value: 1,
        is_final: Callable[[Value], bool] = lambda value: True,
    ) -> Value:
        """A value that is not final, such as one cut short by time, is returned but not kept."""
        value = self.get(key)
        if value is None:
            value = make()
            if is_final(value):
                self.put(key, value, size(value))
        return value

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: Value, size: int) -> None:
        with self._lock:
            self._entries[key] = (value, max(size, self._least_size))
            self._entries.move_to_end(key)
            while len(self._entries) > 1 and sum(size for _, size in self._entries.values()) > self._budget:
                self._entries.popitem(last=False)
