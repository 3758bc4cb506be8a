"""On random budgets with rules, every repair that is offered gives a plan, and every plan is explained."""

from collections import Counter

import pytest

import solver
from planning.plans.explaining.critical import Bottlenecks
from planning.plans.reading import open_plan
from planning.plans.what_if.easings import easings_of
from planning.plans.what_if.repairs import conflicts_of, exceptions_of, repair_of
from planning.plans.what_if.rule_costs import rule_costs
from planning.systems import figures
from tests.site_fixtures import solved
from tests.solver.policy.reading import budget_document, with_random_rules


@pytest.mark.slow
def test_every_repair_gives_a_plan_and_every_conflict_adds_up(make_system, people):
    met = Counter()
    for seed in range(48):
        document = with_random_rules(budget_document(seed, bounded=0.2, crossing=seed % 4 == 0), seed)
        document |= {"name": f"Budget {seed}", "round_to": 5 if seed % 2 else None}
        opened = open_plan(people.admin, solved(people.admin, make_system(document)).pk)
        if opened.result.status != "infeasible":
            found = Bottlenecks(opened)
            assert found.limits().total == found.sums().total + found.lines().total, seed
            assert all(cost.held is not None for cost in rule_costs(opened, found.rules())), seed
            continue
        for conflict in conflicts_of(opened).found:
            if conflict.has_rules and not conflict.irreducible:
                assert conflict.needed - conflict.ceilings.total == conflict.short_by > 0, seed
                met["whole conflict"] += 1
        offers = [("limits", repair_of(opened)), ("exceptions", exceptions_of(opened))]
        for way, offer in [*offers, *(("easing", easing) for easing in easings_of(opened).found)]:
            if offer and offer.edits:
                values = {edit.figure: edit.value for edit in offer.edits}
                assert solver.solve(figures.overlay(opened.inputs, values)).amounts is not None, (seed, way)
                assert any(figure.field == "rule" for figure in values) == (way != "limits"), (seed, way)
                met[way] += 1
    assert len(met) == 4, met
