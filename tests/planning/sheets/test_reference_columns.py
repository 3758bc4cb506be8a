"""Columns read as references by `apportion convert`."""

from decimal import Decimal

import pytest

from tests.paths import shared

LAST = ("--reference", "2026=Last")
PATH = ("--dimension", "d=Dept>Item")


def entries(result, number=0):
    amounts = result.system["references"][number]["amounts"]
    return {"|".join(entry["where"].values()): Decimal(entry["amount"]) for entry in amounts}


def test_new_and_gone_lines_are_kept_and_totals_are_not(convert):
    content = """Dept,Item,Actual,Last,Asked
Police,Pay,480,500,600
Police,Horses,71,70,
Police,Drones,,,30
Police total,,551,570,630
Zoo,Feed,8,9,
Zoo,Keepers,,14,
Zoo,,8,23,
Total,,559,593,630
"""
    result = convert(content, *PATH, "--amount", "Asked", *LAST, "--reference", "Spent = Actual")
    assert result.requests == {"Pay": 600, "Drones": 30}
    assert entries(result) == {"Pay": 500, "Horses": 70, "Feed": 9, "Keepers": 14}
    assert entries(result, 1) == {"Pay": 480, "Horses": 71, "Feed": 8}
    assert len(result.system["cells"]) == 5
    assert 'Reference "2026": 593.00, as in row 9.' in result.err


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            "Police,Pay,500,600\nPolice,Cars,73,30\nFire,Hoses,11,5\n,,584,",
            {"Pay": 500, "Cars": 73, "Hoses": 11},
        ),
        ("Police,Pay,500,600\n,Horses,70,\nFire,Hoses,11,5", {"Pay": 500, "Horses": 70, "Hoses": 11}),
        ("Police,,570,\nPolice,Pay,,600\nPolice,Cars,,30", {"Police": 570}),
        (
            "Police,Pay,1,2\nPolice,Pay,4,\nPolice,Cars,-3,1\nPolice,Dogs,0,1",
            {"Pay": 5, "Cars": -3, "Dogs": 0},
        ),
    ],
    ids=[
        "a total of last year alone",
        "a parent filled down",
        "a figure on a parent",
        "repeats, signs and 0",
    ],
)
def test_layouts(convert, rows, expected):
    content = f"Dept,Item,Last,Asked\n{rows}\n"
    result = convert(content, *PATH, "--amount", "Asked", *LAST)
    assert entries(result) == expected
    assert result.requests == convert(content, *PATH, "--amount", "Asked").requests


def test_a_line_with_only_a_reference_stays_under_its_heading(convert):
    content = "Item,Last,Asked\nPolice,,\nPay,500,600\nHorses,70,\n,,\nFire,,\nHoses,11,5\n"
    result = convert(content, "--dimension", "d=Item", "--amount", "Asked", *LAST)
    parents = {
        each["code"]: each.get("parent")
        for each in result.system["dimensions"][0]["elements"]
        if "parent" in each
    }
    assert parents == {"Pay": "Police", "Horses": "Police", "Hoses": "Fire"}


def test_a_heading_whose_figure_may_repeat_its_lines_is_asked_about(convert):
    content = (
        "Item,Last,Asked\nPolice,999,\n  Pay,500,600\n  Cars,70,30\nFire,888,\n  Hoses,11,5\n  Axes,2,3\n"
    )
    result = convert(content, "--dimension", "d=Item", "--amount", "Asked", *LAST)
    assert (result.code, "--skip-rows 2,5" in result.err) == (2, True)


def test_a_figure_that_stands_only_on_a_subtotal_is_not_dropped_silently(convert):
    content = "Dept,Item,Last,Asked\nPolice,Pay,,600\nPolice,Cars,,30\nPolice,,570,630\nFire,Hoses,11,5\n"
    result = convert(content, *PATH, "--amount", "Asked", *LAST)
    assert entries(result) == {"Hoses": 11}
    assert 'Row 4 ("Police") was left out as a total, though under "Last"' in result.err


def test_alone_filtered_and_beside_months(convert):
    content = "Kind,Fund,Last,Jan,Feb\nIn,General,7.0050,1,2\nIn,Grants,2.005,,\nOut,General,100,3,4\n"
    flags = ("--dimension", "f=Fund", "--only", "Kind=In", *LAST)
    alone, months = (
        convert(content, *flags, "--no-amount"),
        convert(content, *flags, "--across", "m=Jan..Feb"),
    )
    assert entries(alone) == entries(months) == {"General": Decimal("7.01"), "Grants": 2}
    assert (alone.requests, months.requests) == ({}, {"General|Jan": 1, "General|Feb": 2})
    assert 'Amounts of "2026" rounded' in alone.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["2026"], "--reference takes NAME=COLUMN"),
        (["2026=Lost"], "Lost"),
        (["2026=Dept"], "both names and amounts"),
        (["2026=Empty"], 'has an amount under "Empty"'),
        (["requested=Asked"], "stands for the requests"),
        (["x" * 501 + "=Asked"], "501 characters"),
        (["2026=Asked", "--reference", "2026=Odd"], "a name of its own"),
    ],
)
def test_refusals(convert, flags, cause):
    content = "Dept,Item,Asked,Empty,Odd\nPolice,Pay,600,,5\nPolice,Cars,30,,n/a\n"
    result = convert(content, *PATH, "--amount", "Asked", "--reference", *flags)
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


def test_los_angeles_has_the_totals_that_it_prints(convert):
    columns = ("2019-20 Actuals", "2020-21 Adopted Budget", "2020-21 Estimates")
    flags = [part for column in columns for part in ("--reference", f"{column}={column}")]
    flags += ["--dimension", "d=Dept Name>Prog Name", "--dimension", "a=Account Name"]
    result = convert(shared("budgets/los_angeles_2021_22.csv"), *flags, "--amount", "2021-22 Proposed Budget")
    assert sum(result.requests.values()) == 11230298313
    assert [sum(entries(result, number).values()) for number in range(3)] == [
        9781469334,
        10531278041,
        9869252831,
    ]
