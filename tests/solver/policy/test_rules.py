import json
import random
from decimal import Decimal

import pytest

import solver
from solver import explanation
from solver.formats import storage
from solver.formats.system_file import dumps, loads
from solver.model.amounts import ABSENT
from solver.model.policy import Percent
from solver.presentation.report import report
from tests.paths import ROOT
from tests.solver.documents import flat, solved, system_of
from tests.solver.goals.references import Preferences
from tests.solver.policy.reading import Reading, budget_document, random_levels, with_random_rules


def town(total=920, **keys):
    requests = {"Parks": 500, "Roads": 300, "Library": 200}
    limits = [{"where": {"team": team}, "target": amount} for team, amount in requests.items()]
    return {
        "goal": "requests",
        "decimals": 0,
        "dimensions": flat(team=requests),
        "limits": [{"where": {}, "max": total}, *limits],
        **keys,
    }


CUT = {"name": "Deepest cut", "each": "line", "min": "90%", "gives_way": True}
PROTECTED = {"name": "Library is protected", "each": "line", "where": {"team": "Library"}, "min": "100%"}


def bounds_of(system):
    limits = system.limits
    return {
        (frozenset(system.codes_of(where).items()), side): int(amount)
        for side in ("min", "max")
        for where, amount in zip(limits.where, limits.amounts(side), strict=True)
        if amount != ABSENT
    }


@pytest.mark.slow
def test_rules_give_the_bounds_and_the_plan_of_an_independent_reading():
    statuses, origins = [], 0
    for seed in range(250):
        document = with_random_rules(budget_document(seed, bounded=0.1), seed)
        reading, result = Reading(document), solved(document)
        typed = solved(reading.typed_out())
        assert bounds_of(result.effective) == bounds_of(typed.system), seed
        assert result.status == typed.status, seed
        statuses.append(result.status)
        if result.amounts is not None:
            model = Preferences(reading.typed_out())
            assert model.holds(model.plan_of(result)), seed
            assert result.miss == typed.miss, seed
        printed = report(result)
        entries = printed.get("critical") or [
            row for c in printed.get("conflicts", ()) for row in c["limits"]
        ]
        by_rules = set(reading.bounds())
        for entry in entries + (printed.get("repair") or []):
            where, side, bound = frozenset(entry["where"].items()), entry["side"], int(entry["bound"])
            assert ("rule" in entry) == (reading.typed(where, side) != bound), seed
            assert "rule" not in entry or (where, side, bound, entry["rule"]) in by_rules, seed
            origins += "rule" in entry
    assert statuses.count("optimal") > 100 and statuses.count("infeasible") > 30 and origins > 200


def test_a_rule_follows_the_request():
    live = solver.Solver(system_of(town(rules=[CUT, PROTECTED])))
    assert live.solve().amounts.tolist() == [450, 270, 200]
    live.set_limit({"team": "Parks"}, target=20)
    assert live.solve().amounts.tolist() == [20, 300, 200]
    live.set_limit({"team": "Library"}, target=610)
    assert live.solve().amounts.tolist() == [19, 291, 610]


def test_a_reference_that_nothing_uses_changes_nothing():
    references = [{"name": "2026", "amounts": [{"where": {"team": "Parks"}, "amount": 1}]}]
    assert solved(town(references=references)).amounts.tolist() == [460, 276, 184]


def test_a_conflict_is_mended_by_easing_its_rule_or_by_an_exception():
    result = solved(town(total=887, rules=[CUT, PROTECTED]))
    assert "Parks needs at least 450 by the rule “Deepest cut”" in report(result)["conflicts"][0]["message"]
    # With the library at 200, 687 is left for requests of 800. At 85.7% they get 429 and 258, rounded up.
    # At 85.8% they do too, and at 85.9% Parks gets 430. Easing the library's rule alone leaves 900.
    [easing] = explanation.find_easings(result, ["Deepest cut", "Library is protected"])
    assert (easing.side, easing.after.name, easing.after.min) == (
        "min",
        "Deepest cut",
        Percent(Decimal("85.8")),
    )

    live = solver.Solver(result.system)
    locked = [({}, "max"), ({"team": "Parks"}, "min"), ({"team": "Roads"}, "min")]
    [change] = live.repair(locked=locked, apply=True)
    assert (change["to"], change["rule"]) == (167, "Library is protected")
    assert live.solve().amounts.tolist() == [450, 270, 167]
    assert [rule["except"] for rule in json.loads(dumps(live.system))["rules"]] == [[{"team": "Library"}]] * 2


@pytest.mark.slow
def test_every_repair_and_easing_gives_a_plan_and_no_lesser_easing_does():
    eased = 0
    for seed in range(120):
        result = solved(with_random_rules(budget_document(seed, bounded=0.1), seed))
        if result.status != "infeasible":
            continue
        system = result.system
        mended = explanation.repaired(system, explanation.find_repair(result).adjustments)
        assert solver.solve(mended).status == "optimal", seed
        for easing in explanation.find_easings(result, [rule.name for rule in system.rules]):
            bound, way = getattr(easing.after, easing.side), 1 if easing.side == "min" else -1
            tighter = (
                Percent(bound.value + way * Decimal("0.1")) if isinstance(bound, Percent) else bound + way
            )
            for value, status in ((bound, "optimal"), (tighter, "infeasible")):
                rule = type(easing.after)(**vars(easing.after) | {easing.side: value})
                assert solver.solve(explanation.with_rule(system, rule.name, rule)).status == status, seed
            eased += 1
    assert eased > 15


@pytest.mark.parametrize("seed", range(20))
def test_the_policy_survives_the_file_and_storage(seed):
    document = with_random_rules(budget_document(seed), seed)
    document |= {"share": {"by": "last", "each": random_levels(document, random.Random(seed))}, "round_to": 5}
    system = system_of(document)
    for copy in (loads(dumps(system)), storage.unpack_system(storage.pack_system(system))):
        assert (copy.rules, copy.share, copy.round_to) == (system.rules, system.share, 5)
        assert dumps(copy) == dumps(system)
    assert set(Reading(json.loads(dumps(system))).bounds()) == set(Reading(document).bounds())


LAST = {"name": "2026", "amounts": []}
FAULTS = {
    'rules[0]: give "min" or "max"': {"rules": [{"name": "A"}]},
    'rules[0]: "name" is missing': {"rules": [{"min": 1}]},
    'rules[1]: rules[0] has the name "Deepest cut" too': {"rules": [CUT, CUT]},
    'rules[0].of: unknown reference "2025"; the nearest is "2026"': {
        "references": [LAST],
        "rules": [CUT | {"of": "2025"}],
    },
    "rules[0].of: name each base once": {"rules": [CUT | {"of": []}]},
    'rules[0].each: expected "line"': {"rules": [CUT | {"each": "lines"}]},
    'rules[0].each: unknown dimension "teams"': {"rules": [CUT | {"each": {"teams": 1}}]},
    "rules[0].each: a level is a whole number from 1": {"rules": [CUT | {"each": {"team": 0}}]},
    "rules[0].min: a percentage is 0 or more": {"rules": [CUT | {"min": "-5%"}]},
    'rules[0].min: "9,5" is not a number': {"rules": [CUT | {"min": "9,5%"}]},
    "rules[0].max: 0.5 is finer than the smallest step": {"rules": [CUT | {"max": 0.5}]},
    'rules[0].except[0]: unknown team code "Zoo"': {"rules": [CUT | {"except": [{"team": "Zoo"}]}]},
    "rules[0].gives_way: expected true or false": {"rules": [CUT | {"gives_way": "yes"}]},
    'references[0].name: "requested" stands for the requests': {"references": [{"name": "requested"}]},
    "references[0].amounts[0].amount: it is missing": {"references": [LAST | {"amounts": [{"where": {}}]}]},
    'share.by: unknown reference "2026"': {"share": {"by": "2026", "each": "line"}},
    "share.each: name the sums that get shares": {"references": [LAST], "share": {"by": "2026"}},
    "round_to: expected an amount above 0": {"round_to": 0},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_place(message):
    with pytest.raises(solver.InputError) as error:
        system_of(town(**FAULTS[message]))
    assert str(error.value).startswith(message)


def test_the_example_in_the_docs():
    page = (ROOT / "docs/policy.md").read_text(encoding="utf-8")
    example = page.split("```json")[1].split("```")[0]
    for text in (example, example.replace("1000}", "10000}")):
        assert solver.solve(loads(text)).amounts.tolist() == [54_000, 27_000, 6_000]
