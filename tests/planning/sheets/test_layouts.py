"""Budgets laid out for people. In the tables here, "/" ends a row."""

import random
from decimal import Decimal

import pytest

NESTED = ("--dimension", "d=Dept>Item", "--amount", "Amount")
SINGLE = ("--dimension", "d=Item", "--amount", "Amount")
LINES = {"Police / Pay": 120, "Cars": 35, "Fire / Pay": 80, "Hoses": 17}


def table(text):
    return text.replace("/", "\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    "rows",
    [
        "Police,Pay,120/Police,Cars,35/Fire,Pay,80/Fire,Hoses,17",
        "Police,Pay,120/,Cars,35/Fire,Pay,80/,Hoses,17",
        "Police,,/,Pay,120/,Cars,35//Fire,,/,Pay,80/,Hoses,17",
        "Police,Pay,100/POLICE ,pay,20/Police,Cars,35/Fire,Pay,80/Fire,Hoses,17",
        "Police,Pay,120/,Cars,35/Police Total,,155/Fire,Pay,80/,Hoses,17/Fire Total,,97/Grand Total,,252",
        "Police,Pay,120/,Cars,35/,Subtotal,155/Fire,Pay,80/,Hoses,17/,Subtotal,97/TOTAL,,252",
        "Police,Pay,120/Police,Cars,35/Police,Summe,155/Fire,Pay,80/Fire,Hoses,17/Fire,Summe,97",
        "Police,Pay,120/Police,Cars,35/Итого по отделу,,155/Fire,Pay,80/Fire,Hoses,17/Итого по отделу,,97",
        "Police,Pay,120/,Cars,35/,,155/Fire,Pay,80/,Hoses,17/,,97/,,252",
        "Police,Pay,120/Police,Cars,35/Police,,155/Fire,Pay,80/Fire,Hoses,17/Fire,,97",
        "Total,,252/Police,,155/,Pay,120/,Cars,35/Fire,,97/,Pay,80/,Hoses,17",
        "Police,,155/Police,Pay,120/Police,Cars,35/Fire,,97/Fire,Pay,80/Fire,Hoses,17",
        "Police,Pay,120/Police,Cars,35/Police,Jumla,155/Fire,Pay,80/Fire,Hoses,17/Fire,Jumla,97/Total,,252",
        'Police,Pay,120/"""",Cars,35/Fire,Pay,80/Ditto,Hoses,17',
        "Police,Pay,120/Police,Cars,35/Fire,Pay,80/Fire,Hoses,17/All departments,,252",
        "Police,Pay,120/Police,Cars,35/Fire,Pay,80/Fire,Hoses,17/All departments,All items,252",
        "Police,Pay,120/Page 1 of 2//City budget/Dept,Item,Amount/,Cars,35/Fire,Pay,80/,Hoses,17",
        "Police,Pay,120/Carried forward,,120/Dept,Item,Amount/Police (continued),Cars,35/Fire,Pay,80"
        "/,Hoses,17",
        "Police,,Amount/,Pay,120/,Cars,35/Fire,,Amount/,Pay,80/,Hoses,17/T O T A L,,252",
        ",,EUR/Police,Pay,120/Police,Cars,35/Fire,Pay,80/Fire,Hoses,17/Source: the ledger",
        "1,2,3/Police,Pay,120/Police,Cars,35/Fire,Pay,80/Fire,Hoses,17",
    ],
)
def test_layouts_of_one_budget(convert, rows):
    content = table(f"City budget//Dept,Item,Amount/{rows}")
    for flags in (NESTED, ("--dimension", "d=A>B", "--amount", "C")):
        result = convert(content, *flags)
        assert result.requests == LINES, result.err
    for flags in (
        SINGLE,
        ("--dimension=d=Dept", "--amount=Amount"),
        ("--dimension=d=Dept", "--dimension=i=Item", "--amount=C"),
    ):
        result = convert(content, *flags)
        assert sum(result.requests.values()) == 252, (flags, result.err)


@pytest.mark.parametrize(
    "rows",
    [
        "Police,155/  Pay,120/  Cars,35/Fire,97/  Pay,80/  Hoses,17/Total,252",
        "Police,/  Pay,120/  Cars,35/Fire,/  Pay,80/  Hoses,17",
        "Police,155/Pay,120/Cars,35/Fire,97/Pay,80/Hoses,17/Grand Total,252",
        "Police,/Pay,120/Cars,35/Total Police,155//Fire,/Pay,80/Hoses,17/Total Fire,97/Total expenses,252",
    ],
)
def test_a_hierarchy_in_one_column(convert, rows):
    assert convert(table(f"Item,Amount/{rows}"), *SINGLE).requests == LINES


@pytest.mark.parametrize("codes", ["1 1.1 1.2 2 2.1 2.2", "100 110 120 200 210 220", "1 11 12 2 21 22"])
def test_codes_that_extend_their_parents(convert, codes):
    codes = codes.split()
    rows = "".join(f"{code},{amount}\n" for code, amount in zip(codes, [30, 10, 20, 5, 5, 0], strict=True))
    result = convert("Item,Amount\n" + rows, *SINGLE)
    assert result.requests == {codes[1]: 10, codes[2]: 20, codes[4]: 5, codes[5]: 0}


@pytest.mark.parametrize(
    ("rows", "total"),
    [
        ("A,100/B,200/C,300", 600),
        ("A,600/B,300/C,200/D,100", 1200),
        ("A,50/B,50/C,100/D,100/E,200", 500),
        ("A,100/Total Quality Management,100/C,7", 207),
        ("A,100/B,20/Total Quality Management,70/Lump sum,5/Total,195", 195),
        ("A,100/B,200/Total Quality Management,300/C,50/Total,650", 650),
        ("A,10/ B,20/C,35/ D,7", 72),
        ("Pay,1000/Less income,-70/Net expenditure,930", 930),
        ("Pay,100/Rent,200/Safety net,300", 600),
        ("Mission,70/SoMa park,70/Lump sum grant,9/Lump sum fee,9", 158),
        ("Staff,1100/of which overtime,230/Salt,600/Total,1930", 1930),
        ("Taxes,900/Fees,100/Total revenue,1000/Pay,700/Rent,50/Total costs,750/Surplus,250", 1750),
        ("Police,155/Pay,120/Cars,35/Fire,97/Pay,80/Hoses,17/Grand Total,252", 252),
        ("100,300/101,200/102,100", 600),
        ("A,10000/B,20000/C,5000/Total of rounded figures,35001", 35000),
    ],
)
def test_lines_and_totals_in_a_plain_list(convert, rows, total):
    result = convert(table(f"Item,Amount/{rows}"), *SINGLE)
    assert sum(result.requests.values()) == total, result.err


@pytest.mark.parametrize("seed", range(30))
def test_no_line_of_a_flat_table_is_dropped_for_equalling_the_others(convert, seed):
    chance = random.Random(seed)
    amounts = [chance.randint(1, 99999) for _ in range(chance.randint(3, 9))]
    amounts.insert(chance.choice([0, len(amounts)]), sum(amounts))
    rows = "".join(f"D{place // 3},I{place},{amount}\n" for place, amount in enumerate(amounts))
    for flags in (NESTED, SINGLE):
        assert list(convert("Dept,Item,Amount\n" + rows, *flags).requests.values()) == amounts


@pytest.mark.parametrize(
    ("rows", "doubtful", "without", "with_them"),
    [
        ("Item,Amount/A,1250/B,3400/C,720/Pamoja,5370", "5", 5370, 10740),
        ("Item,Amount/Police,5137/Parks,1012/Roads,2100/Fire,2025", "2", 5137, 10274),
        ("Dept,Item,Amount/P,Pay,120/P,Cars,35/P,Jumla,155/F,Pay,80/F,Hoses,17/F,Jumla,97", "4,7", 252, 504),
        ("Code,Item,Amount/100,Mayor,3750/110,Clerk,1250/120,Legal,2500/200,Police,900", "2", 4650, 8400),
        ("Item,Amount/A,100/B,500/Average,300", "4", 600, 900),
        ("Item,Amount/Staff,1100/of which overtime,230/Salt,600", "3", 1700, 1930),
    ],
)
def test_rows_that_may_be_counted_twice_are_asked_about(convert, rows, doubtful, without, with_them):
    asked = convert(table(rows), *SINGLE)
    assert asked.code == 2 and f"--keep-rows {doubtful} " in asked.err
    assert sum(convert(table(rows), *SINGLE, f"--skip-rows={doubtful}").requests.values()) == without
    assert sum(convert(table(rows), *SINGLE, f"--keep-rows={doubtful}").requests.values()) == with_them


def test_a_summary_under_an_unlabelled_total_is_not_added_to_it(convert):
    rows = table(
        "Dept,Item,Amount/Parks,Lawns,110/Parks,Trees,230/Roads,Salt,600/,,940//Parks,,340/Roads,,600"
    )
    assert "Row 5 totals every line above it" in convert(rows, *NESTED).err
    assert sum(convert(rows, *NESTED, "--rows=..5").requests.values()) == 940


def test_a_department_whose_name_begins_with_total(convert):
    rows = "Dept,Item,Amount/Police,Pay,10/,Total station,4/Total Rewards,Pay,14/,Gifts,5"
    expected = {"Police / Pay": 10, "Total station": 4, "Total Rewards / Pay": 14, "Gifts": 5}
    assert convert(table(rows), *NESTED).requests == expected


def test_a_parent_with_a_line_of_its_own(convert):
    rows = "Dept,Item,Amount/Police,,9/Police,Pay,120/Police,Cars,35/Mayor,,40/Fire,Pay,80/Fire,,80"
    assert convert(table(rows), *NESTED).requests == {
        "Police (direct)": 9,
        "Police / Pay": 120,
        "Cars": 35,
        "Mayor": 40,
        "Fire / Pay": 80,
        "Fire (direct)": 80,
    }


def test_an_empty_label_among_repeated_ones_is_not_filled(convert):
    rows = table("Dept,Item,Amount/Police,Pay,1/Police,Cars,2/,Reserve,4/Fire,Hoses,8/Fire,Boots,16")
    flags = ("--dimension=d=Dept", "--amount=Amount")
    assert convert(rows, *flags).requests == {"Police": 3, "(blank)": 4, "Fire": 24}
    assert convert(rows, *flags, "--fill-down").requests == {"Police": 7, "Fire": 24}


def test_parents_fill_down_beside_line_numbers(convert):
    rows = "No,Dept,Item,Amount/1,Police,Pay,1/2,,Cars,2/3,Fire,Hoses,8/4,Parks,Trees,16"
    result = convert(table(rows), "--dimension=d=Dept", "--dimension=i=Item", "--amount=Amount")
    assert result.requests["Police|Cars"] == 2


def test_doubt_is_asked_and_a_wrong_total_is_reported(convert):
    rows = table("Item,Amount/A,10/B,20/,45/C,3")
    assert "--keep-rows 4" in convert(rows, *SINGLE).err
    assert convert(rows, *SINGLE, "--keep-rows=4").requests["(blank)"] == 45
    assert convert(rows, *SINGLE, "--skip-rows=4").requests == {"A": 10, "B": 20, "C": 3}
    stale = convert(table("Item,Amount/A,10/B,20/Total,45"), *SINGLE)
    assert stale.requests == {"A": 10, "B": 20}
    assert "do not add up" in stale.err


def test_a_stale_total_of_the_whole_budget_is_never_a_line(convert):
    assert "--skip-rows 4" in convert(table("Item,Amount/A,10/B,20/Total expenses 2027,45"), *SINGLE).err


def test_totals_by_fund_at_the_foot(convert):
    rows = "Dept,Fund,Amount/Police,State,11/Police,Grants,5/Fire,State,20/Fire,Grants,7"
    rows += "/Total,State,31/Total,Grants,12"
    result = convert(table(rows), "--dimension=d=Dept", "--dimension=f=Fund", "--amount=Amount")
    assert sum(result.requests.values()) == 43


def test_years_repeated_beside_each_heading(convert):
    rows = "Item,2026,2027/Pay,1,2/Fire,2026,2027/Hoses,4,8"
    assert convert(table(rows), "--dimension=d=Item", "--amount=2027").requests == {"Pay": 2, "Hoses": 8}


def test_periods_across_with_totals_among_them(convert):
    rows = "Item,Jan,Feb,Winter,Mar,Apr,Spring,Total"
    rows += "/A,11,25,36,3,-,3,39/B,105,7,112,21,34,55,167/C,,,,15,27,42,42"
    result = convert(table(rows), "--dimension=d=Item", "--across=m=Jan..Total")
    assert result.requests == {
        "A|Jan": 11,
        "A|Feb": 25,
        "A|Mar": 3,
        "B|Jan": 105,
        "B|Feb": 7,
        "B|Mar": 21,
        "B|Apr": 34,
        "C|Mar": 15,
        "C|Apr": 27,
    }


@pytest.mark.parametrize("header", ["YTD", "Q1"])
def test_a_sum_among_months_needs_no_word_for_total(convert, header):
    result = convert(table(f"Item,Jan,Feb,{header},Apr/A,10,20,30,4"), "--dimension=d=A", "--across=m=B..E")
    assert result.requests == {"A|Jan": 10, "A|Feb": 20, "A|Apr": 4}


def test_a_named_total_shows_its_group_and_the_parents_own_line(convert):
    rows = "Item,Amount/Pay,/Other,95/Total Pay,95/Rent,240/Office,50/Other,110/Post,40/Total Office,200"
    expected = {"Pay / Other": 95, "Rent": 240, "Office (direct)": 50, "Office / Other": 110, "Post": 40}
    assert convert(table(rows), *SINGLE).requests == expected


def test_years_over_quarters(convert):
    result = convert(
        table(",2026,,2027,/Item,H1,H2,H1,H2/A,1,2,4,8"), "--dimension=d=Item", "--across=p=B..E"
    )
    assert result.requests == {"A|2026 / H1": 1, "A|2026 / H2": 2, "A|2027 / H1": 4, "A|2027 / H2": 8}


def test_a_table_without_a_header_keeps_its_first_row(convert):
    assert convert(table("A,5/B,7"), "--dimension=d=A", "--amount=B").requests == {"A": 5, "B": 7}


def test_filters_see_filled_down_labels(convert):
    rows = table("Kind,Item,Amount/Revenue,Tax,tbd/,Fees,3/Expense,Pay,5/,Rent,6")
    assert convert(rows, *SINGLE, "--only=kind=EXPENSE").requests == {"Pay": 5, "Rent": 6}
    assert '"Revenue", "Expense"' in convert(rows, *SINGLE, "--only=Kind=Expenses").err


def test_rounding_keeps_the_total_and_negatives_are_held(convert):
    result = convert(table("Item,Amount/A,33.3333/B,33.3333/C,33.3334/D,(5)"), *SINGLE)
    assert result.requests == {"A": Decimal("33.33"), "B": Decimal("33.33"), "C": Decimal("33.34"), "D": -5}
    assert [Decimal(result.system["limits"][-1][side]) for side in ("min", "max")] == [-5, -5]
    assert "rounded" in result.err and result.system["goal"] == "requests"


@pytest.mark.parametrize("seed", range(60))
def test_random_reports_add_up(convert, seed):
    chance = random.Random(seed)
    above, sparse = chance.random() < 0.3, chance.random() < 0.5
    word = chance.choice(
        ["{} Total", "Celkem za {}", "Sous-total", "{}", "Összesen"] if not above else ["{}"]
    )

    def block(path):
        if len(path) == 3:
            amount = chance.randint(-500, 9000)
            return [[*path, amount]], amount
        parts = [block([*path, f"{'DVI'[len(path)]}{number}"]) for number in range(chance.randint(1, 4))]
        rows, amount = [row for part, _ in parts for row in part], sum(amount for _, amount in parts)
        label = [*path[:-1], word.format(path[-1])] if path else ["Total"]
        total = [[*label, *[""] * (3 - len(label)), amount]]
        return (total + rows if above else rows + total), amount

    rows, total = block([])
    shown = [list(row) for row in rows]
    for row, earlier, cells in zip(rows[1:], rows, shown[1:], strict=False):
        for column in range(2):
            if sparse and row[: column + 1] == earlier[: column + 1] and row[column + 1]:
                cells[column] = ""
    content = "Dept,Division,Item,Amount\n" + "".join(",".join(map(str, row)) + "\n" for row in shown)
    result = convert(content, "--dimension=d=Dept>Division>Item", "--amount=Amount")
    assert (sum(result.requests.values()), len(result.requests)) == (
        total,
        sum(bool(row[2]) for row in rows),
    ), content
