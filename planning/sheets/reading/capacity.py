"""The largest spreadsheets that are read. Each check comes before the work it would make costly."""

from solver.errors import InputError

MAX_FILE_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_ROWS = 3_000_000
MAX_COLUMNS = 16_384
MAX_SHEET_CELLS = 50_000_000


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"The file is larger than the limit of {MAX_FILE_BYTES // 2**20} MB.")


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The workbook unpacks to {size // 2**20:,} MB; the limit is {MAX_UNPACKED_BYTES // 2**20:,} MB."
        )


def place_of(sheet: str) -> str:
    return f'Sheet "{sheet}"' if sheet else "The file"


def check_cell_count(place: str, count: int) -> None:
    if count > MAX_SHEET_CELLS:
        raise InputError(f"{place} has more cells than the limit of {MAX_SHEET_CELLS:,}.")


def holds(rows: int, columns: int) -> bool:
    return rows <= MAX_ROWS and columns <= MAX_COLUMNS and rows * columns <= MAX_SHEET_CELLS


def check_extent(place: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{place} has more rows than the limit of {MAX_ROWS:,}.")
    if columns > MAX_COLUMNS:
        raise InputError(f"{place} has more columns than the limit of {MAX_COLUMNS:,}.")
    if rows * columns > MAX_SHEET_CELLS:
        raise InputError(
            f"{place} spans {rows:,} rows by {columns:,} columns; the limit is {MAX_SHEET_CELLS:,} cells. "
            "If the table is smaller, delete the stray cells far below or to the right of it."
        )
