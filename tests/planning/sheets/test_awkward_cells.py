"""One odd cell or row never makes a whole file unreadable, and never changes its total unseen."""

import datetime
import io
import random
import zipfile
from csv import writer

import pytest
import xlsxwriter
import xlwt

from planning.sheets.reading.book import open_book
from planning.sheets.reading.xlsx import XlsxWorkbook
from tests.planning.sheets.files import ods, rewritten, xls, xlsx, zipped

FLAGS = ("--dimension=d=Dept", "--amount=Amount")
ROWS = [["Dept", "Amount"], ["Port", 500], ["Parks", 120], ["Books", 80]]
WHOLE = {"Port": 500, "Parks": 120, "Books": 80}
PARKS = '<c r="B3"><v>120</v></c>'


def workbook(change=lambda book, sheet: None):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(ROWS):
            sheet.write_row(row, 0, cells)
        change(book, sheet)
    return output.getvalue()


def beside(cell):
    return PARKS, PARKS + cell


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(('ref="A1:B4"', f'ref="{extent}"') for extent in ("1:4", "A0:B4", "A:B", "", "B4:A1", "$A$1:$B$4")),
        ("</sheetData>", '</sheetData><mergeCells><mergeCell ref="C:D"/></mergeCells>'),
        ("</sheetData>", '</sheetData><mergeCells><mergeCell ref="D9:C7"/></mergeCells>'),
        ('<row r="3"', '<row r="0"'),
        ('r="B3"', 'r="b3"'),
        ('r="B3"', 'r="B0"'),
        ('r="B3"', 'r=""'),
        ('r="B3"', 'r="B3" s="999"'),
        ("<v>120</v>", "<v> 120 </v>"),
        ("<t>Parks</t>", "<t>Parks&#11;</t>"),
        ("<t>Parks</t>", "<t>Parks\x0b</t>"),
        ('Target="worksheets/', 'Target="/xl/worksheets/'),
        ('Target="worksheets/', 'Target="./worksheets\\'),
        ('sheetId="1"', 'sheetId="1" state="visible"'),
        ("<cellXfs", "<broken <cellXfs"),
        beside('<c r="C3" t="n"><v>n/a</v></c>'),
        beside('<c r="C3" t="e"><v>#SPILL!</v></c>'),
        beside('<c r="C3" t="s"><v>99</v></c>'),
        beside('<c r="C3" t="text"><v>note</v></c>'),
        beside('<c r="C3" t="d"><v>soon</v></c>'),
        beside('<c r="C3"><v>NaN</v></c>'),
        beside('<c r="C3"><v>1e999</v></c>'),
        beside('<c r="C3" t="inlineStr"><is><t>R & D</t></is></c>'),
    ],
)
def test_oddities_that_spreadsheet_programs_overlook(convert, old, new):
    assert convert(rewritten(workbook(), old, new), *FLAGS).requests == WHOLE


def test_parts_named_with_backslashes(convert):
    with zipfile.ZipFile(io.BytesIO(workbook())) as archive:
        members = {name.replace("/", "\\"): archive.read(name) for name in archive.namelist()}
    assert convert(zipped(members), *FLAGS).requests == WHOLE


@pytest.mark.parametrize("days", [1e12, -5, 3e6])
@pytest.mark.parametrize("shown", ["yyyy-mm-dd", "[h]:mm"])
def test_a_date_out_of_range(convert, days, shown):
    new = workbook(lambda book, sheet: sheet.write(2, 2, days, book.add_format({"num_format": shown})))
    old = xls(ROWS, lambda sheet: sheet.write(2, 2, days, xlwt.easyxf(num_format_str=shown)))
    assert convert(new, *FLAGS).requests == convert(old, *FLAGS).requests == WHOLE


@pytest.mark.parametrize(
    "content",
    [
        rewritten(workbook(), PARKS, '<c r="B3" t="n"><v>tbd</v></c>'),
        rewritten(workbook(), PARKS, '<c r="B3" t="e"><v>#SPILL!</v></c>'),
        rewritten(workbook(), PARKS, '<c r="B3" t="s"><v>99</v></c>'),
        rewritten(workbook(), PARKS, '<c r="B3"><v>NaN</v></c>'),
        rewritten(workbook(), PARKS, '<c r="B3"><v>1e30</v></c>'),
        rewritten(ods(ROWS), 'office:value="120"', 'office:value="tbd"'),
        xls(ROWS, lambda sheet: sheet.write(2, 1, xlwt.Formula("B2*2"))),
        "Dept,Amount\nPort,500\nParks,12345678901234567890\nBooks,80\n",
        "Dept,Amount\nPort,500\nParks,10:30\nBooks,80\n",
    ],
    ids=lambda content: "",
)
def test_an_amount_that_cannot_be_read_is_asked_about(convert, content):
    asked = convert(content, *FLAGS)
    assert asked.code == 2 and "Row 3, column B" in asked.err
    assert convert(content, *FLAGS, "--skip-rows=3").requests == {"Port": 500, "Books": 80}


def test_an_old_formula_that_comes_to_nothing_is_no_amount(convert):
    content = xls(ROWS, lambda sheet: sheet.write(2, 1, xlwt.Formula('IF(B2>0;"";1)')))
    assert convert(content, *FLAGS).requests == {"Port": 500, "Books": 80}


def test_old_formulas_that_add_up_a_column_are_noted():
    def add(sheet):
        for row, formula in enumerate(["SUM(B2:B4)", "SUBTOTAL(9;B2:B4)", "SUM(C2:C4)", "MAX(B2:B4)"], 4):
            sheet.write(row, 1, xlwt.Formula(formula))

    assert open_book(xls(ROWS, add)).sheet("Budget").summing_rows == {4, 5}


def test_the_forgiving_reader_agrees_with_the_quick_one(monkeypatch):
    def fill(book, sheet):
        times = [datetime.datetime(2027, 1, 2, 3, 4), datetime.time(8, 30), datetime.timedelta(hours=37.5)]
        for column, (value, shown) in enumerate(zip(times, ["d.m.yy h:mm", "h:mm", "[h]:mm"], strict=True)):
            sheet.write(5, column, value, book.add_format({"num_format": shown}))
        sheet.write_row(6, 0, [True, -0.5, "a\rb & <c>", "_x000D_"])
        sheet.write(7, 0, 4, book.add_format({"num_format": "000", "indent": 2}))
        sheet.write(7, 1, 4, book.add_format({"num_format": '[Red]0.0 "days"'}))
        sheet.write_rich_string(8, 0, "Plain ", book.add_format({"bold": True}), "bold")
        sheet.merge_range(9, 0, 10, 0, "Merged")
        sheet.write_formula(10, 1, "=1/0", None, "#DIV/0!")

    def read():
        grid = open_book(workbook(fill)).sheet("Sheet1")
        return [grid.texts(row) for row in range(len(grid.rows))]

    quickly = read()
    monkeypatch.setattr(XlsxWorkbook, "_read_quickly", lambda self, name: None)
    assert read() == quickly


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (xlsx(ROWS, lambda sheet: sheet.cell(1_048_576, 16_384, "x")), "Row 1048576, column XFD"),
        ("Dept,Amount\nPort,500\nParks,120" + "," * 20_000 + "x\nBooks,80\n", "Row 3, column ACOH"),
    ],
    ids=["xlsx", "csv"],
)
def test_a_far_stray_cell_is_left_with_a_notice(convert, content, place):
    result = convert(content, *FLAGS)
    assert result.requests == WHOLE
    assert f'{place} ("x") lies far from the table' in result.err


@pytest.mark.parametrize("note", ["x" * 200_000, "\x01\x02\x03\x00\x00"], ids=["long", "controls"])
def test_an_odd_note_in_a_text_file(convert, note):
    assert convert(f"Dept,Amount,Note\nPort,500,\nParks,120,{note}\nBooks,80,\n", *FLAGS).requests == WHOLE


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_one_line_in_another_encoding(convert, mark):
    result = convert(mark + "Dept,Amount\nCafé,1\nCrèche,2\nÉcole,3\n".encode() + b"Mus\xe9e,4\n", *FLAGS)
    assert result.requests == {"Café": 1, "Crèche": 2, "École": 3, "Musée": 4}
    assert "Line 5 has a character in another encoding" in result.err


def test_a_wrongly_chosen_encoding_is_refused(convert):
    assert (
        "Line 2 is not valid utf-8" in convert(b"Dept,Amount\nMus\xe9e,4\n", *FLAGS, "--encoding=utf-8").err
    )


@pytest.mark.parametrize("last", ['Hose 20"', "Hose", '"Hose"', '"Hose, long"'])
@pytest.mark.parametrize("layout", ["A,{0},{1}", "A,{1},{0}", "{0};{1}"])
def test_a_stray_quote_swallows_no_rows(convert, layout, last):
    rows = [("Dept", "Amount"), ("Wages", 500), ('"Pipes', 120), ("Seeds", 45), (last, 30), ("Books", 80)]
    result = convert("".join(layout.format(*row) + "\n" for row in rows), *FLAGS)
    assert sorted(result.requests.values()) == [30, 45, 80, 120, 500]
    assert result.requests["Pipes"] == 120
    assert "Row 3 opens a quotation mark" in result.err


def test_bare_ditto_marks_are_no_quotes(convert):
    content = 'Dept,Item,Amount\nPort,Pay,500\n",Fuel,120\n",Rope,45\nParks,Pay,30\n'
    result = convert(content, "--dimension=d=Dept>Item", "--amount=Amount")
    assert result.requests == {"Port / Pay": 500, "Fuel": 120, "Rope": 45, "Parks / Pay": 30}


def test_a_quoted_note_that_looks_like_rows_is_kept_with_a_notice(convert):
    result = convert(
        'Dept,Amount,Note\nPort,500,"Offers\nNorth,480,net\nSouth,510,net"\nParks,120,\n', *FLAGS
    )
    assert result.requests == {"Port": 500, "Parks": 120}
    assert "Row 2 has a quoted cell whose lines look like rows" in result.err


def test_honest_cells_of_several_lines_stay_whole():
    chance = random.Random(1)
    pieces = ["Pipes", "taps, hoses", "\n", "\n", "\r\n", ' 20" ', "in 2027", ", ", '"new"']
    for _ in range(200):
        rows = [["Dept", "Item", "Amount", "Note"]]
        for amount in range(5):
            item, note = ("x" + "".join(chance.choices(pieces, k=chance.randrange(7))) for _ in range(2))
            rows.append(["Port", item, str(amount), note])
        output = io.StringIO()
        writer(output).writerows(rows)
        assert open_book(output.getvalue().encode()).sheet("").rows == rows
