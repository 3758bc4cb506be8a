"""Solves any Network exactly, on any flow engine."""

from dataclasses import replace

import numpy as np

from solver import engines
from solver.arrays import Ints, Mask
from solver.clock import Clock
from solver.engines import lemon
from solver.engines.interface import Transshipment
from solver.errors import InputError
from solver.exact import UNLIMITED, Exact, holding, largest, magnitude_sum, narrowed, plus, times
from solver.network import Circulation, Network

MOST_ARCS_BEYOND_INT64 = 200_000


class Unbounded(Exception):
    """A cycle of negative cost has no bound."""


def solve_network(
    network: Network,
    engine: str = engines.DEFAULT,
    start: Circulation | None = None,
    clock: Clock | None = None,
) -> Circulation | None:
    """An optimal flow with its potentials, or None if there is no flow. Raises Unbounded or OutOfTime.

    `start` may be any flow and potentials at all; the nearer they are to an optimum, the less work is left.

    >>> arcs = np.array([[0, 1, 2, 5, -3], [1, 0, 0, 4, 1]])  # tail, head, lower, upper, cost
    >>> solve_network(Network(2, *arcs.T)).flow.tolist()
    [4, 4]
    """
    if (network.lower > network.upper).any():
        return None
    clock = clock or Clock()
    start = start or Circulation(
        np.zeros(len(network.tail), np.int64), np.zeros(network.node_count, np.int64)
    )
    flow, potentials = start.flow, start.potentials
    boxed = _boxed(network)
    reduced = network.reduced_costs(potentials)
    most = lemon.largest_cost(network.node_count) if engine == engines.DEFAULT else largest(reduced)
    # Costs too large for int64 are solved from their leading bits down. After a round, a cycle gains at most
    # the dropped bits on each arc, so an arc dearer than all of that stays put and its cost can be capped.
    relevant = largest(reduced)
    while True:
        shift = (relevant // (most + 1)).bit_length()
        coarse = narrowed(np.clip(holding(reduced, max(relevant, largest(reduced))) >> shift, -most, most))
        step = _balance(boxed, coarse, flow, engine, clock)
        if step is None:
            return None
        flow, potentials = step.flow, narrowed(plus(potentials, times(step.potentials, 1 << shift)))
        reduced = network.reduced_costs(potentials)
        if not shift:
            break
        relevant = (network.node_count + 1) << shift
    if ((reduced < 0) & (network.upper == UNLIMITED) | (reduced > 0) & (network.lower == -UNLIMITED)).any():
        raise Unbounded
    return Circulation(flow, potentials)


def nearest_optimum(
    network: Network,
    optimum: Circulation,
    wanted: Exact,
    measured: Mask,
    engine: str = engines.DEFAULT,
    clock: Clock | None = None,
) -> Circulation:
    """Of all optimal flows, one with the least total of |flow − wanted| over the measured arcs."""
    reduced = network.reduced_costs(optimum.potentials)
    boxed = _boxed(network, magnitude_sum(wanted) + magnitude_sum(optimum.flow))
    base = np.where(reduced == 0, np.clip(wanted, boxed.lower, boxed.upper), optimum.flow)
    free = np.flatnonzero((reduced == 0) & (network.tail != network.head))
    rising, falling = free[base[free] < boxed.upper[free]], free[base[free] > boxed.lower[free]]
    cost = measured[np.append(rising, falling)].astype(np.int64)
    moved = _move(boxed, base, rising, falling, cost, engine, clock or Clock())
    assert moved is not None, "the optimum itself is such a flow"
    return Circulation(moved.flow, optimum.potentials)


def infeasibility_cut(network: Network) -> Mask | None:
    """Nodes that must take in more than they can send out; None if there is a flow.

    The lower bounds of the arcs that enter them, with their supply, exceed the upper bounds of those that
    leave. No arc may have its lower bound above its own upper bound.
    """
    boxed = _boxed(network)
    base = np.clip(np.zeros(len(network.tail), np.int64), boxed.lower, boxed.upper)
    rising, falling = _open_arcs(boxed, base)
    problem = _transshipment(boxed, base, rising, falling, np.zeros(len(rising) + len(falling), np.int64))
    if lemon.holds_amounts(problem) and magnitude_sum(problem.supply) < UNLIMITED:
        return lemon.infeasibility_cut(problem)
    from solver.engines.residual_graph import infeasibility_cut as exact_cut

    _check_size(problem)
    return exact_cut(problem)


def _boxed(network: Network, margin: int = 0) -> Network:
    """With each missing bound put further out than any basic flow goes."""
    no_lower, no_upper = network.lower == -UNLIMITED, network.upper == UNLIMITED
    reach = 1 + margin + magnitude_sum(network.lower[~no_lower]) + magnitude_sum(network.upper[~no_upper])
    reach += 0 if network.supply is None else magnitude_sum(network.supply)
    lower, upper = holding(network.lower, reach).copy(), holding(network.upper, reach).copy()
    lower[no_lower], upper[no_upper] = -reach, reach
    return replace(network, lower=lower, upper=upper)


def _balance(network: Network, reduced: Exact, flow: Exact, engine: str, clock: Clock) -> Circulation | None:
    """Puts each arc where its reduced cost wants it, then evens out the nodes at the least cost."""
    inside = np.clip(flow, network.lower, network.upper)
    base = np.where(reduced > 0, network.lower, np.where(reduced < 0, network.upper, inside))
    rising, falling = _open_arcs(network, base)
    return _move(network, base, rising, falling, np.append(reduced[rising], -reduced[falling]), engine, clock)


def _open_arcs(network: Network, base: Exact) -> tuple[Ints, Ints]:
    proper = network.tail != network.head
    return np.flatnonzero(proper & (base < network.upper)), np.flatnonzero(proper & (base > network.lower))


def _transshipment(network: Network, base: Exact, rising: Ints, falling: Ints, cost: Exact) -> Transshipment:
    excess = narrowed(network.excess(base))
    room = np.append(network.upper[rising] - base[rising], base[falling] - network.lower[falling])
    # With no negative cost, no arc needs to carry more than all the excess.
    enough = magnitude_sum(excess) // 2 + 1
    return Transshipment(
        np.append(network.tail[rising], network.head[falling]),
        np.append(network.head[rising], network.tail[falling]),
        narrowed(np.minimum(room, min(enough, largest(room)))),
        cost,
        excess,
    )


def _move(
    network: Network, base: Exact, rising: Ints, falling: Ints, cost: Exact, engine: str, clock: Clock
) -> Circulation | None:
    problem = _transshipment(network, base, rising, falling, cost)
    if not problem.supply.any():
        return Circulation(narrowed(base), np.zeros(network.node_count, np.int64))
    if sum(problem.supply.tolist()):
        return None
    if engine == engines.DEFAULT and not lemon.holds_amounts(problem):
        _check_size(problem)
        engine = "network-simplex"
    moved = engines.flow_engine(engine)(problem, clock)
    if moved is None:
        return None
    flow = holding(base, largest(base) + largest(moved.flow)).copy()
    flow[rising] += moved.flow[: len(rising)]
    flow[falling] -= moved.flow[len(rising) :]
    return Circulation(narrowed(flow), moved.potentials)


def _check_size(problem: Transshipment) -> None:
    if len(problem.tail) > MOST_ARCS_BEYOND_INT64:
        raise InputError(
            "the bounds add up to more steps than can be worked with in a system this large: "
            "use fewer decimals or a larger unit, and leave out ceilings that only mean “no limit”"
        )
