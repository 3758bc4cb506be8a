"""`convert` without flags: right, or a question whose flags make it right. Totals are worked by hand."""

import shlex
from decimal import Decimal

import pytest

from planning.common.meanings import Kind, kind_of, year_of
from planning.sheets.parsing.mapping import Across, Amount, Hierarchy, Level, Mapping
from tests.paths import shared
from tests.planning.sheets import files
from tests.planning.sheets.answering import answered, book_of, proposed


def rows(text):
    return text.replace("/", "\n")


def workbook(**sheets):
    def cells(row):
        return [int(cell) if cell.isdecimal() else cell for cell in row.split(",")]

    return files.workbook(**{name: map(cells, text.split("/")) for name, text in sheets.items()})


def total(result):
    assert result.code == 0, result.err
    return sum(result.requests.values())


def references(result):
    found = result.system.get("references", [])
    return {each["name"]: sum(entry["amount"] for entry in each["amounts"]) for each in found}


def choices(result):
    """The flags of each choice, by its label."""
    assert (result.code, result.out) == (2, ""), result.err
    lines = result.err.splitlines()[1:]
    return {label.strip(): shlex.split(flags) for label, flags in zip(lines[::2], lines[1::2], strict=True)}


SHOP = "Item,Request/Pay,700/Tools,140/Total,840"
YARD = "Item,Request/Pay,310/Salt,25/Total,335"
SETTLED = {
    "years under their stages": (
        ",Actual,Budget,Request/Item,2025,2026,2027/Pay,90,95,120/Salt,7,9,11",
        131,
        {"Actual 2025": 97, "Budget 2026": 104},
    ),
    "differences between": (
        "Item,Actual,(Decrease),Proposed/Pay,90,5,95/Salt,7,4,11/Total,97,9,106",
        106,
        {"Actual": 97},
    ),
    "a difference with no word": (
        "Item,Budget 2026,Budget 2027,Xq/Pay,90,95,5/Salt,17,11,-6",
        106,
        {"Budget 2026": 107},
    ),
    "the later budget": ("Item,FY27 Budget,FY26 Budget/Pay,95,90/Salt,11,7", 106, {"FY26 Budget": 97}),
    "a request before its outlook": (
        "Item,2027 Request,2028 Plan/Pay,95,99/Salt,11,12",
        106,
        {"2028 Plan": 111},
    ),
    "a constant code": ("Item,Form,Plan/Pay,200,95/Salt,200,11/Rope,200,30", 136, {}),
    "a product": ("Item,Qx,Px,Zx/Salt,4,25,100/Rope,3,11,33/Nails,10,2,20", 153, {}),
    "years and their total": ("Item,2027,2028,2029,Total/Roof,50,30,,80/Pier,1,2,4,7", 87, {}),
    "quarters": ("Item,Q1,Q2,Q3/Pay,10,20,30/Salt,4,1,1", 66, {}),
    "income above": (
        "Item,Amount/Income/Fees,90/Gifts,30/Total income,120"
        "/Expenses/Pay,70/Salt,11/Total expenses,81/Surplus,39",
        81,
        {"Income": 120},
    ),
    "income below, without totals": (
        "Item,Amount/Spending/Pay,70/Salt,11/Revenue/Fees,90/Gifts,30",
        81,
        {"Income": 120},
    ),
    "income in a column": (
        "Side,Fund,Amount/Expense,Main,70/Expense,Port,11/Revenue,Main,90/Revenue,Gifts,30",
        81,
        {"Income": 120},
    ),
    "income beside": ("Income,,Expenses,/Fees,90,Pay,70/Gifts,30,Salt,11/,,Rope,5", 86, {}),
    "a department of revenue": (
        "Item,Amount/Police/Pay,700/Cars,110/Revenue/Pay,90/Post,31/Total,931",
        931,
        {},
    ),
    "stages in rows": (
        "Stage,Item,Amount/Actual,Pay,90/Actual,Salt,7/Request,Pay,95/Request,Salt,11",
        106,
        {"Actual": 97},
    ),
}
ASKED = {
    "proposed or adopted": ("Item,2027 Proposed,2027 Adopted/Pay,95,93/Salt,11,10", "2027 Adopted", 103),
    "bare years": ("Item,2026,2027/Pay,90,95/Salt,7,11", "2027", 106),
    "columns that are parts": ("Item,North,South/Pay,90,35/Salt,7,11", "All of", 143),
    "years in rows": ("Year,Item,Amount/2026,Pay,90/2026,Salt,7/2027,Pay,95/2027,Salt,11", "Only 2027", 106),
    "years that add up": ("Year,Item,Amount/2026,Pay,90/2026,Salt,7/2027,Pay,95/2027,Salt,11", "All of", 203),
    "versions with no word": (
        "Xq,Item,Amount/Va,Pay,900/Va,Salt,70/Va,Rope,15/Va,Rent,300"
        "/Vb,Pay,950/Vb,Salt,72/Vb,Rope,16/Vb,Rent,310",
        "Only Vb",
        1348,
    ),
    "sides that balance": (
        "Xq,Item,Amount/Sa,Fees,60/Sa,Gifts,25/Sa,Tax,15/Sb,Pay,71/Sb,Salt,9/Sb,Rope,20",
        '"Sa"',
        100,
    ),
    "blocks for years": (
        "Item,Amount/2026/Pay,90/Salt,7/Total,97/2027/Pay,95/Salt,11/Total,106",
        "Only rows 6",
        106,
    ),
    "a header for each year": (
        "Item,2026/Pay,90/Salt,7/Total,97//Item,2027/Pay,95/Salt,11/Total,106",
        "Only rows 6",
        106,
    ),
    "sources and uses": ("Item,Amount/Xa/Fees,70/Gifts,30/Xb/Pay,89/Salt,11", "Only rows 5", 100),
    "a balance with no word": (
        "Item,Amount/Xa/Fees,70/Gifts,45/Total Xa,115/Xb/Pay,89/Salt,11/Total Xb,100/Qq,15",
        "Only rows 6",
        100,
    ),
    "a revised budget": ("Item,Budget,Revised budget/Pay,90,95/Salt,7,11", "Revised", 106),
    "a request hardly begun": ("Item,2026 Budget,2027 Request/Pay,90,/Salt,7,8", "2026", 97),
    "amounts before a label": ("Item,Xq,Owner,Yq/Pay,95,Clerk,12/Salt,11,Yard,7", "Xq", 106),
    "income with a minus": ("Item,Amount/Fees,-60/Pay,71/Salt,9/Rope,21", "The positive", 101),
    "spending with a minus": ("Item,Amount/Fees,90/Pay,-71/Salt,-9", "The negative", 80),
}


@pytest.mark.parametrize("case", SETTLED)
def test_the_headers_or_the_arithmetic_settle_it(convert, case):
    text, requested, beside = SETTLED[case]
    result = convert(rows(text))
    assert (total(result), references(result)) == (requested, beside)
    flags = shlex.split(result.err.partition("Read as with: ")[2])
    assert convert(rows(text), *flags).out == result.out


@pytest.mark.parametrize("case", ASKED)
@pytest.mark.parametrize("given", [(), ("--dimension", "item=Item")])
def test_a_question_gives_its_choices_as_flags(convert, case, given):
    text, answer, requested = ASKED[case]
    offered = choices(convert(rows(text), *given))
    label, flags = next(each for each in offered.items() if each[0].startswith(answer))
    assert total(convert(rows(text), *given, *flags)) == requested
    assert label.endswith(f"({requested}.00)")


def test_flags_for_the_amounts_do_not_skip_the_question_after_them(convert):
    text = rows("Year,Item,North,South/2026,Pay,90,1/2026,Salt,7,8/2027,Pay,95,3/2027,Salt,11,4")
    offered = choices(convert(text, "--dimension", "item=Item"))
    assert total(convert(text, "--dimension", "item=Item", *offered["North; Only 2027 (106.00)"])) == 106


def test_complete_flags_are_obeyed_with_a_warning(convert):
    result = convert(rows(SETTLED["income in a column"][0]), "--dimension", "fund=Fund", "--amount", "Amount")
    assert total(result) == 201
    assert "Warning" in result.err and "--only Side=Expense" in result.err


def test_income_is_by_fund_and_makes_no_line(convert):
    system = convert(rows(SETTLED["income in a column"][0])).system
    amounts = {entry["where"]["Fund"]: entry["amount"] for entry in system["references"][0]["amounts"]}
    assert (amounts, len(system["cells"])) == ({"Main": 90, "Gifts": 30}, 2)


def test_a_line_of_last_year_alone_is_kept(convert):
    text = rows("Year,Item,Amount/2026,Pay,90/2026,Gone,7/2027,Pay,95/2027,Salt,11")
    result = convert(text, *choices(convert(text))["Only 2027 (106.00)"])
    assert (references(result), len(result.system["cells"])) == ({"2026": 97}, 3)


def test_like_sheets_are_read_together_without_their_summary(convert):
    summary = "Item,Request/Shop,840/Yard,335"
    content = workbook(
        Overview=summary, Shop=SHOP, Yard=YARD, Income="Item,Request/Fees,900/Gifts,80", Notes="Read me"
    )
    result = convert(content)
    assert result.requests == {"Shop / Pay": 700, "Tools": 140, "Yard / Pay": 310, "Salt": 25}
    assert references(result) == {"Income": 980}
    assert 'Sheets not read: "Overview", "Notes".' in result.err
    assert "Control total: 1175.00.\n" in result.err, "no row prints the whole"
    assert convert(content, *shlex.split(result.err.partition("Read as with: ")[2])).out == result.out


def test_a_sheet_with_its_columns_in_another_order_is_not_dropped(convert):
    content = workbook(Shop=SHOP, Yard=YARD, Pier="Request,Item/61,Pay/9,Rope/70,Total")
    flags = next(flags for label, flags in choices(convert(content)).items() if "together" in label)
    assert total(convert(content, *flags)) == 1245


@pytest.mark.parametrize("names", [("FY2026", "FY2027"), ("Draft", "Adopted")])
def test_sheets_for_years_or_versions_are_asked_about(convert, names):
    content = workbook(**dict(zip(names, (SHOP, YARD), strict=True)))
    assert total(convert(content, *choices(convert(content))[f"{names[1]} (335.00)"])) == 335


def test_sheets_as_a_dimension_of_their_own(convert):
    flags = ["--sheet=Yard", "--sheet=1", "--sheets-as=unit", "--dimension=item=Item", "--amount=Request"]
    result = convert(workbook(Shop=SHOP, Yard=YARD), *flags)
    assert result.requests == {"Shop|Pay": 700, "Shop|Tools": 140, "Yard|Pay": 310, "Yard|Salt": 25}


def test_a_question_about_one_sheet_is_answered_for_that_sheet(convert):
    content = workbook(Shop=SHOP, Yard="Item,Request/Pay,310/Salt,soon/Rope,4")
    assert 'Sheet "Yard": Row 3' in convert(content).err
    flags = ["--sheet=Shop", "--sheet=Yard"]
    assert "--skip-rows 'Yard!3'" in convert(content, *flags).err
    assert total(convert(content, *flags, "--skip-rows=Yard!3")) == 1154
    assert "--sheet Shop --sheet Yard" in convert(content).err
    assert total(convert(content, "--skip-unreadable")) == 1154


def test_short_forms_of_the_released_flags_still_work(convert):
    flags = ["--dim=item=Item", "--am=Request", "--sh=Shop", "--skip=3", "--r=1..3", "--e=utf-8", "--no"]
    assert total(convert(workbook(Shop=SHOP, Yard=YARD), *flags)) == 700


def test_codes_are_paired_with_names_and_each_kind_of_amount_is_found():
    mapping = proposed(
        rows(
            "Requests//Dept code,Dept name,Unit,Fund,Last year,Requested,Minimum,Notes"
            "/01,Police,Patrol,State,5,60,2,new"
            "/01,Police,Traffic,Grants,55,6,2,/02,Fire,Rescue,State,7,8,3,/02,Fire,Rescue,Grants,7,8,3,"
        )
    ).mapping
    assert mapping.header_row == 3
    assert mapping.hierarchies == (
        Hierarchy("Dept", (Level("Dept code", "Dept name"), Level("Unit"))),
        Hierarchy("Fund", (Level("Fund"),)),
    )
    assert mapping.amounts == (Amount("Requested"), Amount("Minimum", "min"))
    assert [entry.column for entry in mapping.references] == ["Last year"]
    assert Mapping.from_json(mapping.to_json()) == mapping


def test_periods_are_read_across():
    mapping = proposed(rows("Item,Q1,Q2,Q3,Total/A,100,200,300,600/B,400,100,100,600")).mapping
    assert mapping.across == Across("Period", "Q1", "Q3")


def test_codes_that_restart_under_each_parent_are_one_hierarchy():
    text = rows("Kx,Ky,Lx,Ly,Amount/1,Port,1,Ferry,50/1,Port,2,Light,30/2,Park,1,Trees,20/2,Park,2,Pond,15")
    (dimension,) = answered(book_of(text))[1].system.dimensions
    assert dimension.names == ("Port", "Ferry", "Light", "Park", "Trees", "Pond")


def test_the_file_s_name_picks_the_year_before_an_outlook():
    text = rows("Item,2025,2026,2027,2028/Pay,90,95,97,99/Salt,7,11,12,13")
    assert proposed(text, "budget_2026.csv").mapping.amounts == (Amount("2026"),)
    assert proposed(text, "budget.csv").fork


@pytest.mark.parametrize(
    ("header", "kind", "year"),
    [
        ("2021-22 Proposed Budget", Kind.REQUEST, 2022),
        ("FY24Adopted", Kind.ADOPTED, 2024),
        ("Rozpočet po změnách", Kind.AMENDED, None),
        ("Voranschlag 2012 Erlöse", Kind.INCOME, 2012),
        ("Increase/(Decrease)", Kind.CHANGE, None),
        ("Unit cost", Kind.COUNT, None),
        ("Account 12019", Kind.UNKNOWN, None),
    ],
)
def test_what_a_header_says(header, kind, year):
    assert (kind_of(header), year_of(header)) == (kind, year)


MISREAD = {
    "years-added.csv": 273, "decrease.csv": 2730, "two-budgets.csv": 11_800, "actuals-de.csv": 11_800,
    "constant-code.csv": 10_900, "ten-years.csv": 1335, "sheet-per-department.xlsx": 1275,
    "income-above.csv": 1500, "kind-column.csv": 1000, "filter-doubles.csv --only=Kind=000": 1000,
    "scenario-rows.csv": 850, "stray-quote.csv": 775, "indent.ods": 100, "heading-column.csv": 965,
    "codes-per-parent.csv": 1280, "code-in-name.csv": 1000, "long-name.csv": 1000,
    "row-only-dimension.xlsx": 46_702, "row-zero-dimension.xlsx": 46_702, "hours.xlsx": "217.5",
    "cr-dr.csv": "445.50", "many-missing.csv --skip-unreadable": 9085,
}  # fmt: skip


@pytest.mark.parametrize("call", MISREAD)
def test_the_shared_small_files(convert, call):
    name, *flags = call.split()
    assert total(convert(shared(f"misread/{name}"), *flags)) == Decimal(MISREAD[call])


def test_a_reference_alone_beside_a_sheet_of_income(convert):
    result = convert(workbook(Shop=SHOP, Income="Item,Request/Fees,900/Gifts,80"), "--reference=Plan=Request")
    assert (result.requests, references(result)) == ({}, {"Plan": 840})
