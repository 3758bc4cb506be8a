"""A feasible flow by Ford and Fulkerson's labelling, breadth first; then cancelling negative cycles."""

from functools import partial

from networkx.algorithms.flow import edmonds_karp

from solver.flow.engines.residual_graph import solve_by_cancelling

solve = partial(solve_by_cancelling, maximum_flow=edmonds_karp)
