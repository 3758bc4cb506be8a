"""The totals are those printed in the files or published with them."""

from decimal import Decimal

import pytest

from planning.sheets.reading.book import open_book
from tests.paths import shared
from tests.planning.sheets.answering import answered

# The total; the answers that it takes; and the first hierarchy's depth and one of its top elements.
BUDGETS = {
    "oakland_fy2016_17.xlsx": ("1239428331", [], 3, "City Clerk"),
    "us_omb_outlays_fy2017.csv": ("4147224000", [], 3, "Legislative Branch"),
    "aragon_2006_gastos.csv": ("4802612201.42", [], 2, "01010"),
    "tulsa_fy17.xlsx": ("874577434.92", [], 1, "02 - Police Department"),
    "decin_2014.xlsx": ("650412100", [], 1, "1014"),
    "philadelphia_obligations_fy17.xlsx": ("4167755000", [], 2, "Art Museum"),
    "bern_canton_2012.xlsx": ("9037196609.06", [], 1, "Volkswirtschaft"),
    "toronto_capital_2022_2031.csv": ("46616992.45", [], 3, "311 Toronto"),
    "luxembourg_2015.xls": ("12808776006", [], 3, "Ministère d'Etat"),
    "lunenburg_schools_fy27.xlsx": ("28454840.46", [], 2, "1110 - School Committee"),
    "tsukuba.csv": ("89713000000", [], 4, "議会費"),
    "boston_operating_fy24.csv": ("4279861717.77", [{"skip_unreadable": True}], 3, "Mayor's Cabinet"),
    "russian_region_2011.xls": (
        "120125460640.85",
        ["Утвержденные бюджетные назначения бюджет субъ"],
        6,
        "ОБЩЕГОСУДАРСТВЕННЫЕ ВОПРОСЫ",
    ),
    "los_angeles_2021_22.csv": ("11230298313", ["2021-22 Proposed"], 3, "Aging"),
    "baltimore_capital_requests_2024.csv": (
        "1119759000",
        ["agency_amt"],
        2,
        "Baltimore Development Corporat",
    ),
}
TOTALS = {name: total for name, (total, *_) in BUDGETS.items()}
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
@pytest.mark.parametrize("name", BUDGETS)
def test_the_guess_reaches_the_total_and_the_hierarchy(name):
    total, answers, depth, top = BUDGETS[name]
    _mapping, reading = answered(open_book(shared(f"budgets/{name}").read_bytes()), name, answers)
    first = reading.system.dimensions[0]
    assert (reading.totals, first.depths.max() + 1) == ({"target": Decimal(total)}, depth)
    assert top in [first.names[element] for element in first.children(-1)]


@pytest.mark.slow
def test_one_year_of_a_ledger_of_several():
    book = open_book(shared("budgets/los_angeles_spending_2012_2019.xlsx").read_bytes())
    system = answered(book, answers=["ADOPTED BUDGET", "Only 2018"])[1].system
    aging = system.limits.where[:, 0] == system.dimensions[0].index["AGING"]
    assert system.limits.target[aging].sum() == 9_208_116_00


@pytest.mark.slow
def test_income_is_a_reference_for_each_fund():
    _mapping, reading = answered(open_book(shared("budgets/oakland_fy2016_17.xlsx").read_bytes()))
    (income,) = reading.system.references
    assert reading.reference_totals == {"Income": 1_237_091_825}
    assert [bool(column.min() >= 0) for column in income.where.T] == [False, True, False]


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
