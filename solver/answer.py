"""What a method hands to the exact check."""

from dataclasses import dataclass

from solver.exact import Exact
from solver.result import Method, Prices, Status


@dataclass(frozen=True, eq=False)
class Answer:
    status: Status
    method: Method
    amounts: Exact | None = None
    prices: Prices | None = None
    """With a plan they bound its cost from below. Without one they show that there is none."""
    least_cost: int | None = None
    """From a search in whole steps: no plan has a lower integer cost."""
    searched_exactly: bool = False
    """Whether that search rested on exact bounds alone."""
    note: str = ""
