"""Uploads into new and saved systems, through the pages."""

import io
import json
from datetime import timedelta
from decimal import Decimal

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from planning.jobs import running
from planning.jobs.models import Job
from planning.organisations.models import Change
from planning.sheets.exports.systems import export_system
from planning.sheets.imports import saving, uploads
from planning.sheets.models import Upload
from planning.sheets.views.mapping_form import ROLES
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.models import Branch, System
from planning.systems.snapshots import from_rows
from solver.formats.system_file import dumps
from tests.planning.sheets.files import saved
from tests.site_fixtures import element, key, signed_in

REQUESTS = "Dept,Item,Amount\nPolice,Pay,600\nPolice,Cars,300\nFire,Pay,100\nFire,Refund,-10\n"


class Wizard:
    def __init__(self, user, content, system=None):
        self.client = signed_in(user)
        organisation = user.memberships.get().organisation_id
        address = f"/systems/{system.pk}/exchange/" if system else f"/organisations/{organisation}/import/"
        file = SimpleUploadedFile("budget.csv", content.encode() if isinstance(content, str) else content)
        self.address = self.client.post(address, {"file": file}).url
        self.page = self.client.get(self.address, follow=True)

    @property
    def mapping(self):
        return self.page.context["mapping"]

    @property
    def total(self):
        return Decimal(self.page.context["summary"]["total"]["amount"])

    def send(self, fields):
        self.page = self.client.post(self.address, fields)
        return self

    def answer(self, total=None):
        """The choice with this total, or the first."""
        choices = self.page.context["choices"]
        choice = next(each for each in choices if total is None or Decimal(each["total"] or 0) == total)
        return self.send({"answer": choice["answer"]})

    def choose(self, reference=(), reference_name="", **fields):
        """Columns in place of those guessed: `target="Amount"` gives that column that role."""
        while self.page.context["fork"]:
            self.answer()
        fields.setdefault("spending_sign", "")
        references = [reference] if isinstance(reference, str) else reference
        roles = {fields.pop(role): role for role in ROLES if role in fields}
        roles |= dict.fromkeys(references, "reference")
        if roles:
            roles = {each.column: "" for each in self.mapping.amounts + self.mapping.references} | roles
        if reference_name:
            fields[f"called:{references[0]}"] = reference_name
        return self.send(fields | {f"role:{column}": role for column, role in roles.items()})

    def review(self, **options):
        return self.client.get(self.address + "review/", options).context

    def save(self, digest=None, **options):
        digest = digest or self.review(**options).get("changes", {}).get("digest", "")
        return self.client.post(self.address + "review/", {"name": "City", "digest": digest, **options})


def document(system):
    """From the rows, so that a stored snapshot cannot hide what was not saved."""
    return json.loads(dumps(from_rows(System.objects.get(pk=system.pk))))


def figures(system, field="target"):
    limits = document(system)["limits"]
    return {"|".join(limit["where"].values()): float(limit[field]) for limit in limits if field in limit}


@pytest.fixture
def city(people):
    wizard = Wizard(people.admin, REQUESTS).choose(levels0=["Dept", "Item"], name0="Dept", target="Amount")
    assert wizard.save().url.endswith("/share-out/")
    return System.objects.get(name="City")


def test_a_new_system(city):
    assert figures(city) == {"Police / Pay": 600, "Cars": 300, "Fire / Pay": 100, "Refund": -10}
    assert (city.goal, Upload.objects.count(), Change.objects.get().via) == ("requests", 0, "import")


def test_a_review_names_the_requests_that_a_revised_file_lacks(people, city):
    wizard = Wizard(people.admin, "Dept,Item,Amount\nPolice,Pay,650\nFire,Pay,100\nFire,Refund,-10\n", city)
    kept, cleared = wizard.review(), wizard.review(clear_others="on")
    assert (kept["unmentioned"], kept["requested"]) == (["Cars"], ["990", "1040"])
    assert (cleared.get("unmentioned"), cleared["requested"]) == (None, ["990", "740"])


def test_next_years_file_is_read_the_same_way_and_shows_what_changes(people, city):
    content = "Draft\nAmount,Item,Dept\n650,pay,POLICE\n40,Pay,Parks\n5,Refund,Fire\n100,Pay,Fire\n"
    wizard = Wizard(people.admin, content, city)
    assert wizard.page.context["remembered"]
    changes = wizard.review()["changes"]
    assert (changes["changed"], changes["added"], changes["removed"]) == (2, 1, 2)
    assert [entry["count"] for entry in changes["structure"]] == [2, 1]
    police = element(city, "Police").pk
    wizard.save()
    assert figures(city) == {
        "Police / Pay": 650,
        "Cars": 300,
        "Fire / Pay": 100,
        "Refund": 5,
        "Parks / Pay": 40,
    }
    assert (figures(city, "min"), element(city, "Police").pk) == ({}, police)


def test_a_system_with_nothing_in_it_yet(people, make_system):
    system = make_system({"name": "Empty", "unit": "h", "dimensions": []})
    for page in ("exchange", "share-out", "workbook"):
        assert signed_in(people.admin).get(f"/systems/{system.pk}/{page}/").status_code == 200
    Wizard(people.admin, "Team,Hours\nA,3\nB,4\n", system).save()
    assert (figures(system), document(system)["unit"]) == ({"A": 3, "B": 4}, "h")


def test_options(people, city):
    Wizard(people.admin, "Dept,Item,Amount\nPolice,Pay,1\nParks,Pay,2\n", city).save(
        known_only=1, clear_others=1
    )
    assert figures(city) == {"Police / Pay": 1}
    assert len(document(city)["cells"]) == 4


def test_ceilings_and_costs_on_sums(people, budget):
    Wizard(people.admin, "Source,Ceiling\nstate,90\nGrants,0\n", budget).save()
    assert figures(budget, "max").items() >= {"State": 90, "Grants": 0, "PHY": 100}.items()
    wizard = Wizard(people.admin, "Lab,Worth\nOptics,0.125\nPolymers,4\n", budget)
    wizard.choose(levels0="Lab", name0="department", cost="Worth").save()
    costs = {cost["where"]["department"]: float(cost["value"]) for cost in document(budget)["costs"]}
    assert costs == {"OPT": 0.125, "LAS": 2, "CHE": 1, "POL": 4}


def test_a_name_that_fits_two_elements_is_refused(people, city):
    wizard = Wizard(people.admin, "Line,Asked\nPay,1\nCars,2\n", city)
    assert "fits several" in wizard.review()["error"]


def test_what_is_saved_is_what_was_shown(people, budget):
    wizard = Wizard(people.admin, "Lab,Request\nOptics,80\nLasers,1\n", budget)
    digest = wizard.review()["changes"]["digest"]
    apply_edits(access_to(people.admin, budget.pk), edits=[Edit(Figure(key(budget, "OPT"), "target"), "75")])
    assert wizard.save(digest).url.endswith("/review/")
    assert (figures(budget)["OPT"], figures(budget)["LAS"]) == (75, 50)


def test_a_failure_while_saving_leaves_nothing(people, monkeypatch):
    monkeypatch.setattr(saving, "remember", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        Wizard(people.admin, REQUESTS).save()
    assert (System.objects.count(), Change.objects.count(), Upload.objects.count()) == (0, 0, 1)


def test_a_head_imports_only_what_is_theirs(people, budget):
    wizard = Wizard(people.physics_head, "Lab,Request\nOptics,80\nCatalysis,1\nNew lab,2\n", budget)
    assert wizard.review()["passed_over"] == ["Catalysis", "New lab"]
    wizard.save(clear_others=1)
    assert figures(budget) == {"OPT": 80, "CAT": 45, "POL": 35}
    own_ceiling = Wizard(people.physics_head, "Lab,Ceiling\nPhysics,999\nOptics,1\n", budget)
    assert "set by an admin" in own_ceiling.review()["error"]
    own_ceiling.save()
    assert figures(budget, "max")["OPT"] == 60


def test_an_upload_is_its_members_alone(people, budget):
    wizard = Wizard(people.physics_head, "Lab,Request\nOptics,80\n", budget)
    for user in (people.admin, people.chemistry_head, people.outsider):
        assert signed_in(user).get(wizard.address).status_code == 404
    assert signed_in(people.viewer).post(f"/systems/{budget.pk}/exchange/").status_code == 403
    Branch.objects.all().delete()
    assert wizard.client.get(wizard.address).status_code in (403, 404)


def workbook_of(user, system, code=None):
    element_id = code and element(system, code).pk
    return openpyxl.load_workbook(
        io.BytesIO(export_system(access_to(user, system.pk), element_id=element_id).data)
    )


@pytest.mark.parametrize("code", [None, "PHY", "OPT", "State"])
def test_an_untouched_workbook_changes_nothing(people, budget, code):
    changes = Wizard(people.admin, saved(workbook_of(people.admin, budget, code)), budget).review()["changes"]
    assert (changes["count"], changes["structure"]) == (0, [])


def test_a_workbook_becomes_a_new_system(people, budget):
    Wizard(people.admin, saved(workbook_of(people.admin, budget))).save(unit="EUR")
    assert document(System.objects.get(name="City")) == document(budget) | {"name": "City"}


@pytest.mark.slow
def test_a_head_edits_the_workbook_of_their_branch(people, budget):
    book = workbook_of(people.physics_head, budget)
    assert "Chemistry" not in str([list(sheet.values) for sheet in book])
    book["Lines"]["D2"] = 12.5
    Wizard(people.physics_head, saved(book), budget).save()
    assert figures(budget) == {"OPT": 70, "LAS": 50, "CAT": 45, "POL": 35, "OPT|State": 12.5}
    assert "not in your part" in Wizard(people.chemistry_head, saved(book), budget).review()["error"]
    whole = saved(workbook_of(people.admin, budget))
    assert "whole system" in Wizard(people.physics_head, whole, budget).review()["error"]
    book["Elements"].append(["department", "CAT", "Catalysis", "PHY"])
    assert "outside this branch" in Wizard(people.physics_head, saved(book), budget).review()["error"]
    assert "outside this branch" in Wizard(people.admin, saved(book), budget).review()["error"]


def test_an_admin_restructures_a_branch_in_its_workbook(people, city):
    book = workbook_of(people.admin, city, "Police")
    book["Elements"].delete_rows(4)
    book["Lines"].delete_rows(3)
    book["Elements"].append(["Dept", "Dogs", "Dogs", "Police"])
    book["Lines"].append(["Dogs", None, 7])
    Wizard(people.admin, saved(book), city).save()
    assert figures(city) == {"Police / Pay": 600, "Dogs": 7, "Fire / Pay": 100, "Refund": -10}


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"sheet": "other"},
        {"header_row": "99999", "first_row": "9", "last_row": "2", "decimals": "-1", "from_row": "77"},
        {"levels0": "$ZZ", "target": "Dept", "filter": "nothing", "encoding": "rot13"},
        {"levels0": "Amount", "target": "Amount", "min": "Amount", "encoding": "utf-16"},
        {"levels0": "Dept", "layout": "across", "keep": "1,x,99", "section": "5,1"},
        {"levels0": "Dept", "target": "Amount", "filter": "Amount", "skip": "2,3,4,5", "continue": ""},
    ],
)
def test_senseless_choices_still_give_a_page(people, fields):
    wizard = Wizard(people.admin, REQUESTS).choose(**fields)
    assert wizard.page.status_code == 200
    assert wizard.client.get(wizard.address + "review/").status_code == 200
    assert wizard.client.get(wizard.address + "left-out/").status_code in (200, 400)


@pytest.mark.parametrize("content", ["Just a note\n", "a,b\n", ",,\n,,\n", "1\n2\n", b"PK\x03\x04 broken"])
def test_files_with_no_budget_say_so(people, content):
    assert b'class="notice ' in Wizard(people.admin, content).page.content


def test_every_row_left_out_can_be_downloaded(people):
    wizard = Wizard(people.admin, "=Title\n" + REQUESTS + "Total,,990\n")
    listed = wizard.client.get(wizard.address + "left-out/").content.decode("utf-8-sig").splitlines()
    assert listed[1:] == [
        "1,Above the header,'=Title",
        "2,Header,Dept · Item · Amount",
        "7,Total or subtotal,Total · 990",
    ]


def test_a_large_file_goes_through_the_queue(people, monkeypatch):
    monkeypatch.setattr(uploads, "_LARGE_BYTES", 0)
    wizard = Wizard(people.admin, REQUESTS)
    job = Job.objects.get()
    assert b"Waiting for a worker" in wizard.page.content
    assert signed_in(people.viewer).get(f"/jobs/{job.pk}/").status_code == 404
    running.run_job.call_local(job.pk)
    assert b"990.00" in wizard.client.get(f"/jobs/{job.pk}/").content

    address = wizard.client.post(wizard.address + "review/", {"name": "City"}).url
    Job.objects.filter(kind="save").update(state="running", heartbeat=timezone.now() - timedelta(hours=1))
    assert "interrupted" in str(list(wizard.client.get(address).wsgi_request._messages))
    address = wizard.client.post(wizard.address + "review/", {"name": "City"}).url
    for _ in range(2):
        running.run_job.call_local(Job.objects.latest("pk").pk)
    assert wizard.client.get(address).url == f"/systems/{System.objects.get().pk}/share-out/"

    Job.objects.update(created_at=timezone.now() - timedelta(days=2))
    running.tend_jobs()
    assert not Job.objects.exists()


def test_columns_across_are_not_brought_in_as_an_unknown_field(people):
    wizard = Wizard(people.admin, REQUESTS)
    choices = {"levels0": ["Dept", "Item"], "layout": "across", "across_first": "Amount"}
    assert wizard.choose(**choices, across_role="max").page.status_code < 400
    assert wizard.choose(**choices, across_role="ceiling").page.status_code == 400
