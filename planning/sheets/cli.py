"""`apportion convert`: a budget spreadsheet as a system file. It needs no database or settings."""

import argparse
import re
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from planning.sheets.parsing.header import find_header
from planning.sheets.parsing.mapping import (
    Across,
    Amount,
    Filter,
    Hierarchy,
    Level,
    Mapping,
    Question,
    ReferenceColumn,
)
from planning.sheets.parsing.reader import Reading, choose_sheet, read_budget
from planning.sheets.parsing.table import REASONS, Reason
from planning.sheets.reading import capacity
from planning.sheets.reading.book import open_book
from planning.sheets.reading.grid import Grid, fold
from planning.sheets.reading.numbers import Mark
from solver.errors import InputError
from solver.formats.system_file import dumps
from solver.model.capacity import check_system

_NUMBER_FORMATS: dict[str, Mark] = {"decimal-point": ".", "decimal-comma": ","}
_SETTLED_BY = {
    "sheet": "Choose one with --sheet.",
    "header_row": "Give another --header-row.",
    "decimal_mark": "Add --number-format with decimal-point (1,234.50) or decimal-comma (1.234,50).",
    "unreadable_rows": "Correct the file, or leave rows out with --skip-rows {row} or --rows FIRST..LAST.",
    "last_row": "Add --rows ..{rows[0]} to stop there, --rows ..{rows[1]} to read on, or another range.",
    "doubtful_rows": "Add --keep-rows {row} if it is a line, or --skip-rows {row} if it is not.",
}
_LISTED_RUNS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A column is given by its header, in any case or spacing, or by its letter."
    add = parser.add_argument
    add("file", type=Path, help="a CSV, XLSX, XLS or ODS file")
    add("--sheet", default="", help="by name or number; needed if several sheets have the columns")
    add(
        "--dimension",
        action="append",
        required=True,
        metavar="NAME=COLUMN[>COLUMN…]",
        help="a dimension and its columns, parents first; CODE+NAME joins a column of codes and one of names",
    )
    amounts = parser.add_mutually_exclusive_group()
    amounts.add_argument("--amount", metavar="COLUMN", help="the column of amounts")
    amounts.add_argument(
        "--across", metavar="NAME=FIRST..LAST", help="columns of amounts that form a dimension"
    )
    add(
        "--reference",
        action="append",
        default=[],
        metavar="NAME=COLUMN",
        help="a column of figures to stand beside the amounts, such as last year's budget",
    )
    add(
        "--only",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="read only the rows with this value",
    )
    add("--rows", type=_row_range, default=(None, None), metavar="FIRST..LAST", help="read only these rows")
    add("--header-row", type=_row_number, metavar="N", help="0 if there is none (default: found)")
    add("--keep-rows", type=_row_list, default=(), metavar="N,N…", help="rows that are lines, not totals")
    add("--skip-rows", type=_row_list, default=(), metavar="N,N…", help="rows to leave out")
    add("--number-format", choices=_NUMBER_FORMATS, help="default: what the amounts show")
    add(
        "--fill-down",
        action=argparse.BooleanOptionalAction,
        help="whether an empty parent is the one above it",
    )
    add("--encoding", default="", help="of a CSV file, such as cp1250 (default: detected)")
    add("--decimals", type=int, default=2, metavar="N", help="amounts are rounded to this many (default: 2)")
    add("--name", default="", help="the system's name")
    add("--unit", default="", help="such as EUR")


def run(args: argparse.Namespace) -> int:
    try:
        reading = _read(args)
        text = dumps(replace(reading.system, name=args.name, unit=args.unit))
    except Question as question:
        flag = _SETTLED_BY[question.topic].format(
            rows=question.rows, row=",".join(map(str, question.rows[:11]))
        )
        return _fail(f"{args.file}: {question} {flag}")
    except InputError as error:
        return _fail(f"{args.file}: {error}")
    except OSError as error:
        return _fail(f"{args.file}: {error.strerror}")
    sys.stdout.flush()
    sys.stdout.buffer.write(text.rstrip("\n").encode() + b"\n")
    print(*_report(reading), sep="\n", file=sys.stderr)
    return 0


def _fail(message: str) -> int:
    print(message, file=sys.stderr)
    return 2


def _read(args: argparse.Namespace) -> Reading:
    mapping = _mapping(args)
    with args.file.open("rb") as stream:
        data = stream.read(capacity.MAX_FILE_BYTES + 1)
    grid = choose_sheet(open_book(data, args.encoding), mapping)
    reading = read_budget(grid, _with_name_columns(mapping, grid))
    if reading.questions:
        raise reading.questions[0]
    check_system(reading.system)
    return reading


def _mapping(args: argparse.Namespace) -> Mapping:
    if args.amount is None and args.across is None and not args.reference:
        raise InputError("Give --amount, --across or --reference.")
    hierarchies = []
    for argument in args.dimension:
        name, columns = _pair(argument, "=", "--dimension", "NAME=COLUMN>COLUMN")
        hierarchies.append(Hierarchy(name, tuple(Level(column.strip()) for column in columns.split(">"))))
    across = None
    if args.across is not None:
        name, columns = _pair(args.across, "=", "--across", "NAME=FIRST..LAST")
        across = Across(name, *_pair(columns, r"\.\.(?!\.)", "--across", "NAME=FIRST..LAST"))
    wanted: dict[str, list[tuple[str, str]]] = {}
    for column, value in (_pair(argument, "=", "--only", "COLUMN=VALUE") for argument in args.only):
        wanted.setdefault(fold(column), []).append((column, value))
    return Mapping(
        hierarchies=tuple(hierarchies),
        amounts=() if args.amount is None else (Amount(args.amount),),
        references=tuple(
            ReferenceColumn(*_pair(argument, "=", "--reference", "NAME=COLUMN"))
            for argument in args.reference
        ),
        across=across,
        filters=tuple(Filter(pairs[0][0], tuple(value for _, value in pairs)) for pairs in wanted.values()),
        sheet=args.sheet,
        header_row=args.header_row,
        first_row=args.rows[0],
        last_row=args.rows[1],
        decimal_mark=_NUMBER_FORMATS.get(args.number_format),
        fill_down=args.fill_down,
        keep_rows=args.keep_rows,
        skip_rows=args.skip_rows,
        decimals=args.decimals,
    )


def _with_name_columns(mapping: Mapping, grid: Grid) -> Mapping:
    """Splits CODE+NAME, unless a header itself has the plus sign."""
    header = find_header(grid, mapping)

    def split(level: Level) -> Level:
        return level if header.has(level.column) else Level(*map(str.strip, level.column.split("+", 1)))

    hierarchies = tuple(
        replace(entry, levels=tuple(map(split, entry.levels))) for entry in mapping.hierarchies
    )
    return replace(mapping, hierarchies=hierarchies)


def _pair(argument: str, separator: str, flag: str, form: str) -> tuple[str, str]:
    parts = [part.strip() for part in re.split(separator, argument, maxsplit=1)]
    if len(parts) < 2 or not parts[0]:
        raise InputError(f'{flag} takes {form}, not "{argument}".')
    return parts[0], parts[1]


def _row_number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,8}", text.strip()):
        raise argparse.ArgumentTypeError(f'"{text}" is not a row number')
    return int(text)


def _row_range(text: str) -> tuple[int | None, int | None]:
    ends = re.fullmatch(r"([0-9]{0,8})(?:\.\.|-|:)([0-9]{0,8})", text.strip())
    if not ends or (ends[2] and int(ends[2]) < max(int(ends[1] or 1), 1)):
        raise argparse.ArgumentTypeError(f'"{text}" is not a range of rows such as 275..908')
    return int(ends[1] or 0) or None, int(ends[2] or 0) or None


def _row_list(text: str) -> tuple[int, ...]:
    return tuple(map(_row_number, text.split(",")))


def _report(reading: Reading) -> list[str]:
    def total(amount: Decimal, row: int | None) -> str:
        return f"{amount:f}, as in row {row}." if row else f"{amount:f}."

    lines = [f"Read {reading.line_count:,} rows."]
    if reading.totals:
        lines[0] += f" Control total: {total(reading.totals['target'], reading.total_row)}"
    for name, amount in reading.reference_totals.items():
        lines.append(f'Reference "{name}": {total(amount, reading.reference_rows[name])}')
    runs: dict[Reason, list[str]] = {}
    for first, last, reason in reading.left_out():
        runs.setdefault(reason, []).append(str(first) if first == last else f"{first}-{last}")
    for reason, listed in runs.items():
        more = ", …" if len(listed) > _LISTED_RUNS else ""
        count = int((reading.reasons == reason).sum())
        lines.append(
            f"Left out, {REASONS[reason].lower()} ({count:,}): rows {', '.join(listed[:_LISTED_RUNS])}{more}"
        )
    return lines + reading.notices
