"""Successive shortest augmenting paths, found by Dijkstra's method under reduced costs."""

from collections.abc import Iterable
from itertools import pairwise

import networkx as nx

from solver.clock import Clock
from solver.flow.engines.interface import Transshipment
from solver.flow.engines.residual_graph import ResidualGraph
from solver.flow.network import Circulation


def solve(problem: Transshipment, clock: Clock) -> Circulation | None:
    residual = ResidualGraph(problem)
    graph, room, cost = residual.graph, residual.room, residual.cost
    potentials = [0] * len(graph)

    def cheapest(edges: Iterable[int]) -> int:
        return min((edge for edge in edges if room[edge]), key=cost.__getitem__, default=-1)

    def length(tail: int, head: int, edges: Iterable[int]) -> int | None:
        edge = cheapest(edges)
        return None if edge < 0 else cost[edge] + potentials[tail] - potentials[head]

    while residual.unsent:
        clock.check()
        before, distances = nx.dijkstra_predecessor_and_distance(graph, residual.source, weight=length)
        if residual.sink not in distances:
            return None
        path = [residual.sink]
        while path[-1] != residual.source:
            path.append(before[path[-1]][0])
        residual.push([cheapest(graph[tail][head]) for head, tail in pairwise(path)])
        reach = distances[residual.sink]
        for node in graph:
            potentials[node] += min(distances.get(node, reach), reach)
    return residual.circulation(potentials)
