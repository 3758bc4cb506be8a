"""Of the integer points that are as good as a given one, the nearest to another."""

import math
from dataclasses import replace

import numpy as np

from solver.clock import Clock, OutOfTime
from solver.linear.program import Bound, Matrix, Program
from solver.linear.search import TRUSTED, Outcome, solve_program
from solver.model.arrays import Mask
from solver.model.exact import Exact, dot, exact_array, int64_if_fits, largest, plus, times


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
    centre = int64_if_fits(np.clip(wanted, face.lower, face.upper))
    free = face.lower < face.upper
    moves = face.around(centre).of_columns(free)
    known = plus(point, -centre)[free]
    distance, known = _distance(moves), np.maximum(np.append(known, -known), 0)
    if measured is not None:
        distance = replace(distance, cost=distance.cost * np.tile(measured[free], 2))
    if whole and not _is_level(face, bound, cost):
        distance, known = _no_dearer(distance, known, *_cost_terms(moves, bound))
    try:
        outcome = solve_program(distance, clock, known)
    except OutOfTime:
        return point, False
    assert isinstance(outcome, Outcome) and outcome.point is not None, "`point` itself is such a point"
    rises, falls = np.split(outcome.point[: 2 * len(moves.cost)], 2)
    move = np.zeros(len(free), outcome.point.dtype)
    move[free] = rises - falls
    nearest = int64_if_fits(plus(centre, move))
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
    """The program with every column and row that affects the cost fixed where the point has it."""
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


def _cost_terms(moves: Program, bound: Bound) -> tuple[Exact, Exact]:
    """A multiple of the cost, up to a constant, as rates on the columns and on the rows' sums.

    Exact prices cancel the columns that may move far, which would otherwise make HiGHS crawl.
    """
    divisor = math.gcd(bound.scale, *bound.prices.tolist())
    prices = int64_if_fits(bound.prices.astype(object) // divisor)
    reduced = Bound.of(moves, prices, bound.scale // divisor).reduced
    if max(largest(prices), largest(reduced)) > TRUSTED:
        return moves.cost, np.zeros(len(prices), np.int64)
    return reduced, np.where(moves.row_lower < moves.row_upper, prices, 0)


def _no_dearer(distance: Program, known: Exact, rates: Exact, row_rates: Exact) -> tuple[Program, Exact]:
    """Adds a column for the sum of each row with a rate, and a row that holds the cost to the known one."""
    rows, count = np.flatnonzero(row_rates), len(row_rates)
    sums = Matrix(rows, np.arange(len(rows)), np.ones(len(rows), np.int64), count, len(rows))
    known = np.append(known, distance.matrix.sums(known)[rows])
    rates = np.concatenate([rates, -rates, row_rates[rows]])
    lower = np.append(distance.lower, distance.row_lower[rows])
    upper = np.append(distance.upper, distance.row_upper[rows])
    least, most = dot(rates, np.where(rates > 0, lower, upper)), dot(rates, known)
    program = Program(
        distance.matrix.beside(sums, -1).with_row(rates),
        np.append(distance.cost, np.zeros(len(rows), np.int64)),
        lower,
        upper,
        np.append(np.where(row_rates, 0, distance.row_lower), exact_array([least])),
        np.append(np.where(row_rates, 0, distance.row_upper), exact_array([most])),
    )
    return program, known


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
