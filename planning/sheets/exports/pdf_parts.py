"""The look of a printed plan: its type, tables and chart."""

import unicodedata
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple
from xml.sax.saxutils import escape

from reportlab.graphics.shapes import Drawing, Line, Rect, String
from reportlab.lib.colors import HexColor, white
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph, Table

FONT = "NotoSans"
MARGIN = 50
WIDTH = A4[0] - 2 * MARGIN - 12
INK, MUTED, RULE = HexColor("#1b2733"), HexColor("#566474"), HexColor("#dfe4ea")
ACCENT, SOFT, WARNING = HexColor("#0f5f6b"), HexColor("#e4f0f2"), HexColor("#a32a22")
_PALE = HexColor("#b9c4cf")
_TABLE_SIZE = 8.5


class Row(NamedTuple):
    name: str
    figures: Sequence[str]
    depth: int = 0
    is_sum: bool = False


class Bar(NamedTuple):
    name: str
    allocated: int
    requested: int | None
    caption: str


@cache
def load_font() -> None:
    registerFont(TTFont(FONT, str(files("fontpkg_noto_sans") / "files" / "NotoSans[wdth,wght].ttf")))


def printable(words: str) -> str:
    return " ".join(unicodedata.normalize("NFC", words).split())


def text(words: str, size: float = 9.5, colour: HexColor = INK, **style: object) -> Paragraph:
    look = ParagraphStyle("", fontName=FONT, fontSize=size, leading=size * 1.3, textColor=colour, **style)
    return Paragraph(escape(printable(words)), look)


def heading(words: str, size: float = 13) -> Paragraph:
    return text(words, size, ACCENT, spaceBefore=16, spaceAfter=6)


def shortened(words: str, size: float, width: float) -> str:
    words = printable(words)
    if stringWidth(words, FONT, size) <= width:
        return words
    while stringWidth(words + "…", FONT, size) > width:
        words = words[:-1]
    return words.rstrip() + "…"


def tiles(figures: Sequence[tuple[str, str]]) -> Table:
    width = WIDTH / len(figures)
    size = min(15, *(15 * (width - 20) / stringWidth(value, FONT, 15) for _title, value in figures))
    cells = [[text(title, 8.5, MUTED) for title, _value in figures], [value for _title, value in figures]]
    look = [
        ("BACKGROUND", (0, 0), (-1, -1), SOFT),
        ("LINEAFTER", (0, 0), (-2, -1), 5, white),
        ("FONT", (0, 0), (-1, -1), FONT, size),
        ("TEXTCOLOR", (0, 0), (-1, -1), INK),
        ("LEFTPADDING", (0, 0), (-1, -1), 11),
        ("TOPPADDING", (0, 0), (-1, 0), 9),
        ("BOTTOMPADDING", (0, 0), (-1, 0), 0),
        ("BOTTOMPADDING", (0, 1), (-1, 1), 11),
    ]
    return Table(cells, [width] * len(figures), style=look, spaceBefore=14, spaceAfter=12)


def facts(pairs: Sequence[tuple[str, str]]) -> Table:
    cells = [[text(title, 9, MUTED), text(value[:600], 9)] for title, value in pairs]
    look = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        ("TOPPADDING", (0, 0), (-1, -1), 1),
        ("FONT", (0, 0), (-1, -1), FONT),
    ]
    return Table(cells, [90, WIDTH - 90], style=look)


def column_widths(titles: Sequence[str], rows: Sequence[Row]) -> list[float]:
    """Shared by all tables, so that their figures line up from page to page."""
    columns = zip(titles, *(row.figures for row in rows), strict=True)
    widths = [max(stringWidth(cell, FONT, _TABLE_SIZE) for cell in column) + 16 for column in columns]
    return [WIDTH - sum(widths), *widths]


def table(title: str, titles: Sequence[str], rows: Sequence[Row], widths: Sequence[float]) -> Table:
    cells = [[text(title, 8, MUTED), *titles]]
    cells += [[text(row.name, _TABLE_SIZE, leftIndent=10 * row.depth), *row.figures] for row in rows]
    look = [
        ("FONT", (0, 0), (-1, -1), FONT, _TABLE_SIZE),
        ("TEXTCOLOR", (0, 0), (-1, 0), MUTED),
        ("TEXTCOLOR", (0, 1), (-1, -1), INK),
        ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 1), (-1, -1), 0.4, RULE),
        ("LINEBELOW", (0, 0), (-1, 0), 0.7, MUTED),
        *(("BACKGROUND", (0, at), (-1, at), SOFT) for at, row in enumerate(rows, 1) if row.is_sum),
    ]
    return Table(cells, widths, style=look, repeatRows=1)


def chart(bars: Sequence[Bar], legend: tuple[str, str]) -> Drawing:
    """What is allocated as a dark bar, inside a pale one for what was requested."""
    pitch, left, right = 22, 165, WIDTH - 95
    drawing = Drawing(WIDTH, pitch * len(bars) + 22)
    ends = [0, *(steps for bar in bars for steps in (bar.allocated, bar.requested or 0))]
    low, span = min(ends), max(max(ends) - min(ends), 1)

    def place(steps: int) -> float:
        return left + (right - left) * (steps - low) / span

    def draw(steps: int, y: float, height: float, colour: HexColor) -> None:
        start, end = sorted((place(0), place(steps)))
        drawing.add(Rect(start, y - height / 2, end - start, height, fillColor=colour, strokeColor=None))

    def write(x: float, y: float, words: str, anchor: str = "start") -> None:
        drawing.add(String(x, y - 3, words, fontName=FONT, fontSize=8.5, fillColor=INK, textAnchor=anchor))

    for position, bar in enumerate(bars):
        y = drawing.height - pitch * (position + 0.5)
        write(0, y, shortened(bar.name, 8.5, left - 8))
        draw(bar.requested or 0, y, 15, _PALE)
        draw(bar.allocated, y, 8, ACCENT)
        write(WIDTH, y, bar.caption, "end")
    drawing.add(Line(place(0), 22, place(0), drawing.height, strokeColor=MUTED, strokeWidth=0.5))
    keys = [(legend[0], 8, ACCENT), (legend[1], 12, _PALE)][: 1 + any(bar.requested for bar in bars)]
    for position, (words, height, colour) in enumerate(keys):
        drawing.add(
            Rect(left + 90 * position, 7 - height / 2, 14, height, fillColor=colour, strokeColor=None)
        )
        write(left + 90 * position + 19, 7, words)
    return drawing
