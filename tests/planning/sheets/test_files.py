"""Files as people save them give the same result as clean ones, or a message that names the cause."""

import datetime
import io
import zipfile
from decimal import Decimal

import pytest
import xlsxwriter
from openpyxl.styles import Alignment

from planning.sheets.reading import capacity
from planning.sheets.reading.encodings import ENCODINGS
from planning.sheets.reading.numbers import is_nothing, read_number
from tests.planning.sheets.files import ods, xls, xlsx, zipped

FLAGS = ("--dimension", "d=Dept", "--amount", "Amount")
ROWS = [["Dept", "Amount"], ["Café", 1234.5], ["004", 20], [100, 0], ["Blank", None]]
CLEAN = "Dept,Amount\nCafé,1234.50\n004,20\n100,0\nBlank,\n"


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman")
        ),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Budget, 2027\n\n DEPT ; amount\nCafé\u00a0;1.234,50 €\n\n004;20,00 €\n100;0\nBlank;-\n",
        'Dept, Amount\nCafe\u0301, "$1,234.50"\n004, $20\n100, $0\nBlank, $ -\n',
        xlsx(ROWS),
        xls(ROWS),
        ods(ROWS),
    ],
    ids=lambda content: "",
)
def test_every_kind_of_file_reads_alike(convert, content):
    assert convert(content, *FLAGS).requests == {"Café": Decimal("1234.5"), "004": 20, "100": 0}


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Děčín školství", "cp1250"),
        ("Łódź oświata", "cp1250"),
        ("Образование", "cp1251"),
        ("Educación", "cp1252"),
        ("Bütçe İşleri Dağıtım", "cp1254"),
        ("Straße Bücherei", "cp1252"),
        ("Crèche", "cp1252"),
        ("Kultura a péče", "cp1250"),
        ("Oświata", "cp1250"),
        ("Bücherei", "cp850"),
        ("教育費", "cp932"),
        ("משרד החינוך", "cp1255"),
        ("وزارة التربية والتعليم", "cp1256"),
        ("กระทรวงศึกษาธิการ", "cp874"),
        ("교육부 인건비", "cp949"),
        ("教育部 人事費", "cp950"),
        ("教育部 人员经费", "gb18030"),
        ("学校の教育費", "euc_jp"),
        ("Υπουργείο Παιδείας", "cp1253"),
        ("заработная плата", "cp1251"),
        ("ЖКХ", "cp1251"),
        ("ОБРАЗОВАНИЕ", "cp1251"),
        ("Заработная плата", "koi8-r"),
    ],
)
def test_code_pages_are_told_from_a_few_words(convert, name, encoding):
    result = convert(f"Dept;Amount\n{name};5\n".encode(encoding), *FLAGS)
    assert result.requests == {name: 5}
    assert encoding in result.err


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_code_page_on_offer_can_be_chosen(convert, encoding):
    names = ["Café", "Škola", "Школа", "Σχολή", "חינוך", "تعليم", "โรงเรียน", "学校", "學校"]
    name = next(name for name in names if name.encode(encoding, "replace").decode(encoding) == name)
    result = convert(f"Dept,Amount\n{name},5\n".encode(encoding), *FLAGS, f"--encoding={encoding}")
    assert result.requests == {name: 5}


def test_debits_and_credits_are_no_currencies(convert):
    result = convert("Dept,Amount\nWages,500.00 DR\nRefund,100.00 CR\nSeeds,45.50 DR\n", *FLAGS)
    assert result.requests == {"Wages": 500, "Refund": -100, "Seeds": Decimal("45.5")}
    assert "currency" not in result.err


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("(3,733)", ".", "-3733"),
        ("$ (3,733.10)", ".", "-3733.1"),
        ("3.733,10-", ",", "-3733.1"),
        ("−5", ".", "-5"),
        ("1 234 567,8 Kč", ",", "1234567.8"),
        ("CHF 1’234.50", ".", "1234.5"),
        ("12,34,567", ".", "1234567"),
        ("1.200,-", ",", "1200"),
        ("1.5E+06", ".", "1500000"),
        (".5", ".", "0.5"),
        ("R$ 1,50", ",", "1.5"),
        ("500.00 DR", ".", "500"),
        ("100.00CR", ".", "-100"),
        ("Cr. 1,200.50", ".", "-1200.5"),
        ("dr 45", ".", "45"),
        ("$100 cr", ".", "-100"),
        ("CR $100", ".", "-100"),
        ("1.200,50 EUR Cr", ",", "-1200.5"),
        ("(100) CR", ".", "-100"),
        ("100 CRC", ".", "100"),
        ("IDR 100", ".", "100"),
    ],
)
def test_numbers(text, mark, number):
    assert read_number(text, mark) == Decimal(number)
    assert not is_nothing(text)


@pytest.mark.parametrize(
    "text",
    [
        "1,23",
        "12%",
        "5k",
        "1.2.3",
        "2027-01-01",
        "-(5)",
        "n/a",
        "NaN",
        "12 34",
        "1_000",
        "-5 CR",
        "(5) DR",
        "DR 5 CR",
        "₹5 Cr",
        "10:30",
    ],
)
def test_what_is_no_number(text):
    assert read_number(text, ".") is None


def test_a_lone_separator_is_asked_about(convert):
    content = 'Dept,Amount\nA,"1,234"\nB,500\n'
    asked = convert(content, *FLAGS)
    assert (asked.code, asked.out) == (2, "")
    assert '"1,234" in row 2' in asked.err and "--number-format" in asked.err
    assert convert(content, *FLAGS, "--number-format=decimal-point").requests["A"] == 1234
    assert convert(content, *FLAGS, "--number-format=decimal-comma", "--decimals=3").requests["A"] == Decimal(
        "1.234"
    )
    assert convert(content + 'C,"1,000,000"\n', *FLAGS).requests["A"] == 1234


def never_calculated():
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["Dept", "Amount"], ["A", 5], ["B", "=B2*2"]]):
            sheet.write_row(row, 0, cells)
    return output.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (xlsx([*ROWS, ["B", "#REF!"]]), "Row 6, column B holds the error #REF!"),
        (
            xls(ROWS, lambda sheet: sheet.row(2).set_cell_error(1, "#DIV/0!")),
            "Row 3, column B holds the error",
        ),
        (xlsx([*ROWS, ["B", "=B2*2"]]), "Row 6, column B is a formula with no stored value"),
        (never_calculated(), "Row 3, column B is a formula with no stored value"),
        (xlsx([*ROWS, ["B", 1], ["C", True]]), '"TRUE" is not an amount'),
        (xlsx([*ROWS, ["B", datetime.date(2027, 1, 2)]]), '"2027-01-02" is not an amount'),
        (ods([["a"] * 100], repeats=1_000_000), "stray cells"),
        (xlsx(ROWS)[:900], "damaged"),
        (xls(ROWS)[:900], "damaged"),
        (zipped({"notes.txt": "hello"}), "not an XLSX or ODS"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a spreadsheet"),
        ("<html><table></table></html>", "web page"),
        ("", "empty"),
        ("Dept,Amount\n", "no rows"),
        ("Dept,Amount\nA,tbd\nB,5\n", '"tbd" is not an amount'),
        ("Dept,Amount\nA,1,234\nB,5\n", "Row 2 has more cells"),
        ("Dept;Amount\nA;1,5\nB;2.5\n", "--number-format"),
        ("Dept,Amout\nA,1\n", 'Did you mean "Amout"'),
        ("Dept,Amount,Amount\nA,1,2\n", "Columns B and C"),
        ("Dept,Amount\nA,1e30\n", "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(convert, content, cause):
    result = convert(content, *FLAGS)
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_FILE_BYTES", CLEAN),
        ("MAX_ROWS", CLEAN),
        ("MAX_ROWS", xlsx(ROWS)),
        ("MAX_UNPACKED_BYTES", xlsx(ROWS)),
    ],
    ids=lambda value: "",
)
def test_limits(convert, monkeypatch, limit, content):
    monkeypatch.setattr(capacity, limit, 3)
    assert "limit" in convert(content, *FLAGS).err


def test_a_huge_declared_range_with_few_cells_is_read(convert):
    with zipfile.ZipFile(io.BytesIO(xlsx(ROWS))) as archive:
        members = {
            name: archive.read(name).replace(b"A1:B5", b"A1:XFD1048576") for name in archive.namelist()
        }
    assert convert(zipped(members), *FLAGS).requests["004"] == 20


def test_a_total_that_was_never_calculated_does_no_harm(convert):
    assert sum(convert(xlsx([*ROWS, ["Total", "=SUM(B2:B5)"]]), *FLAGS).requests.values()) == Decimal(
        "1254.5"
    )


def test_a_workbook_shows_padded_codes_indents_and_merges(convert):
    def style(sheet):
        sheet.merge_cells("A2:A5")
        sheet["B3"].number_format = "000"
        for row in (3, 4):
            sheet.cell(row, 2).alignment = Alignment(indent=1)

    rows = [
        ["Fund", "Dept", "Amount"],
        ["State", "Parks", 30],
        [None, 4, 10],
        [None, "Trees", 20],
        [None, "Fire", 7],
    ]
    result = convert(xlsx(rows, style), "--dimension=f=Fund", *FLAGS)
    assert result.requests == {"State|004": 10, "State|Trees": 20, "State|Fire": 7}


def test_a_merged_code_repeats_but_a_merged_amount_counts_once(convert):
    def merge(sheet):
        for cells in ("B2:B3", "C4:C5"):
            sheet.merge_cells(cells)

    rows = [["Fund", "Dept", "Amount"], ["S", 10, 1], ["S", None, 2], ["S", 20, 8], ["S", 30], ["S", 40, 16]]
    assert convert(xlsx(rows, merge), "--dimension=f=Fund", *FLAGS).requests == {
        "S|10": 3,
        "S|20": 8,
        "S|40": 16,
    }


def test_one_long_text_in_many_cells_counts_as_unpacked_size(convert, monkeypatch):
    monkeypatch.setattr(capacity, "MAX_UNPACKED_BYTES", 200_000)
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as book:
        book.add_worksheet().write_column(0, 0, ["x" * 30_000] * 50)
    assert "unpacks to" in convert(output.getvalue(), *FLAGS).err


def test_dates_as_headers(convert):
    rows = [["Dept", datetime.date(2027, 1, 1), datetime.datetime(2027, 2, 1)], ["A", 1, 2]]
    result = convert(xlsx(rows), "--dimension=d=Dept", "--across=month=2027-01-01..C")
    assert result.requests == {"A|2027-01-01": 1, "A|2027-02-01": 2}


def test_sheets_that_could_each_be_meant_are_asked_about(convert):
    def add_sheets(sheet):
        sheet.parent.create_sheet("Notes", 0).append(["Read me"])
        sheet.parent.copy_worksheet(sheet)["B3"] = 99

    assert "--sheet" in convert(xlsx(ROWS, add_sheets), *FLAGS).err
    assert convert(xlsx(ROWS, add_sheets), *FLAGS, "--sheet=sheet copy").requests["004"] == 99
