"""The network simplex of networkx. It works in Python integers, so no number is too large for it."""

import networkx as nx

from solver.clock import Clock
from solver.flow.engines.interface import Transshipment
from solver.flow.engines.residual_graph import ResidualGraph
from solver.flow.network import Circulation


def solve(problem: Transshipment, clock: Clock) -> Circulation | None:
    residual = ResidualGraph(problem)
    edges = range(0, 2 * residual.arc_count, 2)
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -supply}) for node, supply in enumerate(problem.supply.tolist()))
    graph.add_edges_from(
        (*residual.ends[edge], edge, {"capacity": residual.room[edge], "weight": residual.cost[edge]})
        for edge in edges
    )
    clock.check()
    try:
        _, flows = nx.network_simplex(graph)
    except nx.NetworkXUnfeasible:
        return None
    for edge in edges:
        tail, head = residual.ends[edge]
        residual.push([edge], flows[tail][head][edge])
    for edge in range(2 * residual.arc_count, len(residual.ends), 2):
        residual.push([edge])
    # networkx keeps its potentials to itself. No cycle is left to cancel, so this only finds them.
    return residual.cancel_negative_cycles(Clock())
