"""The look of a printed plan: its type, tables and chart."""

from collections.abc import Sequence
from typing import NamedTuple

from reportlab.lib.colors import HexColor, white
from reportlab.lib.pagesizes import A4
from reportlab.platypus import Flowable, Table

from planning.sheets.writing.typesetting import FONT, Text, draw, printable, shortened, width_of

MARGIN = 50
WIDTH = A4[0] - 2 * MARGIN - 12
INK, MUTED, RULE = HexColor("#1b2733"), HexColor("#566474"), HexColor("#dfe4ea")
ACCENT, SOFT, WARNING = HexColor("#0f5f6b"), HexColor("#e4f0f2"), HexColor("#a32a22")
_PALE = HexColor("#b9c4cf")
_TABLE_SIZE = 8.5
_LEAST_FOR_NAMES = 135
_LONGEST_NOTE = 600


class Row(NamedTuple):
    name: str
    figures: Sequence[str]
    depth: int = 0
    is_sum: bool = False
    note: str = ""


class Bar(NamedTuple):
    name: str
    allocated: int
    requested: int | None
    caption: str


def text(words: str, size: float = 9.5, colour: HexColor = INK, *, after: float = 0) -> Text:
    return Text(words, size, colour, after=after)


def heading(words: str, size: float = 13) -> Text:
    return Text(words, size, ACCENT, before=16, after=6)


def warning(words: str) -> Text:
    return Text(words, 9, WARNING, before=8)


def tiles(figures: Sequence[tuple[str, str]]) -> Table:
    width = WIDTH / len(figures)
    size = min(15, *(15 * (width - 20) / width_of(value, 15) for _title, value in figures))
    cells = [
        [text(shortened(title, 8.5, 2 * width - 50), 8.5, MUTED) for title, _value in figures],
        [value for _title, value in figures],
    ]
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
    cells = [[text(title, 9, MUTED), text(value[:_LONGEST_NOTE], 9)] for title, value in pairs]
    look = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        ("TOPPADDING", (0, 0), (-1, -1), 1),
        ("FONT", (0, 0), (-1, -1), FONT),
    ]
    return Table(cells, [90, WIDTH - 90], style=look)


class Layout(NamedTuple):
    size: float
    widths: list[float]


def layout_of(titles: Sequence[str], rows: Sequence[Row]) -> Layout:
    """Shared by tables, so that their figures line up from page to page. Long figures get smaller type."""
    columns = zip(*(row.figures for row in rows), strict=True)
    widths = [
        max(
            min(width_of(printable(title), _TABLE_SIZE), 62), *(width_of(cell, _TABLE_SIZE) for cell in cells)
        )
        for title, cells in zip(titles, columns, strict=True)
    ]
    scale = min(1, (WIDTH - _LEAST_FOR_NAMES - 9 * len(widths)) / sum(widths))
    widths = [width * scale + 9 for width in widths]
    return Layout(_TABLE_SIZE * scale, [WIDTH - sum(widths), *widths])


def table(title: str, titles: Sequence[str], rows: Sequence[Row], layout: Layout) -> Table:
    size = layout.size
    heads = [Text(shortened(each, size, 170), size, MUTED, flush_right=True) for each in titles]
    cells: list[list[Flowable | str]] = [[text(title, size, MUTED), *heads]]
    look: list[tuple[object, ...]] = [
        ("FONT", (0, 0), (-1, -1), FONT, size),
        ("TEXTCOLOR", (0, 0), (-1, -1), INK),
        ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LEFTPADDING", (0, 0), (-1, -1), 4),
        ("RIGHTPADDING", (0, 0), (-1, -1), 4),
        ("LINEBELOW", (0, 0), (-1, 0), 0.7, MUTED),
    ]
    for row in rows:
        at = len(cells)
        cells.append([Text(row.name, size, INK, indent=10 * row.depth), *row.figures])
        if row.is_sum:
            look.append(("BACKGROUND", (0, at), (-1, at), SOFT))
        if row.note:
            note = row.note if len(row.note) <= _LONGEST_NOTE else row.note[:_LONGEST_NOTE] + "…"
            cells.append([Text(note, size, ACCENT, indent=10), *[""] * len(titles)])
            look += [
                ("SPAN", (0, at + 1), (-1, at + 1)),
                ("TOPPADDING", (0, at + 1), (-1, at + 1), 0),
                ("NOSPLIT", (0, at), (-1, at + 1)),
            ]
        look.append(("LINEBELOW", (0, len(cells) - 1), (-1, len(cells) - 1), 0.4, RULE))
    return Table(cells, layout.widths, style=look, repeatRows=1)


class Chart(Flowable):
    """What is allocated as a dark bar, inside a pale one for what was requested."""

    _PITCH, _LEFT, _RIGHT = 22, 165, WIDTH - 95

    def __init__(self, bars: Sequence[Bar], legend: tuple[str, str]) -> None:
        super().__init__()
        self.bars, self.legend = bars, legend
        self.width, self.height = WIDTH, self._PITCH * (len(bars) + 1)
        ends = [0, *(steps for bar in bars for steps in (bar.allocated, bar.requested or 0))]
        self.low, self.span = min(ends), max(max(ends) - min(ends), 1)

    def draw(self) -> None:
        zero = self._place(0)
        for position, bar in enumerate(self.bars):
            y = self.height - self._PITCH * (position + 0.5)
            self._write(0, y, shortened(bar.name, 8.5, self._LEFT - 8))
            self._bar(zero, self._place(bar.requested or 0), y, 15, _PALE)
            self._bar(zero, self._place(bar.allocated), y, 8, ACCENT)
            self._write(WIDTH - width_of(bar.caption, 8.5), y, bar.caption)
        self.canv.setStrokeColor(MUTED)
        self.canv.setLineWidth(0.5)
        self.canv.line(zero, self._PITCH, zero, self.height)
        keys = [(self.legend[0], 8, ACCENT), (self.legend[1], 12, _PALE)]
        for position, (words, height, colour) in enumerate(keys[: 1 + any(b.requested for b in self.bars)]):
            x = self._LEFT + 90 * position
            self._bar(x, x + 14, 7, height, colour)
            self._write(x + 19, 7, words)

    def _place(self, steps: int) -> float:
        return self._LEFT + (self._RIGHT - self._LEFT) * (steps - self.low) / self.span

    def _bar(self, start: float, end: float, y: float, height: float, colour: HexColor) -> None:
        self.canv.setFillColor(colour)
        self.canv.rect(min(start, end), y - height / 2, abs(end - start), height, stroke=0, fill=1)

    def _write(self, x: float, y: float, words: str) -> None:
        self.canv.setFillColor(INK)
        draw(self.canv, x, y - 3, words, 8.5)
