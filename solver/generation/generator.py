"""Random systems with given parameters. Every bound is drawn around a hidden plan, so each has a plan."""

import math
from dataclasses import replace
from decimal import Decimal
from itertools import count

import numpy as np

from solver.errors import InputError
from solver.generation.kinds import KINDS, Axis, Kind
from solver.model import capacity
from solver.model.arrays import Decimals, Ints, row_keys
from solver.model.system import ANY, Costs, Criterion, Dimension, Limits, System
from solver.problem.selection import sums

DEFAULT_TIGHTNESS = 0.7
MIN_DENSITY = 0.001
MAX_DEPTH = 6
_WIDEST_MARGIN = 0.5


def generate(
    kind: str,
    cells: int,
    seed: int = 0,
    *,
    tightness: float = DEFAULT_TIGHTNESS,
    density: float = 1.0,
    depth: int | None = None,
    ragged: bool = False,
) -> System:
    """A system of exactly this many cells, with bounds on every level and on every cell.

    At `tightness` 1 each sum is fixed; at 0 its bounds are up to half of it away. `density` is the share of
    combinations that exist. The first dimension has `depth` levels, or up to that many if it is `ragged`.
    """
    if kind not in KINDS:
        raise InputError(f'unknown kind "{kind}": choose from {", ".join(KINDS)}')
    shape = KINDS[kind]
    depth = depth if depth is not None else 4 if ragged else shape.depth
    _check_range("cells", cells, 1, capacity.MAX_CELLS)
    _check_range("seed", seed, 0, 2**64)
    _check_range("tightness", tightness, 0, 1)
    _check_range("density", density, MIN_DENSITY, 1)
    _check_range("depth", depth, 1, MAX_DEPTH)
    random = np.random.default_rng(seed)
    sizes = _sizes(shape, math.ceil(cells / density))
    dimensions = (
        _hierarchy(shape, sizes[0], depth, random if ragged else None),
        *(_flat(axis, size) for axis, size in zip(shape.axes[1:], sizes[1:], strict=True)),
    )
    system = System(
        dimensions,
        _some_cells(dimensions, sizes, cells, random),
        Limits.blank(np.empty((0, len(sizes)), np.int32)),
        Costs.none(len(sizes)),
        (Criterion(shape.criterion),),
        name=f"{shape.title} (random, seed {seed})",
        unit=shape.unit,
        decimals=shape.decimals,
        sense=shape.sense,
    )
    return system.changed(
        limits=_limits(system, shape, tightness, random), costs=_costs(system, shape, random)
    )


def _check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least:,} to {most:,}, not {value:,}")


def _sizes(kind: Kind, combinations: int) -> list[int]:
    least = 2 if combinations >= 2 ** len(kind.axes) else 1
    sizes = [max(round(axis.size * (combinations / 100_000) ** axis.growth), least) for axis in kind.axes[1:]]
    while math.prod(sizes) * least > combinations:
        sizes[sizes.index(max(sizes))] -= 1
    return [math.ceil(combinations / math.prod(sizes)), *sizes]


def _name(axis: Axis, number: int) -> str:
    if not axis.words:
        return axis.form.format(number + 1)
    lap, word = divmod(number, len(axis.words))
    return axis.form.format(axis.words[word]) + (f" {lap + 1}" if lap else "")


def _flat(axis: Axis, size: int) -> Dimension:
    names = tuple(_name(axis, number) for number in range(size))
    return Dimension(axis.name, names, names, np.full(size, -1, np.int32))


def _hierarchy(kind: Kind, leaves: int, depth: int, uneven: np.random.Generator | None) -> Dimension:
    names: list[str] = []
    parents: list[int] = []
    leaf_numbers, branch_numbers = count(), count()

    def grow(parent: int, leaves: int, levels: int) -> None:
        branches = max(int(0.9 * leaves ** (1 / levels)), min(leaves, 2)) if levels > 1 else leaves
        for share in map(len, np.array_split(range(leaves), branches)):
            below = int(uneven.integers(1, levels)) if uneven and levels > 1 else levels - 1
            names.append(
                _name(kind.branches, next(branch_numbers))
                if below
                else _name(kind.axes[0], next(leaf_numbers))
            )
            parents.append(parent)
            if below:
                grow(len(names) - 1, share, below)

    at_top = min(leaves - 1, 2) if uneven else 0
    grow(-1, leaves - at_top, depth)
    if at_top:
        grow(-1, at_top, 1)
    return Dimension(kind.axes[0].name, tuple(names), tuple(names), np.array(parents, np.int32))


def _some_cells(
    dimensions: tuple[Dimension, ...], sizes: list[int], cells: int, random: np.random.Generator
) -> Ints | None:
    if math.prod(sizes) == cells:
        return None
    chosen = np.unravel_index(np.sort(random.choice(math.prod(sizes), cells, replace=False)), sizes)
    return np.stack([dimension.leaves[index] for dimension, index in zip(dimensions, chosen, strict=True)]).T


def _bounded_sums(system: System, kind: Kind) -> Ints:
    """The wheres above single cells that get a limit."""
    cells, hierarchy = system.cells, system.dimensions[0]
    elements = np.full((len(hierarchy), cells.shape[1]), ANY, np.int32)
    elements[:, 0] = np.arange(len(hierarchy))
    groups = [elements]
    for axes in kind.bounded:
        _, first = np.unique(row_keys(cells[:, list(axes)]), return_index=True)
        groups.append(np.where(np.isin(range(cells.shape[1]), axes), cells[first], ANY))
    return np.concatenate(groups)


def _limits(system: System, kind: Kind, tightness: float, random: np.random.Generator) -> Limits:
    plan = random.integers(*kind.amounts, len(system.cells), endpoint=True)
    wheres = _bounded_sums(system, kind)
    totals = sums(system, plan, wheres)
    wheres, totals = wheres[totals > 0], totals[totals > 0]

    def part(amounts: Ints, least: float, most: float) -> Ints:
        return amounts * random.integers(round(least * 1000), round(most * 1000) + 1, len(amounts)) // 1000

    margin, step = _WIDEST_MARGIN * (1 - tightness), 10**kind.decimals
    return replace(
        Limits.blank(np.concatenate([wheres, system.cells])),
        min=np.append(totals - part(totals, 0, margin), part(plan, 0, 0.6)) * step,
        max=np.append(totals + part(totals, 0, margin), part(plan, 1.2, 2.4)) * step,
    )


def _costs(system: System, kind: Kind, random: np.random.Generator) -> Costs:
    count = len(system.cells)
    hundredths, index = np.unique(random.integers(*kind.values, count, endpoint=True), return_inverse=True)
    values = tuple(Decimal(value).scaleb(-2) for value in hundredths.tolist())
    return Costs(system.cells, np.zeros(count, np.int32), Decimals(values, index.astype(np.int32)))
