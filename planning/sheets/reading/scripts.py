"""Which code page makes the likeliest words of a text that is not in the Latin alphabet.

Nearly any bytes are letters in all of these pages, so an alphabet alone does not tell them apart.
"""

import math
import re
import unicodedata
from functools import lru_cache

from charset_normalizer.constant import FREQUENCIES

# Each page's language, how Unicode names its letters, and a head start for the pages met most often.
_PAGES = {
    "cp1251": ("Russian", "CYRILLIC", 5.0),
    "cp1253": ("Greek", "GREEK", 0.0),
    "cp1255": ("Hebrew", "HEBREW", 0.0),
    "cp1256": ("Arabic", "ARABIC", 0.0),
    "cp874": ("Thai", "THAI", 0.0),
    "cp932": ("Japanese", "CJK", 1.0),
    "gb18030": ("Chinese", "CJK", 1.0),
    "cp950": ("Chinese", "CJK", 0.0),
    "cp949": ("Korean", "HANGUL", 0.0),
    "euc_jp": ("Japanese", "CJK", -1.0),
    "cp866": ("Russian", "CYRILLIC", -1.0),
    "koi8-r": ("Russian", "CYRILLIC", -3.0),
    "iso8859-6": ("Arabic", "ARABIC", -3.0),
    "cp862": ("Hebrew", "HEBREW", -3.0),
}
# The standards put the characters in everyday use first.
_EVERYDAY = {
    "cp932": (b"\x88\x9f", b"\x98\x72"),
    "gb18030": (b"\xb0\xa1", b"\xd7\xf9"),
    "cp950": (b"\xa4\x40", b"\xc6\x7e"),
    "cp949": (b"\xb0\xa1", b"\xc8\xfe"),
    "euc_jp": (b"\xb0\xa1", b"\xcf\xd3"),
}
_USUAL_HANGUL_ENDINGS = (0, 1, 4, 8, 16, 17, 21)
_MISSPELT = re.compile(
    "[A-Za-z](?=[^\\W\x00-\u036f])|[^\\W\x00-\u036f](?=[A-Za-z])"  # two scripts in a word
    "|[а-яα-ω](?=[А-ЯΑ-Ω])|[А-ЯΑ-Ω]{2}(?=[а-яα-ω])"  # capitals inside it
    "|[ךםןףץςة](?=[א-תα-ωء-ي])|[כמנצσ]\\b(?!['\"׳״.])"  # final letters out of place
    "|(?<![ก-ฮ])[ัิ-ู]|[เ-ไ](?![ก-ฮ])|(?<![ก-ฮัิ-ู])[่-๋]"  # Thai vowels and tones without a consonant
)
_FAULT = -6.0
_LEAST_PER_BYTE = -6.5


def likeliest_page(sample: bytes) -> str:
    """ "" if no page makes words of it."""
    scores = {page: _score(sample.decode(page, "replace"), page) for page in _PAGES}
    best = max(scores, key=scores.__getitem__)
    letters = sum(
        len(letter.encode(best, "replace")) for letter in sample.decode(best, "replace") if letter > "~"
    )
    return best if scores[best] > _LEAST_PER_BYTE * letters else ""


def _score(text: str, page: str) -> float:
    """The logarithm of the chance that a writer of the page's language wrote this."""
    letters = sum(math.log(_chance(letter, page)) for letter in text)
    return _PAGES[page][2] + letters + _FAULT * len(_MISSPELT.findall(text))


@lru_cache(maxsize=2**14)
def _chance(letter: str, page: str) -> float:
    if letter.isascii():
        return 0.03 if letter > "?" else 1.0
    language, script, _start = _PAGES[page]
    name, commonest = unicodedata.name(letter, ""), FREQUENCIES[language]
    if language == "Japanese" and name.startswith(("HIRAGANA", "KATAKANA")):
        return 0.005
    if not name.startswith(script):
        is_punctuation = letter in "\u00a0«»“”‘’–—…№€₪、。・（），：\u3000"
        return 0.002 if is_punctuation else 0.001 if name.startswith("HALFWIDTH") else 1e-6
    if page not in _EVERYDAY:
        small = letter.lower()
        chance = 0.1 * 0.9 ** commonest.index(small) if small in commonest else 0.003
        return chance if small == letter else chance * 0.8
    if letter in commonest:
        return 0.005
    first, last = _EVERYDAY[page]
    stored = letter.encode(page, "replace")
    if not first <= stored <= last or (first[1] == 0xA1 and stored[-1] < 0xA1):
        return 5e-6
    if script == "HANGUL":
        return 0.001 if (ord(letter) - ord("가")) % 28 in _USUAL_HANGUL_ENDINGS else 5e-5
    return 0.0003
