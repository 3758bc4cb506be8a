"""ODS reads like XLSX. The XML here has the shape that LibreOffice writes."""

import pytest

from planning.sheets.reading.book import open_book
from planning.sheets.reading.grid import UNCALCULATED, Fault
from tests.planning.sheets.files import zipped

SHARED_STYLES = """
<number:number-style style:name="N1"><number:number number:min-integer-digits="4"/></number:number-style>
<number:number-style style:name="N2">
  <number:number number:decimal-places="2" number:min-integer-digits="2"/>
</number:number-style>
<style:style style:name="Child" style:family="table-cell">
  <style:paragraph-properties fo:margin-left="0.353cm"/>
</style:style>"""
STYLES = """
<style:style style:name="child" style:family="table-cell" style:parent-style-name="Child"/>
<style:style style:name="deeper" style:family="table-cell" style:parent-style-name="Child">
  <style:paragraph-properties fo:margin-left="0.2917in"/>
</style:style>
<style:style style:name="code" style:family="table-cell" style:data-style-name="N1"/>
<style:style style:name="money" style:family="table-cell" style:data-style-name="N2"/>
<style:style style:name="unseen" style:family="table">
  <style:table-properties table:display="false"/>
</style:style>"""


def cell(text=None, **attributes):
    names = {"style": "table:style-name", "formula": "table:formula", "kind": "office:value-type"}
    names |= {"repeats": "table:number-columns-repeated", "spans": "table:number-rows-spanned"}
    if isinstance(text, int):
        attributes = {"kind": "float", "value": text} | attributes
    written = " ".join(
        f'{names.get(key, "office:" + key.replace("_", "-"))}="{value}"' for key, value in attributes.items()
    )
    return (
        f"<table:table-cell {written}>{'' if text is None else f'<text:p>{text}</text:p>'}</table:table-cell>"
    )


def table(*rows, name="Budget", style="", columns=""):
    body = "".join(f"<table:table-row>{''.join(cells)}</table:table-row>" for cells in rows)
    return f'<table:table table:name="{name}" table:style-name="{style}">{columns}{body}</table:table>'


def document(*tables):
    styles = f"<office:automatic-styles>{STYLES}</office:automatic-styles>"
    return zipped(
        {
            "styles.xml": f"<styles><office:styles>{SHARED_STYLES}</office:styles></styles>",
            "content.xml": f"<content>{styles}<office:body>{''.join(tables)}</office:body></content>",
        }
    )


def grid(*rows, **options):
    return open_book(document(table(*rows, **options))).sheet("Budget")


def test_indents_give_the_hierarchy_and_codes_keep_their_zeros(convert):
    lines = [("Police", "", 10, 30), ("Pay", "child", 11, 10), ("Cars", "child", 12, 20)]
    lines += [("Fire", "", 20, 70), ("Crews", "child", 21, 30), ("Hoses", "child", 22, 40)]
    rows = [
        [cell(name, style=style), cell(code, style="code"), cell(amount)]
        for name, style, code, amount in lines
    ]
    content = document(table([cell("Line"), cell("Code"), cell("Amount")], *rows))
    by_name = convert(content, "--dimension=line=Line", "--amount=Amount")
    assert by_name.requests == {"Pay": 10, "Cars": 20, "Crews": 30, "Hoses": 40}
    assert open_book(content).sheet("Budget").texts(1) == ["Police", "0010", "30"]


def test_styles_come_from_the_cell_its_parents_or_its_column():
    columns = (
        '<table:table-column table:number-columns-repeated="3"/>'
        '<table:table-column table:number-columns-repeated="2" table:default-cell-style-name="code"/>'
    )
    row = [cell("a"), cell("b", style="child"), cell("c", style="deeper"), cell(7), cell(7, style="money")]
    assert grid(row, columns=columns).rows == [["a", " b", "  c", "0007", 7.0]]


@pytest.mark.parametrize(
    ("written", "read"),
    [
        (cell(formula="of:=[.A1]*2"), UNCALCULATED),
        (cell(formula="of:=[.A1]*2", kind="float"), UNCALCULATED),
        (cell("", formula="of:=T(1)"), ""),
        (cell("#DIV/0!", formula="of:=1/0", kind="string", string_value=""), Fault("#DIV/0!")),
        (cell("Err:502", formula="of:=SQRT(-1)", kind="float", value=0), Fault("#ERROR")),
        (cell("12,50 €", kind="currency", value=12.5), 12.5),
        (cell("50%", kind="percentage", value=0.5), 0.5),
        (cell("WAHR", kind="boolean", boolean_value="true"), True),
        (cell('<text:s text:c="2"/>a <text:span>b</text:span></text:p><text:p>c'), "  a b\nc"),
        (
            cell("a").replace(
                "<text:p>", "<office:annotation><text:p>b</text:p></office:annotation><text:p>"
            ),
            "a",
        ),
    ],
    ids=lambda value: "",
)
def test_cells(written, read):
    twice = written.replace("<table:table-cell", '<table:table-cell table:number-columns-repeated="2"')
    assert grid([twice, cell("end")]).rows == [[read, read, "end"]]


def test_merges_and_sums():
    covered = "<table:covered-table-cell/>"
    sheet = grid(
        [cell("State", spans=2), cell(5, spans=2)],
        [covered, covered, cell(1)],
        [cell("Sum"), cell(5, formula="of:=SUM([.B1:.B2])")],
        [cell("Beside"), cell(1, formula="of:=SUM([.C1:.C2])")],
        [cell("Part"), cell(5, formula="of:=SUBTOTAL(9;[.$B$1:.$B$2])")],
    )
    assert sheet.rows[1] == ["State", "", 1]
    assert sheet.labels(1, range(2)) == [5, 5]
    assert sheet.summing_rows == {2, 4}


def test_hidden_sheets():
    book = open_book(document(table([cell(1)], name="Old", style="unseen"), table([cell(2)])))
    assert (book.names, book.visible) == (["Old", "Budget"], ["Budget"])


def test_a_password_is_named_as_the_cause(convert):
    content = zipped({"content.xml": b"\x01", "META-INF/manifest.xml": "<manifest:encryption-data/>"})
    assert "password" in convert(content, "--dimension=d=A", "--amount=B").err
