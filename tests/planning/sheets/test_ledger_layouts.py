"""Budgets as ledgers, databases and statistics offices write them. "|" ends a row."""

import pytest

from tests.planning.sheets.files import xlsx

NESTED = ("--dimension=d=Dept>Item", "--amount=Amount")
LINES = "Police,Pay,500|Police,Cars,300|Fire,Pay,250|Fire,Hoses,150"


def table(text):
    return text.replace("|", "\n")


def total(result):
    assert result.code == 0, result.err
    return sum(result.requests.values())


@pytest.mark.parametrize(
    "rows",
    [
        "Police,Pay,800|Fire,Pay,400|All departments,All items,1200",
        f"{LINES}|Citywide,Budget,1200",
        f"{LINES}|All,Pay,750|All,Cars,300|All,Hoses,150",
        "Police,Pay,500|Police,All other,500|Fire,Pay,200",
        "Police,Pay,400|Fire,Pay,200|All departments,Training,600",
        "01,00,800|01,01,500|01,02,300|02,00,400|02,01,250|02,02,150",
        "Police,Police,800|Police,Pay,500|Police,Cars,300|Fire,Fire,400|Fire,Pay,250|Fire,Hoses,150",
        "Police,-,800|Police,Pay,500|Police,Cars,300|Fire,-,400|Fire,Pay,250|Fire,Hoses,150",
        "Police,Pay,100|Police,Cars,200|Fire,Pay,300|Mayor,Mayor,600",
        f"{LINES}|Fire,Boots,NULL|Fire,Hats,.....|,,======|Total,,1200",
        f"{LINES}|Grand Total,,1200||,,1150|,,50|Checked by,Finance,Page 1",
    ],
)
def test_each_line_counts_once(convert, rows):
    assert total(convert(table(f"Dept,Item,Amount|{rows}"), *NESTED)) == 1200


@pytest.mark.parametrize(
    "content",
    [
        "Item,Amount|Pay,512|Cars,300|* Police,812|Wages,238|Hoses,150|* Fire,388|** Debit,1200",
        "Level,Item,Amount|1,Police,800|2,Pay,500|2,Cars,300|1,Fire,400|2,Pay,250|2,Hoses,150",
        "Item,Amount|Pay,550|Rent,650|Total Expenses,1200|Net Operating Income,-1200|Net Income,-1200",
    ],
)
def test_reports_in_one_column(convert, content):
    assert total(convert(table(content), "--dimension=d=Item", "--amount=Amount")) == 1200


@pytest.mark.parametrize(
    ("rows", "asked"),
    [
        ("|".join(f"D,I{number},{number}" for number in range(1, 21)) + "|City,Budget,210", "--skip-rows 22"),
        ("P,Pay,500|P,Cars,300|P,Unit total,810|F,Pay,250|F,Hoses,150|F,Unit total,400", "--skip-rows 4"),
        ("P,Pay,1,200,|F,Pay,7", "Row 2 has more cells"),
        ("P,Pay,to come|F,Pay,7", 'Row 2, column C: "to come"'),
        (f"{LINES}|Subtotal,,1200|Parks,Trees,tbd", '"tbd" is not an amount'),
    ],
)
def test_what_could_spoil_the_total_is_asked(convert, rows, asked):
    result = convert(table(f"Dept,Item,Amount|{rows}"), *NESTED)
    assert result.code == 2 and asked in result.err


def test_totals_for_each_value_of_a_filter(convert):
    rows = "Year,Dept,Amount|2026,P,700|2027,P,90|2026,F,20|2027,F,5|2026,Total,720|2027,Total,95"
    assert total(convert(table(rows), "--dimension=d=Dept", "--amount=Amount", "--only=Year=2027")) == 95


def test_a_filter_does_not_hide_a_second_table(convert):
    rows = table(f"Dept,Item,Amount|{LINES}|Total,,1200|Police,Last year,770|Parks,Last year,30")
    assert "--rows ..6" in convert(rows, *NESTED, "--only=Dept=Police").err
    assert total(convert(rows, *NESTED, "--only=Dept=Fire")) == 400


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Dept,Q1,Q2,H1,Q3|P,100,200,300,100|F,100,200,300,100", 800),
        ("Dept,General,Grants,All funds,Water|P,100,,100,1|F,200,100,300,2", 403),
        ("Dept,Q1,Q2,Q3,Total 2027|P,100,5,1,106|F,200,100,1,999", 407),
        ("Dept,Total 2024,Total 2025,Total 2026,Total 2027|P,1,5,20,100", 126),
        ("Dept,2026,% change,2027,1% tax|P,100,0.1,110,3|F,200,-5%,190,4", 607),
    ],
)
def test_columns_across_that_are_no_periods(convert, rows, expected):
    assert total(convert(table(rows), "--dimension=d=Dept", "--across=p=B..E")) == expected


@pytest.mark.parametrize(
    ("flag", "expected"), [("--amount=FY27", 10), ("--amount=FY27 Budget", 10), ("--across=y=FY26..FY27", 15)]
)
def test_a_column_named_by_the_row_above_its_header(convert, flag, expected):
    rows = table(",,FY26,FY27|Dept,Item,Actual,Budget|P,a,1,2|F,b,4,8")
    assert total(convert(rows, "--dimension=d=Dept>Item", flag)) == expected


@pytest.mark.parametrize(
    ("amounts", "expected"),
    [
        ("$1,234 $2,001", 3235),
        ("1,234 12,500 800", 14534),
        ("1.234 12.500 800", 14534),
        ("1,234 12,500", None),
        ("1.250 2.125 3", None),
        ("1,234 800", None),
        ("1,250 800 1500", None),
    ],
)
def test_thousands_told_by_the_style_of_the_column(convert, amounts, expected):
    rows = "".join(f"P;I{place};{amount}\n" for place, amount in enumerate(amounts.split()))
    result = convert("Dept;Item;Amount\n" + rows, *NESTED)
    if expected:
        assert total(result) == expected and "grouped in thousands" in result.err
    else:
        assert "--number-format" in result.err


def test_a_failed_lookup_is_a_name(convert):
    result = convert(xlsx([["Dept", "Item", "Amount"], ["P", "Pay", 5], ["P", "#N/A", 7]]), *NESTED)
    assert result.requests == {"Pay": 5, "#N/A": 7}
    assert "Row 3, column B holds the error #N/A" in result.err


def test_codes_written_as_formulas(convert):
    assert convert(table('Dept,Item,Amount|P,="004",5|P,="4",6'), *NESTED).requests == {"004": 5, "4": 6}


def test_thousands_told_by_another_year(convert):
    rows = table("Dept;Item;Before;Amount|P;Pay;12,500;1,234|P;Cars;800;7")
    assert total(convert(rows, *NESTED)) == 1241


@pytest.mark.parametrize(
    "rows",
    [
        "P,51,100|,52,200|,53,300|P Total,,600|F,54,70|F Total,,70",
        "P,51,100|P,52,200|P,53,300|P,Subtotal,600|F,51,70|F,Subtotal,70",
        "P,51,100|,52,200|,53,300|,Total P,600|F,51,70|,Total F,70",
    ],
)
def test_a_column_of_codes_that_the_mapping_ignores(convert, rows):
    result = convert(table(f"Dept,Group,Amount|{rows}|Grand Total,,670"), "--dimension=d=Dept", "--amount=C")
    assert result.requests == {"P": 600, "F": 70}
