"""The overview's figures, its policy in words, and the way to solve."""

import re

import pytest

from tests.site_fixtures import signed_in, solved
from tests.town import set_line, town_of


def rows(page):
    table = re.search(r'<table class="figures leading.*?</table>', page.text, re.S)[0]
    return [re.sub(r"<[^>]+>|[▲▼△▽■]", " ", row).split() for row in table.split("</tr>")[:-1]]


def test_departments_stand_against_last_year_and_a_head_sees_their_own(make_system, people):
    plan = solved(people.admin, town_of(make_system, people))
    page = signed_in(people.admin).get(plan.get_absolute_url())
    assert rows(page)[2] == ["Roads", "300,000.00", "300,000.00", "270,000.00", "−30,000.00", "−10.0%"]
    assert rows(page)[-1] == ["Total", "1,000,000.00", "1,000,000.00", "920,000.00", "−80,000.00", "−8.0%"]
    assert "at most 920,000.00 EUR" in page.text
    assert "Each line in Library gets at least 100% of what it asks for." in page.text
    page = signed_in(people.physics_head).get(plan.get_absolute_url())
    assert rows(page)[-1] == ["Total", "500,000.00", "500,000.00", "450,000.00", "−50,000.00", "−10.0%"]
    assert "at least 85%" in page.text
    assert "Library" not in page.text and "920,000" not in page.text


def test_a_schedule_has_all_its_periods_across_and_in_the_flows(make_system, people):
    years = [str(year) for year in range(2020, 2040)]
    limits = [{"where": {"Due": year, "Works": "Dam"}, "min": size} for size, year in enumerate(years, 1)]
    dimensions = [{"name": "Due", "elements": years}, {"name": "Works", "elements": ["Dam", "Pier"]}]
    costs = [{"where": {}, "value": 1}]
    system = make_system({"decimals": 0, "dimensions": dimensions, "limits": limits, "costs": costs})
    page = signed_in(people.admin).get(solved(people.admin, system).get_absolute_url())
    assert rows(page)[:2] == [["Works", "Allocated", *years], ["Dam", "210", *map(str, range(1, 21))]]
    assert [node.label for node in page.context["flows"].stages[1].nodes] == years


@pytest.mark.slow
@pytest.mark.parametrize("role", ["admin", "physics_head"])
def test_a_page_offers_one_solve_and_only_where_it_would_do_something(make_system, people, role):
    town, client = town_of(make_system, people), signed_in(getattr(people, role))
    plan = solved(people.admin, town)
    paths = [f"/plans/{plan.pk}/{tab}" for tab in ("", "table/", "flows/")]
    paths += [f"/systems/{town.pk}/{page}/" for page in ("plans", "limits", "references")]
    assert [client.get(path).text.count(">Solve</button>") for path in paths] == [0] * 6
    set_line(people.admin, town, "Playgrounds", 90_000)
    assert [client.get(path).text.count(">Solve</button>") for path in paths] == [1] * 6
