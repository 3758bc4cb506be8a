"""Why a plan is what it is, or why there is none. Everything is worked out on demand, within `seconds`."""

from solver.explanation.conflicting import conflicts
from solver.explanation.critical import DEFAULT_MARGIN, critical_limits, near_bounds
from solver.explanation.curves import curve
from solver.explanation.findings import (
    ENDLESS,
    Adjustment,
    Bound,
    Change,
    Conflict,
    Conflicts,
    Critical,
    Curve,
    Effect,
    Lift,
    Move,
    Point,
    Ranking,
    Repair,
    Term,
    Why,
)
from solver.explanation.reasons import effect_of, why
from solver.explanation.repairing import repair

__all__ = [
    "DEFAULT_MARGIN",
    "ENDLESS",
    "Adjustment",
    "Bound",
    "Change",
    "Conflict",
    "Conflicts",
    "Critical",
    "Curve",
    "Effect",
    "Lift",
    "Move",
    "Point",
    "Ranking",
    "Repair",
    "Term",
    "Why",
    "conflicts",
    "critical_limits",
    "curve",
    "effect_of",
    "near_bounds",
    "repair",
    "why",
]
