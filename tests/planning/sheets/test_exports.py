"""Plans as files. The figures are those worked out by hand beside BUDGET."""

import copy
import csv
import io
import json

import openpyxl
import pytest
from pypdf import PdfReader

from planning.jobs import running
from planning.jobs.models import Job
from planning.plans.round.approval import approve_plan, submit_plan
from planning.sheets.views import exchange
from planning.systems.access import access_to
from planning.systems.models import Branch
from tests.site_fixtures import BUDGET, element, signed_in, solved

KINDS = ("xlsx", "csv", "json", "pdf")


@pytest.fixture
def plan(people, budget):
    return solved(people.admin, budget)


def fetch(user, plan, kind, **query):
    return signed_in(user).get(f"/plans/{plan.pk}/export/{kind}/", query)


def workbook(user, plan):
    return openpyxl.load_workbook(io.BytesIO(fetch(user, plan, "xlsx").content), data_only=True)


def text_of(user, plan, kind, **query):
    content = fetch(user, plan, kind, **query).content
    if kind == "pdf":
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    if kind == "xlsx":
        return str(
            [list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(content), data_only=True)]
        )
    return content.decode("utf-8-sig")


def test_the_workbook(people, plan):
    book = workbook(people.viewer, plan)
    assert book.sheetnames == ["Summary", "By department", "By fund", "Lines", "Critical limits"]
    sheet = book["By department"]
    rows = {row[0]: row[2:] for row in sheet.iter_rows(min_row=2, values_only=True)}
    assert rows["Physics"] == (120, 100, -20, pytest.approx(100 / 120), None, 100, 1)
    assert rows["Total"][:2] == (200, 150)
    assert [sheet.row_dimensions[row].outlineLevel for row in (2, 3, 4, 5)] == [0, 1, 1, 0]
    titles, *lines = book["Lines"].values
    assert sum(row[titles.index("Allocated")] for row in lines) == 150
    assert ("Optics", "Ceiling", 60, 60, 0, 1) in book["Critical limits"].values


def test_json_and_csv(people, plan):
    document = json.loads(text_of(people.viewer, plan, "json"))
    assert (document["objective"], document["total"], document["draft"]) == ("310", "150", True)
    assert (
        sum(float(cell["amount"]) for cell in document["cells"] if cell["where"]["department"] == "OPT") == 60
    )
    rows = list(csv.DictReader(io.StringIO(text_of(people.viewer, plan, "csv"))))
    assert (len(rows), sum(float(row["Allocated"]) for row in rows)) == (8, 150)


@pytest.mark.parametrize("kind", KINDS)
def test_a_plan_is_a_draft_until_it_is_approved(people, budget, plan, kind):
    assert "draft" in fetch(people.viewer, plan, kind)["Content-Disposition"]
    assert "draft" in text_of(people.viewer, plan, kind).lower()
    plan = submit_plan(access_to(people.admin, budget.pk), plan=plan)
    plan = approve_plan(access_to(people.approver, budget.pk), plan=plan)
    text = text_of(people.viewer, plan, kind)
    assert "draft" not in text.lower().replace('"draft": false', "")
    assert kind == "csv" or (plan.fingerprint in text and plan.decided_by_name in text)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_head_gets_only_their_branch(people, budget, plan, kind):
    for text in (
        text_of(people.physics_head, plan, kind),
        text_of(people.admin, plan, kind, branch=element(budget, "PHY").pk),
    ):
        assert ("OPT" if kind in ("csv", "json") else "Physics") in text
        assert not [
            word for word in ("Chemistry", "CAT", "Polymers", "150.00", " 150,", '"310"') if word in text
        ]
    for branch in (element(budget, "CHE").pk, element(budget, "State").pk, "x", 0):
        assert fetch(people.physics_head, plan, kind, branch=branch).status_code == 404
    assert fetch(people.outsider, plan, kind).status_code == 404


def test_names_stay_text(people, make_system):
    names = ["=1+1", "R&D / IT", "<b>Łódź Ţară Việt</b>", "Қазақ Образование", "@x", "-2"]
    contents = json.loads(json.dumps(copy.deepcopy(BUDGET)).replace('"department"', '"=R&D / [IT]"'))
    for entry, name in zip(contents["dimensions"][0]["elements"], names, strict=True):
        entry["name"] = name
    plan = solved(people.admin, make_system(contents | {"name": 'A "b"\n/ ü'}))
    cells = [row[0] for row in workbook(people.admin, plan).worksheets[1].iter_rows(min_row=2, max_row=7)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]
    rows = list(csv.reader(io.StringIO(text_of(people.admin, plan, "csv"))))
    assert (rows[0][0], {row[1] for row in rows[-4:]}) == ("'=R&D / [IT]", {"'@x", "'-2"})
    printed = text_of(people.admin, plan, "pdf")
    assert [name for name in names if name not in printed] == []


def test_a_large_export_is_made_by_a_worker(people, plan, monkeypatch):
    monkeypatch.setattr(exchange, "LARGE_CELLS", 0)
    client, address = signed_in(people.viewer), fetch(people.viewer, plan, "json").url
    assert fetch(people.viewer, plan, "json").url == address
    assert client.get(address + "file/").status_code == 404
    running.run_job.call_local(Job.objects.get().pk)
    assert b"Your file is ready" in client.get(address).content
    assert json.loads(client.get(address + "file/").content)["total"] == "150"
    assert signed_in(people.admin).get(address + "file/").status_code == 404


def critical_in(user, plan, code, **query):
    limits = json.loads(text_of(user, plan, "json", **query))["critical"]
    return next(limit for limit in limits if limit["where"] == {"department": code})


def test_json_says_how_far_a_marginal_value_holds(people, make_system):
    # Physics gains 1 a unit from Chemistry, until that is down from 50 to its minimum: 18.63 more.
    limits = [*BUDGET["limits"][:5], {"where": {"department": "CHE"}, "min": 31.37}]
    system = make_system(BUDGET | {"limits": limits})
    physics, plan = element(system, "PHY"), solved(people.admin, system)
    Branch.objects.create(system=system, element=physics).heads.add(people.physics_head.memberships.get())
    whole = critical_in(people.viewer, plan, "PHY")
    assert whole == {
        "where": {"department": "PHY"},
        "side": "max",
        "bound": "100",
        "amount": "100",
        "marginal": "1",
        "holds_for": "18.63",
    }
    # In a branch's file it is blurred, or it would give Chemistry's figures away.
    assert critical_in(people.physics_head, plan, "PHY") == whole | {"holds_for": "18"}
    assert critical_in(people.admin, plan, "PHY", branch=physics.pk) == whole | {"holds_for": "18"}


def test_json_says_when_a_marginal_value_holds_without_end(people, make_system):
    limits = [{"where": {"department": code}, "max": 100} for code in ("PHY", "CHE")]
    system = make_system(BUDGET | {"limits": limits})
    plan = solved(people.admin, system)
    for query in ({}, {"branch": element(system, "PHY").pk}):
        assert critical_in(people.admin, plan, "PHY", **query)["holds_for"] == "Infinity"
