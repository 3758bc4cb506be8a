"""The prices of any feasible system of requests, by ever finer piecewise-linear costs.

Each round puts every request where the present prices want it, replaces its parabola by tangents whose slopes
are one `pitch` apart, and evens out the rows at the least cost: on the network, or else on HiGHS. Costs are
small whole numbers of pitches however far apart the requests are in size.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver.amounts import MAX_STEPS
from solver.arrays import Ints
from solver.circulation import solve_network
from solver.clock import Clock, OutOfTime
from solver.exact import UNLIMITED, Exact, add_up, magnitude_sum, narrowed, plus, rounded, times
from solver.linear import highs
from solver.preferences.frame import Floats, Frame, Pieces
from solver.preferences.shares import Shares

_TANGENTS = 5
"""On each side of the present price."""
_SHRINK_BITS = 2
_BREAKING_COST = 64
"""Of passing a row's bound. It keeps each round feasible, and the change of each price within reach."""
_DEAREST = 2**20
_GRID_BITS = 32
_CLOSE = 2.0**-17
"""A part of a step that is lost in the rounding of floats."""
_MOST_ROUNDS = 1_000


@dataclass(frozen=True, eq=False)
class _Point:
    """Each item's value as whole steps and a fraction of one."""

    whole: Ints
    part: Floats


def refine_prices(shares: Shares, amounts: Ints, guess: Exact | None, engine: str, clock: Clock) -> Exact:
    """`amounts` keep every limit. Raises OutOfTime."""
    frame = shares.frame
    point = _Point(frame.totals(amounts), np.zeros(len(frame.lower)))
    # A line is cut to nothing by a price of twice its priority.
    typical = np.maximum(np.abs(shares.target), 1).sum(dtype=float) / shares.give.sum()
    coarsest = max(shares.bits + math.frexp(typical)[1] - 4, 0)
    if guess is not None:
        prices, moved, fits = _round(shares, point, guess, 2, engine, clock)
        if fits:
            return _descend(shares, moved, prices, 0, engine, clock)
    prices = np.zeros(len(frame.rows), np.int64) if guess is None else guess
    return _descend(shares, point, prices, coarsest, engine, clock)


def _descend(shares: Shares, point: _Point, prices: Exact, pitch: int, engine: str, clock: Clock) -> Exact:
    """`pitch` is the exponent of a power of 2. It grows again while prices have further to go than it reaches."""
    misfits = 0
    for _ in range(_MOST_ROUNDS):
        clock.check()
        prices, point, fits = _round(shares, point, prices, pitch, engine, clock)
        if fits and not pitch:
            return prices
        misfits = 0 if fits else misfits + 1
        pitch = max(pitch - _SHRINK_BITS, 0) if fits else pitch + min(misfits - 1, 6)
    raise OutOfTime


def _round(
    shares: Shares, point: _Point, prices: Exact, pitch: int, engine: str, clock: Clock
) -> tuple[Exact, _Point, bool]:
    """New prices and values, and whether they agree to within the pitch."""
    frame = shares.frame
    if frame.reduction and pitch:
        prices = times(narrowed((prices.astype(object) + (1 << pitch - 1)) >> pitch), 1 << pitch)
    item_prices = frame.item_prices(prices)
    base, beyond = _resting(shares, point, item_prices)
    whole_shortages = frame.shortages(base.whole)
    size = 2 * (magnitude_sum(whole_shortages) + len(base.whole) * (len(frame.innermost) + 1))
    grid = 1 << min(max(59 - size.bit_length(), 0), _GRID_BITS)
    parts = np.rint(base.part * grid).astype(np.int64)
    shortages = narrowed(plus(times(whole_shortages, grid), frame.shortages(parts)))
    widths = shares.give * 2.0 ** (pitch - shares.bits)
    reach = min(4 * magnitude_sum(shortages) + 1, UNLIMITED // 2)
    rooms = [
        np.clip(
            np.clip(bound - base.whole, -reach // grid - 2, reach // grid + 2) * grid - parts, -reach, reach
        )
        for bound in (frame.lower, frame.upper)
    ]
    slopes = -item_prices.astype(float) * 2.0**-pitch
    pieces = _pieces(shares, rooms, slopes, beyond * grid, widths * grid, reach)
    if frame.reduction:
        moves, change = _even_out_by_flow(frame, pieces, shortages, engine, clock)
        change, blur = times(change, 1 << pitch), 2 / grid
    else:
        moves, float_change, blur = _even_out_by_highs(frame, pieces, shortages, clock)
        change, blur = rounded(float_change * 2.0**pitch), (blur + 2) / grid
    prices = narrowed(plus(prices, change))
    steps = plus(add_up(pieces.item, moves, len(parts)), parts)
    whole = np.clip(plus(base.whole, steps // grid), -MAX_STEPS, MAX_STEPS).astype(np.int64)
    moved = _Point(whole, (steps % grid).astype(float) / grid)
    return prices, moved, _misfit(shares, moved, frame.item_prices(prices), pitch) <= blur + _CLOSE


def _resting(shares: Shares, point: _Point, item_prices: Exact) -> tuple[_Point, Floats]:
    """Every item where its price wants it, and how far beyond its bounds each request would go."""
    frame = shares.frame
    low, high = shares.held(item_prices)
    low, high = low & (frame.lower > -UNLIMITED), high & (frame.upper < UNLIMITED)
    whole = np.where(
        low, frame.lower, np.where(high, frame.upper, np.clip(point.whole, frame.lower, frame.upper))
    )
    part = point.part * (~low & ~high & (point.whole >= frame.lower) & (point.whole < frame.upper))
    free_whole, free_part = shares.unbounded(item_prices)
    whole[shares.items], part[shares.items] = shares.bounded(free_whole, free_part)
    return _Point(whole, part), (free_whole - whole[shares.items]) + (free_part - part[shares.items])


def _pieces(
    shares: Shares, rooms: list[Ints], slopes: Floats, beyond: Floats, widths: Floats, reach: int
) -> Pieces:
    """The ways in which items can move from where they rest."""
    frame, items = shares.frame, shares.items
    down, up = rooms[0][items, None], rooms[1][items, None]
    # A request that rests on a bound has its tangents around the price at which it would leave it.
    middle = np.clip(np.rint(-beyond / widths), -_DEAREST, _DEAREST)
    levels = middle[:, None] + np.arange(-_TANGENTS, _TANGENTS + 1)
    turns = np.clip(beyond[:, None] + widths[:, None] * (levels[:, :-1] + 0.5), -reach, reach)
    ends = np.hstack([down, np.clip(np.rint(turns).astype(np.int64), down, up), up])
    lower, upper = -np.diff(np.minimum(ends, 0)), np.diff(np.maximum(ends, 0))
    others = np.flatnonzero(shares.unrequested)
    rows = np.arange(frame.cell_count, len(frame.lower))
    nothing, far, breaking = (np.full(len(rows), value) for value in (0, UNLIMITED, _BREAKING_COST))
    own = np.where(shares.unrequested[rows], np.clip(slopes[rows], -_DEAREST, _DEAREST), 0)
    pieces = Pieces(
        np.concatenate([np.repeat(items, levels.shape[1]), others, rows, rows]),
        np.concatenate([lower.ravel(), rooms[0][others], nothing, -far]),
        np.concatenate([upper.ravel(), rooms[1][others], far, nothing]),
        np.concatenate(
            [
                levels.ravel(),
                np.clip(slopes[others], -_DEAREST, _DEAREST),
                np.maximum(own, 0) + breaking,
                np.minimum(own, 0) - breaking,
            ]
        ),
    )
    return pieces.take(pieces.lower < pieces.upper)


def _even_out_by_flow(
    frame: Frame, pieces: Pieces, shortages: Exact, engine: str, clock: Clock
) -> tuple[Exact, Exact]:
    assert frame.reduction is not None
    whole = Pieces(pieces.item, pieces.lower, pieces.upper, rounded(pieces.cost))
    optimum = solve_network(frame.network(whole, shortages), engine, clock=clock)
    assert optimum is not None, "every row may pass its bounds"
    return optimum.flow[:-1], frame.reduction.prices(optimum.potentials)[frame.rows]


def _even_out_by_highs(
    frame: Frame, pieces: Pieces, shortages: Exact, clock: Clock
) -> tuple[Exact, Floats, float]:
    """The moves, the change of prices, and how far off a move may be."""
    if not len(pieces.item) or not len(frame.rows):
        return np.zeros(len(pieces.item), np.int64), np.zeros(len(frame.rows)), 0
    unit = 2.0 ** (magnitude_sum(shortages).bit_length() - 22)
    needed = shortages.astype(float) / unit
    bounds = pieces.lower / unit, pieces.upper / unit
    model = highs.model(frame.matrix(pieces.item), pieces.cost.astype(float), bounds, (needed, needed))
    model.setOptionValue("presolve", "off")
    if highs.run_to_end(model, clock) != highs.Status.kOptimal:
        raise OutOfTime
    solution = model.getSolution()
    moves = np.clip(rounded(np.array(solution.col_value) * unit), pieces.lower, pieces.upper)
    return moves, np.array(solution.row_dual), unit * 1e-5


def _misfit(shares: Shares, point: _Point, item_prices: Exact, pitch: int) -> float:
    """The most steps by which an item is away from anywhere that a price within a pitch of its own wants it."""
    frame, items = shares.frame, shares.items
    above, below = (point.whole - frame.lower) + point.part, (frame.upper - point.whole) - point.part
    whole, part = shares.unbounded(item_prices)
    over = (point.whole[items] - whole) + (point.part[items] - part)
    width = shares.give * 2.0 ** (pitch - shares.bits)
    slight = 0 if frame.reduction else max(1 << pitch >> 10, shares.negligible)
    low, high = shares.unrequested & (item_prices < -slight), shares.unrequested & (item_prices > slight)
    misfits = (np.minimum(over - width, above[items]), np.minimum(-over - width, below[items]))
    return float(np.concatenate([*misfits, -above, -below, above[low], below[high]]).max(initial=0))
