"""Names as long as a paragraph are kept whole, under short codes that last."""

import io
import json
import re

import openpyxl
import pytest

from planning.common.errors import Invalid
from planning.sheets.exchange.reader import read_system
from planning.sheets.exchange.writer import write_system
from planning.sheets.imports.matching import extended, identified
from planning.sheets.parsing.columns import Labels
from planning.sheets.parsing.elements import build_dimension
from planning.sheets.reading.book import open_book
from planning.systems.access import access_to
from planning.systems.models import Element
from planning.systems.snapshots import from_rows
from planning.systems.structure.elements import add_element, add_elements, rename_element
from planning.systems.structure.outlines import read_outline
from solver.errors import InputError
from solver.formats.system_file import dumps, loads
from tests.planning.sheets.test_exports import text_of
from tests.planning.site.routes import all_routes
from tests.planning.site.world import make_world, valid_input
from tests.site_fixtures import signed_in, solved

FLAGS = ("--dimension=d=Dept>Item", "--amount=Amount")


def paragraph(length, middle="quay"):
    """Such names differ only far from both ends."""
    words = "Entretien général du port " * 200
    return f"{words[: length // 2]}x{middle}x{words}"[: length - 1] + "."


QUAY, PIER = paragraph(4000), paragraph(4000, "pier")


def table(*rows):
    return "Dept,Item,Amount\n" + "".join(f"{dept},{item},{amount}\n" for dept, item, amount in rows)


def elements(result):
    entries = result.system["dimensions"][0]["elements"]
    entries = [{"code": entry} if isinstance(entry, str) else entry for entry in entries]
    return {entry["code"]: entry.get("name", entry["code"]) for entry in entries}


def dimension(*paths):
    levels = [(Labels.of(list(level)), None) for level in zip(*paths, strict=True)]
    return build_dimension("department", levels, parents_hold_amounts=False)[0]


def test_long_names_stay_whole_under_short_codes_in_any_order(convert):
    rows = [("Port", QUAY, 1), ("Port", PIER, 2), ("Port", "Ferry", 4)]
    result = convert(table(*rows), *FLAGS)
    found = elements(result)
    assert {found[code]: amount for code, amount in result.requests.items()} == {QUAY: 1, PIER: 2, "Ferry": 4}
    assert max(map(len, found)) < 60
    assert "shortened" not in result.err
    later = elements(convert(table(("Port", paragraph(900), 8), *reversed(rows)), *FLAGS))
    assert found.items() < later.items()


def test_the_code_of_a_long_name_never_changes():
    # printf 'a%.0s' $(seq 501) | sha256sum
    assert dimension(["A" * 501]).codes == ("A" * 40 + "… #1b2c4bb5b2",)


def test_codes_that_fit_are_the_names_themselves():
    name, parent = paragraph(500), paragraph(494)
    assert dimension([name]).codes == (name,)
    assert f"{parent} / Pay" in dimension([parent, "Pay"], ["Fire", "Pay"]).codes


@pytest.mark.parametrize("above", [5, 300, 498, 4000])
@pytest.mark.parametrize("below", [5, 300, 498, 4000])
def test_joined_codes_fit_and_are_found_again(budget, above, below):
    first, second, child = paragraph(above, "a"), paragraph(above, "b"), paragraph(below, "c")
    paths = [(first, child), (second, child), (first, "")]
    current = from_rows(budget)

    def saved(*paths):
        incoming = current.changed(dimensions=(dimension(*paths),))
        return identified(incoming, current.changed(dimensions=()), by_label=True)

    def matched(known, *paths):
        return identified(saved(*paths), known, by_label=True).dimensions[0]

    whole = saved(*paths)
    codes = whole.dimensions[0].codes
    assert len(set(codes)) == 5 and max(map(len, codes)) <= 500
    again = matched(whole, *reversed(paths))
    ids = dict(zip(codes, whole.dimensions[0].ids.tolist(), strict=True))
    assert dict(zip(again.codes, again.ids.tolist(), strict=True)) == ids
    # In a file with one parent, the child's code is not joined.
    assert matched(whole, paths[1]).ids.tolist() == list(ids.values())[3:]
    half = saved(paths[0])
    grown = extended(half.dimensions[0], matched(half, paths[1]))
    assert len(set(grown.codes)) == 4 and max(map(len, grown.codes)) <= 500
    assert len(extended(grown, matched(half.changed(dimensions=(grown,)), *paths[:2]))) == 4


def test_names_past_the_limit_are_shortened_and_stay_apart(convert):
    result = convert(
        table(("Port", "Ferry", 1), ("Port", paragraph(9000), 2), ("Port", paragraph(9000, "pier"), 4)),
        *FLAGS,
    )
    assert sorted(result.requests.values()) == [1, 2, 4]
    assert 3900 < max(map(len, elements(result).values())) <= 4000
    assert "Row 3 has a name of more than 4,000 characters. It was shortened. Likewise: 4." in result.err


def test_the_database_a_system_file_and_a_workbook_keep_them(convert, make_system):
    document = json.loads(convert(table((PIER, QUAY, 1), (PIER, "Ferry", 2)), *FLAGS).out)
    snapshot = from_rows(make_system(document | {"name": "Port"}))
    assert snapshot.dimensions[0].names == (PIER, QUAY, "Ferry")
    assert loads(dumps(snapshot)).dimensions[0].names == (PIER, QUAY, "Ferry")
    workbook = write_system(snapshot)
    assert QUAY in {
        cell for row in openpyxl.load_workbook(io.BytesIO(workbook))["Elements"].values for cell in row
    }
    assert read_system(open_book(workbook))[0].dimensions[0].names == (PIER, QUAY, "Ferry")
    with pytest.raises(InputError, match="4,001 characters"):
        loads(dumps(snapshot).replace(QUAY, QUAY + "x"))


def test_typed_names_get_the_codes_that_files_give(budget, people):
    access, place = access_to(people.admin, budget.pk), budget.dimensions.first().pk
    quay = add_element(access, dimension_id=place, name=QUAY)
    (pier,) = add_elements(access, dimension_id=place, paths=read_outline(PIER))
    assert (quay.code, pier.code) == dimension([QUAY], [PIER]).codes
    assert len(add_element(access, dimension_id=place, name=QUAY).code) < 60
    renamed = rename_element(access, element_id=pier.pk, name=paragraph(600), code="")
    assert (renamed.name, renamed.code) == (paragraph(600), dimension([paragraph(600)]).codes[0])
    with pytest.raises(Invalid, match="The most is 4000"):
        add_element(access, dimension_id=place, name=QUAY + "x")


@pytest.mark.parametrize("length", [400, 4000])
def test_names_that_are_shortened_alike_are_told_apart(length):
    names = dimension([paragraph(length)], [paragraph(length, "pier")]).distinct_names
    assert len(set(names)) == 2 and max(map(len, names)) < 180


@pytest.fixture
def wordy(budget, people):
    access = access_to(people.admin, budget.pk)
    for element in Element.objects.filter(dimension__system=budget):
        rename_element(access, element_id=element.pk, name=f"{element.name} {paragraph(3900)}")
    return budget


@pytest.mark.slow
@pytest.mark.parametrize("role", ["admin", "physics_head"])
def test_no_page_shows_a_long_name_whole(wordy, people, role):
    values, client = make_world(wordy, people), signed_in(getattr(people, role))
    pages = {}
    for route in all_routes():
        if "get" in route.methods:
            response = client.get(route.address(values), valid_input(route, values, wordy)[0], follow=True)
            if response.get("Content-Type", "").startswith("text/html"):
                pages[route.name] = response.content.decode()
    unseen = re.compile(r"<(script|textarea).*?</\1>|<[^>]*>", re.DOTALL)
    assert [name for name, page in pages.items() if "xquayx" in unseen.sub("", page)] == []
    assert sum(" … " in page for page in pages.values()) > 10
    assert f'title="Optics {paragraph(3900)}"' in pages["systems:hierarchies"]


@pytest.mark.slow
def test_a_plan_prints_them_short_and_exports_them_whole(wordy, people):
    plan = solved(people.admin, wordy)
    printed = text_of(people.admin, plan, "pdf")
    assert "Optics Entretien" in printed and "xquayx" not in printed
    for kind in ("csv", "xlsx"):
        assert f"Optics {paragraph(3900)}" in text_of(people.admin, plan, kind)
