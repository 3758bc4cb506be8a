"""Text in any script on a PDF's page: measured, shortened, broken into lines and drawn."""

import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import groupby, pairwise

from reportlab.lib.colors import Color
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from planning.sheets.writing.fonts import EM, is_east_asian, missing_from, packaged_path, region_of
from planning.sheets.writing.glyph_fonts import draw_glyphs
from planning.sheets.writing.shaping import clusters, is_right_to_left, shaped

FONT = "NotoSans"
STAND_IN = "[?]"
_LEADING = 1.35
_NEVER_FIRST = "、。，．・：；？！ー）」』】〕〉》々ゃゅょっャュョッァィゥェォ,.:;?!)”"
_NEVER_LAST = "（「『【〔〈《(“"
_THAI_FIRST = "เแโใไ"
"""Thai has no spaces between words, but these vowels always begin a syllable."""

_region = ContextVar("region", default="")
# ReportLab keeps the subsets of a font in the font itself, which all documents share.
_building = threading.Lock()


@contextmanager
def typesetting(sample: str) -> Iterator[None]:
    """Build a document inside this. `sample` is its text, which tells its language."""
    with _building:
        _plain_characters()
        _region.set(region_of(sample))
        yield


@cache
def _plain_characters() -> frozenset[str]:
    """Those that the usual font prints with no shaping. This loads it."""
    font = TTFont(FONT, str(packaged_path("fontpkg_noto_sans")))
    registerFont(font)
    characters = (chr(code) for code in font.face.charToGlyph if code < 0x530 or 0x1E00 <= code <= ord("−"))
    return frozenset(each for each in characters if unicodedata.category(each)[0] not in "MC")


def printable(words: str) -> str:
    """On one line, with a stand-in for each stretch that no font has."""
    words = " ".join(unicodedata.normalize("NFC", words).split())
    if missing := missing_from(words):
        runs = groupby(words, missing.__contains__)
        return "".join(STAND_IN if is_missing else "".join(run) for is_missing, run in runs)
    return words


def width_of(words: str, size: float) -> float:
    if _plain_characters().issuperset(words):
        return float(stringWidth(words, FONT, size))
    return sum(glyph.advance for glyph in shaped(words, is_right_to_left(words), _region.get())) * size / EM


def shortened(words: str, size: float, width: float) -> str:
    words = printable(words)
    if width_of(words, size) <= width:
        return words
    return _head(words, size, width - width_of("…", size)).rstrip() + "…"


def draw(canvas: Canvas, x: float, y: float, words: str, size: float, backwards: bool | None = None) -> None:
    """`words` are `printable`. `backwards` is the direction of the paragraph that they are a line of."""
    if _plain_characters().issuperset(words) and not backwards:
        canvas.setFont(FONT, size)
        canvas.drawString(x, y, words)
    else:
        backwards = is_right_to_left(words) if backwards is None else backwards
        draw_glyphs(canvas, x, y, shaped(words, backwards, _region.get()), size)


def lines_of(words: str, size: float, width: float) -> list[str]:
    if width_of(words, size) <= width:
        return [words]
    lines = [""]
    for piece in _pieces(words):
        if lines[-1] and width_of((lines[-1] + piece).rstrip(), size) > width:
            lines.append("")
        lines[-1] += piece
        while (head := _head(last := lines[-1].rstrip(), size, width)) != last:
            lines[-1:] = [head, lines[-1][len(head) :]]
    return [line.rstrip() for line in lines]


def _head(words: str, size: float, width: float) -> str:
    """As many letters as fit, and at least one."""
    if width_of(words, size) <= width:
        return words
    letters = clusters(words)
    low, high = 1, len(letters)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (
            (middle, high) if width_of("".join(letters[:middle]), size) <= width else (low, middle - 1)
        )
    return "".join(letters[:low])


def _pieces(words: str) -> Iterator[str]:
    """Cut wherever a line may end."""
    piece = ""
    for letter, following in pairwise([*clusters(words), ""]):
        piece += letter
        if not following or _may_break(letter[0], following[0]):
            yield piece
            piece = ""


def _may_break(before: str, after: str) -> bool:
    if before == " " or after in _THAI_FIRST:
        return True
    is_bound = after == " " or after in _NEVER_FIRST or before in _NEVER_LAST
    is_korean = "\uac00" <= before <= "\ud7a3"
    return not is_bound and not is_korean and (is_east_asian(before) or is_east_asian(after))


class Text(Flowable):
    """A paragraph that stays on one page."""

    def __init__(
        self,
        words: str,
        size: float,
        colour: Color,
        *,
        indent: float = 0,
        flush_right: bool = False,
        before: float = 0,
        after: float = 0,
    ) -> None:
        super().__init__()
        self.words = "".join(clusters(words)) if not (words := printable(words)).isprintable() else words
        self.size, self.colour, self.indent, self.flush_right = size, colour, indent, flush_right
        self.spaceBefore, self.spaceAfter = before, after
        self.lines: list[str] = []
        self.width: float = 0

    def wrap(self, width: float, _height: float) -> tuple[float, float]:
        if width != self.width or not self.lines:
            self.lines = lines_of(self.words, self.size, width - self.indent)
        self.width, self.height = width, len(self.lines) * self.size * _LEADING
        return self.width, self.height

    def draw(self) -> None:
        self.canv.setFillColor(self.colour)
        backwards, widths = is_right_to_left(self.words), [width_of(line, self.size) for line in self.lines]
        right = self.width if self.flush_right else self.indent + max(widths)
        for at, (line, width) in enumerate(zip(self.lines, widths, strict=True)):
            x = right - width if backwards or self.flush_right else self.indent
            draw(self.canv, x, self.height - self.size * (1 + at * _LEADING), line, self.size, backwards)
