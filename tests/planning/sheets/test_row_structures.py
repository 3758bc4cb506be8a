"""Rows that could count the same money twice. "|" ends a row; the header is row 1."""

import random
from decimal import Decimal

import pytest

from planning.common import words
from planning.sheets.parsing.mapping import Across
from tests.paths import shared
from tests.planning.sheets.trees import SIGNS, paths, read, tree

TREE = {"Quay>Crews": 300, "Quay>Fuel": 150, "Park>Seeds": 110, "Park>Trees": 190}
BLOCKS = (
    "Item,Amount|Harbour,|2026 estimate,500|2027 request,560|Change,60"
    "|Gardens,|2026 estimate,300|2027 request,290|Change,-10"
    "|TOTAL FUND,|2026 estimate,800|2027 request,850|Change,50"
)
OF_WHICH = (
    "Item,Section,Kind,Amount|Outlay - TOTAL,x,,1000|HARBOUR,0100,000,700"
    "|Ferries,0101,000,450|Wages,0101,211,300"
    "|Beacons,0102,000,250|Wages,0102,211,160|GARDENS,0200,000,300|Avenues,0201,000,110|Wages,0201,211,70"
    "|Ponds,0202,000,190|Wages,0202,211,120"
)


def settled(*arguments, **choices):
    reading = read(*arguments, **choices)
    assert not reading.questions
    return reading


@pytest.mark.parametrize("levels", ["Item", "Aina>Item"])
@pytest.mark.parametrize(
    "rows",
    [
        "Idara,Quay,450|Kasma,Crews,300|Kasma,Fuel,150|Idara,Park,300|Kasma,Seeds,110|Kasma,Trees,190",
        "Idara,Quay,|Kasma,Crews,300|Kasma,Fuel,150|Idara,Park,|Kasma,Seeds,110|Kasma,Trees,190",
        "Kasma,Crews,300|Kasma,Fuel,150|Idara,Quay,450|Kasma,Seeds,110|Kasma,Trees,190|Idara,Park,300",
    ],
)
def test_a_column_of_levels_in_any_language(rows, levels):
    assert paths(settled(f"Aina,Item,Amount|{rows}", levels)) == TREE


def test_a_filter_on_the_level_reads_that_level():
    text = (
        "Aina,Item,Amount|Idara,Quay,450|Kasma,Crews,300|Kasma,Fuel,150|Idara,Park,300"
        "|Kasma,Seeds,110|Kasma,Trees,190"
    )
    assert paths(settled(text, only=("Aina", "Idara"))) == {"Quay": 450, "Park": 300}
    assert sum(paths(settled(text, only=("Aina", "Kasma"))).values()) == 750


def test_codes_at_the_start_of_names_under_a_total():
    reading = settled(
        "Item,Amount|Total outlay,1000|30 Staff,700|300 Wages,520|301 Pensions,180"
        "|31 Goods,300|310 Paper,110|311 Fuel,190"
    )
    assert reading.total_row == 2
    assert paths(reading) == {
        "30 Staff>300 Wages": 520,
        "30 Staff>301 Pensions": 180,
        "31 Goods>310 Paper": 110,
        "31 Goods>311 Fuel": 190,
    }


def test_codes_at_the_end_of_names():
    text = (
        "Item,Amount|Pay (K1),450|Crews (K11),300|Pilots (K12),150|Goods (K2),300"
        "|Seeds (K21),110|Trees (K22),190"
    )
    assert paths(settled(text))["Goods (K2)>Trees (K22)"] == 190


def test_structure_is_judged_among_the_rows_that_a_filter_keeps():
    reading = settled(OF_WHICH, only=("Kind", "000"))
    assert reading.total_row == 2
    assert paths(reading) == {
        "HARBOUR>Ferries": 450,
        "HARBOUR>Beacons": 250,
        "GARDENS>Avenues": 110,
        "GARDENS>Ponds": 190,
    }


def test_a_parent_keeps_what_its_children_leave():
    reading = settled(OF_WHICH)
    lines = paths(reading)
    assert (lines["HARBOUR>Ferries>Wages"], lines["HARBOUR>Ferries>Ferries (direct)"]) == (300, 150)
    assert (reading.totals["target"], reading.total_row) == (1000, 2)


def test_blocks_of_versions_need_a_filter_or_an_answer():
    filtered = settled(BLOCKS, only=("Item", "2027 request"))
    assert (paths(filtered), filtered.total_row) == ({"Harbour": 560, "Gardens": 290}, 12)
    (question,) = read(BLOCKS).questions
    assert paths(settled(BLOCKS, skip_rows=question.rows)) == {"Harbour": 560, "Gardens": 290}


def test_versions_in_a_column_of_their_own_are_asked_about():
    text = "Dept,Item,Amount|Quay,Old,500|Quay,New,560|Quay,Up,60|Park,Old,300|Park,New,290|Park,Up,-10"
    assert [question.rows for question in read(text, "Dept").questions] == [(2, 4, 5, 7)]
    assert paths(settled(text, "Dept", only=("Item", "New"))) == {"Quay": 560, "Park": 290}


@pytest.mark.parametrize("flaw", [{}, {"rounded": True}, {"stale": 1}], ids=["exact", "rounded", "stale"])
@pytest.mark.parametrize("sign", SIGNS)
@pytest.mark.parametrize("seed", range(8))
def test_a_tree_is_read_or_asked_about_and_one_answer_settles_it(seed, sign, flaw):
    text, lines = tree(seed, sign, **flaw)
    reading = read(text)
    is_labelled = sign not in ("capitals", "none")
    assert len(reading.questions) <= ("stale" in flaw) + (not is_labelled)
    reading = settled(text, skip_rows=tuple(row for each in reading.questions for row in each.rows))
    assert reading.totals["target"] == sum(lines.values())
    assert paths(reading) == lines or not is_labelled


@pytest.mark.parametrize("seed", range(60))
def test_an_honest_ledger_gets_no_question(seed):
    chance = random.Random(seed)
    choices = [range(1, 99999), range(500, 10001, 500), [500, 1000, 1500, 2000, 2500, 5000, 10000]][seed % 3]
    amounts = chance.choices(choices, k=chance.choice([8, 15, 40, 200]))
    rows = "|".join(f"D{at // 4},{100 + at * 10},I{at % 4},{amount}" for at, amount in enumerate(amounts))
    assert settled(f"Dept,Code,Item,Amount|{rows}", "Dept>Item").totals["target"] == sum(amounts)


def test_the_line_that_a_printed_total_lacks_is_asked_about():
    text = "Item,Amount|A,1200|Base for overheads,731|B,340|C,95|Total,1635"
    assert [question.rows for question in read(text).questions] == [(3,)]
    assert settled(text, skip_rows=(3,)).total_row == 6


def test_a_printed_total_that_disagrees_is_reported():
    short = settled("Item,Amount|A,10|B,20|Total,45")
    answered = settled("Item,Amount|A,10|B,20|C,40|Total,45", skip_rows=(5,))
    assert (short.total_row, short.own.other_total) == (None, (4, 45))
    assert (answered.total_row, answered.own.other_total) == (None, (5, 45))


@pytest.mark.parametrize(
    ("text", "choices", "row"),
    [
        ("Item,Amount|A,1000.30|B,2000.10|Total,3000", {}, 4),
        ("Item,Amount|A,10000|B,25000|Total,35001", {}, None),
        (
            "Dept,Item,Amount|P,Pay,30|P,Cars,10|P total,,40|F,Pay,25|F,Hoses,15",
            {"only": ("Dept", "F")},
            None,
        ),
        ("Item,X,Y|A,1,20|B,3,40|Total,4,60", {"amounts": (), "across": Across("p", "X", "Y")}, None),
        (
            "Item,X,Y,Total|A,1,20,21|B,3,40,43|Total,4,60,64",
            {"amounts": (), "across": Across("p", "X", "Y")},
            4,
        ),
    ],
    ids=["rounded for print", "near", "of other lines", "columns added", "a total column"],
)
def test_a_tick_needs_a_cell_with_the_total_of_these_lines(text, choices, row):
    assert settled(text, **choices).total_row == row


def test_unreadable_amounts_can_all_count_as_none():
    text = "Item,Amount|Quay,107|" + "|".join(f"Buoy {number},#Missing" for number in range(14))
    reading = settled(text, skip_unreadable=True)
    assert paths(reading) == {"Quay": 107}
    (notice,) = reading.notices
    assert "Row 3" in notice and "no amount" in notice and "3 more" in notice


def test_an_unreadable_reference_is_no_figure():
    reading = settled("Item,Last,Amount|Pay,5,600|Cars,n/a,30|Horses,7,|Dogs,?,", references=("Last",))
    assert (paths(reading), reading.reference_totals, reading.line_count) == (
        {"Pay": 600, "Cars": 30},
        {"Last": 12},
        3,
    )
    assert any("Row 3, column B" in notice and "Likewise: 5" in notice for notice in reading.notices)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Pay,50,600|,9,|Cars,20,30|Total,79,630", 79),
        ("Pay,50,600|,9,|Cars,20,30", 70),
        ("Pay,50,600|Cars,20,30|Total,70,630|Free cash,-8,", 70),
    ],
    ids=["counted by its total", "in doubt", "after the total"],
)
def test_a_reference_raises_no_question_where_the_requests_are_clear(rows, expected):
    reading = settled(f"Item,Last,Amount|{rows}", references=("Last",))
    assert (reading.totals["target"], reading.reference_totals["Last"]) == (630, expected)


def test_only_months_are_months():
    months = ["Mar 27", "Sept", "März", "janv.", "Décembre 2027", "октябрь", "Październik", "3月"]
    assert {words.header_kind(text) for text in months} == {"month"}
    assert {words.header_kind(text) for text in ("(Decrease)", "Margin", "Junior", "Marketing")} == {""}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags", "total", "top"),
    [
        ("luxembourg_2015.xls", "--sheet=1 --dimension=d=$D --amount=$G", "12808776006", 20),
        ("russian_region_2011.xls", "--sheet=2 --dimension=d=$A --amount=$L", "120125460640.85", 14),
        (
            "lunenburg_schools_fy27.xlsx",
            "--dimension=d=$A>$B --amount=$G --reference=r=$F",
            "28454840.46",
            None,
        ),
        ("philadelphia_obligations_fy17.xlsx", "--dimension=d=$A --amount=$F", "4167755000", 74),
        (
            "boston_operating_fy24.csv",
            "--dimension=d=$B --amount=$H --reference=r=$E --skip-unreadable",
            "4279861717.77",
            None,
        ),
    ],
)
def test_public_budgets_with_a_plain_mapping(convert, name, flags, total, top):
    result = convert(shared(f"budgets/{name}"), *flags.split())
    assert sum(result.requests.values()) == Decimal(total), result.err
    elements = result.system["dimensions"][0]["elements"]
    assert top in (None, sum("parent" not in element for element in elements))
