"""The policy page. Right amounts are worked out by hand, from the town's requests."""

import html
import json
import re

import pytest
from django.utils.html import strip_tags

from planning.plans.policy import outlook
from planning.plans.reading import result_of
from planning.systems import references
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.models import Branch
from planning.systems.scenarios import create_scenario
from planning.systems.structure import dimensions, elements
from planning.systems.structure.lifecycle import copy_system, create_blank_system
from solver.formats.system_file import dumps
from solver.runs.execution import execute
from tests.paths import ROOT
from tests.policy_form import filled_in, name_of, shown
from tests.site_fixtures import element, signed_in
from tests.town import CUT, PROTECTED, TOWN, set_line, set_rule, town_of

HTMX = {"HX-Request": "true"}
INCOME = {"name": "Income", "amounts": [{"where": {"Fund": "Grants"}, "amount": 140_000}]}
ODD = {"name": "Every pot", "each": {"Department": 1, "Fund": 1}, "min": 1000}


def words(page):
    return " ".join(html.unescape(strip_tags(page.replace("<", " <"))).split())


class Page:
    """One user's open tab."""

    def __init__(self, user, system, scenario=None):
        self.user, self.system, self.scenario, self.client = user, system, scenario, signed_in(user)
        self.address = f"/systems/{system.pk}/share-out/" + (f"?scenario={scenario.pk}" if scenario else "")
        self.html = self.client.get(self.address).text

    def __getitem__(self, label):
        return shown(self.html, label)

    def effect(self, typed=None):
        return words(self.client.post(self.address, filled_in(self.html, typed or {}), headers=HTMX).text)

    def press(self, action, typed=None, status=200):
        sent = filled_in(self.html, typed or {}) | {"do": action}
        headers = {} if action in ("save", "solve") else HTMX
        response = self.client.post(self.address, sent, headers=headers, follow=True)
        assert response.status_code == status
        self.html = response.text
        return words(self.html)

    def button(self, text):
        return re.findall(rf'value="([^"]*)"[^>]*>{text}</button>', self.html)[-1]

    def solve(self, typed=None):
        self.press("solve", typed)
        run = self.system.plans.filter(scenario=self.scenario).first().run
        execute(run.pk)
        run.refresh_from_db()
        amounts = result_of(run).amounts
        return None if amounts is None else [steps / 100 for steps in amounts.tolist()]


def file_of(people, system, scenario=None):
    return json.loads(dumps(access_to(people.admin, system.pk).snapshot(scenario)))


def total_of(people, system, scenario=None):
    limits = file_of(people, system, scenario)["limits"]
    return next((limit.get("max") for limit in limits if not limit["where"]), None)


def set_total(user, system, amount):
    apply_edits(access_to(user, system.pk), edits=[Edit(Figure("", "max"), str(amount))])


@pytest.fixture
def town(make_system, people):
    return town_of(make_system, people, references=[*TOWN["references"], INCOME])


@pytest.fixture
def bare(make_system, people):
    return town_of(make_system, people, rules=[], references=[], limits=TOWN["limits"][1:])


def test_the_first_budget(bare, people):
    page = Page(people.admin, bare)
    assert "Add a reference" in page.html and "Growth cap" not in page.html
    typed = {"Total available": "920000", "Deepest cut": "15%", "Protect": "library"}
    effect = page.effect(typed)
    assert "To be cut, EUR 80,000.00 Guaranteed, EUR 880,000.00" in effect
    assert "Parks 500,000.00 450,000.00 90.0%" in effect and not bare.plans.exists()
    assert page.solve(typed) == [360_000, 90_000, 180_000, 90_000, 150_000, 50_000]
    assert file_of(people, bare)["rules"] == TOWN["rules"]
    assert file_of(people, bare)["limits"][-1] == {"where": {}, "max": 920_000}
    assert not bare.limits.exclude(min=None).exists()


def test_every_sentence_is_saved_and_reads_back(town, people):
    page = Page(people.admin, town)
    page.press("add:each_ceiling")
    typed = {
        "Total available": "95.5%",
        "Income": "Income",
        "Deepest cut": "12.5",
        "Deepest cut/base": "Last year",
        "Deepest cut/except": ["Books", "Parks · Grants"],
        "Growth cap": "0",
        "Fixed cost": "Staff (Roads)",
        "Ceiling/place": "Roads",
        "Ceiling": "290,000.5",
        "Ceiling for each": "99%",
        "Ceiling for each/each": "2:Department",
        "Share by": "Last year",
        "Round to": "100",
    }
    page.press("save", typed)
    file = file_of(people, town)
    spared = [{"Department": "Books"}, {"Department": "Parks", "Fund": "Grants"}]
    assert {rule.pop("name"): rule for rule in file["rules"]} == {
        "Total": {"max": "95.5%"},
        "Each Fund keeps to its income": {"each": {"Fund": 1}, "max": "100%", "of": "Income"},
        "Deepest cut": CUT | {"min": "87.5%", "of": "Last year", "except": spared},
        "Growth cap": {"each": {"Department": 1}, "max": "100%", "of": "Last year"},
        "Library is protected": PROTECTED,
        "Staff (Roads) is paid in full": {
            "each": "line",
            "where": {"Department": "Roads / Staff"},
            "min": "100%",
        },
        "Ceiling of Roads": {"where": {"Department": "Roads"}, "max": 290_000.5},
        "Ceiling of each Department at level 2": {"each": {"Department": 2}, "max": "99%"},
    }
    assert (file["share"], file["round_to"]) == ({"by": "Last year", "each": {"Department": 1}}, 100)
    assert total_of(people, town) is None
    assert {label: page[label] for label in typed} == typed | {"Deepest cut/except": "Books, Parks · Grants"}
    assert "Nothing had changed" in page.press("save")


def test_a_total_changed_under_budget_is_shown_and_never_written_back(town, people):
    stale = Page(people.admin, town)
    set_total(people.admin, town, 960_000)
    assert Page(people.admin, town)["Total available"] == "960,000"
    assert "Available, EUR 960,000.00" in stale.effect() and "since you opened" in stale.effect()
    assert sum(stale.solve({"Deepest cut": "20"})) == total_of(people, town) == 960_000


@pytest.mark.parametrize(
    ("choice", "total", "least"), [("Save mine", 900_000, "70%"), ("Keep theirs", 960_000, "80%")]
)
def test_a_collision_shows_both_and_saves_nothing(town, people, choice, total, least):
    page = Page(people.admin, town)
    set_total(people.admin, town, 960_000)
    set_rule(
        people.admin, town, "Deepest cut", CUT | {"min": "80%", "except": [{"Department": "Parks / Staff"}]}
    )
    said = page.press("save", {"Total available": "900000", "Deepest cut": "30", "Round to": "5"}, status=422)
    assert "900,000 960,000" in said and "80% of what it asks for, except Staff (Parks)." in said
    assert "round_to" not in file_of(people, town)
    page.press(page.button(choice))
    page.press("save")
    file = file_of(people, town)
    assert (total_of(people, town), file["rules"][0]["min"], file["round_to"]) == (total, least, 5)


def test_two_who_add_the_same_sentence_collide(bare, people):
    first, second = Page(people.admin, bare), Page(people.admin, bare)
    first.press("save", {"Deepest cut": "10"})
    second.press("save", {"Deepest cut": "20"}, status=422)
    second.press(second.button("Keep theirs"))
    assert second["Deepest cut"] == "10"


def test_a_percentage_grows_with_the_requests_until_its_amount_is_fixed(town, people):
    page = Page(people.admin, town)
    said = page.press("save", {"Total available": "95%"})
    assert "That is 950,000.00 EUR today" in said and "grows when they do" in said
    set_line(people.admin, town, "Repairs", 200_000)
    page = Page(people.admin, town)
    page.press(page.button("Fix the amount"))
    page.press("save")
    assert (total_of(people, town), file_of(people, town)["rules"]) == (1_045_000, TOWN["rules"])


def test_beside_a_typed_total_a_percentage_is_a_rule_of_its_own(town, people):
    set_rule(people.admin, town, "Total", {"max": "95%"})
    page = Page(people.admin, town)
    assert page["Total available"] == "920,000"
    assert "The total gets at most 95% of what it asks for. The ceiling of 920,000.00" in words(page.html)


def test_in_a_scenario_only_the_scenario_changes(make_system, people):
    town = town_of(make_system, people)
    scenario, before = create_scenario(access_to(people.admin, town.pk), name="Less"), file_of(people, town)
    page = Page(people.admin, town, scenario)
    assert (
        f'href="{page.address}"' in page.client.get(f"/systems/{town.pk}/budget/?scenario={scenario.pk}").text
    )
    amounts = page.solve({"Total available": "800000", "Deepest cut": "30"})
    assert amounts == [300_000, 75_000, 150_000, 75_000, 150_000, 50_000]
    assert f'href="{page.address}"' in page.html
    assert file_of(people, town) == before and not town.plans.filter(scenario=None).exists()


def test_solving_makes_requests_the_goal_but_not_from_a_scenario(make_system, people):
    town = town_of(make_system, people, goal="value")
    page = Page(people.admin, town, create_scenario(access_to(people.admin, town.pk), name="Less"))
    assert "a scenario cannot change that" in page.html
    page.press("solve")
    page = Page(people.admin, town)
    assert "changes this system’s goal" in page.press("save", {"Deepest cut": "20"})
    assert file_of(people, town)["goal"] == "value"
    assert page.solve()[0] == 360_000 and file_of(people, town)["goal"] == "requests"


def test_a_copy_can_allow_a_deeper_cut(town, people):
    page = Page(people.admin, copy_system(access_to(people.admin, town.pk), name="Next").system)
    assert (page["Deepest cut"], page["Protect"]) == ("15", "Library")
    assert "guarantees 80,000.00 EUR more than is available" in page.effect({"Total available": "800000"})
    amounts = page.solve({"Total available": "800000", "Deepest cut": "30"})
    assert amounts == [300_000, 75_000, 150_000, 75_000, 150_000, 50_000]
    assert file_of(people, town)["rules"] == TOWN["rules"]


def test_saving_can_be_undone(town, people):
    page, before = Page(people.admin, town), file_of(people, town)
    page.press("save", {"Total available": "90%", "Protect": "Roads", "Round to": "1000"})
    assert [rule["name"] for rule in file_of(people, town)["rules"]] == [
        "Deepest cut",
        "Total",
        "Roads is protected",
    ]
    response = page.client.post(page.address + "undo/", {"batch": page.button("Undo")}, follow=True)
    assert "as it was before" in response.text and file_of(people, town) == before


def test_a_rule_that_fits_no_sentence_is_kept_until_it_is_removed(make_system, people):
    town = town_of(make_system, people, rules=[ODD, {"name": "Floor of 90%", "each": "line", "min": "90%"}])
    page = Page(people.admin, town)
    assert "Every pot Each Department and Fund gets at least 1,000." in words(page.html)
    assert "Guaranteed, EUR 900,000.00" in words(page.html)
    page.press("save", {"Deepest cut": "20"})
    assert file_of(people, town)["rules"] == [ODD, {"name": "Deepest cut", "each": "line", "min": "80%"}]
    assert "Goes when you save" in page.press(page.button("Remove"))
    page.press(page.button("Put back"))
    assert "Nothing had changed" in page.press("save")
    page.press(page.button("Remove"))
    page.press("save")
    assert [rule["name"] for rule in file_of(people, town)["rules"]] == ["Deepest cut"]


def test_names_are_distinct_and_a_given_one_stays(make_system, people):
    town = town_of(
        make_system, people, rules=[{"name": "Council floor", **CUT}, ODD | {"name": "Deepest cut"}]
    )
    page = Page(people.admin, town)
    page.press("add:cut", {"Deepest cut": "20"})
    page.press("save", {"Deepest cut": "50", "Deepest cut/base": "Last year"})
    rules = [(rule["name"], rule["min"]) for rule in file_of(people, town)["rules"]]
    assert rules == [("Council floor", "80%"), ("Deepest cut", 1000), ("Deepest cut (2)", "50%")]


@pytest.mark.slow
def test_the_largest_policy_can_be_changed(make_system, people):
    rules = [{"name": f"Cap {n}", "where": {"Department": "Roads"}, "max": 300_000 + n} for n in range(1000)]
    town = town_of(make_system, people, rules=rules)
    Page(people.admin, town).press("save", {"Round to": "10"})
    assert (file_of(people, town)["rules"], file_of(people, town)["round_to"]) == (rules, 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "note"),
    [
        ({"Income": "Income"}, "It does not reach “General”, which has no figure in “Income”."),
        (
            {"Growth cap": "3", "Growth cap/base": "Income"},
            "“Parks”, “Roads” and “Library”, which have no",
        ),
        ({"Growth cap": "3", "Growth cap/except": "Books"}, "Excepting “Books” leaves nothing out"),
        ({"Protect/except": "Roads"}, "Excepting “Roads” leaves nothing out"),
        ({"Protect/except": "Library"}, "It covers no line"),
        ({}, "It does not reach “Repairs · General”, which has no request."),
        ({"Deepest cut/base": "Last year"}, "It gives 85,000.00 to “Repairs · General”, where nothing"),
        ({"Share by": "Income"}, "“Roads” and “Library” have nothing in “Income”"),
        ({"Ceiling/place": "Parks", "Ceiling": "80%"}, "guarantee “Parks” 25,000.00 more than this allows"),
    ],
)
def test_it_says_where_a_rule_does_not_do_what_it_seems_to(town, people, typed, note):
    set_line(people.admin, town, "Repairs", "")
    assert note in Page(people.admin, town).effect(typed)


def test_what_is_guaranteed_counts_sums_and_the_lines_in_them_once(town, people):
    page = Page(people.admin, town)
    effect = page.effect({"Deepest cut": "5", "Deepest cut/each": "1:Department"})
    # 475,000 and 285,000, and all of the library's 200,000.
    assert "Guaranteed, EUR 960,000.00 This guarantees 40,000.00 EUR more" in effect


def test_sharing_by_a_reference_shows_as_it_is_chosen(town, people):
    set_line(people.admin, town, "Playgrounds", 900_000)
    typed = {"Deepest cut": "", "Protect": "", "Share by": "Last year"}
    assert "Parks 500,000.00 1,300,000.00 460,000.00" in Page(people.admin, town).effect(typed)


def test_a_large_system_is_not_solved_as_one_types(town, people, monkeypatch):
    monkeypatch.setattr(outlook, "MOST_CELLS_SOLVED", 5)
    effect = Page(people.admin, town).effect()
    assert (
        "To be cut, EUR 80,000.00" in effect and "Allocated" not in effect and "too long to solve" in effect
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "error"),
    [
        ({"Total available": "lots"}, "“lots” is not a number"),
        ({"Total available": "%"}, "Give a number"),
        ({"Total available": "-5%"}, "Give a percentage of 0 or more"),
        ({"Total available": "0.001"}, "finer than the smallest step"),
        ({"Total available": "9" * 25}, "too large"),
        ({"Deepest cut": "101"}, "from 0 to 100"),
        ({"Deepest cut/each": "7:Department"}, "no longer there"),
        ({"Deepest cut/except": "<b>"}, "Nothing is called “<b>”"),
        ({"Protect": "Staff"}, "Do you mean “Staff (Parks)”, “Staff (Roads)” or “Staff (Library)”?"),
        ({"Protect": "Parks · Roads"}, "one element of a hierarchy"),
        ({"Ceiling": "5"}, "Fill in both blanks"),
        ({"Round to": "0"}, "above 0"),
    ],
)
def test_a_bad_blank_is_named_and_nothing_is_saved_or_lost(town, people, typed, error):
    page, before = Page(people.admin, town), file_of(people, town)
    assert error in page.press("solve", {"Growth cap": "3"} | typed, status=422)
    assert file_of(people, town) == before and not town.plans.exists()
    assert page["Growth cap"] == "3" and all(page[label] == text for label, text in typed.items())


def test_changes_of_structure_while_the_page_is_open(town, people):
    admin, page = access_to(people.admin, town.pk), Page(people.admin, town)
    elements.rename_element(admin, element_id=element(town, "Library").pk, name="Reading", code="LIB")
    references.rename_reference(admin, name="Income", to="Revenue")
    assert "renamed or deleted" in page.press("save", {"Income": "Income"}, status=422)
    page.press("save", {"Income": "Revenue"})
    assert (
        file_of(people, town)["rules"][1]["where"] == {"Department": "LIB"} and page["Protect"] == "Reading"
    )


def test_a_rule_removed_meanwhile_is_not_brought_back(town, people):
    page = Page(people.admin, town)
    set_rule(people.admin, town, "Library is protected", None)
    page.press("save", {"Deepest cut": "20"})
    assert [rule["name"] for rule in file_of(people, town)["rules"]] == ["Deepest cut"]


def test_a_picker_finds_one_of_thousands(make_system, people):
    names = [f"Unit {number}" for number in range(3000)]
    dimensions = [{"name": "Unit", "elements": names}, {"name": "Fund", "elements": ["Unit 7"]}]
    system = make_system({"name": "Wide", "dimensions": dimensions, "limits": []})
    page = Page(people.admin, system)
    sent = filled_in(page.html, {"Protect": "2999"})
    assert "Unit 2999" not in page.html
    assert '<option value="Unit 2999">' in page.client.post(page.address, sent, headers=HTMX).text
    page.press("save", {"Protect": "Unit 2999 · Unit 7 (Fund)"})
    assert file_of(people, system)["rules"][0]["where"] == {"Unit": "Unit 2999", "Fund": "Unit 7"}


@pytest.mark.parametrize("role", ["approver", "viewer"])
def test_others_read_it_and_cannot_change_it(town, people, role):
    page = Page(getattr(people, role), town)
    assert "No line loses more than 15 % of its request" in words(page.html) and "<select" not in page.html
    assert "Parks 500,000.00 500,000.00 450,000.00" in words(page.client.get(page.address, headers=HTMX).text)
    admins = Page(people.admin, town).html
    sent = filled_in(admins, {}) | {name_of(admins, "Round to"): "5", "do": "save"}
    assert page.client.post(page.address, sent).status_code == 403


def test_a_head_reads_only_what_bounds_their_own_branch(make_system, people):
    growth = {"each": {"Department": 1}, "max": "103%", "of": "Last year"}
    spared = [{"Department": "Books"}, {"Fund": "Grants"}]
    rules = [
        {"name": "All but Library", **growth, "except": [{"Department": "Library"}]},
        {"name": "Spare the books", **CUT, "except": spared},
        {"name": "Library is protected", **PROTECTED},
        {"name": "Funds", "each": {"Fund": 1}, "max": 777_777},
        {"name": "Roads", "where": {"Department": "Roads"}, "max": 288_888},
    ]
    town = town_of(make_system, people, rules=rules)
    page = Page(people.physics_head, town)
    assert re.findall("<li>(.*?)</li>", page.html) == [
        "Parks gets at most 103% of “Last year”.",
        "Each line in Parks gets at least 85% of what it asks for, except Parks · Grants.",
    ]
    assert not re.search("Library|Roads|[Bb]ooks|777,|288,|920,", page.html)
    Branch.objects.create(system=town, element=element(town, "Repairs")).heads.add(
        people.physics_head.memberships.get()
    )
    again = Page(people.physics_head, town).html
    assert "Each line in Repairs gets at least 85%" in again and "Roads" not in again


def test_a_system_that_has_nothing_yet(town, people):
    access = create_blank_system(access_to(people.admin, town.pk), name="New", goal="requests")
    for total in ("500", "95%"):
        page = Page(people.admin, access.system)
        assert "Nothing is requested" in page.html and "Requested –" in page.effect({"Deepest cut": "5"})
        assert "The policy is saved" in page.press("save", {"Total available": total, "Deepest cut": "5"})
        dimensions.add_dimension(access, name=f"Hierarchy {total}")


def test_the_site_says_what_the_docs_do_of_how_cuts_are_shared(town, people):
    docs = " ".join((ROOT / "docs/how-cuts-are-shared.md").read_text().split())
    page = signed_in(people.physics_head).get(f"/systems/{town.pk}/how-cuts-are-shared/").text
    paragraphs = re.findall("<p>(.*?)</p>", page.partition("<article")[2].replace("’", "'"))
    assert len(paragraphs) > 5 and [text for text in paragraphs if text not in docs] == []
