"""The reduction in words and small tables, for people to read."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from solver.flow.reduction import SINK, Reduction
from solver.model.amounts import EXACT, from_steps
from solver.model.arrays import Ints
from solver.model.exact import UNLIMITED
from solver.model.names import name_of
from solver.model.system import ANY, System, Where
from solver.problem.compiling import Problem
from solver.problem.selection import Layer, deepest_level
from solver.result import Result

MOST_ARCS_SHOWN = 200


@dataclass(frozen=True)
class Level:
    dimension: str
    depth: int | None
    """From 1 at the top; None for the leaves."""
    label: str


@dataclass(frozen=True)
class Group:
    """The limits that share a pattern of levels: one member of the paper's M."""

    levels: tuple[Level, ...]
    summed: tuple[str, ...]
    """The dimensions that these limits sum over in full, which is how the paper writes a member of M."""
    count: int
    label: str


@dataclass(frozen=True)
class Node:
    where: Where
    label: str
    family: int
    """1 in the source's tree, 2 in the sink's."""
    depth: int
    """0 for the source and the sink."""


@dataclass(frozen=True)
class Arc:
    """Bounds are None where there is none. `cost` is the cell's weighted value, in the system's own sense."""

    tail: int
    head: int
    where: Where
    label: str
    is_cell: bool
    lower: Decimal | None
    upper: Decimal | None
    cost: Decimal
    flow: Decimal | None


@dataclass(frozen=True)
class Description:
    groups: tuple[Group, ...]
    """M, from coarse to fine."""
    chains: tuple[tuple[Group, ...], tuple[Group, ...]] | None = None
    """None if the system does not reduce. Limits on single cells end the first chain."""
    by_pattern: bool = False
    """Whether the patterns nest as Theorem 1 asks; if not, the actual sets of cells do."""
    left_out: tuple[Where, ...] = ()
    """Limits that can never bind, and would have crossed others."""
    crossing: tuple[Where, ...] = ()
    node_count: int = 0
    arc_count: int = 0
    nodes: tuple[Node, ...] = ()
    arcs: tuple[Arc, ...] = ()
    """Nodes and arcs are given only for a small network."""


def describe(result: Result, most_arcs: int = MOST_ARCS_SHOWN) -> Description:
    problem, reduction = result.problem, result.reduction
    stated = problem.in_objective | (problem.lower > -UNLIMITED) | (problem.upper < UNLIMITED)
    groups = _groups(problem, stated)
    if reduction is None:
        return Description(groups, crossing=_wheres(problem, result.crossing))
    second = np.zeros(len(stated), bool)
    second[reduction.node_rows] = reduction.second[2:]
    stated[reduction.left_out] = False
    small = len(reduction.tail) <= most_arcs
    return Description(
        groups,
        (_groups(problem, stated & ~second), _groups(problem, second)),
        reduction.by_pattern,
        _wheres(problem, reduction.left_out),
        node_count=reduction.node_count,
        arc_count=len(reduction.tail),
        nodes=_nodes(problem, reduction) if small else (),
        arcs=_arcs(result, reduction) if small else (),
    )


def _wheres(problem: Problem, rows: Sequence[int] | Ints) -> tuple[Where, ...]:
    return tuple(map(tuple, problem.wheres[list(rows)].tolist()))


def _groups(problem: Problem, wanted: np.ndarray) -> tuple[Group, ...]:
    layers = sorted(problem.rows.layers, key=lambda layer: sum(layer.pattern))
    counts = [int(wanted[layer.rows].sum()) for layer in layers]
    return tuple(
        _group(problem.system, layer, count) for layer, count in zip(layers, counts, strict=True) if count
    )


def _group(system: System, layer: Layer, count: int) -> Group:
    levels, summed = [], []
    for dimension, level in zip(system.dimensions, layer.pattern, strict=True):
        name, deepest = dimension.name, deepest_level(dimension)
        if level == ANY:
            summed.append(name)
        elif level == deepest:
            levels.append(Level(name, None, f"{name} (leaves)" if deepest else name))
        else:
            levels.append(Level(name, level + 1, f"{name} (level {level + 1})"))
    return Group(
        tuple(levels), tuple(summed), count, " × ".join(level.label for level in levels) or "the total"
    )


def _nodes(problem: Problem, reduction: Reduction) -> tuple[Node, ...]:
    everything = (ANY,) * len(problem.system.dimensions)
    nodes = [Node(everything, "source", 1, 0), Node(everything, "sink", 2, 0)]
    for where, parent in zip(
        _wheres(problem, reduction.node_rows), reduction.parents[SINK + 1 :], strict=True
    ):
        nodes.append(
            Node(
                where,
                name_of(problem.system, where, with_dimensions=False),
                nodes[parent].family,
                nodes[parent].depth + 1,
            )
        )
    return tuple(nodes)


def _arcs(result: Result, reduction: Reduction) -> tuple[Arc, ...]:
    system, problem = result.system, result.problem
    network = reduction.network(problem)
    flow = None if result.amounts is None else reduction.flow(result.amounts)
    wheres = [*map(tuple, system.cells.tolist()), (ANY,) * len(system.dimensions)]
    sign = -1 if system.sense == "max" else 1

    def amount(steps: int) -> Decimal | None:
        return None if abs(steps) == UNLIMITED else from_steps(steps, system.decimals)

    return tuple(
        Arc(
            int(network.tail[arc]),
            int(network.head[arc]),
            where,
            name_of(system, where, with_dimensions=False),
            arc < reduction.cell_count,
            amount(network.lower[arc]),
            amount(network.upper[arc]),
            EXACT.multiply(problem.valuation.unit, sign * int(network.cost[arc])),
            None if flow is None else amount(flow[arc]),
        )
        for arc, where in enumerate([*wheres, *_wheres(problem, reduction.node_rows)])
    )
