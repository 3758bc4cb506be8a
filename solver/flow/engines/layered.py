"""A feasible flow by dead-end flows on the layered network; then cancelling negative cycles."""

from functools import partial

from networkx.algorithms.flow import dinitz

from solver.flow.engines.residual_graph import solve_by_cancelling

solve = partial(solve_by_cancelling, maximum_flow=dinitz)
