"""A system as a workbook, and back."""

import io
import json
from decimal import Decimal
from itertools import product

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planning.sheets.exchange.reader import is_system_workbook, read_system
from planning.sheets.exchange.writer import write_system
from planning.sheets.reading.book import open_book
from planning.sheets.writing import workbook
from solver.errors import InputError
from solver.formats.system_file import dumps, loads
from tests.planning.sheets.files import saved
from tests.site_fixtures import BUDGET

AWKWARD = [
    "=1+1",
    "R&D / IT",
    "004",
    "4",
    "1e5",
    " a",
    "a",
    "A",
    "Minimum",
    "Rule",
    "line",
    "<r>x</r>",
    "_x000D_",
    "a\nb",
    "#N/A",
    "-",
]
texts = st.sampled_from(AWKWARD) | st.text(
    st.characters(exclude_categories=["Cs"], exclude_characters="\0"), min_size=1, max_size=6
).filter(str.strip)
values = st.decimals(-(10**20), 10**20, places=12).map(str) | st.sampled_from(["0", "1.234", "0.1"])


@st.composite
def systems(draw):
    decimals = draw(st.integers(0, 6))
    amounts = (st.integers(-4 * 10**18, 4 * 10**18) | st.integers(0, 9999)).map(
        lambda steps: f"{Decimal(steps).scaleb(-decimals):f}"
    )
    dimensions, leaves = [], []
    for name in draw(st.lists(texts, min_size=1, max_size=3, unique=True)):
        codes = draw(st.lists(texts, min_size=1, max_size=5, unique=True))
        parents = [draw(st.sampled_from([None, *codes[:at]])) for at in range(len(codes))]
        elements = [
            {"code": code, "name": draw(st.just(code) | texts), "parent": parent}
            for code, parent in zip(codes, parents, strict=True)
        ]
        dimensions.append({"name": name, "elements": elements})
        leaves.append([code for code in codes if code not in parents])
    wheres = st.fixed_dictionaries(
        {},
        optional={
            entry["name"]: st.sampled_from([element["code"] for element in entry["elements"]])
            for entry in dimensions
        },
    )
    optional = {"min": amounts, "max": amounts, "priority": st.sampled_from(["2", "0.125"])}
    limits = st.fixed_dictionaries({"where": wheres, "target": amounts}, optional=optional)
    names = draw(st.lists(texts, min_size=1, max_size=2, unique=True))
    steps = [{"up_to": "7", "value": "5"}, {"up_to": "90", "value": "2.5"}, {"value": "0"}]
    common = {"where": wheres, "criterion": st.sampled_from(names)}
    costs = st.fixed_dictionaries(common | {"value": values}) | st.fixed_dictionaries(
        common | {"steps": st.just(steps)}
    )
    document = {
        "name": draw(texts),
        "unit": draw(st.just("") | texts),
        "decimals": decimals,
        "goal": draw(st.sampled_from(["value", "requests"])),
        "sense": "max",
        "dimensions": dimensions,
        "cells": draw(st.none() | st.lists(st.sampled_from(list(product(*leaves))), unique=True, max_size=8)),
        "limits": draw(
            st.lists(limits, max_size=8, unique_by=lambda limit: frozenset(limit["where"].items()))
        ),
        "criteria": [{"name": name, "weight": draw(st.sampled_from(["1", "0.3"]))} for name in names],
        "costs": draw(st.lists(costs, max_size=4)),
    }
    entries = st.lists(
        st.fixed_dictionaries({"where": wheres, "amount": st.sampled_from(["-3", "0", "9" * 11])}), max_size=4
    )
    bases = draw(st.lists(texts | st.just("Reference"), max_size=3, unique=True))
    document["references"] = [{"name": name, "amounts": draw(entries)} for name in bases]
    levels = st.dictionaries(
        st.sampled_from([entry["name"] for entry in dimensions]), st.integers(1, 3), min_size=1
    )
    bounds = amounts | st.sampled_from(["0", "1", "0%", "90%", "1.234%", "1000%"])
    rules = st.fixed_dictionaries(
        {"name": texts, "min": bounds},
        optional={
            "where": wheres,
            "each": st.just("line") | levels,
            "max": bounds,
            "of": st.lists(st.sampled_from(["requested", *bases]), min_size=1, unique=True),
            "except": st.lists(wheres, max_size=3),
            "gives_way": st.booleans(),
        },
    )
    document["rules"] = draw(st.lists(rules, max_size=3, unique_by=lambda rule: rule["name"]))
    if bases and draw(st.booleans()):
        document |= {"share": {"by": bases[0], "each": draw(st.just("line") | levels)}, "round_to": 100}
    return loads(json.dumps(document))


def contents(system):
    document = json.loads(dumps(system), parse_float=Decimal)
    return document | {"limits": sorted(document.get("limits", []), key=str)}


@pytest.mark.slow
@given(systems())
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
def test_nothing_is_lost(system):
    book = open_book(write_system(system))
    assert is_system_workbook(book)
    assert contents(read_system(book)[0]) == contents(system)


def test_rows_continue_on_further_sheets(monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 4)
    system = loads(json.dumps(BUDGET))
    book = open_book(write_system(system))
    assert "Limits 3" in book.names
    assert contents(read_system(book)[0]) == contents(system)


def edited(sheet, row):
    book = openpyxl.load_workbook(io.BytesIO(write_system(loads(json.dumps(BUDGET)))))
    book[sheet].append(row)
    return read_system(open_book(saved(book)))[0]


def test_a_typed_row_is_read():
    limits = contents(edited("Limits", ["opt ", "", "state", None, "1.234,50", 0]))["limits"]
    added = next(limit for limit in limits if limit["where"] == {"department": "OPT", "fund": "State"})
    assert (Decimal(added["min"]), Decimal(added["max"])) == (Decimal("1234.5"), 0)


@pytest.mark.parametrize(
    ("sheet", "row", "cause"),
    [
        ("Limits", ["OPX", None, None, 5], 'Sheet "Limits", row 10'),
        ("Limits", ["PHY", None, None, 5], 'the same as in Sheet "Limits", row 4'),
        ("Limits", [None, None, None, 0.001], "row 10, Requested: 0.001 is finer"),
        ("Limits", [None, None, None, "1,234"], "reads two ways"),
        ("Elements", ["department", "X", "X", "NONE"], 'Sheet "Elements", row 10, Parent code'),
        ("Costs", ["OPT", None, None, "value", 1, 2], "numbered from 1"),
    ],
)
def test_mistakes_name_their_row(sheet, row, cause):
    with pytest.raises(InputError, match=cause):
        edited(sheet, row)
