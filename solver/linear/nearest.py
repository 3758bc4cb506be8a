"""Of the integer points that are as good as a given one, the nearest to another."""

from dataclasses import replace

import numpy as np

from solver.arrays import Mask
from solver.clock import Clock, OutOfTime
from solver.exact import Exact, dot, largest, narrowed, plus, times
from solver.linear.program import Bound, Program
from solver.linear.search import TRUSTED, Outcome, solve_program


def nearest_point(
    program: Program, bound: Bound, point: Exact, wanted: Exact, clock: Clock, measured: Mask | None = None
) -> tuple[Exact, bool]:
    """A point that costs no more than `point`, and whether its total of |x − wanted| is known to be least.

    Only the `measured` columns count in that total; by default, all.
    """
    cost = dot(program.cost, point)
    if program.holds(wanted) and dot(program.cost, wanted) <= cost:
        return wanted, True
    face, whole = bound.confine(program, cost), True
    if not _is_level(face, bound, cost) and largest(face.cost[face.lower < face.upper]) > TRUSTED:
        face, whole = _pinned(face, bound, point), False
    centre = narrowed(np.clip(wanted, face.lower, face.upper))
    free = face.lower < face.upper
    moves = face.around(centre).of_columns(free)
    if whole and not _is_level(face, bound, cost):
        moves = _costing_at_most(moves, cost - dot(program.cost, centre))
    known = plus(point, -centre)[free]
    distance = _distance(moves)
    if measured is not None:
        distance = replace(distance, cost=distance.cost * np.tile(measured[free], 2))
    try:
        outcome = solve_program(distance, clock, np.maximum(np.append(known, -known), 0))
    except OutOfTime:
        return point, False
    assert isinstance(outcome, Outcome) and outcome.point is not None, "`point` itself is such a point"
    rises, falls = np.split(outcome.point, 2)
    move = np.zeros(len(free), outcome.point.dtype)
    move[free] = rises - falls
    nearest = narrowed(plus(centre, move))
    if dot(program.cost, nearest) > cost:
        return point, False
    return nearest, whole and outcome.is_final(distance)


def _swings(face: Program, bound: Bound) -> tuple[Exact, Exact]:
    """How much each column, and each row, can add to the bound."""
    return (
        times(np.abs(bound.reduced), plus(face.upper, -face.lower)),
        times(np.abs(bound.prices), plus(face.row_upper, -face.row_lower)),
    )


def _is_level(face: Program, bound: Bound, cost: int) -> bool:
    """Whether no integer point within these bounds can cost more."""
    most = bound.value + sum(sum(swings.tolist()) for swings in _swings(face, bound))
    return most < (cost + 1) * bound.scale


def _pinned(face: Program, bound: Bound, point: Exact) -> Program:
    """With everything that has a say in the cost held where the point has it."""
    slight = bound.scale // (len(point) + len(bound.prices) + 1)
    columns, rows = (swings.astype(object) > slight for swings in _swings(face, bound))
    sums = face.matrix.sums(point)
    return replace(
        face,
        lower=np.where(columns, point, face.lower),
        upper=np.where(columns, point, face.upper),
        row_lower=np.where(rows, sums, face.row_lower),
        row_upper=np.where(rows, sums, face.row_upper),
    )


def _costing_at_most(program: Program, cost: int) -> Program:
    least = dot(program.cost, np.where(program.cost > 0, program.lower, program.upper))
    return replace(
        program,
        matrix=program.matrix.with_row(program.cost),
        row_lower=narrowed(np.append(program.row_lower, np.array([least], object))),
        row_upper=narrowed(np.append(program.row_upper, np.array([cost], object))),
    )


def _distance(moves: Program) -> Program:
    """Each column as a rise and a fall that both cost 1."""
    count = 2 * len(moves.cost)
    return replace(
        moves,
        matrix=moves.matrix.beside(moves.matrix, -1),
        cost=np.ones(count, np.int64),
        lower=np.zeros(count, np.int64),
        upper=np.append(moves.upper, -moves.lower),
    )
