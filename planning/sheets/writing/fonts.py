"""Finds a font for each character: among those installed with the program, then among the machine's."""

import os
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import uharfbuzz as hb

PACKAGED = {
    "fontpkg_noto_sans": "files/NotoSans[wdth,wght].ttf",
    "fontpkg_noto_sans_arabic": "files/NotoSansArabic[wdth,wght].ttf",
    "fontpkg_noto_sans_thai": "files/NotoSansThai[wdth,wght].ttf",
    "fontpkg_arimo": "files/Arimo[wght].ttf",  # Hebrew, and signs
    "noto_cjk_sans_otc": "NotoSansCJK-Regular.ttc",  # the extra `cjk`
}
FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.local/share/fonts",
    "~/.fonts",
    "/System/Library/Fonts",
    "/Library/Fonts",
    "~/Library/Fonts",
)
EM = 1000
"""Every font is measured in these units."""
_ORNATE = ("bold", "italic", "oblique", "light", "thin", "black", "medium", "mono", "serif", "condensed")


@dataclass(frozen=True, eq=False)
class Font:
    family: str
    shaper: hb.Font

    def has(self, characters: str) -> bool:
        return all(self._draws(character) for character in characters if not is_invisible(character))

    def _draws(self, character: str) -> bool:
        glyph = self.shaper.get_nominal_glyph(ord(character))
        # A font of coloured pictures has the character but no outline for it.
        return bool(glyph) and (character == " " or bool(self.outline(glyph)))

    def outline(self, glyph: int) -> str:
        """As PDF's path operators."""
        pen = _Pen()
        self.shaper.draw_glyph_with_pen(glyph, pen)
        return " ".join(pen.steps)


def packaged_path(package: str) -> Path | None:
    spec = find_spec(package)
    return Path(spec.origin).parent / PACKAGED[package] if spec and spec.origin else None


@lru_cache(maxsize=50_000)
def font_for(characters: str, region: str = "") -> Font | None:
    """The first that has them all. `region` chooses among the forms of Chinese characters."""
    for fonts in (_packaged, _on_the_machine):
        if first := next((font for font in fonts() if font.has(characters)), None):
            kin = (font for font in fonts() if " CJK " in first.family and " CJK " in font.family)
            return next(
                (font for font in kin if font.family.endswith(region) and font.has(characters)), first
            )
    return None


def missing_from(text: str) -> set[str]:
    """The characters that no font has."""
    if text.isascii():
        return set()
    characters = set(unicodedata.normalize("NFC", text))
    return {each for each in characters if not (each.isspace() or is_invisible(each) or font_for(each))}


def is_invisible(character: str) -> bool:
    """Controls, joiners, marks of direction and selectors of variants."""
    is_selector = "\ufe00" <= character <= "\ufe0f" or "\U000e0100" <= character <= "\U000e01ef"
    return is_selector or unicodedata.category(character) in ("Cc", "Cf")


def is_east_asian(character: str) -> bool:
    return "\u1100" <= character <= "\u11ff" or (
        unicodedata.east_asian_width(character) in "WFH"
        and ("\u2e80" <= character <= "\uffdc" or character >= "\U00020000")
    )


def region_of(text: str) -> str:
    """Japan, Korea and the two ways of writing Chinese draw the same characters differently."""
    characters = set(text)
    if any("\u3041" <= each <= "\u30fa" for each in characters):
        return "JP"
    if any("\uac00" <= each <= "\ud7a3" for each in characters):
        return "KR"
    han = "".join(filter(is_east_asian, characters))
    encodings = {"SC": "gb2312", "TC": "big5", "JP": "shift_jis"}
    return max(encodings, key=lambda region: len(han.encode(encodings[region], "ignore")))


@cache
def _packaged() -> list[Font]:
    return [font for path in map(packaged_path, PACKAGED) if path for font in _fonts_in(path)]


@cache
def _on_the_machine() -> list[Font]:
    """The plainest first."""
    paths = [
        path
        for folder in FOLDERS
        for path in Path(os.path.expanduser(folder)).rglob("*")  # noqa: PTH111  (there may be no home)
        # macOS's last resort has a box for every character.
        if path.suffix.lower() in (".ttf", ".otf", ".ttc", ".otc") and "LastResort" not in path.name
    ]
    paths.sort(key=lambda path: (sum(word in path.name.lower() for word in _ORNATE), path.name))
    return [font for path in paths for font in _fonts_in(path)]


def _fonts_in(path: Path) -> Iterator[Font]:
    try:
        blob = hb.Blob.from_file_path(str(path))
    except hb.HarfBuzzError:
        return
    for index in range(hb.Face(blob).count):
        face = hb.Face(blob, index)
        shaper = hb.Font(face)
        shaper.scale = (EM, EM)
        shaper.set_variations({"wght": 400})
        yield Font(face.get_name(hb.OTNameIdPredefined.FONT_FAMILY) or "", shaper)


_Point = tuple[float, float]


class _Pen:
    """The methods are those that HarfBuzz calls."""

    def __init__(self) -> None:
        self.steps: list[str] = []
        self._at: _Point = (0, 0)

    def moveTo(self, point: _Point) -> None:
        self._add("m", point)

    def lineTo(self, point: _Point) -> None:
        self._add("l", point)

    def curveTo(self, *points: _Point) -> None:
        self._add("c", *points)

    def qCurveTo(self, control: _Point, end: _Point) -> None:
        handles = [((x + 2 * control[0]) / 3, (y + 2 * control[1]) / 3) for x, y in (self._at, end)]
        self._add("c", *handles, end)

    def closePath(self) -> None:
        self.steps.append("h")

    def _add(self, operator: str, *points: _Point) -> None:
        self.steps += [*(f"{x:.0f} {y:.0f}" for x, y in points), operator]
        self._at = points[-1]
