from decimal import Decimal

import pytest

from planning.common.errors import Forbidden, Invalid, NotFound
from planning.plans.reading import open_plan
from planning.plans.reasons import missing_reasons, reasons_of
from planning.plans.round.approval import submit_plan, withdraw_plan
from planning.plans.round.branches import start_round
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.last_year import mark_last_year
from planning.systems.locks import lock_limit
from planning.systems.notes import ReasonCollision, ReasonEdit, notes_of, set_reasons
from planning.systems.references import add_reference, change_reference
from planning.systems.scenarios import create_scenario, promote_scenario
from planning.systems.structure.dimensions import delete_dimension
from planning.systems.structure.lifecycle import change_settings, copy_system
from tests.site_fixtures import key, signed_in, solved


@pytest.fixture
def head(budget, people):
    return access_to(people.physics_head, budget.pk)


@pytest.fixture
def admin(budget, people):
    access = access_to(people.admin, budget.pk)
    start_round(access)
    return access


def explain(access, code, text, seen=None):
    return set_reasons(access, reasons=[ReasonEdit(key(access.system, code), text, seen)])


def ask(access, code, value, scenario=None):
    apply_edits(access, edits=[Edit(Figure(key(access.system, code), "target"), value)], scenario=scenario)


def owed(head):
    head.system.refresh_from_db()
    return [(each.label, each.change / 100) for each in missing_reasons(head, head.branches[0])]


def test_the_second_of_two_reasons_is_shown_the_first(head, admin, people):
    explain(admin, "OPT", "<b>Rent</b>", seen="")
    with pytest.raises(ReasonCollision, match=r"admin changed the reason for Optics.*Rent"):
        explain(head, "OPT", "Pay", seen="")
    explain(head, "OPT", "Pay", seen="<b>Rent</b>")
    assert explain(head, "OPT", "Pay", seen="<b>Rent</b>") == {}
    page = signed_in(people.physics_head).get(f"/systems/{head.system.pk}/history/").text
    assert "Reason changed" in page and "&lt;b&gt;Rent" in page
    assert [note.reason for note in notes_of(copy_system(admin, name="Copy")).values()] == ["Pay"]


def test_only_who_may_set_the_request_gives_its_reason(head, admin, budget, people):
    with pytest.raises(NotFound):
        explain(head, "CAT", "")
    with pytest.raises(Forbidden):
        explain(access_to(people.viewer, budget.pk), "OPT", "Mine")
    with pytest.raises(Invalid, match=r"Optics.*2000"):
        explain(head, "OPT", "x" * 2001)
    budget.branches.update(state="submitted")
    with pytest.raises(Forbidden, match="submitted"):
        explain(head, "OPT", "Late")


def test_either_threshold_asks_for_one_however_the_request_changed(head, admin):
    ask(head, "OPT", "77")
    ask(head, "LAS", "")
    ask(admin, "CAT", "99")
    assert owed(head) == []
    change_settings(admin, reason_above_percent="10")
    assert owed(head) == [("Lasers", -50)]
    change_settings(admin, reason_above_amount="6.99")
    assert owed(head) == [("Lasers", -50), ("Optics", 7)]
    explain(head, "LAS", "Closed")
    explain(head, "OPT", "  ")
    scenario = create_scenario(head, name="On the sum")
    ask(head, "PHY", "200", scenario)
    assert owed(head) == [("Optics", 7)]
    promote_scenario(head, scenario=scenario)
    assert owed(head) == [("Physics", 80), ("Optics", 7)]
    lock_limit(admin, key=key(admin.system, "OPT"))
    assert owed(head) == [("Physics", 80)]


def test_last_year_is_the_base_where_there_is_one(head, admin):
    add_reference(admin, name="Before")
    amounts = {key(admin.system, "OPT", fund): Decimal(30) for fund in ("State", "Grants")}
    change_reference(admin, name="Before", amounts=amounts)
    mark_last_year(admin, name="Before")
    change_settings(admin, reason_above_percent="10")
    assert owed(head) == [("Lasers", 50), ("Optics", 10)]


def test_a_submitted_plan_keeps_its_reasons_and_stays_up_to_date(head, admin, budget, people):
    def seen_by(user):
        return sorted(reasons_of(open_plan(user, plan.pk)).values())

    plan = solved(people.admin, budget)
    explain(head, "OPT", "Then")
    explain(admin, "CAT", "Elsewhere")
    change_settings(admin, reason_above_percent="5")
    submit_plan(admin, plan=plan)
    explain(head, "OPT", "Now")
    assert (seen_by(people.physics_head), seen_by(people.viewer)) == (["Then"], ["Elsewhere", "Then"])
    assert not open_plan(people.admin, plan.pk).plan.is_out_of_date
    withdraw_plan(admin, plan=plan)
    assert seen_by(people.physics_head) == ["Now"]
    submit_plan(admin, plan=plan)
    assert seen_by(people.physics_head) == ["Now"]


def test_the_settings_page_keeps_thresholds_in_the_users_format(budget, people):
    client, address = signed_in(people.admin), f"/systems/{budget.pk}/settings/"
    form = client.get(address).context["form"]
    shown = {field.name: field.value() for field in form if field.value() not in (False, None)}
    sent = shown | {f"initial-{name}": value for name, value in shown.items()}
    assert "0 or more" in client.post(address, sent | {"reason_above_percent": "-1"}).text
    client.post(address, sent | {"reason_above_amount": "10,000.50"})
    budget.refresh_from_db()
    assert (budget.reason_above_percent, budget.reason_above_amount) == ("", "10000.5")
    assert 'value="10,000.5"' in client.get(address).text


def test_merged_lines_keep_the_reasons_of_their_parts(admin, budget):
    texts = {("OPT",): "Grows", ("OPT", "State"): "Rent", ("OPT", "Grants"): "Pay"}
    set_reasons(admin, reasons=[ReasonEdit(key(budget, *codes), text) for codes, text in texts.items()])
    delete_dimension(admin, dimension_id=budget.dimensions.last().pk)
    assert [note.reason for note in notes_of(admin).values()] == ["Grows\nState: Rent\nGrants: Pay"]


def test_last_round_s_reason_does_not_explain_this_round_s_change(head, admin):
    admin.system.reason_above_percent = "5"
    admin.system.save()
    ask(head, "OPT", "1000")
    explain(head, "OPT", "A new laser")
    assert owed(head) == []
    start_round(admin)
    ask(head, "OPT", "3000")
    assert [change for _label, change in owed(head)] == [2000]
    explain(head, "OPT", "Two more lasers")
    assert owed(head) == []
