"""Bytes as text: byte-order marks, UTF-16 without one, and the legacy code pages."""

import codecs
import re
from collections import Counter
from itertools import islice, pairwise

from charset_normalizer import from_bytes

from planning.sheets.reading.scripts import likeliest_page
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
# The statistical detector needs more text than a budget's few names give. A code page under which
# every letter belongs to one language's alphabet is a surer sign; the commoner pages come first.
_ALPHABETS = (
    ("cp1252", _WESTERN),
    ("cp1250", ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "áäčďéíĺľňóôŕšťúýž", "čćđšž", "ăâîşţ")),
    ("cp1254", ("çğıöşüâİ",)),
    ("cp1257", ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž")),
    ("iso8859-2", ("áčďéěíňóřšťúůýž", "ąćęłńóśźż")),
    ("mac-roman", _WESTERN),
    ("cp850", _WESTERN),
)
# What no western language writes, but č, ě, ś and ü look like under the wrong page.
_MISSPELT = re.compile("[èÈ][aeiouí]|ì[a-z]|[œŒ][^uieUIE ]|[A-Z][À-Þ][a-z]")
_CONTROL = re.compile(rb"[\x00-\x08]")
_SAMPLE_WORDS = 5000


def decode(data: bytes, encoding: str = "") -> tuple[str, list[str]]:
    """The text, with a notice if its code page was guessed or a few of its characters are in another."""
    known = encoding or _marked(data)
    if not known and _is_binary(data[:4096].rstrip(b"\x00")):
        raise InputError("This is not a spreadsheet. CSV, XLSX, XLS and ODS files can be read.")
    try:
        return data.decode(known or "utf-8").removeprefix("\ufeff"), []
    except UnicodeDecodeError:
        text = data.decode(known or "utf-8", "replace")
    except (LookupError, UnicodeError):
        raise InputError(f'"{known}" is not a known encoding; try utf-8 or cp1252.') from None
    line = text.count("\n", 0, text.find("\ufffd")) + 1
    sound, broken = len(re.findall("[\x80-\ufffc]", text[: 2**22])), text.count("\ufffd", 0, 2**22)
    if sound > (50 if encoding else 2) * broken or (known and not encoding):
        notice = f"Line {line} has a character in another encoding than the rest. Check its names."
        if codecs.lookup(known or "utf-8").name.startswith("utf-8"):
            text = re.sub("[\udc80-\udcff]", _western, data.decode("utf-8", "surrogateescape"))
        return text.removeprefix("\ufeff"), [notice]
    if known:
        raise InputError(f"Line {line} is not valid {known} text.")
    guessed = _code_page(data)
    script = f", which is {ENCODINGS[guessed].partition(' (')[0]}" if guessed in ENCODINGS else ""
    notice = f"The file is not Unicode, and was read as {guessed}{script}. Check the names."
    return data.decode(guessed, "replace"), [notice]


def _western(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _is_binary(start: bytes) -> bool:
    """Control characters in one row of a table do not make it so."""
    lines = start.splitlines()
    rows = [line for line in lines if re.search(rb"[,;|\t]", line) and not _CONTROL.search(line)]
    return len(_CONTROL.findall(start)) > 2 and len(rows) < max(len(lines) / 2, 1)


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
    lines = (line for line in data[: 2**22].splitlines() if not line.isascii())
    foreign = b"\n".join(islice(dict.fromkeys(lines), _SAMPLE_WORDS))
    # No language with the Latin alphabet writes in accented letters alone.
    is_latin = re.search(rb"[A-Za-z]", sample) or not re.search(rb"\S\S", sample)
    if is_latin and fits[best] >= 0.9:
        return best
    if is_latin and _fit(sample.decode("cp1252", "replace"), ("".join(_WESTERN),)) >= 0.9:
        return "cp1252"
    # Only the stretches that are not ASCII, with the letters that touch them.
    stretches = re.findall(rb"[A-Za-z]?(?:[\x80-\xff][@-~]?)+[.'\"]?", foreign)
    if likeliest := likeliest_page(b" ".join(list(dict.fromkeys(stretches))[:1000])):
        return likeliest
    detected = from_bytes(foreign[: 2**18]).best()
    return detected.encoding if detected and detected.encoding != "ascii" else "cp1252"


def _fit(text: str, alphabets: tuple[str, ...]) -> float:
    """The share of the text's non-ASCII characters that one of the alphabets explains."""
    counts = Counter(character for character in text if not character.isascii())
    known = max(
        sum(count for letter, count in counts.items() if letter in alphabet + alphabet.upper() + _SIGNS)
        for alphabet in alphabets
    )
    accents_only = re.findall("[\u00c0-\u017f]{4}", text)
    inner_capitals = sum(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text))
    faults = len(accents_only) + inner_capitals + len(_MISSPELT.findall(text))
    return (known - faults) / counts.total() if counts else 1.0
