"""The totals are those printed in the files or published with them."""

from decimal import Decimal

import pytest

from planning.sheets.parsing.guess import guess_mapping, guess_sheet
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.parsing.reader import read_budget
from planning.sheets.reading.book import open_book
from tests.paths import shared

TOTALS = {
    "oakland_fy2016_17.xlsx": "1239428331",
    "us_omb_outlays_fy2017.csv": "4147224000",
    "aragon_2006_gastos.csv": "4802612201.42",
    "tulsa_fy17.xlsx": "874577434.92",
    "decin_2014.xlsx": "650412100",
}
FLAGS = [
    ("oakland", "d=Department>Division>Org;f=Fund;a=Account", "--amount=AMT;--only=Account Type=Expense"),
    ("us_omb", "a=Agency Code+Agency Name>Bureau Code>Account Code", "--amount=2017"),
    ("us_omb", "a=Agency Name>Bureau Name>Account Name", "--amount=2017"),
    ("aragon", "c=centro gestor;f=FUNCIONAL;e=ECONOMICA", "--amount=IMPORTE"),
    ("tulsa", "d=ORDER#-DEPT;g=Grp", "--across=fund=1080..8030"),
    ("tulsa", "d=ORDER#-DEPT", "--sheet=6;--across=fund=1080..Grand Total"),
    ("tulsa", "d=A>B", "--sheet=Adopted Oper + Capital Table;--amount=Grand Total"),
    ("decin", "p=B;i=E", "--amount=P;--rows=275..908"),
    ("decin", "p=Paragraf>Položka+Název", "--amount=Schválený rozpočet;--rows=280-908"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("start", "dimensions", "flags"), FLAGS)
def test_convert_reaches_the_total(convert, start, dimensions, flags):
    name = next(name for name in TOTALS if name.startswith(start))
    result = convert(
        shared(f"budgets/{name}"),
        *(f"--dimension={entry}" for entry in dimensions.split(";")),
        *flags.split(";"),
    )
    assert sum(result.requests.values()) == Decimal(TOTALS[name]), result.err


@pytest.mark.slow
@pytest.mark.parametrize("name", TOTALS)
def test_the_guesses_alone_reach_the_total(name):
    book = open_book(shared(f"budgets/{name}").read_bytes())
    grid = book.sheet(guess_sheet(book))
    reading = read_budget(grid, guess_mapping(grid, Mapping(), name))
    assert (reading.totals, reading.questions) == ({"target": Decimal(TOTALS[name])}, [])


def test_subtotals_above_their_lines_and_notes_below_the_total(convert):
    flags = [shared("budgets/tulsa_fy17.xlsx"), "--sheet=2", "--dimension=d=A>B", "--amount=G"]
    assert "--rows ..59" in convert(*flags).err
    assert sum(convert(*flags, "--rows=..59").requests.values()) == 744_459_000


@pytest.mark.parametrize(
    ("sheet", "funds", "total"), [("3", "1080..8030", 744_459_000), ("5", "6001..6951", 135_058_000)]
)
def test_workings_under_a_pivot_table(convert, sheet, funds, total):
    result = convert(
        shared("budgets/tulsa_fy17.xlsx"), f"--sheet={sheet}", "--dimension=d=A", f"--across=f={funds}"
    )
    assert sum(result.requests.values()) == total, result.err
