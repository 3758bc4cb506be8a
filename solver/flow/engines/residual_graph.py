"""The residual network in Python integers, which the engines on networkx share."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from solver.clock import Clock
from solver.flow.engines.interface import Transshipment
from solver.flow.network import Circulation
from solver.model.arrays import Mask
from solver.model.exact import exact_array


class ResidualGraph:
    """Edge `2a` follows arc `a` and edge `2a + 1` undoes it. An extra source and sink hold the supplies."""

    def __init__(self, problem: Transshipment) -> None:
        self.arc_count = len(problem.tail)
        self.source, self.sink = len(problem.supply), len(problem.supply) + 1
        columns = (problem.tail, problem.head, problem.capacity, problem.cost)
        arcs = list(zip(*(column.tolist() for column in columns), strict=True))
        for node, supply in enumerate(problem.supply.tolist()):
            if supply:
                arcs.append((self.source, node, supply, 0) if supply > 0 else (node, self.sink, -supply, 0))
        self.ends: list[tuple[int, int]] = []
        self.room: list[int] = []
        self.cost: list[int] = []
        for tail, head, capacity, cost in arcs:
            self.ends += [(tail, head), (head, tail)]
            self.room += [capacity, 0]
            self.cost += [cost, -cost]
        self.graph = nx.MultiDiGraph()
        self.graph.add_nodes_from(range(self.sink + 1))
        self.graph.add_edges_from((tail, head, edge, {}) for edge, (tail, head) in enumerate(self.ends))
        self._leaving = [[edge for *_, edge in self.graph.out_edges(node, keys=True)] for node in self.graph]

    @property
    def unsent(self) -> int:
        return sum(self.room[edge] for edge in self._leaving[self.source])

    def push(self, edges: Sequence[int], amount: int | None = None) -> None:
        """Sends an amount along the edges; by default, all that fits."""
        amount = min(self.room[edge] for edge in edges) if amount is None else amount
        for edge in edges:
            self.room[edge] -= amount
            self.room[edge ^ 1] += amount

    def send_maximum_flow(self, algorithm: Callable[..., Any]) -> None:
        merged = nx.DiGraph()
        merged.add_nodes_from(self.graph)
        for (tail, head), room in zip(self.ends[::2], self.room[::2], strict=True):
            merged.add_edge(
                tail, head, capacity=room + merged.get_edge_data(tail, head, {}).get("capacity", 0)
            )
        _, flows = nx.maximum_flow(merged, self.source, self.sink, flow_func=algorithm)
        for edge in sorted(range(0, len(self.ends), 2), key=self.cost.__getitem__):
            tail, head = self.ends[edge]
            amount = min(flows[tail][head], self.room[edge])
            flows[tail][head] -= amount
            self.push([edge], amount)

    def cancel_negative_cycles(self, clock: Clock) -> Circulation:
        """Bellman–Ford–Moore from every node at once. With no cycle left, its labels are potentials."""
        labels = [0] * len(self.graph)
        arrived_by: dict[int, int] = {}
        queue, waiting = deque(self.graph), set(self.graph)
        while queue:
            clock.check()
            for _ in range(len(queue)):
                node = queue.popleft()
                waiting.remove(node)
                for edge in self._leaving[node]:
                    head = self.ends[edge][1]
                    if self.room[edge] and labels[node] + self.cost[edge] < labels[head]:
                        labels[head], arrived_by[head] = labels[node] + self.cost[edge], edge
                        if head not in waiting:
                            waiting.add(head)
                            queue.append(head)
            for cycle in self._cycles(arrived_by):
                self.push(cycle)
                nodes = [self.ends[edge][1] for edge in cycle]
                for node in nodes:
                    del arrived_by[node]
                queue.extend(node for node in nodes if node not in waiting)
                waiting.update(nodes)
        return self.circulation(labels)

    def circulation(self, potentials: Sequence[int]) -> Circulation:
        flow = self.room[1 : 2 * self.arc_count : 2]
        return Circulation(exact_array(flow), exact_array(potentials[: self.source]))

    def _cycles(self, arrived_by: dict[int, int]) -> list[list[int]]:
        """The cycles among the edges by which labels last fell. They are negative, and share no node."""
        cycles = []
        walk_of: dict[int, int] = {}
        for start in arrived_by:
            node, edges = start, []
            while node in arrived_by and node not in walk_of:
                walk_of[node] = start
                edges.append(arrived_by[node])
                node = self.ends[edges[-1]][0]
            if edges and walk_of.get(node) == start:
                cycles.append(edges[edges.index(arrived_by[node]) :])
        return cycles


def solve_by_cancelling(
    problem: Transshipment, clock: Clock, maximum_flow: Callable[..., Any]
) -> Circulation | None:
    """The paper's route: any feasible flow, by a maximum flow, and then a best one."""
    residual = ResidualGraph(problem)
    residual.send_maximum_flow(maximum_flow)
    return None if residual.unsent else residual.cancel_negative_cycles(clock)


def infeasibility_cut(problem: Transshipment) -> Mask | None:
    """The nodes that unsent supply can still reach after a maximum flow."""
    residual = ResidualGraph(problem)
    residual.send_maximum_flow(nx.flow.dinitz)
    if not residual.unsent:
        return None
    passable = nx.subgraph_view(residual.graph, filter_edge=lambda tail, head, edge: residual.room[edge] > 0)
    return np.isin(np.arange(residual.source), list(nx.descendants(passable, residual.source)))
