"""Spreadsheets made for a test, and a short way to read them."""

import argparse
import io
import json
import zipfile
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from planning.sheets import cli


def saved(book):
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def xlsx(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    return saved(book)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def xls(rows, change=lambda sheet: None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Budget", cell_overwrite_ok=True)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    change(sheet)
    return saved(book)


def ods(rows, repeats=1):
    book, table = OpenDocumentSpreadsheet(), Table(name="Budget")
    for cells in rows:
        row = TableRow(numberrowsrepeated=repeats)
        for cell in cells:
            if isinstance(cell, str):
                row.addElement(TableCell(valuetype="string"))
                row.lastChild.addElement(P(text=cell))
            else:
                row.addElement(TableCell() if cell is None else TableCell(valuetype="float", value=cell))
        table.addElement(row)
    book.spreadsheet.addElement(table)
    return saved(book)


def zipped(members):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return output.getvalue()


def rewritten(workbook, old, new):
    """The workbook with a piece of its XML replaced."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old.encode() in content for content in members.values())
    return zipped({name: content.replace(old.encode(), new.encode()) for name, content in members.items()})


@pytest.fixture
def convert(tmp_path, capsys):
    """Runs the command. `requests` holds each line's amount by its codes, joined with "|"."""

    def run(content, *flags):
        path = content if isinstance(content, Path) else tmp_path / "budget"
        if path is not content:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        parser = argparse.ArgumentParser()
        cli.add_arguments(parser)
        code = cli.run(parser.parse_args([str(path), *flags]))
        out, err = capsys.readouterr()
        system = json.loads(out or "{}", parse_float=Decimal)
        limits = system.get("limits", [])
        requests = {"|".join(limit["where"].values()): Decimal(limit["target"]) for limit in limits}
        return SimpleNamespace(code=code, out=out, err=err, system=system, requests=requests)

    return run
