"""The wizard's page of columns: questions, roles, trees, sheets, and what it remembers."""

from decimal import Decimal
from html.parser import HTMLParser

import pytest

from planning.sheets.models import RememberedMapping, Upload
from planning.sheets.parsing.mapping import Amount, Filter, Hierarchy, Income, Level, Mapping, Version
from planning.systems.last_year import last_year_name
from planning.systems.models import System
from tests.planning.sheets.files import workbook
from tests.planning.sheets.test_imports import REQUESTS, Wizard, figures
from tests.references import entries
from tests.town import town_of

TWO_WAYS = "Dept,North plan,South plan\nPolice,600,650\nFire,100,170\nParks,30,45\n"
YEARS = "Dept,2026 Budget,2027 Request\nPolice,600,650\nFire,100,170\nParks,30,45\n"
MIXED = (
    "Type,Fund,Item,Amount\nExpense,General,Pay,600\nExpense,General,Cars,310\nExpense,Water,Pipes,45\n"
    "Revenue,General,Tax,800\nRevenue,Water,Fees,70\n"
)


class Form(HTMLParser):
    """What a browser would send for the wizard's form."""

    def __init__(self, page):
        super().__init__()
        self.fields = {}
        self.feed(page.text[page.text.index('<form id="wizard"') :].partition("</form>")[0])

    def handle_starttag(self, tag, attributes):
        has = dict(attributes)
        if tag == "input" and (has.get("type") not in ("checkbox", "radio") or "checked" in has):
            self.fields.setdefault(has["name"], []).append(has["value"])
        elif tag == "select":
            self.values, self.is_first = self.fields.setdefault(has["name"], []), True
        elif tag == "option" and hasattr(self, "values") and (self.is_first or "selected" in has):
            self.values[len(self.values) - (not self.is_first) :] = [has["value"]]
            self.is_first = False


def change(wizard, fields=()):
    return wizard.send(Form(wizard.page).fields | dict(fields))


def department(*amounts):
    return [["Item", "Amount"], *zip(("Pay", "Cars", "Rent"), amounts, strict=False), ["Total", sum(amounts)]]


DEPARTMENTS = {"Police": department(600, 310, 25), "Fire": department(100, 45, 8), "Notes": [["Draft"]]}


def test_nothing_is_saved_until_a_question_is_answered(people):
    wizard = Wizard(people.admin, TWO_WAYS)
    assert {730, 865} <= {Decimal(choice["total"] or 0) for choice in wizard.page.context["choices"]}
    assert change(wizard, {"continue": ""}).page.context["fork"]
    assert wizard.send({"continue": "", "role:North plan": "target"}).page.context["fork"]
    assert "answer it" in wizard.review()["error"]
    wizard.save()
    assert wizard.client.get(wizard.address + "left-out/").status_code == 400
    assert wizard.client.post(wizard.address, {"answer": "made up"}).status_code == 400
    assert not System.objects.exists()

    assert wizard.answer(730).total == 730
    assert change(wizard, {"afresh": ""}).answer(865).total == 865
    wizard.save()
    assert figures(System.objects.get()) == {"Police": 650, "Fire": 170, "Parks": 45}


def test_a_role_moves_and_columns_are_never_added(people):
    wizard = Wizard(people.admin, YEARS)
    columns = [
        (each["title"], each["role"], Decimal(each["total"])) for each in wizard.page.context["figures"]
    ]
    assert columns == [("2026 Budget", "reference", 730), ("2027 Request", "target", 865)]
    change(wizard, {"role:2026 Budget": "target"})
    assert (wizard.total, wizard.mapping.amounts, wizard.mapping.references) == (
        730,
        (Amount("2026 Budget"),),
        (),
    )
    change(wizard, {"role:2027 Request": "max"})
    assert (wizard.total, wizard.mapping.roles) == (730, ["target", "max"])
    assert wizard.client.post(wizard.address, {"role:2026 Budget": "most"}).status_code == 400


def test_from_reading_across_to_one_column_and_back(people):
    wizard = Wizard(people.admin, "Dept,Jan,Feb,Mar\nPolice,1,20,300\nFire,4,50,600\n")
    assert change(wizard).total == 975
    assert change(wizard, {"role:Feb": "target"}).total == 70
    assert change(change(wizard, {"layout": "across"}), {"across_last": "Mar"}).total == 970
    assert change(wizard, {"layout": "down"}).total == 70


@pytest.mark.parametrize(
    ("last_row", "said"),
    [
        ("Total,,990\n", "Agrees with row 6"),
        ("", "Nothing to compare it with"),
        ("Total,,999\n", "Row 6 prints a total of 999.00, but the rows that are read add up to 990.00"),
    ],
)
def test_a_tick_means_that_the_file_prints_the_number(people, last_row, said):
    page = Wizard(people.admin, REQUESTS + last_row).page.text
    assert (said in page, "✓" in page) == (True, "Agrees" in said)


def test_a_line_whose_request_cannot_be_read_keeps_its_reference(people):
    wizard = Wizard(people.admin, YEARS + "Zoo,9,#Missing\nPool,2,#Missing\n")
    assert wizard.page.context["problems"]
    assert change(change(wizard, {"skip_all": ""})).total == 865
    wizard.save()
    assert sum(entries(System.objects.get(), "2026 Budget").values()) == 741


def test_a_question_about_rows_shows_those_rows(people):
    rows = "".join(f"Item {row},{100 + 7 * row}\n" for row in range(40))
    content = f"Item,Amount\n{rows}Revenue,\nRents,3000\nFines,2100\nFees,900\n"
    page = Wizard(people.admin, content + "".join(f"Toll {row},{row}\n" for row in range(1, 20))).page
    assert (bool(page.context["fork"]), page.context["window"]["first"]) == (True, 42)


def test_a_large_tree_is_sent_as_it_is_opened(people):
    rows = "".join(f"Dept {row // 10},Item {row},{1000 + row}\n" for row in range(300))
    wizard = Wizard(people.admin, "Dept,Item,Amount\n" + rows)
    *tops, rest = wizard.page.context["trees"][0]["nodes"]
    assert (tops[1]["name"], tops[1]["amount"], tops[1]["nodes"], rest["more"]) == (
        "Dept 1",
        "10145.00",
        [],
        20,
    )
    assert sum(Decimal(node["amount"]) for node in (*tops, rest)) == wizard.total == 344_850
    change(wizard, {"unfolded": f"{tops[1]['key']} {rest['key']}"})
    *tops, rest = wizard.page.context["trees"][0]["nodes"]
    assert [Decimal(node["amount"]) for node in tops[1]["nodes"]] == list(range(1010, 1020))
    assert rest["nodes"][-1]["name"] == "Dept 29"


def test_sheets_are_ticked_and_accounted_for(people):
    wizard = Wizard(people.admin, workbook(**DEPARTMENTS))
    assert (wizard.total, "This sheet was not read: Notes." in wizard.page.text) == (1088, True)
    change(wizard, {"skip": "3@Fire"})
    assert (wizard.total, wizard.mapping.sheet) == (1043, "Fire")
    listed = wizard.client.get(wizard.address + "left-out/").content.decode("utf-8-sig").splitlines()
    assert {"Police,5,Total or subtotal,Total · 935", "Fire,3,Left out by choice,Cars · 45"} <= set(listed)
    assert listed[-1] == "Notes,,Sheet not read,"
    assert change(wizard, {"read_sheet": ["Police"]}).total == 935
    assert change(wizard, {"read_sheet": ["Police", "Fire"]}).total == 1088
    change(wizard, {"sheets_as": "alone"}).save()
    assert figures(System.objects.get())["Fire|Cars"] == 45


def test_income_is_a_reference_or_ignored_or_read_after_all(people):
    wizard = Wizard(people.admin, MIXED)
    for fields, references in (({"income_called": "Takings"}, ["Takings"]), ({"income": ""}, [])):
        change(wizard, fields)
        assert (wizard.total, wizard.mapping.reference_names) == (955, references)
        assert Decimal(wizard.page.context["income"]["total"]) == 870
    for fields in ({"income": "spending"}, {"values0": ["Expense", "Revenue"]}, {"filter": ""}):
        change(change(wizard, {"afresh": ""}), fields)
        assert (wizard.total, wizard.page.context["income"]) == (1825, None)
    change(change(wizard, {"afresh": ""}), {"income_called": "Takings"}).save()
    assert entries(System.objects.get(), "Takings") == {"General": 800, "Water": 70}


def test_the_form_as_it_is_drawn_changes_nothing(people):
    content = (
        "Year,Item,Old,Low,Amount\n2027,Pay,5,1,-600\n2027,Cars,6,2,-300\n2027,Tax,7,3,50\n2026,Pay,8,4,-500\n"
        "2027,Fees,9,5,20\n2027,Odd,9,5,tbd\n"
    )
    wizard = Wizard(people.admin, content)
    mapping = Mapping(
        hierarchies=(Hierarchy("Line", (Level("Item"),)),),
        amounts=(Amount("Low", "min"), Amount("Amount")),
        filters=(Filter("Year", ("2027",)),),
        versions=(Version("Last year", "Year", "2026"),),
        header_row=1,
        last_row=7,
        keep_rows=(2,),
        income_rows=((6, 6),),
        income=Income("Takings"),
        spending_sign=-1,
        skip_unreadable=True,
        fill_down=False,
        decimal_mark=".",
        decimals=0,
    )
    Upload.objects.update(mapping=mapping.to_json())
    wizard.page = wizard.client.get(wizard.address)
    assert change(wizard).mapping == wizard.send({}).mapping == mapping
    assert change(wizard, {"version:2026": ""}).mapping.versions == ()
    assert change(wizard, {"new_version0": "2026"}).mapping.versions == (Version("2026", "Year", "2026"),)


def test_a_head_imports_their_own_file_twice(people, make_system):
    town = town_of(make_system, people)
    header = "Department,Item,Fund,2026 Budget,2027 Request\n"
    for playgrounds in (111_000, 150_000):
        rows = f"Parks,Playgrounds,Grants,90000,{playgrounds}\nParks,Staff,General,80000,222000\n"
        wizard = Wizard(people.physics_head, header + rows, town)
        assert (wizard.mapping.reference_names, wizard.review()["passed_over"]) == ([], [])
        wizard.save()
        assert (
            figures(town).items()
            >= {"Playgrounds|Grants": playgrounds, "Parks / Staff|General": 222_000}.items()
        )
    assert town.references.count() == 1


def test_a_guess_replaces_no_reference(people):
    Wizard(people.admin, YEARS).save()
    system, revised = System.objects.get(), YEARS.replace("600", "1")
    RememberedMapping.objects.all().delete()
    wizard = Wizard(people.admin, revised, system)
    assert (wizard.mapping.references, "stays as it is" in wizard.page.text) == ((), True)
    assert "Replaces the saved one" in change(wizard, {"role:2026 Budget": "reference"}).page.text
    wizard.save()
    assert entries(system, "2026 Budget")["Police"] == 1


def as_release_1_kept_it():
    entry = RememberedMapping.objects.get()
    keys = "hierarchies amounts across filters sheet encoding header_row first_row last_row decimal_mark"
    keys += " fill_down keep_rows skip_rows decimals"
    RememberedMapping.objects.update(traits={}, mapping={key: entry.mapping[key] for key in keys.split()})


SECTIONS = (
    "Item,Amount\nIncome,\nTax,900\nFees,75\n{}Total income,{}\n"
    "Expenditure,\nPay,600\nCars,310\nTotal expenditure,910\n"
)
BY_YEAR = "Year,Dept,Amount\n2025,Police,500\n2025,Fire,90\n2026,Police,600\n2026,Fire,100\n"
ONE_YEAR = "Year,Dept,Amount\n2026,Police,600\n2026,Fire,100\n"
NEXT_YEAR = "2027,Police,650\n2027,Fire,170\n"
NEXT_FILES = {
    "a new year's column": (
        "Dept,Item,FY26 Budget\nPolice,Pay,600\nFire,Hoses,100\n",
        700,
        "Dept,Item,FY26 Budget,FY27 Budget\nPolice,Pay,600,650\nFire,Hoses,100,170\n",
        820,
    ),
    "a new year's rows": (BY_YEAR, 700, BY_YEAR + NEXT_YEAR, 820),
    "a second year": (ONE_YEAR, 700, ONE_YEAR + NEXT_YEAR, 820),
    "more income": (SECTIONS.format("", 975), 910, SECTIONS.format("Rents,5\nFines,7\n", 987), 910),
    "income for the first time": ("Item,Amount\nPay,600\nCars,310\n", 910, SECTIONS.format("", 975), 910),
    "a new sheet": (workbook(**DEPARTMENTS), 1088, workbook(**DEPARTMENTS, Zoo=department(7, 9, 40)), 1144),
    "a sheet that was empty": (
        workbook(**DEPARTMENTS, Zoo=[["Item", "Amount"]]),
        1088,
        workbook(**DEPARTMENTS, Zoo=department(7, 9, 40)),
        1144,
    ),
    "a lost sheet": (workbook(**DEPARTMENTS), 1088, workbook(Fire=DEPARTMENTS["Fire"]), 153),
}


@pytest.mark.slow
@pytest.mark.parametrize("is_old", [False, True], ids=["", "from 1.0"])
@pytest.mark.parametrize("kind", NEXT_FILES)
def test_next_years_file_gives_its_own_total_or_a_question(people, kind, is_old):
    def reading(content, total):
        wizard = Wizard(people.admin, content)
        while wizard.page.context["fork"]:
            wizard.answer(total)
        assert wizard.total == total
        return wizard

    first, first_total, second, second_total = NEXT_FILES[kind]
    reading(first, first_total).save()
    if is_old:
        as_release_1_kept_it()
    reading(second, second_total)


@pytest.mark.parametrize("is_old", [False, True], ids=["", "from 1.0"])
def test_an_answer_is_remembered_while_the_headers_stay(people, is_old):
    Wizard(people.admin, TWO_WAYS).answer(865).save()
    if is_old:
        as_release_1_kept_it()
    wizard = Wizard(people.admin, TWO_WAYS + "Zoo,1,2\n")
    assert (wizard.page.context["remembered"], wizard.total) == (True, 867)


def test_a_reference_for_the_requests_own_year_is_not_last_year(people):
    content = "Dept,2026 Adopted,2027 Proposed,2027 Adopted\nPolice,600,650,640\nFire,100,170,160\n"
    Wizard(people.admin, content).answer(820).save()
    assert last_year_name(System.objects.get()) == "2026 Adopted"
