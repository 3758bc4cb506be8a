"""LEMON, through pylmcf. It works in int64 and does not notice overflow, so sizes are checked here."""

import numpy as np
import pylmcf

from solver.arrays import Ints, Mask
from solver.clock import Clock
from solver.engines.interface import Transshipment
from solver.exact import UNLIMITED, largest, magnitude_sum
from solver.network import Circulation


def largest_cost(node_count: int) -> int:
    """Path costs must stay well below the 2^62 that the simplex gives its artificial arcs."""
    return 2**60 // (node_count + 1)


def holds_amounts(problem: Transshipment) -> bool:
    return magnitude_sum(problem.supply) // 2 < UNLIMITED and largest(problem.capacity) <= UNLIMITED


def solve(problem: Transshipment, clock: Clock) -> Circulation | None:
    graph, order = _graph(problem)
    try:
        graph.solve()
    except RuntimeError as error:
        if "INFEASIBLE" in str(error):
            return None
        raise
    flow = np.empty(len(order), np.int64)
    flow[order] = graph.result()
    return Circulation(flow, graph.potentials())


def infeasibility_cut(problem: Transshipment) -> Mask | None:
    return _graph(problem)[0].infeasibility_cut()


def _graph(problem: Transshipment) -> tuple[pylmcf.Graph, Ints]:
    order = np.argsort(problem.tail.astype(np.int64) * len(problem.supply) + problem.head, kind="stable")
    graph = pylmcf.Graph(
        len(problem.supply), *(ends[order].astype(np.int32) for ends in (problem.tail, problem.head))
    )
    graph.set_node_supply(problem.supply.astype(np.int64))
    graph.set_edge_capacities(problem.capacity[order].astype(np.int64, copy=False))
    graph.set_edge_costs(problem.cost[order].astype(np.int64, copy=False))
    return graph, order
