"""Which reference is last year."""

import pytest

from planning.systems.access import access_to
from planning.systems.last_year import last_year_name, mark_last_year
from planning.systems.references import delete_reference, rename_reference
from planning.systems.structure.lifecycle import copy_system
from tests.site_fixtures import signed_in, solved
from tests.town import TOWN, town_of

CITY = ["2019-20 Actuals", "2020-21 Adopted", "2020-21 Estimates"]


def with_references(make_system, people, names, **keys):
    amounts = TOWN["references"][0]["amounts"]
    return town_of(make_system, people, references=[{"name": n, "amounts": amounts} for n in names], **keys)


@pytest.mark.parametrize(
    ("names", "keys", "expected"),
    [
        (CITY, {}, "2020-21 Adopted"),
        (["2021-22 Adopted", *CITY], {}, "2020-21 Adopted"),
        (["2027 budget", "2026 budget"], {"name": "Town 2027"}, "2026 budget"),
        (["Income"], {}, None),
        (["Headcount"], {}, None),
        (["Baseline"], {}, "Baseline"),
        (["One", "Two"], {}, None),
        (["One", "Two"], {"share": {"by": "Two", "each": {"Department": 1}}}, "Two"),
    ],
)
def test_one_is_taken_only_where_it_is_plain(make_system, people, names, keys, expected):
    assert last_year_name(with_references(make_system, people, names, **keys)) == expected


def test_the_mark_follows_a_rename_a_copy_and_a_deletion(make_system, people):
    town = with_references(make_system, people, CITY)
    plan, access = solved(people.admin, town), access_to(people.admin, town.pk)
    marking = f"/systems/{town.pk}/references/{town.references.get(name=CITY[0]).pk}/last-year/"
    assert signed_in(people.physics_head).post(marking).status_code == 403
    signed_in(people.admin).post(marking)
    rename_reference(access, name=CITY[0], to="Spent")
    assert last_year_name(town) == last_year_name(copy_system(access, name="Copy").system) == "Spent"
    assert not town.plans.get(pk=plan.pk).is_out_of_date
    for tab in ("", "table/"):
        assert (
            'class="num reference">Spent<'
            in signed_in(people.physics_head).get(f"/plans/{plan.pk}/{tab}").text
        )
    delete_reference(access, name="Spent")
    assert last_year_name(access.system) == "2020-21 Adopted"
    mark_last_year(access, name="2020-21 Adopted", is_last_year=False)
    assert last_year_name(access.system) is None
