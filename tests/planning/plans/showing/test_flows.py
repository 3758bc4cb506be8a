import json
from decimal import Decimal

import numpy as np

from planning.plans.charts.sankey import sankey
from planning.plans.showing.flows import flows_of, usual_order
from planning.systems.snapshots import snapshot_of
from solver.model.system import ANY
from tests.site_fixtures import BUDGET


def flows(system, amounts, order, where=None, **options):
    snapshot = snapshot_of(system)
    where = where or (ANY,) * len(snapshot.dimensions)
    return flows_of(snapshot, np.array(amounts), where=where, order=order, margin=Decimal("0.05"), **options)


def bands(found):
    return {(link.source.label, link.target.label): link.amount for link in found.links}


def one_dimension(*elements):
    return {"format": 1, "decimals": 0, "dimensions": [{"name": "unit", "elements": elements}]}


def test_funds_flow_to_departments_and_a_parent_opens(budget):
    amounts = [4000, 2000, 3000, 1000, 0, 1900, 3000, 0]
    assert usual_order(snapshot_of(budget)) == [1, 0]
    found = flows(budget, amounts, [1, 0])
    assert bands(found) == {
        ("State", "Physics"): 7000,
        ("State", "Chemistry"): 3000,
        ("Grants", "Physics"): 3000,
        ("Grants", "Chemistry"): 1900,
    }
    assert [node.line.mark.symbol for node in found.stages[0].nodes] == ["▲", "△"]
    assert bands(flows(budget, amounts, [1, 0], where=(3, ANY))) == {
        ("Grants", "Catalysis"): 1900,
        ("State", "Polymers"): 3000,
    }


def test_one_dimension_flows_down_its_uneven_tree(make_system):
    system = make_system(
        one_dimension("A", {"code": "A1", "parent": "A"}, {"code": "A2", "parent": "A"}, "B")
    )
    expected = {("Total", "A"): 3, ("Total", "B"): 4, ("A", "A1"): 1, ("A", "A2"): 2}
    assert bands(flows(system, [1, 2, 4], [0])) == expected


def test_a_large_level_folds_and_opens(make_system):
    system = make_system(one_dimension(*map(str, range(1, 21))))
    *named, other = flows(system, range(1, 21), [0]).stages[1].nodes
    # With eight named, the rest would be the largest band.
    assert [node.amount for node in named] == [*range(6, 21)]
    assert (other.label, other.amount) == ("Other (5)", 15)
    assert len(flows(system, range(1, 21), [0], opened=[1]).stages[1].nodes) == 20


def test_negative_amounts_count_in_figures_but_not_in_widths(make_system):
    system = make_system({**BUDGET, "decimals": 0})
    found = flows(system, [50, 0, -20, 0, 0, -5, 0, 0], [1, 0])
    assert bands(found) == {("State", "Physics"): 30, ("Grants", "Chemistry"): -5}
    assert (found.negative_count, found.negative_total) == (2, -25)
    (trace,) = json.loads(sankey(found, snapshot_of(system), lambda node: "", 300))["data"]
    assert (trace["link"]["value"], trace["node"]["label"]) == (
        [50],
        ["<b>State</b>\u2002 30", "<b>Physics</b>\u2002 30"],
    )
