import json
import subprocess
import sys
from decimal import Decimal

import pytest

import solver
from solver.flow.engines import ENGINES, FLOW_ENGINES
from solver.generation.generator import generate
from tests.paths import ROOT, shared
from tests.solver.documents import (
    cost,
    crossing_document,
    flat,
    limit,
    random_document,
    section_5,
    solved,
    triangle,
)
from tests.solver.oracle import Model

CASES = [
    "ampl_multi",
    "dantzig_transport",
    "gurobi_workforce1",
    "orlib_assign100",
    "paper_section5",
    "williams_distribution1",
]


@pytest.mark.parametrize("engine", ["lemon", "highs", "network-simplex"])
@pytest.mark.parametrize("case", CASES)
def test_published_optima(case, engine):
    answer = json.loads(shared("answers.json").read_text())[case]["answer"]
    result = solver.solve(solver.load(shared(f"cases/{case}.json")), engine=engine)
    assert (result.status if result.objective is None else str(result.objective)) == answer
    assert result.check.proved


@pytest.mark.parametrize("engine", FLOW_ENGINES)
def test_the_papers_example_gives_table_4_by_flow(engine):
    result = solved(section_5(), engine=engine)
    assert (result.status, result.method, result.engine, result.objective) == ("optimal", "flow", engine, 144)
    assert result.amounts.tolist() == [5, 3, 2, 3, 4, 8, 4, 4, 2, 6, 0, 4]


def check_against_oracle(document, engines):
    model = Model(document)
    status, objective = model.best()
    for engine in engines:
        result = solved(document, engine=engine)
        assert (result.status, result.objective) == (status, objective), engine
        assert model.holds(model.plan_of(result)) if status == "optimal" else result.amounts is None
    return result


@pytest.mark.slow
def test_every_engine_agrees_with_an_independent_model():
    results = [check_against_oracle(random_document(seed), reversed(ENGINES)) for seed in range(70)]
    assert {result.status for result in results if result.method == "flow"} == {
        "optimal",
        "infeasible",
        "unbounded",
    }


@pytest.mark.slow
def test_crossing_limits_agree_with_an_independent_model():
    results = [check_against_oracle(crossing_document(seed), [None]) for seed in range(80)]
    assert {result.method for result in results} == {"flow", "lp", "milp"}


@pytest.mark.parametrize("engine", ENGINES)
class TestEdges:
    def test_an_unbounded_system_names_a_cell_with_no_ceiling(self, engine):
        limits = [limit(high=5, lab="Optics")]
        document = {
            "sense": "max",
            "dimensions": flat(lab=["Optics", "Lasers"]),
            "limits": limits,
            "costs": [cost(1)],
        }
        result = solved(document, engine=engine)
        assert (result.status, result.unbounded_cell, result.amounts) == ("unbounded", 1, None)
        assert "Lasers" in result.message

    def test_a_conflict_outranks_a_missing_ceiling(self, engine):
        limits = [limit(high=5, a="x"), limit(low=6, a="x", b="p")]
        document = {"dimensions": flat(a="xy", b="pq"), "limits": limits, "costs": [cost(-1)]}
        assert solved(document, engine=engine).status == "infeasible"

    @pytest.mark.parametrize(
        "conflict", [limit(3, 2), limit(high=-1, a="x"), limit(low=1, a="y"), limit(high=-1, a="y")]
    )
    def test_a_limit_that_cannot_hold_alone_is_a_conflict(self, engine, conflict):
        result = solved({"dimensions": flat(a="xy"), "cells": [["x"]], "limits": [conflict]}, engine=engine)
        assert (result.status, result.amounts, result.objective, result.check.proved) == (
            "infeasible",
            None,
            None,
            True,
        )

    @pytest.mark.parametrize("dimensions", [[], flat(a=""), flat(a="xy", b="")])
    def test_a_system_with_no_cells(self, engine, dimensions):
        result = solved(
            {"dimensions": dimensions, "limits": [limit(0, 5)], "costs": [cost(1)]}, engine=engine
        )
        assert (result.status, result.objective, len(result.amounts)) == ("optimal", 0, 0)
        assert solver.solve(result.system, engine=engine, previous=result).status == "optimal"
        assert (
            solved({"dimensions": dimensions, "limits": [limit(low=1)]}, engine=engine).status == "infeasible"
        )

    def test_only_a_cells_own_limit_lowers_its_floor(self, engine):
        limits = [limit(low=-7, a="x", b="p"), limit(low=-100, a="y")]
        document = {"decimals": 0, "dimensions": flat(a="xy", b="p"), "limits": limits, "costs": [cost(1)]}
        assert solved(document, engine=engine).amounts.tolist() == [-7, 0]

    def test_free_cells_with_no_ceiling_get_only_what_is_needed(self, engine):
        limits = [limit(low=4, a="x"), limit(low=3, b="q"), limit(high=10**9, a="y", b="p")]
        assert (
            solved(
                {"decimals": 0, "dimensions": flat(a="xy", b="pq"), "limits": limits}, engine=engine
            ).amounts.sum()
            == 4
        )


def test_criteria_are_totalled_apart_and_weighted():
    result = solved(
        {
            "sense": "max",
            "dimensions": flat(a="xy"),
            "limits": [limit(high=10), limit(high=4, a="x")],
            "criteria": [{"name": "research"}, {"name": "overhead", "weight": -0.5}],
            "costs": [cost(1.4, a="x"), cost(1), cost(0.2, a="y") | {"criterion": "overhead"}],
        }
    )
    assert result.criteria_totals == (Decimal("15.6"), Decimal("1.2"))
    assert str(result.objective) == "15"


def test_a_fractional_relaxation_is_solved_in_whole_steps():
    result = solved(triangle([(None, 1)] * 3, [4, 5, 6]))
    assert (result.status, result.method, result.engine, result.objective) == ("optimal", "milp", "highs", 6)
    assert sorted(result.crossing) == [0, 1, 2]
    assert "cross" in result.message
    assert not result.check.proved
    assert "rests on the search by HiGHS" in result.check.statements[-1]


def test_limits_that_only_fractions_can_meet():
    result = solved(triangle([(1, 1)] * 3, [1, 1, 1]))
    assert (result.status, result.method) == ("infeasible", "milp")
    assert "whole steps" in result.message


@pytest.mark.parametrize("engine", ["highs", "labelling", "shortest-paths"])
def test_time_running_out_is_not_called_infeasible(engine):
    result = solver.solve(generate("transport", 200), engine=engine, time_limit=1e-9)
    assert (result.status, result.amounts) == ("stopped", None)
    assert "time limit" in result.message


def test_a_search_cut_short_gives_its_plan_with_an_honest_gap(monkeypatch):
    from solver.linear import search

    for stage in ("_search_by_highs", "_search_exactly"):
        monkeypatch.setattr(search, stage, lambda program, relaxation, outcome, clock: outcome)
    result = solved(triangle([(None, 1)] * 3, [4, 5, 6]))
    # The relaxation reaches 7.5, so the best plan is worth 7 at most.
    assert (result.status, result.objective, result.gap) == ("feasible", 6, Decimal("0.143"))
    assert "14.3%" in result.message


def test_progress_is_told_each_stage():
    stages = []
    solved(section_5(), progress=stages.append)
    assert stages == ["Building the network", "Solving", "Checking the result"]


@pytest.mark.parametrize("options", [{"engine": "abacus"}, {"time_limit": 0}, {"time_limit": float("nan")}])
def test_bad_options_are_refused(options):
    with pytest.raises(solver.InputError):
        solved(section_5(), **options)


def test_two_limits_on_one_sum_are_refused():
    system = generate("transport", 8)
    with pytest.raises(solver.InputError, match="two limits"):
        solver.solve(system.changed(limits=system.limits.take([0, 1, 0])))


def test_importing_the_solver_loads_nothing_heavy():
    code = "import solver, sys; print(sorted({'django', 'networkx', 'scipy'} & set(sys.modules)))"
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout
        == "[]\n"
    )
