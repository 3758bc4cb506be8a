"""Bytes as text: byte-order marks, UTF-16 without one, and the legacy code pages."""

import codecs
import re
from collections import Counter
from itertools import islice, pairwise

from charset_normalizer import from_bytes

from solver.errors import InputError

ENCODINGS = {
    "utf-8": "Unicode (UTF-8)",
    "cp1256": "Arabic (Windows-1256)",
    "iso8859-6": "Arabic (ISO 8859-6)",
    "cp1257": "Baltic (Windows-1257)",
    "cp1250": "Central European (Windows-1250)",
    "iso8859-2": "Central European (ISO 8859-2)",
    "cp852": "Central European (DOS 852)",
    "gb18030": "Chinese, simplified (GB 18030)",
    "cp950": "Chinese, traditional (Big5)",
    "cp1251": "Cyrillic (Windows-1251)",
    "koi8-r": "Cyrillic (KOI8-R)",
    "cp866": "Cyrillic (DOS 866)",
    "cp1253": "Greek (Windows-1253)",
    "cp1255": "Hebrew (Windows-1255)",
    "cp862": "Hebrew (DOS 862)",
    "cp932": "Japanese (Shift JIS)",
    "euc_jp": "Japanese (EUC-JP)",
    "cp949": "Korean (Windows-949, EUC-KR)",
    "cp874": "Thai (Windows-874)",
    "cp1254": "Turkish (Windows-1254)",
    "cp1258": "Vietnamese (Windows-1258)",
    "cp1252": "Western European (Windows-1252)",
    "mac-roman": "Western European (Mac)",
    "cp850": "Western European (DOS 850)",
}

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = "€£¥§°ºª«»‘’‚“”„–—…•·×½®©™²´№\u00a0"
_WESTERN = ("äöüßé", "àâçéèêëîïôùûüœ", "áéíóúñü¿¡", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "åæøé", "àçèéíïòóúü")
_CYRILLIC = "абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґўјљњћђџ"
# The statistical detector needs more text than a budget's few names give. A code page under which
# every letter belongs to one language's alphabet is a surer sign; the commoner pages come first.
_ALPHABETS = (
    ("cp1252", _WESTERN),
    ("cp1250", ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "áäčďéíĺľňóôŕšťúýž", "čćđšž", "ăâîşţ")),
    ("cp1251", (_CYRILLIC,)),
    ("cp1254", ("çğıöşüâİ",)),
    ("cp1257", ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž")),
    ("cp1253", ("αβγδεζηθικλμνξοπρςστυφχψωάέήίόύώϊϋ",)),
    ("iso8859-2", ("áčďéěíňóřšťúůýž", "ąćęłńóśźż")),
    ("mac-roman", _WESTERN),
    ("cp850", _WESTERN),
    ("cp866", (_CYRILLIC,)),
)
# What no western language writes, but č, ě, ś and ü look like under the wrong page.
_MISSPELT = re.compile("[èÈ][aeiouí]|ì[a-z]|[œŒ][^uieUIE ]|[A-Z][À-Þ][a-z]")
_SAMPLE_WORDS = 5000


def decode(data: bytes, encoding: str = "") -> tuple[str, str]:
    """The text, and the name of the code page if it had to be guessed."""
    if known := encoding or _marked(data):
        try:
            return data.decode(known).removeprefix("\ufeff"), ""
        except (LookupError, UnicodeEncodeError):
            raise InputError(f'"{known}" is not a known encoding; try utf-8 or cp1252.') from None
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"Line {line} is not valid {known} text.") from None
    if len(re.findall(rb"[\x00-\x08]", data[:4096].rstrip(b"\x00"))) > 2:
        raise InputError("This is not a spreadsheet. CSV, XLSX, XLS and ODS files can be read.")
    try:
        return data.decode("utf-8"), ""
    except UnicodeDecodeError as error:
        text = data[: 2**22].decode("utf-8", "replace")
        if len(re.findall("[\x80-\ufffc]", text)) > 2 * text.count("\ufffd"):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"The file is UTF-8, but line {line} has a character in another encoding."
            ) from None
        guessed = _code_page(data)
        return data.decode(guessed, "replace"), guessed


def _marked(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2], data[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 5 and others.count(0) <= len(others) / 50:
            return encoding
    return ""


def _code_page(data: bytes) -> str:
    words = (word for word in re.split(rb"[^A-Za-z\x80-\xff]+", data[: 2**22]) if not word.isascii())
    sample = b" ".join(list(dict.fromkeys(words))[:_SAMPLE_WORDS])
    fits = {
        encoding: _fit(sample.decode(encoding, "replace"), alphabets) for encoding, alphabets in _ALPHABETS
    }
    best = max(fits, key=fits.__getitem__)
    if fits[best] >= 0.9:
        return best
    western = sample.decode("cp1252", "replace")
    if _fit(western, ("".join(_WESTERN),)) >= 0.9:
        return "cp1252"
    lines = (line for line in data[: 2**22].splitlines() if not line.isascii())
    detected = from_bytes(b"\n".join(islice(lines, _SAMPLE_WORDS))[: 2**18]).best()
    return detected.encoding if detected and detected.encoding != "ascii" else "cp1252"


def _fit(text: str, alphabets: tuple[str, ...]) -> float:
    """The share of the text's non-ASCII characters that one of the alphabets explains."""
    counts = Counter(character for character in text if not character.isascii())
    known = max(
        sum(count for letter, count in counts.items() if letter in alphabet + alphabet.upper() + _SIGNS)
        for alphabet in alphabets
    )
    mixed_scripts = re.findall("[A-Za-z][\u0370-\u04ff]|[\u0370-\u04ff][A-Za-z]", text)
    accents_only = re.findall("[\u00c0-\u017f]{4}", text)
    inner_capitals = sum(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text))
    faults = len(mixed_scripts) + len(accents_only) + inner_capitals + len(_MISSPELT.findall(text))
    return (known - faults) / counts.total() if counts else 1.0
