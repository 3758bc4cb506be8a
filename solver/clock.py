"""The time that a solve has left, and where it reports its progress."""

import math
import time
from collections.abc import Callable


class OutOfTime(Exception):
    """The time limit passed before there was an answer."""


class Clock:
    def __init__(
        self, time_limit: float | None = None, progress: Callable[[str], None] | None = None
    ) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self._progress = progress

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(self._limit - self.elapsed, 0.0)

    def check(self) -> None:
        if not self.remaining:
            raise OutOfTime

    def report(self, stage: str) -> None:
        if self._progress:
            self._progress(stage)
