"""What the styles of an ODS file say: indents, padded codes, durations and hidden sheets."""

import re
from xml.etree.ElementTree import Element

from planning.sheets.reading.formatting import Style

_POINTS = {"in": 72, "cm": 72 / 2.54, "mm": 72 / 25.4, "pt": 1, "pc": 12, "px": 0.75}
_POINTS_PER_INDENT = 10
_MOST_PARENTS = 20


class OdsStyles:
    """Tags and attributes are given without their namespace prefixes."""

    def __init__(self) -> None:
        self._styles: dict[tuple[str, str], Element] = {}
        self._formats: dict[str, Element] = {}
        self._found: dict[str, tuple[Style, bool]] = {}

    def add(self, styles: Element) -> None:
        for entry in styles:
            if entry.tag == "style":
                self._styles[entry.get("family", ""), entry.get("name", "")] = entry
            else:
                self._formats[entry.get("name", "")] = entry

    def hides(self, table_style: str) -> bool:
        return self._inherited("table", table_style, "table-properties", "display") == "false"

    def of_cell(self, name: str) -> tuple[Style, bool]:
        """The style, and whether it shows a time as a duration."""
        if name not in self._found:
            margin = self._inherited("table-cell", name, "paragraph-properties", "margin-left")
            found = re.fullmatch(r"(\d{0,6}\.?\d+)(in|cm|mm|pt|pc|px)", margin[:30])
            indent = round(float(found[1]) * _POINTS[found[2]] / _POINTS_PER_INDENT) if found else 0
            shape = self._formats.get(
                self._inherited("table-cell", name, ".", "data-style-name"), Element("")
            )
            self._found[name] = Style.of(indent, _zeros(shape)), shape.get("truncate-on-overflow") == "false"
        return self._found[name]

    def _inherited(self, family: str, name: str, part: str, attribute: str) -> str:
        for _ in range(_MOST_PARENTS):
            if (style := self._styles.get((family, name))) is None:
                break
            if (properties := style.find(part)) is not None and attribute in properties.attrib:
                return properties.attrib[attribute]
            name = style.get("parent-style-name", "")
        return ""


def _zeros(shape: Element) -> str:
    """The number format as Excel writes it, if it is no more than 000."""
    parts = [part for part in shape if part.tag != "text-properties"]
    if shape.tag != "number-style" or [part.tag for part in parts] != ["number"] or len(parts[0]):
        return ""
    digits = parts[0].get("min-integer-digits", "")[:3]
    is_plain = parts[0].get("decimal-places", "0") == "0" and parts[0].get("grouping") != "true"
    return "0" * int(digits) if is_plain and digits.isdecimal() else ""
