"""References and the rules' bounds, wherever figures are shown. Every figure is worked out by hand.

The town asks for 1,000,000 and has 920,000. The library is protected, so the rest gets 90%: Parks 450,000,
Roads 270,000. Last year they had 500,000, 300,000 and 200,000, and the ferry, which is gone, had 30,000.
"""

import copy
import csv
import io
import json
import re
from decimal import Decimal

import numpy as np
import openpyxl
import pytest
from django.test import Client
from django.urls import reverse
from django.utils.html import strip_tags

from planning.api.tokens import issue_token
from planning.plans.showing.references import Versus
from planning.systems import references
from planning.systems.access import access_to
from planning.systems.reference_matching import matched_references
from planning.systems.scenarios import create_scenario
from solver.model.policy import Reference
from solver.model.system import Costs, Dimension, Limits, System
from tests.planning.plans.grid.test_grid import Grid
from tests.planning.sheets.test_exports import KINDS, fetch, text_of
from tests.site_fixtures import element, key, signed_in, solved
from tests.town import CUT, TOWN, set_line, set_reference, set_rule, town_of

FERRY = {"where": {"Department": "Ferry", "Fund": "General"}, "amount": 30_000}
INCOME = {
    "name": "Income",
    "amounts": [
        {"where": {"Fund": "General"}, "amount": 800_000},
        {"where": {"Fund": "Grants"}, "amount": 0},
    ],
}
BY_LAST_YEAR = {"by": "Last year", "each": {"Department": 1}}
GROWTH = {"name": "Growth cap", "each": {"Department": 1}, "max": "103%", "of": "Last year"}
LINES = "rows=0&columns=1&levels=leaves"


@pytest.fixture
def make_town(make_system, people):
    def make(**keys):
        dimensions, (last_year,) = copy.deepcopy((TOWN["dimensions"], TOWN["references"]))
        dimensions[0]["elements"].append("Ferry")
        last_year["amounts"].append(FERRY)
        return town_of(
            make_system, people, **{"dimensions": dimensions, "references": [INCOME, last_year]} | keys
        )

    return make


@pytest.fixture
def town(make_town):
    return make_town()


@pytest.fixture
def plan(town, people):
    return solved(people.admin, town)


def grid_rows(user, system, query=""):
    sheet = Grid(user, system).sheet(query).json()
    rows = zip(sheet["shape"]["rows"], sheet["cells"], strict=True)
    titles = {"": [column["name"] for column in sheet["shape"]["columns"]]}
    return titles | {row["name"]: [cell.get("text", "") for cell in cells] for row, cells in rows}


def page(user, route, pk, query=""):
    response = signed_in(user).get(f"{reverse(f'plans:{route}', args=[pk])}?{query}")
    assert response.status_code == 200
    return response.content.decode()


def table_rows(html):
    rows = (re.findall(r"<t[hd]\b.*?</t[hd]>", row, re.S) for row in re.findall(r"<tr\b.*?</tr>", html, re.S))
    texts = ([strip_tags(cell).strip() for cell in row if "bullets" not in cell] for row in rows)
    return {row[0]: row[1:] for row in texts}


def load_actuals(people, town, amounts):
    keys = [key(town, *codes) for codes in amounts]
    steps = np.array(list(amounts.values())) * 100
    set_reference(people.admin, town, "Actuals", keys, steps)


@pytest.mark.parametrize(
    ("figure", "amount", "change", "text"),
    [
        (200, 150, -50, "−25.0%"),
        (200, 200, 0, "0.0%"),
        (-200, -150, 50, "+25.0%"),
        (0, 150, 150, "new"),
        (None, 150, 150, "new"),
        (0, 0, 0, ""),
        (None, 0, None, ""),
    ],
)
def test_a_change(figure, amount, change, text):
    versus = Versus.of(figure, amount)
    assert (versus.figure, versus.change, versus.percent_text) == (figure, change, text)


def test_the_grid_sets_requests_against_last_year_or_the_chosen_reference(town, people):
    rows = grid_rows(people.admin, town)
    assert rows[""] == ["Minimum", "Requested", "Ceiling", "Last year", "Change in request", "%", "Allocated"]
    assert rows["Playgrounds"][3:6] == ["120,000.00", "−20,000.00", "−16.7%"]
    assert rows["Ferry"][3:6] == ["30,000.00", "−30,000.00", "−100.0%"]
    assert rows["Total"][3:6] == ["1,030,000.00", "−30,000.00", "−2.9%"]
    assert grid_rows(people.admin, town, "rows=1")[""][3] == "Last year"
    by_fund = grid_rows(people.admin, town, "rows=1&reference=Income")
    assert (by_fund[""][3], by_fund["Grants"][3:6]) == ("Income", ["0.00", "+150,000.00", "new"])
    assert "Ferry" not in grid_rows(people.admin, town, "reference=requested")
    assert grid_rows(people.admin, town, "reference=Deleted") == rows


def test_the_reference_that_shares_follow_comes_first(make_town, people):
    assert grid_rows(people.admin, make_town(share=BY_LAST_YEAR), "rows=1")[""][3] == "Last year"


def test_a_department_is_not_new_to_an_income_by_fund(town, people):
    assert grid_rows(people.admin, town, "reference=Income")["Parks"][3:6] == ["", "", ""]
    parts = Grid(people.admin, town).sheet("reference=Income").json()["parts"]
    assert "800,000.00 of “Income” is not divided this far" in parts["pagers"]
    assert "not divided" not in Grid(people.admin, town).sheet().json()["parts"]["pagers"]


def test_an_open_grid_notices_a_changed_reference(town, people):
    grid = Grid(people.admin, town)
    version = grid.sheet().json()["version"]
    load_actuals(people, town, {("Parks",): 7})
    assert grid.sheet(**{"X-Known-Version": version}).status_code == 200


def test_a_head_sees_their_own_figures_and_cannot_save_one(town, people):
    rows = grid_rows(people.physics_head, town, "reference=Income")
    assert rows["Total: Parks"][3:6] == ["500,000.00", "0.00", "0.0%"]
    html = page(people.physics_head, "budget", town.pk)
    assert "Income" not in html
    assert Grid(people.physics_head, town).type(("Playgrounds", "reference", "1", "")).status_code == 400


def test_a_rules_bound_is_derived_and_follows_the_request(town, people):
    grid = Grid(people.physics_head, town)
    cell = grid.cell("Playgrounds Grants", "min", LINES)
    assert (cell["text"], cell["rule"]) == ("85,000.00", "From the rule “Deepest cut”.")
    assert "value" not in cell
    grid.type(("Playgrounds Grants", "target", "20000", "100000"), ("Playgrounds Grants", "min", "", ""))
    assert grid.cell("Playgrounds Grants", "min", LINES)["text"] == "17,000.00"
    cell = grid.cell("Parks", "min")
    assert (cell["text"], "Deepest cut" in cell["rule"], "value" in cell) == ("357,000.00", True, False)
    assert grid.values("min", "Playgrounds Grants") == [""]


def test_a_typed_bound_counts_only_while_it_is_the_tighter(town, people):
    grid = Grid(people.admin, town)
    grid.type(("Playgrounds Grants", "min", "10", ""))
    cell = grid.cell("Playgrounds Grants", "min", LINES)
    assert (cell["text"], cell["value"], cell["typed"]) == ("85,000.00", "10", "10.00")
    grid.type(("Playgrounds Grants", "min", "90000", "10"))
    cell = grid.cell("Playgrounds Grants", "min", LINES)
    assert (cell["text"], "rule" in cell) == ("90,000.00", False)


def test_a_scenarios_grid_goes_by_its_own_rules(town, people):
    scenario = create_scenario(access_to(people.admin, town.pk), name="Deeper")
    set_rule(people.admin, town, "Deepest cut", CUT | {"min": "50%"}, scenario)
    assert Grid(people.admin, town, scenario).cell("Roads", "min")["text"] == "150,000.00"
    assert Grid(people.admin, town).cell("Roads", "min")["text"] == "255,000.00"


def test_warnings_and_totals_take_rules_into_account(town, people):
    set_rule(people.admin, town, "The total", {"max": "87%"})
    grid = Grid(people.admin, town)
    # A loose minimum on the total must not hide the 880,000 beneath it.
    grid.type(("", "min", "5", ""))
    warning = grid.cell("", "max")["warning"]
    assert warning.startswith("The minimum is 10,000.00 above the ceiling")
    assert all(name in warning for name in ("Deepest cut", "Library is protected", "The total"))
    totals = grid.sheet().json()["parts"]["totals"]
    assert all(text in totals for text in ("870,000.00", "From the rule “The total”", warning))


def test_a_plans_table_and_overview_set_the_allocation_against_the_reference(plan, people):
    table, overview = (page(people.viewer, name, plan.pk) for name in ("table", "overview"))
    assert table.count('name="rows"') == overview.count('name="rows"') == 1
    rows = table_rows(table)
    assert rows["Parks"][:4] == ["450,000.00", "500,000.00", "−50,000.00", "−10.0%"]
    assert rows["Ferry"][:4] == ["no line", "30,000.00", "−30,000.00", "−100.0%"]
    assert rows["Total"][1:4] == ["1,030,000.00", "−110,000.00", "−10.7%"]
    rows = table_rows(overview)
    assert rows["Ferry"][:5] == ["30,000.00", "–", "no line", "−30,000.00", "−100.0%"]
    assert rows["Total"][:5] == ["1,030,000.00", "1,000,000.00", "920,000.00▲", "−110,000.00", "−10.7%"]
    across = table_rows(page(people.viewer, "table", plan.pk, "show=change"))
    assert across["Library"][-2:] == ["−10,000.00", "+10,000.00"]
    inside = table_rows(page(people.viewer, "table", plan.pk, f"at={key(plan.system, 'Ferry')}&rows=1"))
    assert inside["General"][1] == "30,000.00"


def test_a_plan_keeps_the_references_it_used_and_shows_the_others_as_they_are(make_town, people):
    town = make_town(rules=[GROWTH])
    plan = solved(people.admin, town)
    load_actuals(people, town, {("Repairs", "General"): 70_000, ("Roads",): 5_000})
    changed = {key(town, "Repairs", "General"): Decimal(1)}
    references.change_reference(access_to(people.admin, town.pk), name="Last year", amounts=changed)
    html = page(people.admin, "table", plan.pk)
    assert table_rows(html)["Roads"][1] == "300,000.00"
    assert "as it was when this plan was solved" in html
    html = page(people.admin, "table", plan.pk, "reference=Actuals")
    assert [table_rows(html)[name][1] for name in ("Roads", "Repairs")] == ["75,000.00", "70,000.00"]
    assert "5,000.00 of “Actuals” is not divided this far" in html
    assert "Actuals" not in page(people.physics_head, "table", plan.pk, "reference=Last+year")


@pytest.mark.parametrize(
    ("decimals", "amounts"), [(2, [40, 300, 160]), (3, [400, 3000, 1600]), (0, [0, 3, 2])]
)
def test_entries_are_matched_by_id_through_changes_since(decimals, amounts):
    def system(*dimensions, **parts):
        return System(dimensions, None, Limits.blank(np.empty((0, 1))), Costs.none(1), **parts)

    then = Dimension.ordered("Unit", "AB", "AB", [-1, -1], [1, 2])
    # The two have changed places, A has gained a child, and C and the funds are new.
    now = Dimension.ordered("Unit", "BAaC", "BAaC", [-1, -1, 1, -1], [2, 1, 3, 4])
    funds = Dimension.ordered("Fund", "xy", "xy", [-1, -1], [5, 6])
    actuals = Reference("Actuals", np.array([[0, 0], [0, 2], [1, 2], [1, 3]]), np.array([160, 100, 200, 40]))
    (matched,) = matched_references(
        system(then, decimals=decimals), system(funds, now, references=(actuals,))
    )
    assert (matched.where.tolist(), matched.amount.tolist()) == ([[-1], [0], [1]], amounts)


def test_a_plan_names_the_rules_of_its_bounds_without_marking_every_line(town, people):
    set_rule(people.admin, town, "Deepest cut", CUT | {"min": "88%"})
    set_rule(people.admin, town, "Roads cap", {"where": {"Department": "Roads"}, "max": 268_000})
    plan = solved(people.admin, town)
    html = page(people.admin, "table", plan.pk, "columns=")
    marks = re.findall(r'class="mark" role="img" aria-label="(.*?)"', html)
    assert marks == [
        "At its ceiling of 268,000.00, from the rule “Roads cap”",
        "At its ceiling of 920,000.00",
    ]
    assert table_rows(html)["Roads"][-1] == "268,000.00b"
    assert "<b>b</b> from the rule “Roads cap”" in html
    assert (table_rows(html)["Books"][-2], table_rows(html)["Total"][-2]) == ("50,000.00c", "904,000.00a c")


@pytest.mark.slow
def test_a_plan_says_that_it_is_rounded_and_shared_by_a_reference(make_town, people):
    plan = solved(people.admin, make_town(share=BY_LAST_YEAR, round_to=1000))
    for user in (people.admin, people.physics_head):
        texts = [page(user, route, plan.pk) for route in ("overview", "method")]
        for text in (*texts, text_of(user, plan, "pdf"), text_of(user, plan, "xlsx")):
            assert "in proportion to “Last year”" in text
            assert "rounded to multiples of 1,000" in text
        document = json.loads(text_of(user, plan, "json"))
        assert (document["shared_by"], Decimal(document["round_to"])) == ("Last year", 1000)


def test_a_comparison_sets_the_second_plan_against_the_reference(plan, town, people):
    Grid(people.admin, town).type(("", "max", "960000", "920000"))
    solved(people.admin, town)
    html = page(people.admin, "compare", town.pk)
    allocation = html[html.index('id="allocation"') :].split("</section>")[0]
    assert table_rows(allocation)["Parks"][-3:] == ["500,000.00", "−25,000.00", "−5.0%"]
    assert "30,000.00 of “Last year” is in the total only" in html


def test_the_csv_gains_columns_after_the_released_ones_and_adds_up(plan, people):
    rows = list(csv.DictReader(io.StringIO(text_of(people.viewer, plan, "csv"))))
    released = ["Requested", "Allocated", "Difference", "Funded", "Minimum", "Ceiling", "Status"]
    assert list(rows[0])[3:11] == [*released, "Income"]
    totals = [sum(Decimal(row[name] or 0) for row in rows) for name in ("Allocated", "Last year", "Income")]
    assert totals == [920_000, 1_030_000, 800_000]
    line = next(row for row in rows if row["Department"] == "Playgrounds")
    assert [line[name] for name in ("Change from Last year", "Income", "Change from Income")] == [
        "-30000.00",
        "",
        "",
    ]
    assert (Decimal(line["Relative change from Last year"]), line["Minimum"]) == (
        Decimal("-0.25"),
        "85000.00",
    )
    assert line["Rule of the minimum"] == "Deepest cut"


def test_the_workbook_has_every_reference_at_every_level(plan, people):
    book = openpyxl.load_workbook(io.BytesIO(fetch(people.viewer, plan, "xlsx").content), data_only=True)
    rows = {row[0]: row[8:14] for row in book["By Department"].values}
    assert rows["Parks"] == (None, None, None, 500_000, -50_000, -0.1)
    assert rows["Ferry"][3:] == (30_000, -30_000, -1)
    assert (rows["Not divided this far"][0], rows["Total"][:3]) == (800_000, (800_000, 120_000, 0.15))
    assert ("Books · Grants", "Minimum", 50_000, 50_000, 0, "Library is protected") in book[
        "Critical limits"
    ].values


def test_the_json_and_the_pdf(plan, people):
    document = json.loads(text_of(people.viewer, plan, "json"))
    total = {"amount": "1030000", "change": "-110000", "percent": "-10.6796", "frozen": False}
    assert document["references"]["Last year"] == total
    entries = [
        entry["references"]["Last year"] for entry in document["cells"] + document["references_elsewhere"]
    ]
    assert sum(int(entry["amount"] or 0) for entry in entries) == 1_030_000
    text = " ".join(text_of(people.viewer, plan, "pdf").split())
    assert "Parks 500,000.00 500,000.00 450,000.00 90.0% −50,000.00 −10.0%" in text
    assert "Ferry 30,000.00 – 0.00 – −30,000.00 −100.0%" in text
    assert "Income 800,000.00 920,000.00 +120,000.00 +15.0%" in text


def test_a_pdf_of_bounds_names_their_rules(make_town, people):
    plan = solved(people.admin, make_town(goal="value", limits=[], rules=[GROWTH]))
    assert "Parks (ceiling from the rule “Growth cap”)" in " ".join(
        text_of(people.admin, plan, "pdf").split()
    )


@pytest.mark.slow
def test_nothing_tells_a_head_of_another_branch(make_town, people):
    town = make_town(rules=[{"name": "All but Roads", **CUT, "min": "90%"}])
    set_line(people.admin, town, "Repairs", 100_000, "min")
    set_line(people.admin, town, "Books", 50_000, "min")
    plan, head = solved(people.admin, town), people.physics_head
    texts = [text_of(head, plan, kind) for kind in KINDS]
    texts += [text_of(people.admin, plan, kind, branch=element(town, "Parks").pk) for kind in KINDS]
    texts += [page(head, "table", plan.pk, query) for query in ("", "rows=1", "columns=")]
    texts += [Grid(head, town).sheet(LINES).content.decode()]
    assert [
        word for word in ("Roads", "Ferry", "Income", "1,030,000") for text in texts if word in text
    ] == []
    assert "A rule of the policy" in texts[0]
    assert Grid(head, town).cell("Playgrounds Grants", "min", LINES)["rule"] == "From a rule of the policy."


def test_the_api(plan, town, people):
    def results(user, path, **query):
        client = Client(headers={"Authorization": f"Bearer {issue_token(user, name='test')}"})
        answer = client.get(f"/api/v1/{path}/", query).json()
        return answer.get("results", answer)

    where = json.dumps({"Department": "Playgrounds", "Fund": "Grants"})
    (cell,) = results(people.physics_head, f"plans/{plan.pk}/cells", where=where)
    assert cell["references"] == {"Last year": {"amount": "120000", "change": "-30000", "percent": "-25"}}
    sums = results(people.viewer, f"plans/{plan.pk}/sums", by="Department")
    assert [(each["amount"], each["references"]["Last year"]["amount"]) for each in sums] == [
        ("920000", "1030000"),
        ("450000", "500000"),
        ("270000", "300000"),
        ("200000", "200000"),
        ("0", "30000"),
    ]
    (line,) = results(people.physics_head, f"systems/{town.pk}/sums", where=where)
    assert (line["min"], line["min_rule"], line["max"]) == ("85000", "Deepest cut", None)
    assert line["references"]["Last year"]["change"] == "-20000"
    assert (
        "no dimension “Team”"
        in results(people.admin, f"systems/{town.pk}/sums", by="Team")["error"]["message"]
    )
