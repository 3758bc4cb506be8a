"""The policy holds after the second move."""

import json
from decimal import Decimal

import pytest

from planning.common.errors import Forbidden, Invalid, NotFound
from planning.organisations.actors import actor_in
from planning.organisations.models import Via
from planning.plans import upkeep
from planning.plans.fingerprint import fingerprint
from planning.plans.models import Plan
from planning.plans.reading import open_plan, plans_of, result_of
from planning.plans.what_if.previews import preview
from planning.systems import references, snapshots
from planning.systems.access import access_to
from planning.systems.contents import create_system
from planning.systems.edits import Collision, Edit, apply_edits, undo
from planning.systems.figures import Figure, display
from planning.systems.history.changes import system_changes
from planning.systems.models import Branch
from planning.systems.scenarios import create_scenario, promote_scenario
from planning.systems.structure import dimensions, elements
from planning.systems.structure.lifecycle import change_settings, copy_system
from solver.formats.system_file import dumps
from tests.site_fixtures import element, key, signed_in, solved
from tests.solver.documents import solved as solved_file
from tests.town import CUT, TOWN, set_line, set_reference, set_rule, town_of

BY_LAST_YEAR = {"by": "Last year", "each": {"Department": 1}}


@pytest.fixture
def town(make_system, people):
    return town_of(make_system, people)


@pytest.fixture
def admin(town, people):
    return access_to(people.admin, town.pk)


def amounts(people, system, scenario=None):
    result = result_of(solved(people.admin, system, scenario).run)
    cells = zip(result.system.cells, result.amounts.tolist(), strict=True)
    return {result.system.codes_of(cell)["Department"]: steps / 100 for cell, steps in cells}


def file_of(user, system, scenario=None):
    return json.loads(dumps(access_to(user, system.pk).snapshot(scenario)))


def is_out_of_date(plan):
    return Plan.objects.get(pk=plan.pk).is_out_of_date


@pytest.mark.parametrize("asked", [20_000, 0])
def test_a_lowered_request_lowers_its_minimum(town, people, asked):
    set_line(people.physics_head, town, "Playgrounds", asked)
    assert amounts(people, town)["Playgrounds"] == asked


def test_a_protected_branch_gets_a_raised_request_in_full(town, people):
    set_line(people.chemistry_head, town, "Books", 80_000)
    # 690,000 is left for requests of 800,000.
    assert list(amounts(people, town).values()) == [345_000, 86_250, 172_500, 86_250, 150_000, 80_000]


def test_a_bound_on_all_of_a_branchs_lines_is_the_admins(town, admin, people):
    head = access_to(people.physics_head, town.pk)
    apply_edits(head, edits=[Edit(Figure(key(town, "Parks / Staff"), "min"), "1")])
    elements.delete_element(admin, element_id=element(town, "Playgrounds").pk)
    head = access_to(people.physics_head, town.pk)
    for codes in (["Parks / Staff"], ["Parks / Staff", "General"], ["Parks", "General"]):
        for side in ("min", "max"):
            with pytest.raises(Forbidden, match="your branch itself"):
                apply_edits(head, edits=[Edit(Figure(key(town, *codes), side), "600000")])
    set_line(people.physics_head, town, "Parks / Staff", 5)


def test_minimums_need_consent_in_a_system_made_in_the_pages(town, admin, people, organisation):
    set_line(people.physics_head, town, "Playgrounds", 90_000, "min")
    made = create_system(actor_in(people.admin, organisation.pk), contents=admin.snapshot()).system
    by_api = create_system(actor_in(people.admin, organisation.pk, Via.API), contents=admin.snapshot()).system
    assert (by_api.minimums_need_consent, made.minimums_need_consent) == (False, True)
    Branch.objects.create(system=made, element=element(made, "Parks")).heads.add(
        people.physics_head.memberships.get()
    )
    with pytest.raises(Forbidden, match="consent"):
        set_line(people.physics_head, made, "Playgrounds", 95_000, "min")
    set_line(people.physics_head, made, "Playgrounds", 95_000, "max")


def test_padding_wins_nothing_where_shares_follow_last_year(make_system, people):
    town = town_of(make_system, people, rules=[], share=BY_LAST_YEAR)
    for asked in (100_000, 900_000):
        set_line(people.physics_head, town, "Playgrounds", asked)
        plan = amounts(people, town)
        assert plan["Parks / Staff"] + plan["Playgrounds"] == pytest.approx(460_000, abs=1e-3)


def test_a_rule_changed_in_a_scenario_stays_there_until_it_is_promoted(town, admin, people):
    scenario, main = create_scenario(admin, name="Harder"), solved(people.admin, town)
    set_rule(people.admin, town, "Library is protected", None, scenario)
    assert amounts(people, town, scenario)["Books"] == 46_000
    assert not is_out_of_date(main) and amounts(people, town)["Books"] == 50_000
    promote_scenario(admin, scenario=scenario)
    assert amounts(people, town)["Books"] == 46_000


def test_a_copy_has_the_rules_and_not_their_amounts(town, admin, people):
    copy = copy_system(admin, name="Next").system
    apply_edits(access_to(people.admin, copy.pk), edits=[Edit(Figure("", "max"), "800000")])
    assert solved(people.admin, copy).run.status == "infeasible"
    set_rule(people.admin, copy, "Deepest cut", CUT | {"min": "70%"})
    assert amounts(people, copy)["Playgrounds"] == 75_000
    assert file_of(people.admin, copy)["references"] == TOWN["references"]


def test_undoing_brings_a_plan_up_to_date_again(town, admin, people, monkeypatch):
    plan = solved(people.admin, town)
    for change in (
        lambda: set_line(people.admin, town, "Books", 1),
        lambda: set_line(people.admin, town, "Books", 3, "priority"),
        lambda: set_rule(people.admin, town, "Deepest cut", None),
        lambda: apply_edits(admin, edits=[Edit(Figure(key(town, "Roads"), "cost", "value"), "2")]),
    ):
        saved = change()
        assert is_out_of_date(plan)
        undo(admin, batch=saved.batch)
        assert not is_out_of_date(plan)
    change_settings(admin, solves_itself=True)
    monkeypatch.setattr(upkeep, "QUIET", upkeep.timedelta(0))
    upkeep.solve_after_edits()
    assert solved(people.admin, town) == town.plans.get()


def test_a_heads_solve_is_a_trial(town, admin, people):
    plan = solved(people.admin, town)
    assert solved(people.physics_head, town) == plan
    set_line(people.physics_head, town, "Playgrounds", 20_000)
    trial = solved(people.physics_head, town)
    assert (str(trial), plans_of(access_to(people.physics_head, town.pk)).first()) == ("Trial 2", trial)
    for user in (people.admin, people.approver, people.chemistry_head):
        assert list(plans_of(access_to(user, town.pk))) == [plan]
        with pytest.raises(NotFound):
            open_plan(user, trial.pk)
    after = solved(people.admin, town)
    assert not after.is_trial and after.run.previous == plan.run


def test_only_a_reference_in_use_puts_a_plan_out_of_date(town, admin, people):
    books = key(town, "Books", "Grants")
    plan, scenario = solved(people.admin, town), create_scenario(admin, name="By last year")
    set_rule(people.admin, town, "Floor", {"each": "line", "min": "50%", "of": "Last year"}, scenario)
    tried = solved(people.admin, town, scenario)
    references.change_reference(admin, name="Last year", amounts={books: Decimal(120_000)})
    assert (is_out_of_date(plan), is_out_of_date(tried)) == (False, True)
    assert amounts(people, town, scenario)["Books"] == 60_000
    with pytest.raises(Invalid, match="used by the rule “Floor” in the scenario “By last year”"):
        references.delete_reference(admin, name="Last year")

    references.rename_reference(admin, name="Last year", to="2026")
    promote_scenario(admin, scenario=scenario)
    plan = solved(people.admin, town)
    set_reference(people.admin, town, "2026", [books], [14_000_000])
    assert is_out_of_date(plan) and amounts(people, town)["Books"] == 70_000
    assert result_of(plan.run).system.reference("2026").amount.sum() == 108_000_000


def test_a_preview_may_use_a_reference_that_the_plan_did_not(town, admin, people):
    solved(people.admin, town)
    found = preview(admin, edits=[Edit(Figure("", "share"), json.dumps(BY_LAST_YEAR))])
    assert found.status == "optimal" and found.effect is not None


def test_a_head_sees_their_own_references_and_changes_none(town, admin, people):
    head = access_to(people.physics_head, town.pk)
    references.change_reference(admin, name="Last year", amounts={key(town, "Books", "Grants"): Decimal(1)})
    set_rule(people.admin, town, "Library is protected", None)
    file = file_of(people.physics_head, town)
    assert [entry["amount"] for entry in file["references"][0]["amounts"]] == [380_000, 120_000]
    assert "rules" not in file and not system_changes(head).exists()
    with pytest.raises(Forbidden):
        references.change_reference(head, name="Last year", amounts={key(town, "Parks"): Decimal(1)})
    with pytest.raises(Forbidden):
        set_rule(people.physics_head, town, "Deepest cut", None)


def test_rules_and_references_follow_the_structure(town, admin, people):
    scenario = create_scenario(admin, name="Spare books")
    set_rule(people.admin, town, "Deepest cut", CUT | {"except": [{"Department": "Books"}]}, scenario)
    set_rule(people.admin, town, "Funds", {"each": {"Fund": 1}, "max": "100%", "of": "Last year"})
    elements.rename_element(admin, element_id=element(town, "Library").pk, code="LIB")
    department, fund = town.dimensions.all()
    dimensions.change_dimension(admin, dimension_id=department.pk, name="Service", position=1)
    assert file_of(people.admin, town)["rules"][1]["where"] == {"Service": "LIB"}
    assert file_of(people.admin, town, scenario)["rules"][0]["except"] == [{"Service": "Books"}]

    elements.delete_element(admin, element_id=element(town, "Books").pk)
    file = file_of(people.admin, town, scenario)
    assert "except" not in file["rules"][0]
    assert {"where": {"Fund": "Grants", "Service": "LIB"}, "amount": 40_000} in file["references"][0][
        "amounts"
    ]

    assert elements.element_loss(admin, element_id=element(town, "LIB").pk).rules == 1
    elements.delete_element(admin, element_id=element(town, "LIB").pk)
    dimensions.delete_dimension(admin, dimension_id=fund.pk)
    snapshots._known._entries.clear()
    file = file_of(people.admin, town)
    assert [rule["name"] for rule in file["rules"]] == ["Deepest cut"]
    assert sum(entry["amount"] for entry in file["references"][0]["amounts"]) == 1_000_000
    assert system_changes(admin).filter(field="rule", new="").count() == 2


def test_settings_go_to_whole_units_after_sharing_out(town, admin, people):
    set_rule(people.admin, town, "Deepest cut", CUT | {"min": "87.654321%"})
    set_rule(people.admin, town, "Roads", {"where": {"Department": "Roads"}, "max": 280_000.5})
    with pytest.raises(Invalid, match="The rule “Roads”"):
        change_settings(admin, decimals=0)
    set_rule(people.admin, town, "Roads", {"where": {"Department": "Roads"}, "max": 280_000})
    change_settings(admin, decimals=0)
    assert result_of(solved(people.admin, town).run).amounts.sum() == 920_000
    assert file_of(people.admin, town)["references"] == TOWN["references"]


def test_a_rule_is_a_figure_like_any_other(town, admin, people):
    with pytest.raises(Invalid, match=r'Cap: rule\.of: unknown reference "2026"'):
        set_rule(people.admin, town, "Cap", {"max": "5%", "of": "2026"})
    with pytest.raises(Collision, match="Each line gets at least 85% of what it asks for"):
        apply_edits(admin, edits=[Edit(Figure("", "rule", "Deepest cut"), "", seen='{"min": 1}')])
    rule = {
        "each": {"Department": 1},
        "max": "103%",
        "of": "Last year",
        "except": [{"Department": "Parks / Staff"}],
    }
    [value] = set_rule(people.admin, town, "Cap", rule).values.values()
    assert (
        display(value, admin.snapshot())
        == "Each Department gets at most 103% of “Last year”, except Staff (Parks)."
    )


def test_the_fingerprint_covers_the_policy_and_only_the_references_in_use():
    def taken(**keys):
        return fingerprint(solved_file(TOWN | keys))

    other = [{"name": "Last year", "amounts": [{"where": {}, "amount": 1}]}]
    loose = [*TOWN["rules"], {"name": "Cap", "max": "999999999%", "of": "Last year"}]
    assert taken() == taken(references=other) == taken(rules=TOWN["rules"][::-1])
    assert len({taken(), taken(rules=loose), taken(rules=loose, references=other), taken(round_to=1)}) == 4


def test_the_policy_page_says_where_padding_still_wins(make_system, people):
    for keys, count in (({}, 0), ({"share": BY_LAST_YEAR}, 2)):
        page = signed_in(people.admin).get(f"/systems/{make_system(TOWN | keys).pk}/share-out/")
        assert page.text.count("asking for more still wins more") == count


def test_a_loosening_says_when_less_would_do(town, admin, people):
    apply_edits(admin, edits=[Edit(Figure("", "max"), "997000")])
    page = signed_in(people.admin).get(
        f"/plans/{solved(people.admin, town).pk}/critical/loosening/?at=&side=max"
    )
    assert "10,000 more" in page.text and "takes only 3,000 of it" in page.text


def test_deleting_the_hierarchy_that_shares_follow_says_so(make_system, people):
    town = town_of(make_system, people, share={"by": "Last year", "each": {"Department": 1}})
    client = signed_in(people.admin)
    department, fund = (
        client.get(f"/systems/{town.pk}/hierarchies/{dimension.pk}/delete/").text
        for dimension in town.dimensions.all()
    )
    assert "sharing by “Last year”" in department and "sharing by" not in fund
