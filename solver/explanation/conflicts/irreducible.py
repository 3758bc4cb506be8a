"""Cuts a set of conflicting bounds down until every member is needed.

Each member is dropped in turn. If the rest still conflict it stays out, and otherwise it is needed, in this
set and in any smaller one. On a network, one such trial shows many members to be needed at once.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solver.clock import Clock, OutOfTime
from solver.explanation.conflicts.certificates import InfeasibleSet, whole_weights
from solver.flow.circulation import infeasibility_cut, solve_network
from solver.flow.network import Circulation, Network
from solver.flow.reduction import Reduction
from solver.linear.program import Matrix, Program
from solver.linear.search import Outcome, solve_program
from solver.model.arrays import Ints, Mask
from solver.model.exact import UNLIMITED, largest, widened_for


@dataclass(frozen=True, eq=False)
class ReducedSet:
    """What is left of an infeasible set, and the least total by which its bounds must be loosened."""

    infeasible: InfeasibleSet
    short_by: int
    irreducible: bool = True


def tighten(infeasible: InfeasibleSet, reduction: Reduction | None, clock: Clock) -> ReducedSet:
    """When time runs out, the set still conflicts but may have members to spare."""
    infeasible = infeasible.trimmed()
    by_flow = reduction if largest(infeasible.value) < UNLIMITED else None
    needed = np.empty(0, np.intp)
    with suppress(OutOfTime):
        while not infeasible.is_star:
            known = np.isin(infeasible.keys, needed)
            smaller = (
                _by_flow(infeasible, by_flow, known, clock)
                if by_flow
                else _by_search(infeasible, known, clock)
            )
            if smaller is None:
                return ReducedSet(infeasible, infeasible.gap) if by_flow else _measured(infeasible, clock)
            needed = infeasible.keys[known]
            infeasible = smaller if smaller.weight is None else next(smaller.parts()).trimmed()
        return ReducedSet(infeasible, infeasible.gap)
    short_by = 1 if infeasible.weight is None else -(-infeasible.gap // int(infeasible.weight.max()))
    return ReducedSet(infeasible, short_by, irreducible=False)


def _by_flow(
    infeasible: InfeasibleSet, reduction: Reduction, needed: Mask, clock: Clock
) -> InfeasibleSet | None:
    """A smaller conflict, or None if there is none. Marks in `needed` the members shown to be so."""
    network, count = _network(infeasible, reduction), len(infeasible)
    start = None
    while not needed.all():
        clock.check()
        member = int(needed.argmin())
        lower, upper, cost = network.lower.copy(), network.upper.copy(), network.cost.copy()
        value = int(infeasible.value[member])
        # The member gives way, but no further than it must.
        yielding = (-UNLIMITED, value, -1) if infeasible.is_min[member] else (value, UNLIMITED, 1)
        lower[member], upper[member], cost[member] = yielding
        found = solve_network(replace(network, lower=lower, upper=upper, cost=cost), start=start)
        if found is None:
            lower[member], upper[member] = -UNLIMITED, UNLIMITED
            cut = infeasibility_cut(replace(network, lower=lower, upper=upper))
            assert cut is not None
            return infeasible.only(cut[network.tail[:count]] != cut[network.head[:count]])
        start = replace(found, potentials=0 * found.potentials)
        needed |= _stand_ins(infeasible, network, start, member)
    return None


def _stand_ins(infeasible: InfeasibleSet, network: Network, broken: Circulation, member: int) -> Mask:
    """The members that could give way in place of `member`, by sending its shortage round one cycle.

    Without any one of them the others can hold, so each is needed.
    """
    # SciPy is slow to import, and most conflicts never come here.
    from solver.explanation.paths import reached

    count = len(infeasible)
    residual = network.residual(broken.flow, broken.potentials)
    wide = (residual.room >= abs(int(broken.flow[member] - infeasible.value[member]))) & (
        residual.arc != member
    )
    tail, head = residual.tail[wide], residual.head[wide]
    starts = np.where(infeasible.is_min, network.head[:count], network.tail[:count])
    ends = np.where(infeasible.is_min, network.tail[:count], network.head[:count])
    onward = reached(network.node_count, tail, head, int(starts[member]))
    back = reached(network.node_count, head, tail, int(ends[member]))
    return onward[starts] & back[ends]


def _network(infeasible: InfeasibleSet, reduction: Reduction) -> Network:
    """The members' own network. Arc `m` is member `m`, at node `m + 1`; node 0 is source and sink."""
    count = len(infeasible)
    nodes = reduction.row_arcs[infeasible.rows] - reduction.cell_count + 1
    names_cell = nodes < 1
    second = reduction.second[np.maximum(nodes, 0)] & ~names_cell
    depth = np.where(names_cell, reduction.node_count, nodes)
    chains = 2 * infeasible.cells + second[infeasible.members]
    order = np.lexsort((infeasible.members, depth[infeasible.members], chains))
    chains, own = chains[order], infeasible.members[order] + 1
    follows = np.append(False, chains[1:] == chains[:-1])
    parents = np.zeros(count + 1, np.intp)
    parents[own[follows]] = own[:-1][follows[1:]]
    innermost = np.zeros(2 * infeasible.cell_count, np.intp)
    last = np.append(~follows[1:], True)
    innermost[chains[last]] = own[last]
    tails, heads = np.divmod(np.unique(innermost[::2] * (count + 1) + innermost[1::2]), count + 1)
    own, value = np.arange(1, count + 1), infeasible.value.astype(np.int64)
    return Network(
        count + 1,
        np.append(np.where(second, own, parents[1:]), tails),
        np.append(np.where(second, parents[1:], own), heads),
        np.append(np.where(infeasible.is_min, value, -UNLIMITED), 0 * tails),
        np.append(np.where(infeasible.is_min, UNLIMITED, value), np.full(len(tails), UNLIMITED)),
        np.zeros(count + len(tails), np.int64),
    )


def _by_search(infeasible: InfeasibleSet, needed: Mask, clock: Clock) -> InfeasibleSet | None:
    """The same in whole steps on HiGHS. With no weights to go by, it tries to drop many at once."""
    while not needed.all():
        batch: Ints = np.flatnonzero(~needed)
        batch = batch[: 1 if infeasible.weight is not None else -(-len(batch) // 2)]
        while True:
            rest = replace(infeasible, weight=None).only(~np.isin(np.arange(len(infeasible)), batch))
            program, outcome = _least_change(rest, clock)
            if outcome.least_cost > 0:
                return _weighted(rest, outcome)
            if outcome.cost(program) > 0:
                raise OutOfTime
            if len(batch) == 1:
                break
            batch = batch[: len(batch) // 2]
        needed[batch] = True
    return None


def _measured(infeasible: InfeasibleSet, clock: Clock) -> ReducedSet:
    program, outcome = _least_change(infeasible, clock)
    if not outcome.is_final(program):
        raise OutOfTime
    return ReducedSet(
        infeasible if infeasible.weight is not None else _weighted(infeasible, outcome),
        int(outcome.least_cost),
    )


def _weighted(infeasible: InfeasibleSet, outcome: Outcome) -> InfeasibleSet:
    """With the weights that the relaxation gives, if it sees the conflict."""
    if outcome.bound.value <= 0:
        return infeasible
    return (
        infeasible.reweighted(np.abs(whole_weights(outcome.bound.prices, outcome.bound.scale))) or infeasible
    )


def _least_change(infeasible: InfeasibleSet, clock: Clock) -> tuple[Program, Outcome]:
    count, cells = len(infeasible), infeasible.cell_count
    own = np.arange(count)
    matrix = Matrix(
        infeasible.members, infeasible.cells, np.ones(len(infeasible.cells), np.int64), count, cells
    ).beside(Matrix(own, own, np.where(infeasible.is_min, 1, -1), count, count))
    # Beyond the largest minimum, no cell has a reason to rise and no bound to give way.
    reach = largest(infeasible.value[infeasible.is_min]) * (count + 1) + 1
    program = Program.of(
        matrix,
        np.repeat([0, 1], [cells, count]),
        np.zeros(cells + count, np.int64),
        widened_for(np.full(cells + count, reach, object), reach),
        np.where(infeasible.is_min, infeasible.value, -UNLIMITED),
        np.where(infeasible.is_min, UNLIMITED, infeasible.value),
    )
    outcome = solve_program(program, clock)
    assert isinstance(outcome, Outcome), "every bound can give way"
    return program, outcome
