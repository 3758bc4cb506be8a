"""What goal `requests` makes least."""

from decimal import Context, Decimal

import numpy as np

from solver.model.amounts import ABSENT, EXACT
from solver.model.arrays import Ints
from solver.problem.compiling import Problem

_DIGITS = Context(prec=12)


def weighted_miss(problem: Problem, amounts: Ints) -> Decimal:
    """The sum of priority × (amount − target)² / max(|target|, step), in the system's unit.

    It is a score that seldom has a finite decimal form, so it is given to 12 digits.
    """
    system, limits = problem.system, problem.system.limits
    rows = np.flatnonzero(limits.target != ABSENT)
    target = limits.target[rows]
    misses = (problem.rows.sums(amounts)[rows] - target).astype(float)
    priorities = np.array(limits.priority.values, float)[limits.priority.index[rows]]
    steps = float((priorities * misses**2 / np.maximum(np.abs(target), 1)).sum())
    miss = _DIGITS.create_decimal_from_float(steps).scaleb(-system.decimals, EXACT)
    return Decimal(f"{miss.normalize(EXACT):f}")
