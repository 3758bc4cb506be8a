"""Puts shaped glyphs in a PDF as Type 3 fonts, so that they can be searched and copied.

These hold bare outlines, and so take any kind of font. ReportLab itself refuses PostScript outlines, which
most Chinese, Japanese and Korean fonts have.
"""

from collections.abc import Sequence
from itertools import groupby

from reportlab.pdfbase.pdfdoc import PDFArray, PDFDictionary, PDFDocument, PDFName, PDFStream
from reportlab.pdfgen.canvas import Canvas

from planning.sheets.writing.fonts import EM, Font
from planning.sheets.writing.shaping import Glyph

_PER_FONT = 100
"""The most that one block of a character map may hold."""
_BOX = (-EM, -EM, 3 * EM, 2 * EM)
_Key = tuple[Font, int, str, int]


def draw_glyphs(canvas: Canvas, x: float, y: float, glyphs: Sequence[Glyph], size: float) -> None:
    document = canvas._doc
    fonts = next((each for each in document.delayedFonts if isinstance(each, _GlyphFonts)), None)
    if fonts is None:
        document.delayedFonts.append(fonts := _GlyphFonts())
    steps = [f"q BT 1 0 0 1 {x:.2f} {y:.2f} Tm"]
    placed = [(*divmod(fonts.place_of(glyph), _PER_FONT), glyph) for glyph in glyphs]
    for (font, rise), run in groupby(placed, lambda entry: (entry[0], entry[2].y)):
        codes = (f"{-each.x} <{code:02x}> {each.x}" if each.x else f"<{code:02x}>" for _, code, each in run)
        steps.append(f"/G{font} {size:.2f} Tf {rise * size / EM:.2f} Ts [{' '.join(codes)}] TJ")
    canvas.addLiteral(" ".join([*steps, "ET Q"]))


class _GlyphFonts:
    def __init__(self) -> None:
        self._places: dict[_Key, int] = {}

    def place_of(self, glyph: Glyph) -> int:
        key = (glyph.font, glyph.number, glyph.text, glyph.advance)
        return self._places.setdefault(key, len(self._places))

    def addObjects(self, document: PDFDocument) -> None:
        """ReportLab calls this as it saves."""
        keys = list(self._places)
        for number, start in enumerate(range(0, len(keys), _PER_FONT)):
            font = _font(document, keys[start : start + _PER_FONT])
            document.idToObject["BasicFonts"].dict[f"G{number}"] = document.Reference(font)


def _font(document: PDFDocument, keys: list[_Key]) -> PDFDictionary:
    drawings = {}
    for code, (font, glyph, _text, advance) in enumerate(keys):
        outline = font.outline(glyph)
        content = f"{advance} 0 {' '.join(map(str, _BOX))} d1 {outline} {'f' if outline else ''}"
        drawings[f"glyph{code}"] = document.Reference(PDFStream(content=content))
    names = PDFArray([0, *map(PDFName, drawings)])
    return PDFDictionary(
        {
            "Type": PDFName("Font"),
            "Subtype": PDFName("Type3"),
            "FontBBox": PDFArray(_BOX),
            "FontMatrix": PDFArray([1 / EM, 0, 0, 1 / EM, 0, 0]),
            "CharProcs": PDFDictionary(drawings),
            "Encoding": PDFDictionary({"Type": PDFName("Encoding"), "Differences": names}),
            "FirstChar": 0,
            "LastChar": len(keys) - 1,
            "Widths": PDFArray([advance for *_rest, advance in keys]),
            "Resources": PDFDictionary({}),
            "ToUnicode": document.Reference(PDFStream(content=_character_map([key[2] for key in keys]))),
        }
    )


def _character_map(texts: list[str]) -> str:
    entries = [f"<{code:02x}> <{text.encode('utf-16-be').hex()}>" for code, text in enumerate(texts)]
    return "\n".join(
        [
            "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
            "/CMapName /Glyphs def /CMapType 2 def",
            "1 begincodespacerange\n<00> <ff>\nendcodespacerange",
            f"{len(entries)} beginbfchar",
            *entries,
            "endbfchar",
            "endcmap CMapName currentdict /CMap defineresource pop end end",
        ]
    )
