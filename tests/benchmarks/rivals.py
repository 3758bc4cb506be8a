"""Other solvers on a ready problem. Each function prepares its input, and returns the part that is timed.

That part gives the cells' amounts, so the optima can be compared exactly.
"""

from dataclasses import replace

import numpy as np

from solver.flow.reduction import reduce
from solver.goals.by_highs import matrix_of
from solver.linear import highs
from solver.model.exact import UNLIMITED


def by_highs(problem):
    matrix, rows = matrix_of(problem)
    order = np.argsort(matrix.columns, kind="stable")
    matrix = replace(matrix, rows=matrix.rows[order], columns=matrix.columns[order])
    cost, floor, ceiling, lower, upper = (
        values.astype(float)
        for values in (problem.cost, problem.floor, problem.ceiling, problem.lower[rows], problem.upper[rows])
    )

    def run():
        model = highs.model(matrix, cost, (floor, ceiling), (lower, upper))
        model.run()
        return np.rint(model.getSolution().col_value).astype(np.int64)

    return run


def _from_zero(problem):
    """The network with its lower bounds shifted into supplies."""
    network = reduce(problem).network(problem)
    lower = np.where(network.lower == -UNLIMITED, 0, network.lower)
    upper = np.minimum(network.upper, problem.ceiling.sum())
    return (
        network.tail.astype(np.int32),
        network.head.astype(np.int32),
        upper - lower,
        network.cost,
        network.excess(lower),
    )


def by_or_tools(problem):
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    *arcs, supply = _from_zero(problem)
    floor = problem.floor

    def run():
        flow = SimpleMinCostFlow()
        added = flow.add_arcs_with_capacity_and_unit_cost(*arcs)
        flow.set_nodes_supplies(np.arange(len(supply), dtype=np.int32), supply)
        assert flow.solve() == flow.OPTIMAL
        return floor + flow.flows(added[: len(floor)])

    return run


def by_networkx(problem):
    import networkx as nx

    *columns, supply = (column.tolist() for column in _from_zero(problem))
    arcs, floor = list(enumerate(zip(*columns, strict=True))), problem.floor
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -amount}) for node, amount in enumerate(supply))
    graph.add_edges_from(
        (tail, head, arc, {"capacity": room, "weight": cost}) for arc, (tail, head, room, cost) in arcs
    )

    def run():
        flows = nx.network_simplex(graph)[1]
        return floor + [flows[tail][head][arc] for arc, (tail, head, *_) in arcs[: len(floor)]]

    return run
