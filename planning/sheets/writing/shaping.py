"""Turns text into glyphs in the order in which they stand on the line.

ReportLab has no fallback from one font to another, and reorders right-to-left text only by whole words.
"""

import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import uharfbuzz as hb
from bidi import algorithm as bidi

from planning.sheets.writing.fonts import Font, font_for, is_invisible

_JOINERS = "\u200c\u200d"
_SARA_AM = "\u0e33\u0eb3"
"""Letters by their category, which Thai and Lao write partly above the letter before."""
_CLOSING = {")": "(", "]": "[", "}": "{"}


class Glyph(NamedTuple):
    font: Font
    number: int
    text: str
    """What it stands for. Empty for all but one of the glyphs that make up a letter."""
    advance: int
    x: int
    y: int


def clusters(text: str) -> list[str]:
    """Each letter with its marks."""
    found: list[str] = []
    for character in text:
        if found and (unicodedata.category(character)[0] == "M" or character in _JOINERS + _SARA_AM):
            found[-1] += character
        elif not is_invisible(character):
            found.append(character)
    return found


def is_right_to_left(text: str) -> bool:
    """By most of its letters, since an English sentence may well begin with a Hebrew name."""
    if text.isascii():
        return False
    kinds = [unicodedata.bidirectional(character) for character in text]
    return kinds.count("R") + kinds.count("AL") > kinds.count("L")


@lru_cache(maxsize=4096)
def shaped(text: str, right_to_left: bool, region: str) -> tuple[Glyph, ...]:
    """One line, from left to right."""
    letters = clusters(text)
    fonts = _fonts(letters, region)
    order = _visual_order(letters, right_to_left)
    glyphs: list[Glyph] = []
    for (level, font, _script), run in groupby(
        order, lambda entry: (entry[1], fonts[entry[0]], _script_of(letters[entry[0]]))
    ):
        words = "".join(letters[at] for at, _level in sorted(run))
        glyphs += _run(words, font, is_backwards=bool(level % 2))
    return tuple(glyphs)


def _script_of(letter: str) -> str:
    """HarfBuzz shapes one script at a time, and one font may hold several."""
    return unicodedata.name(letter[0], "").partition(" ")[0] if letter[0].isalpha() else ""


def _fonts(letters: list[str], region: str) -> list[Font]:
    usual = font_for("a")
    assert usual
    return [font_for(letter, region) or font_for(letter[0], region) or usual for letter in letters]


def _visual_order(letters: list[str], right_to_left: bool) -> list[tuple[int, int]]:
    """Each letter's position and level, by Unicode's bidirectional algorithm. Odd levels run backwards."""
    storage = bidi.get_empty_storage() | {"base_level": int(right_to_left), "base_dir": "LR"[right_to_left]}
    # A character that is newer than Python has no direction.
    firsts = "".join(letter[0] if unicodedata.bidirectional(letter[0]) else "a" for letter in letters)
    bidi.get_embedding_levels(firsts, storage)
    entries = storage["chars"]
    for at, entry in enumerate(entries):
        entry["at"] = at
    bidi.explicit_embed_and_overrides(storage, False)
    bidi.resolve_weak_types(storage, False)
    bidi.resolve_neutral_types(storage, False)
    bidi.resolve_implicit_levels(storage, False)
    # The library predates the rule that a pair of brackets runs one way.
    opened = []
    for entry in entries:
        if entry["ch"] in _CLOSING.values():
            opened.append(entry)
        elif opened and opened[-1]["ch"] == _CLOSING.get(entry["ch"]):
            entry["level"] = opened.pop()["level"]
    bidi.reorder_resolved_levels(storage, False)
    return [(entry["at"], entry["level"]) for entry in storage["chars"]]


def _run(words: str, font: Font, *, is_backwards: bool) -> Iterator[Glyph]:
    buffer = hb.Buffer()
    buffer.add_codepoints(list(map(ord, words)))
    buffer.direction = "rtl" if is_backwards else "ltr"
    buffer.guess_segment_properties()
    hb.shape(font.shaper, buffer)
    starts = sorted({info.cluster for info in buffer.glyph_infos})
    texts = {start: words[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)}
    for info, place in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
        text = texts.pop(info.cluster, "") if place.x_advance else ""
        # Readers of PDF turn a whole backward run round, letter by letter.
        text = text[::-1] if is_backwards else text
        yield Glyph(font, info.codepoint, text, place.x_advance, place.x_offset, place.y_offset)
