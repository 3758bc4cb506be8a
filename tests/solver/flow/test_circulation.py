"""One suite for every flow engine, on networks that no system would give."""

import doctest
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from solver.flow import circulation
from solver.flow.circulation import Unbounded, infeasibility_cut, solve_network
from solver.flow.engines import FLOW_ENGINES
from solver.flow.network import Circulation, Network
from solver.model.exact import UNLIMITED, dot


def random_network(seed, nodes=7, arcs=22):
    rng = np.random.default_rng(seed)
    lower = rng.integers(-6, 3, arcs)
    upper = lower + rng.integers(0, 14, arcs)
    lower[rng.random(arcs) < 0.05], upper[rng.random(arcs) < 0.2] = -UNLIMITED, UNLIMITED
    supply = rng.multinomial(6, [1 / nodes] * nodes) - rng.multinomial(6, [1 / nodes] * nodes)
    return Network(nodes, *rng.integers(0, nodes, (2, arcs)), lower, upper, rng.integers(-5, 9, arcs), supply)


def by_linear_program(network):
    nodes = np.arange(network.node_count)[:, None]
    incidence = (network.tail == nodes).astype(int) - (network.head == nodes)
    bounds = [
        [None if abs(end) == UNLIMITED else end for end in pair]
        for pair in zip(network.lower, network.upper, strict=True)
    ]
    if linprog(0 * network.cost, A_eq=incidence, b_eq=network.supply, bounds=bounds).status == 2:
        return "infeasible"
    found = linprog(network.cost, A_eq=incidence, b_eq=network.supply, bounds=bounds)
    return "unbounded" if found.status else round(found.fun)


def outcome(network, engine, start=None):
    try:
        optimum = solve_network(network, engine, start)
    except Unbounded:
        return "unbounded"
    if optimum is None:
        return "infeasible"
    assert not network.excess(optimum.flow).any()
    assert (network.lower <= optimum.flow).all() and (optimum.flow <= network.upper).all()
    assert (network.residual(optimum.flow, optimum.potentials).cost >= 0).all()
    return dot(network.cost, optimum.flow)


@pytest.fixture(scope="module")
def answers():
    found = [(network, by_linear_program(network)) for network in map(random_network, range(100))]
    assert {"infeasible", "unbounded"} < {answer for _, answer in found}
    return found


@pytest.mark.slow
@pytest.mark.parametrize("engine", FLOW_ENGINES)
def test_agrees_with_a_linear_program_from_any_start(engine, answers):
    rng = np.random.default_rng(0)
    for network, answer in answers:
        start = Circulation(rng.integers(-9, 9, len(network.tail)), rng.integers(-9, 9, network.node_count))
        assert outcome(network, engine) == outcome(network, engine, start) == answer


def test_costs_beyond_int64_are_solved_exactly(answers):
    rng = np.random.default_rng(0)
    for network, _ in answers:
        digits = [rng.integers(-2, 3, len(network.cost)).astype(object) for _ in range(2)]
        huge = replace(network, cost=network.cost.astype(object) * 10**45 + digits[0] * 10**20 + digits[1])
        assert outcome(huge, "lemon") == outcome(huge, "network-simplex")


@pytest.mark.parametrize("factor", [1, 25 * 10**16])
def test_the_cut_proves_that_there_is_no_flow(answers, factor):
    for network, answer in answers:
        lower, upper = (
            np.where(abs(ends) == UNLIMITED, ends, ends * factor) for ends in (network.lower, network.upper)
        )
        cut = infeasibility_cut(replace(network, lower=lower, upper=upper, supply=network.supply * factor))
        assert (cut is not None) == (answer == "infeasible")
        if cut is not None:
            entering, leaving = cut[network.head] & ~cut[network.tail], cut[network.tail] & ~cut[network.head]
            assert sum(network.lower[entering].tolist()) + int(network.supply[cut].sum()) > sum(
                network.upper[leaving].tolist()
            )


def test_the_documented_example():
    assert doctest.testmod(circulation) == (0, 2)
