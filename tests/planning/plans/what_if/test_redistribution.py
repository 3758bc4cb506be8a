"""The redistribution dialog, through its forms. Expected figures are worked out by hand."""

import re

import pytest

from planning.plans.models import Plan
from planning.plans.reading import open_plan
from planning.systems import figures
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.holds import holds_of
from planning.systems.models import Scenario
from solver.runs.execution import execute
from tests.site_fixtures import key, signed_in, solved


class Dialog:
    def __init__(self, user, plan, code, action, rule=None):
        self.client = signed_in(user)
        subject = f"rule={rule}" if rule else f"at={key(plan.system, code)}"
        self.address = f"/plans/{plan.pk}/redistribute/?{subject}&action={action}"
        assert self.client.get(self.address).status_code == 200

    def preview(self, **typed):
        response = self.client.post(self.address, typed)
        token = re.search(r'name="previewed" value="([^"]+)"', response.text)
        self.typed = typed | {"previewed": token[1] if token else ""}
        return response

    def decide(self, do="apply", **retyped):
        return self.client.post(self.address, self.typed | retyped | {"do": do})


@pytest.fixture
def plan(budget, people):
    return solved(people.admin, budget)


@pytest.fixture
def bounds(budget, people):
    def read(code, scenario=None):
        snapshot = access_to(people.admin, budget.pk).snapshot(scenario)
        return figures.read(snapshot, [Figure(key(budget, code), side) for side in ("min", "max")])

    return read


def newest(user):
    plan = Plan.objects.first()
    execute(plan.run_id)
    return open_plan(user, plan.pk)


def undo(dialog):
    applied = dialog.client.session["applied"]
    return dialog.client.post(f"/plans/{applied['plan']}/undo/", {"batch": applied["batch"]})


def test_moving_an_amount_is_previewed_applied_and_undone(plan, budget, people, bounds):
    dialog = Dialog(people.admin, plan, "PHY", "move")
    page = dialog.preview(amount="15", direction="in", other=f"@{key(budget, 'CHE')}")
    assert "Move 15 from Chemistry to Physics" in page.text
    assert bounds("PHY") == ["", "100"]
    assert dialog.decide().status_code == 302
    assert (bounds("PHY"), bounds("CHE")) == (["", "115"], ["30", "65"])
    assert newest(people.admin).result.objective == 325
    undo(dialog)
    assert (bounds("PHY"), bounds("CHE")) == (["", "100"], ["30", "80"])
    assert (newest(people.admin).amounts == open_plan(people.admin, plan.pk).amounts).all()


def test_a_comparison_undoes_once_and_never_somebody_elses_edit(plan, budget, people, bounds):
    def set_ceiling(code, value):
        apply_edits(access_to(people.admin, budget.pk), edits=[Edit(Figure(key(budget, code), "max"), value)])

    dialog = Dialog(people.admin, plan, "PHY", "move")
    dialog.preview(amount="15", direction="in", other=f"@{key(budget, 'CHE')}")
    dialog.decide()
    after = newest(people.admin).plan
    set_ceiling("CHE", "70")
    page = dialog.client.get(f"/systems/{budget.pk}/compare/?a={plan.pk}&b={after.pk}").text
    address, batch = re.search(r'hx-post="([^"]+/undo/)".*?name="batch" value="([^"]+)"', page).groups()
    assert "in the meantime" in dialog.client.post(address, {"batch": batch}).text
    assert (bounds("PHY"), bounds("CHE")) == (["", "115"], ["30", "70"])
    set_ceiling("CHE", "65")
    assert dialog.client.post(address, {"batch": batch}).status_code == 302
    assert (bounds("PHY"), bounds("CHE")) == (["", "100"], ["30", "80"])
    assert "undone already" in signed_in(people.admin).post(address, {"batch": batch}).text
    set_ceiling("PHY", "115")
    assert "undone already" in dialog.client.post(address, {"batch": batch}).text
    assert bounds("PHY") == ["", "115"]


@pytest.mark.parametrize(
    ("amount", "other", "complaint"),
    [
        ("81", "CHE", "Chemistry has only 80 to give"),
        ("0", "CHE", "must be above 0"),
        ("0.001", "CHE", "finer than the smallest step"),
        ("lots", "CHE", "is not a number"),
        ("5", "LAS", "Lasers and Physics share lines"),
        ("5", "PHY", "two different limits"),
    ],
)
def test_a_move_that_cannot_be_says_why(plan, budget, people, amount, other, complaint):
    dialog = Dialog(people.admin, plan, "PHY", "move")
    page = dialog.preview(amount=amount, direction="in", other=f"@{key(budget, other)}")
    assert (page.status_code, complaint in page.text) == (422, True)


def test_only_what_was_previewed_is_applied(plan, people, bounds):
    dialog = Dialog(people.admin, plan, "PHY", "change")
    dialog.preview(max="110", was_max="100")
    assert "changed since the preview" in dialog.decide(max="120").text
    assert bounds("PHY") == ["", "100"]


def test_a_change_by_somebody_else_is_not_overwritten_unseen(plan, budget, people, bounds):
    dialog = Dialog(people.admin, plan, "OPT", "change")
    typed = {"min": "20", "was_min": "20", "max": "70", "was_max": "60"}
    dialog.preview(**typed)
    theirs = [Edit(Figure(key(budget, "OPT"), side), value) for side, value in (("min", "25"), ("max", "55"))]
    apply_edits(access_to(people.physics_head, budget.pk), edits=theirs)
    assert "physics-head changed Optics to 55" in dialog.decide().text
    dialog.preview(**typed)
    dialog.decide()
    assert bounds("OPT") == ["25", "70"]


def test_a_release_brings_back_the_bounds_from_before_the_first_hold(plan, budget, people, bounds):
    for amount in ("40", "45"):
        dialog = Dialog(people.physics_head, plan, "LAS", "hold")
        dialog.preview(amount=amount)
        dialog.decide()
        assert bounds("LAS") == [amount, amount]
    assert "is held at 45" in dialog.client.get(f"/plans/{plan.pk}/critical/").text
    assert holds_of(access_to(people.chemistry_head, budget.pk), None) == {}
    dialog = Dialog(people.physics_head, plan, "LAS", "release")
    dialog.preview()
    dialog.decide()
    assert bounds("LAS") == ["10", ""]
    assert holds_of(access_to(people.admin, budget.pk), None) == {}
    undo(dialog)
    assert holds_of(access_to(people.admin, budget.pk), None)[key(budget, "LAS")].min == "10"


def test_a_head_who_is_barred_may_ask_or_try_a_scenario(plan, people, bounds):
    dialog = Dialog(people.physics_head, plan, "PHY", "change")
    page = dialog.preview(max="110", was_max="100").text
    assert "Ask an admin" in page and 'value="apply"' not in page
    assert dialog.decide().status_code == 403
    dialog.decide("try")
    scenario = Scenario.objects.get(name="Set the ceiling of Physics to 110")
    assert (bounds("PHY"), bounds("PHY", scenario)) == (["", "100"], ["", "110"])
    assert newest(people.admin).result.objective == 320


def test_a_preview_without_a_plan_shows_the_conflict(plan, people):
    page = Dialog(people.admin, plan, "LAS", "change").preview(min="85", was_min="10").text
    assert "together 105, but Physics may have at most 100: 5 short." in page


def test_a_head_is_offered_only_limits_of_their_own(plan, budget, people):
    dialog = Dialog(people.physics_head, plan, "OPT", "move")
    options = re.findall(r"<option value=\"@[^>]*>([^<]*)", dialog.client.get(dialog.address).text)
    assert options == ["Lasers", "Physics: 100"]
    assert dialog.preview(amount="5", direction="in", other=f"@{key(budget, 'State')}").status_code == 403
