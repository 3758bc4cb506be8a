"""Explanations of plans with rules, in the town. Expected figures are worked out by hand.

It asks for 1,000,000. With 920,000 the library keeps its 200,000, and the others get 90% of 800,000.
"""

import html
import re
from decimal import Decimal

import pytest

from planning.plans.explaining.critical import Bottlenecks
from planning.plans.explaining.curves import curve_of
from planning.plans.explaining.why import why
from planning.plans.reading import open_plan
from planning.plans.what_if.loosening import loosening_of
from planning.plans.what_if.repairs import conflicts_of
from planning.plans.what_if.rule_costs import rule_costs
from tests.site_fixtures import key, signed_in, solved
from tests.town import CUT, PROTECTED, TOWN, town_of

GROWTH = {"name": "Growth cap", "each": {"Department": 1}, "max": "88%", "of": "Last year"}


def total_of(most):
    return [{"where": {}, "max": most}, *TOWN["limits"][1:]]


@pytest.fixture
def opened(make_system, people):
    """`opened(user, **keys)` solves the town with these keys of its file replaced."""

    def solve_town(user=people.admin, **keys):
        return open_plan(user, solved(people.admin, town_of(make_system, people, **keys)).pk)

    return solve_town


def text_at(user, address, **query):
    return " ".join(html.unescape(signed_in(user).get(address, query).text).split())


def test_a_rule_for_lines_is_one_entry_with_its_cost(opened):
    plan = opened()
    found = Bottlenecks(plan)
    assert [limit.bound.label for limit in found.limits().limits] == ["Total"]
    (rule,) = found.rules()
    assert (rule.lines.rule.name, rule.lines.count, rule.lines.total) == ("Library is protected", 2, 200_000)
    # Without it everybody gets 92%, and the others 736,000.
    (cost,) = rule_costs(plan, [rule])
    assert (cost.held, cost.others, cost.others_share) == (16_000, -16_000, Decimal(-16) / 736)
    assert cost.sentence == (
        "The rule “Library is protected” gives these lines 16,000 EUR more, which costs the others 2.2%."
    )


def test_a_rule_that_is_only_near_costs_nothing(opened):
    plan = opened(limits=total_of(890_000))
    rules = Bottlenecks(plan).rules()
    assert [(rule.lines.rule.name, rule.is_reached) for rule in rules] == [
        ("Library is protected", True),
        ("Deepest cut", False),
    ]
    assert rule_costs(plan, rules)[1].others == 0


def test_a_ceiling_for_lines_gives_the_others_more(opened):
    cap = {"name": "Half", "each": "line", "where": {"Department": "Library"}, "max": "50%"}
    plan = opened(rules=[cap], limits=total_of(800_000))
    # The others get 700,000, and without the rule 80% of 800,000.
    assert rule_costs(plan, Bottlenecks(plan).rules())[0].sentence == (
        "The rule “Half” keeps 60,000 EUR from these lines, which gives the others 9.4% more."
    )


def test_the_page_opens_with_sums_and_rules_and_folds_the_lines(opened, people):
    limits = total_of(920_000)
    limits[4] = limits[4] | {"min": 99_000}
    plan = opened(limits=limits).plan
    page = text_at(people.admin, f"/plans/{plan.pk}/critical/")
    names = re.findall(r"<p><strong>(.*?)</strong>", page)
    assert names == ["Total", "Library is protected", "Deepest cut", "Repairs · General"]
    assert page.index("Deepest cut") < page.index('id="single-lines">') < page.index("Repairs · General")
    summary = text_at(people.admin, f"/plans/{plan.pk}/critical/summary/")
    assert re.findall(r"<p><strong>(.*?)</strong>", summary) == [*names[:2], names[3]]
    address = re.search(r'hx-get="([^"]*whole-rule)"', summary)[1]
    assert "costs the others" in signed_in(people.admin).get(address).text


def test_a_sums_bound_from_a_rule_is_named_and_can_be_loosened(opened, people):
    """Parks may have 88% of 500,000, and Roads of 300,000. Only those ceilings bind."""
    plan = opened(rules=[GROWTH])
    parks = key(plan.plan.system, "Parks")
    limit = next(limit for limit in Bottlenecks(plan).sums().limits if limit.bound.key == parks)
    assert (limit.bound.value, limit.bound.rule.name) == (440_000, "Growth cap")
    assert loosening_of(plan, at=parks, side="max").effect.outcome.total.change == 10_000
    assert curve_of(plan, at=parks, side="max").bound.rule.name == "Growth cap"
    for part in ("critical", "critical/loosening", "critical/curve"):
        page = text_at(people.admin, f"/plans/{plan.plan.pk}/{part}/", at=parks)
        assert "redistribute/?at=" not in page
        assert ("redistribute/?rule=Growth+cap" in page) == (part != "critical/loosening")


def test_why_names_a_rule_once(opened):
    plan = opened()
    fall = why(plan, at=key(plan.plan.system, "Library")).fall
    assert (fall.outcome, fall.limits) == ("stopped", [])
    assert [(term.rule.name, term.count) for term in fall.rules] == [("Library is protected", 2)]
    books = why(plan, at=key(plan.plan.system, "Books", "Grants"))
    assert (books.bounds["min"].value, books.bounds["min"].rule.name) == (50_000, "Library is protected")


def test_a_limit_is_reached_although_rounding_leaves_a_little(opened):
    plan = opened(limits=total_of(920_400), round_to=1000)
    (total,) = Bottlenecks(plan).sums().limits
    assert (total.amount, total.is_reached) == (920_000, True)
    assert total.sentence == "Raising this ceiling would bring the plan closer to the requests."
    assert loosening_of(plan, at="", side="max").effect.outcome.total.change == 10_000


def test_under_a_share_no_line_is_said_to_have_run_out_of_time(opened):
    limits = total_of(900_000)
    limits[4] = limits[4] | {"max": 50_000}
    found = Bottlenecks(opened(limits=limits, rules=[], share={"by": "Last year", "each": {"Department": 1}}))
    assert found.sums().limits[0].marginal > 0
    (line,) = found.lines().limits
    assert (line.marginal, "not ranked" in line.sentence) == (None, True)


def test_a_conflict_gives_the_whole_gap_with_one_term_for_each_rule(opened, people):
    """The rules need 680,000 and 200,000. Fewer of their lines would pass the total too."""
    plan = opened(limits=total_of(700_000))
    conflicts = conflicts_of(plan)
    assert (conflicts.shortfall, conflicts.masks_others) == (180_000, False)
    assert [conflict.sentence for conflict in conflicts.found] == [
        "The rule “Deepest cut” needs 680,000 for 4 lines and the rule “Library is protected” needs 200,000 "
        "for 2 lines, together 880,000, but the whole plan may have at most 700,000: 180,000 short."
    ]
    page = text_at(people.admin, f"/plans/{plan.plan.pk}/conflicts/")
    assert page.startswith('<p class="lead"> In all, the limits are <strong>180,000 EUR</strong> short.')


def test_a_rules_minimums_on_departments_all_join_the_conflict(opened):
    floor = {"name": "Floor", "each": {"Department": 1}, "min": "90%"}
    (conflict,) = conflicts_of(opened(rules=[floor], limits=total_of(500_000))).found
    assert (conflict.minimums.count, conflict.short_by) == (3, 400_000)


def test_two_rules_that_clash_on_every_line_are_one_conflict(opened):
    rules = [{"name": "Floor", **CUT}, {"name": "Cap", "each": "line", "max": "80%"}]
    assert [conflict.sentence for conflict in conflicts_of(opened(rules=rules)).found] == [
        "The rule “Floor” needs 850,000 for 6 lines, but the rule “Cap” allows 800,000 for 6 lines: "
        "50,000 short."
    ]


@pytest.mark.slow
@pytest.mark.parametrize("most", [880_000, 700_000])
def test_a_head_reads_of_no_rule_about_another_branch(opened, people, most):
    rules = [{"name": "Cuts, to spare Library", **CUT}, {"name": "Zanzibar", **PROTECTED}]
    plan = opened(rules=rules, limits=total_of(most)).plan
    parks = key(plan.system, "Parks")
    line = key(plan.system, "Playgrounds", "Grants")
    parts = [
        "critical",
        "critical/summary",
        "why",
        "critical/loosening",
        "redistribute",
        "conflicts",
        "repair",
    ]
    queries = [{"at": parks}, {"at": line, "side": "min", "whole-rule": ""}, {"way": "easings"}]
    queries += [{"way": "exceptions"}, {"rule": "Zanzibar"}]
    text = " ".join(
        text_at(people.physics_head, f"/plans/{plan.pk}/{part}/", **query)
        for part in parts
        for query in queries
    )
    assert "rule of the policy" in text
    secrets = ("Library", "Roads", "Books", "Zanzibar", "200,000", f"{most:,}", "680,000")
    assert [secret for secret in secrets if secret in text] == []
