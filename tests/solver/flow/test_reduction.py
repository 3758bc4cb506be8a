import itertools
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest

import solver
from solver.generation.generator import generate
from solver.presentation.description import describe
from solver.problem.selection import select, sums
from tests.solver.documents import cost, flat, limit, random_document, section_5, solved, system_of
from tests.solver.oracle import Model


def cell_sets(system):
    return [frozenset(np.flatnonzero(system.under(where))) for where in system.limits.where]


def cross(one, other):
    return bool(one & other) and not one <= other and not other <= one


@pytest.mark.parametrize("seed", range(60))
def test_it_reduces_whenever_the_sets_split_in_two_and_else_shows_an_odd_ring(seed):
    result = solved(random_document(seed, crossing=seed % 2))
    sets = cell_sets(result.system)
    pairs = itertools.combinations(np.flatnonzero(result.problem.needs_constraint), 2)
    splits = nx.is_bipartite(nx.Graph(pair for pair in pairs if cross(*(sets[row] for row in pair))))
    assert splits == (result.reduction is not None and not len(result.reduction.left_out))
    if ring := result.crossing:
        assert len(ring) % 2 == 1 and len(set(ring)) == len(ring)
        assert all(cross(sets[one], sets[other]) for one, other in itertools.pairwise([*ring, ring[0]]))
    elif result.amounts is not None:
        rows = np.flatnonzero(result.reduction.row_arcs >= 0)
        totals = [result.amounts[list(sets[row])].sum() for row in rows]
        assert result.flow[result.reduction.row_arcs[rows]].tolist() == totals
        assert (result.network.residual(result.flow, result.potentials).cost >= 0).all()


def three_ways(*limits):
    return {
        "decimals": 0,
        "sense": "max",
        "dimensions": flat(a="xy", b="pq", c="uv"),
        "limits": [limit(high=5, a="x"), limit(high=5, b="p"), *limits],
        "costs": [cost(1), cost(1, c="u")],
    }


@pytest.mark.parametrize(
    ("third", "method"),
    [
        (limit(high=20, c="u"), "flow"),
        (limit(high=19, c="u"), "lp"),
        (limit(0, c="u"), "flow"),
        (limit(1, c="u"), "lp"),
    ],
)
def test_only_a_limit_that_can_never_bind_is_left_out(third, method):
    document = three_ways(third, limit(high=20))
    result = solved(document)
    assert (result.method, result.objective) == (method, Model(document).best()[1])


def test_a_limit_that_was_left_out_comes_back_when_it_can_bind():
    live = solver.Solver(system_of(three_ways(limit(high=20, c="u"), limit(high=20))))
    assert describe(live.solve()).left_out == ((-1, -1, 0),)
    live.set_limit({}, max=30)
    assert live.solve().objective == 50


def test_limits_with_the_same_cells_do_not_excuse_each_other():
    document = three_ways(limit(high=7, c="u"), limit(high=7, c="above u"), limit(high=20))
    document["dimensions"][2]["elements"] = ["above u", {"code": "u", "parent": "above u"}, "v"]
    assert solved(document).objective == 27


def test_sums_are_exact_where_floats_are_not():
    system = system_of({"dimensions": flat(a="xy", b="pq")})
    amounts = np.array([2**60, 1, -3, 5])
    assert sums(system, amounts, [(0, -1), (-1, -1), (0, -1), (1, 1)]).tolist() == [
        2**60 + 1,
        2**60 + 3,
        2**60 + 1,
        5,
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_selection_is_the_incidence_of_wheres_and_cells(seed):
    system, rng = system_of(random_document(seed, most_elements=12)), np.random.default_rng(seed)
    wheres = np.stack([rng.integers(-1, len(dimension), 50) for dimension in system.dimensions]).T
    incidence = np.array([system.under(where) for where in wheres]).astype(int)
    amounts, values = rng.integers(-99, 99, len(system.cells)), rng.integers(-99, 99, 50)
    assert np.array_equal(select(system, wheres).sums(amounts), incidence @ amounts)
    assert np.array_equal(select(system, wheres).spread(values), values @ incidence)


def test_a_sparse_system_never_touches_its_cross_product():
    codes = [str(number) for number in range(300)]
    document = {
        "dimensions": flat(**dict.fromkeys("abcdefghijkl", codes)),
        "cells": [[code] * 12 for code in codes],
    }
    system = system_of(document)
    assert sums(system, np.arange(300), system.cells[::-1]).tolist() == list(range(300))[::-1]


def test_the_description_of_the_papers_example():
    description = describe(solved(section_5()))
    assert {group.summed for group in description.groups} == {("i", "k"), ("j", "k"), ("k",), ()}
    assert description.by_pattern
    for chain in description.chains:
        assert all(set(finer.summed) < set(coarser.summed) for coarser, finer in itertools.pairwise(chain))
    first, closing = description.arcs[0], description.arcs[12]
    assert (first.label, first.lower, first.upper, first.cost, first.flow) == ("1 × 1 × 1", 1, 5, 8, 5)
    assert (closing.label, closing.upper, closing.flow) == ("the total", None, Decimal(45))
    assert (len(description.nodes), len(description.arcs)) == (10, 21)


def test_the_provider_problem_is_described_by_its_crossing():
    description = describe(solver.solve(generate("network", 300)))
    assert (description.chains, len(description.crossing), description.arcs) == (None, 3, ())
