"""LEMON, through pylmcf. It works in int64 and does not notice overflow, so sizes are checked here."""

import numpy as np
import pylmcf

from solver.clock import Clock
from solver.flow.engines.interface import Transshipment
from solver.flow.network import Circulation
from solver.model.arrays import Ints, Mask
from solver.model.exact import UNLIMITED, largest, magnitude_sum

_MANY_SUPPLIES = 15_000


def largest_cost(node_count: int) -> int:
    """Path costs must stay well below the 2^62 that the simplex gives its artificial arcs."""
    return 2**60 // (node_count + 1)


def holds_amounts(problem: Transshipment) -> bool:
    return magnitude_sum(problem.supply) // 2 < UNLIMITED and largest(problem.capacity) <= UNLIMITED


def solve(problem: Transshipment, clock: Clock) -> Circulation | None:
    order = _sorted_arcs(problem)
    try:
        found, potentials = (_cost_scaling if _suits_scaling(problem) else _simplex)(problem, order)
    except RuntimeError as error:
        if "INFEASIBLE" in str(error):
            return None
        raise
    flow = np.empty(len(order), np.int64)
    flow[order] = found
    return Circulation(flow, potentials)


def infeasibility_cut(problem: Transshipment) -> Mask | None:
    return _graph(problem, _sorted_arcs(problem)).infeasibility_cut()


def _suits_scaling(problem: Transshipment) -> bool:
    """The simplex slows as its tree grows. Scaling multiplies costs by about 16 n, and paths by n more."""
    nodes = len(problem.supply)
    fits = (
        largest(problem.cost) * 64 * nodes**2 < UNLIMITED and magnitude_sum(problem.capacity) < UNLIMITED // 2
    )
    return fits and int(np.count_nonzero(problem.supply)) >= _MANY_SUPPLIES


def _sorted_arcs(problem: Transshipment) -> Ints:
    """By tail, then by head."""
    nodes, arcs = len(problem.supply), len(problem.tail)
    keys = problem.tail.astype(np.int64) * nodes + problem.head
    if nodes**2 * arcs >= UNLIMITED:
        return np.argsort(keys, kind="stable")
    # Sorting values is several times quicker than a stable argsort.
    return np.sort(keys * arcs + np.arange(arcs)) % max(arcs, 1)


def _simplex(problem: Transshipment, order: Ints) -> tuple[Ints, Ints]:
    graph = _graph(problem, order)
    graph.solve()
    return graph.result(), graph.potentials()


def _cost_scaling(problem: Transshipment, order: Ints) -> tuple[Ints, Ints]:
    arcs = (column[order] for column in (problem.tail, problem.head, problem.capacity, problem.cost))
    columns = (column.astype(np.int64) for column in (problem.supply, *arcs))
    return pylmcf.pylmcf_cpp.lmcf_cost_scaling(*columns, return_potentials=True)


def _graph(problem: Transshipment, order: Ints) -> pylmcf.Graph:
    graph = pylmcf.Graph(
        len(problem.supply), *(ends[order].astype(np.int32) for ends in (problem.tail, problem.head))
    )
    graph.set_node_supply(problem.supply.astype(np.int64))
    graph.set_edge_capacities(problem.capacity[order].astype(np.int64, copy=False))
    graph.set_edge_costs(problem.cost[order].astype(np.int64, copy=False))
    return graph
