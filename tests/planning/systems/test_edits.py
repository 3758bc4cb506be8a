import pytest

from planning.common.errors import Forbidden, Invalid, NotFound
from planning.organisations.models import Change
from planning.systems import figures, snapshots
from planning.systems.access import access_to
from planning.systems.edits import Collision, Edit, apply_edits, undo
from planning.systems.figures import Figure
from planning.systems.models import Branch, Lock, Scenario
from solver.formats.system_file import dumps
from tests.site_fixtures import key


def edit(user, system, codes, field, value, seen=None, scenario=None):
    figure = Figure(key(system, *codes), field, "value" if field in ("cost", "weight") else "")
    return apply_edits(access_to(user, system.pk), edits=[Edit(figure, value, seen)], scenario=scenario)


def value(system, codes, field, scenario=None):
    system.refresh_from_db()
    figure = Figure(key(system, *codes), field, "value" if field in ("cost", "weight") else "")
    return figures.read(snapshots.snapshot_of(system, scenario), [figure])[0]


@pytest.mark.parametrize(
    ("codes", "field", "typed", "kept"),
    [
        (["PHY"], "max", "120.50", "120.5"),
        (["PHY"], "max", "", ""),
        (["PHY"], "min", "0", "0"),
        (["OPT", "State"], "min", "-5", "-5"),
        ([], "target", "1e3", "1000"),
        (["OPT"], "priority", "2.0", "2"),
        (["OPT"], "cost", "0.125", "0.125"),
        (["OPT"], "cost", "", ""),
        (["State"], "cost", "5 up to 100.00;2", "5 up to 100; 2"),
        ([], "weight", "-0.5", "-0.5"),
    ],
)
def test_an_edit_reads_back_from_the_cache_and_from_the_rows(budget, people, codes, field, typed, kept):
    edit(people.admin, budget, codes, field, typed)
    assert value(budget, codes, field) == kept
    assert dumps(snapshots.snapshot_of(budget)) == dumps(snapshots.from_rows(budget))


def test_the_second_of_two_edits_is_shown_both_values_and_who(budget, people):
    edit(people.admin, budget, ["OPT"], "max", "120", seen="60")
    with pytest.raises(Collision) as raised:
        edit(people.physics_head, budget, ["OPT"], "max", "90", seen="60")
    (clash,) = raised.value.clashes
    assert (clash.label, clash.yours, clash.theirs, clash.who) == ("Optics", "90", "120", "admin")
    edit(people.physics_head, budget, ["OPT"], "max", "90", seen=clash.theirs)
    assert value(budget, ["OPT"], "max") == "90"


def test_different_figures_of_one_limit_never_collide(budget, people):
    edit(people.admin, budget, ["OPT"], "max", "65", seen="60")
    edit(people.physics_head, budget, ["OPT"], "min", "25", seen="20.00")
    assert [value(budget, ["OPT"], field) for field in ("min", "max", "target")] == ["25", "65", "70"]


@pytest.mark.parametrize(
    ("field", "typed", "cause"),
    [
        ("max", "1.005", "finer than the smallest step"),
        ("max", "NaN", "not a number"),
        ("max", "1e25", "too large"),
        ("priority", "0", "above 0"),
        ("cost", "2 up to 10; 5", "must diminish"),
        ("cost", "5 up to 10", "every tranche but the last"),
    ],
)
def test_one_bad_value_saves_nothing(budget, people, field, typed, cause):
    bad = Figure(key(budget, "LAS"), field, "value" if field == "cost" else "")
    edits = [Edit(Figure(key(budget, "OPT"), "max"), "1"), Edit(bad, typed)]
    with pytest.raises(Invalid, match=f"Lasers: .*{cause}"):
        apply_edits(access_to(people.admin, budget.pk), edits=edits)
    assert value(budget, ["OPT"], "max") == "60"


@pytest.mark.parametrize(
    ("codes", "field", "refusal"),
    [
        (["PHY"], "max", Forbidden),
        (["PHY", "State"], "min", Forbidden),
        (["OPT"], "cost", Forbidden),
        (["OPT"], "priority", Forbidden),
        (["CAT"], "target", NotFound),
        (["State"], "max", Forbidden),
        ([], "weight", Forbidden),
    ],
)
def test_what_is_not_a_heads(budget, people, codes, field, refusal):
    with pytest.raises(refusal):
        edit(people.physics_head, budget, codes, field, "7")


def test_guessing_a_hidden_figure_right_reveals_nothing(budget, people):
    with pytest.raises(Forbidden, match="outside your branch"):
        edit(people.physics_head, budget, ["State"], "max", "100")


def test_locks_say_why(budget, people):
    Lock.objects.create(system=budget, key=key(budget, "OPT"), reason="Agreed with the funder")
    with pytest.raises(Forbidden, match="Agreed with the funder"):
        edit(people.physics_head, budget, ["OPT"], "max", "7")
    Branch.objects.update(state="submitted")
    with pytest.raises(Forbidden, match="Physics has been submitted"):
        edit(people.physics_head, budget, ["LAS"], "target", "7")


def test_undo_restores_and_history_keeps_both(budget, people):
    saved = edit(people.physics_head, budget, ["PHY"], "target", "110")
    undo(access_to(people.physics_head, budget.pk), batch=saved.batch)
    assert value(budget, ["PHY"], "target") == ""
    assert list(Change.objects.filter(field="target").values_list("old", "new")) == [("110", ""), ("", "110")]


def test_a_scenario_stores_only_its_differences(budget, people):
    scenario = Scenario.objects.create(
        system=budget, name="More", owner=people.physics_head.memberships.get()
    )
    edit(people.physics_head, budget, ["PHY"], "max", "130", scenario=scenario)
    assert (value(budget, ["PHY"], "max"), value(budget, ["PHY"], "max", scenario)) == ("100", "130")
    edit(people.physics_head, budget, ["PHY"], "max", "100", scenario=scenario)
    assert not scenario.overrides.exists()


def test_a_head_sees_only_their_branch(budget, people):
    seen = access_to(people.chemistry_head, budget.pk).snapshot()
    assert seen.dimensions[0].names == ("Chemistry", "Catalysis", "Polymers")
    assert (len(seen.cells), len(seen.limits), len(seen.costs)) == (4, 3, 1)
    with pytest.raises(NotFound):
        access_to(people.outsider, budget.pk)
