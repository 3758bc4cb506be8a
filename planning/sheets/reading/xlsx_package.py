"""The parts of an XLSX file: which sheets it has and where, and its styles."""

import io
import posixpath
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from planning.sheets.reading.formatting import Style

WORKBOOK = "xl/workbook.xml"
STRINGS = "xl/sharedStrings.xml"
_STYLES = "xl/styles.xml"
_BUILT_IN_FORMATS = {
    **dict.fromkeys(("14", "15", "16", "17", "22"), "yyyy-mm-dd"),
    **dict.fromkeys(("18", "19", "20", "21", "45", "47"), "h:mm:ss"),
    "46": "[h]:mm:ss",
}


class Package:
    """Parts are found whatever their letter case and slashes."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = {name.replace("\\", "/").lstrip("/").lower(): name for name in archive.namelist()}
        self.sheets: dict[str, str] = {}
        self.hidden: set[str] = set()
        self.styles: dict[bytes, Style] = {}
        self.number_formats: dict[str, str] = {}
        self.from_1904 = False
        if self.has(WORKBOOK):
            self._read_workbook()
            self._read_styles()

    def has(self, path: str) -> bool:
        return path.lower() in self._members

    def open(self, path: str) -> IO[bytes]:
        return self._archive.open(self._members[path.lower()])

    def open_text(self, path: str) -> IO[str]:
        return io.TextIOWrapper(self.open(path), "utf-8-sig", "replace")

    def read(self, path: str) -> bytes:
        return self._archive.read(self._members[path.lower()]) if self.has(path) else b""

    def _read_workbook(self) -> None:
        workbook = ElementTree.fromstring(self.read(WORKBOOK).strip())
        relations = ElementTree.fromstring(self.read("xl/_rels/workbook.xml.rels").strip())
        targets = {
            relation.get("Id"): relation.get("Target", "").replace("\\", "/")
            for relation in relations
            if relation.get("Type", "").endswith("/worksheet")
        }
        self.from_1904 = any(entry.get("date1904") in ("1", "true") for entry in workbook)
        for sheet in workbook.iterfind(".//{*}sheet"):
            name = sheet.get("name", "")
            if target := next(
                (targets.get(value) for key, value in sheet.items() if key.endswith("}id")), ""
            ):
                path = posixpath.normpath(posixpath.join("xl", target)).lstrip("/")
                self.sheets[name] = path if self.has(path) else target
                if sheet.get("state", "visible") != "visible":
                    self.hidden.add(name)

    def _read_styles(self) -> None:
        try:
            root = ElementTree.fromstring(self.read(_STYLES).strip())
        except ElementTree.ParseError:
            return
        formats = _BUILT_IN_FORMATS | {
            entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in root.iterfind("{*}numFmts/*")
        }
        for number, entry in enumerate(root.iterfind("{*}cellXfs/*")):
            indents = (alignment.get("indent", "") for alignment in entry.iterfind("{*}alignment"))
            number_format = self.number_formats[str(number)] = formats.get(entry.get("numFmtId", ""), "")
            if (style := Style.of(sum(map(int, filter(str.isdecimal, indents))), number_format)) != Style():
                self.styles[b"%d" % number] = style
