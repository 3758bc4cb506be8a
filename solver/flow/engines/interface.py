"""What every flow engine is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

from solver.clock import Clock
from solver.flow.network import Circulation
from solver.model.arrays import Ints
from solver.model.exact import Exact


@dataclass(frozen=True, eq=False)
class Transshipment:
    """Minimum-cost flow in its plainest form: flows from 0 to a finite capacity, and no cost below 0.

    Supplies add up to 0. Arcs may be parallel and in any order, but none is a loop.
    """

    tail: Ints
    head: Ints
    capacity: Exact
    cost: Exact
    supply: Exact


Engine = Callable[[Transshipment, Clock], Circulation | None]
"""Gives an optimal flow with its potentials, or None if there is no flow. May raise OutOfTime."""
