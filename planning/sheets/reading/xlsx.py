"""XLSX: calamine's values, which are quick to get, with what the sheet's XML adds to them."""

import io
from functools import cached_property

from python_calamine import CalamineWorkbook

from planning.sheets.reading.grid import Grid, Merge
from planning.sheets.reading.xlsx_cells import read_cells
from planning.sheets.reading.xlsx_package import Package
from planning.sheets.reading.xlsx_scan import scan_xlsx


class XlsxWorkbook:
    def __init__(self, data: bytes, package: Package) -> None:
        self._data, self._package = data, package
        self.names, self.hidden = list(package.sheets), package.hidden

    def read(self, name: str) -> Grid:
        scan, fits = scan_xlsx(self._package, name)
        grid, scan.merges = (fits and self._read_quickly(name)) or read_cells(self._package, name)
        if not fits:
            height, width = len(grid.rows), max(map(len, grid.rows), default=0)
            scan.faults = {at: fault for at, fault in scan.faults.items() if at[0] < height and at[1] < width}
        scan.apply(grid)
        return grid

    @cached_property
    def _calamine(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(self._data))

    def _read_quickly(self, name: str) -> tuple[Grid, list[Merge]] | None:
        try:
            sheet = self._calamine.get_sheet_by_name(name)
            merges = [(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
            return Grid(name, sheet.to_python(skip_empty_area=False)), merges
        except (MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # A Rust panic is no Exception.
            return None
