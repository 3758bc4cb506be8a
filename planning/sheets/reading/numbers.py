"""Amounts as people write them: grouped, in brackets, with a currency, with either decimal mark."""

import re
import unicodedata
from decimal import Decimal
from functools import cache, lru_cache
from typing import Literal

from babel.numbers import list_currencies

from planning.sheets.reading.grid import Cell, cell_text, stored_number
from solver.model.amounts import decimal_text

Mark = Literal[".", ","]
MARKS: tuple[Mark, Mark] = (".", ",")

_PLAIN = {mark: re.compile(rf"-?[0-9]{{1,40}}([{mark}][0-9]{{1,40}})?") for mark in MARKS}
_SIGNS = str.maketrans("−–—‒‐‑－’′`´０１２３４５６７８９．，", "-------''''0123456789.,")
_PARTS = re.compile(r"([^0-9]*?)([.,]?[0-9](?:[0-9.,' ]*[0-9])?)([eE][-+]?[0-9]{1,2})?([.,]-{0,2})?([^0-9]*)")
_WHOLE = r"[0-9]*|[1-9][0-9]{{0,2}}(?:[{0}' ][0-9]{{3}})+|[1-9][0-9]?(?:[{0}' ][0-9]{{2}})+[{0}' ][0-9]{{3}}"
_DIGITS = {
    ".": re.compile(rf"({_WHOLE.format(',')})(?:\.([0-9]+))?"),
    ",": re.compile(rf"({_WHOLE.format('.')})(?:,([0-9]+))?"),
}
_LOCAL_CURRENCIES = "kč zł kr ft lei лв руб р грн kn km fr sfr rs rp rm r tl din дин euro euros 円 元"
_LONGEST = 80
_DIGIT = re.compile(r"\d")
_SIDE = re.compile(r"(?<![^\W\d])([CD])R(?:\.|(?![^\W\d]|\$))", re.IGNORECASE)
_RUPEES = ("₹", "₨", "rs", "rs.", "inr")

CLOCK = re.compile(r"(-?)([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")


class Hours(str):
    """Text such as 37:30 in a column of durations."""

    @property
    def number(self) -> Decimal:
        sign, hours, minutes, seconds = CLOCK.findall(self)[0]
        exact = int(hours) + Decimal(60 * int(minutes) + int(seconds or 0)) / 3600
        return Decimal(sign + decimal_text(round(exact, 9)))


def is_nothing(cell: Cell) -> bool:
    """Empty, or what stands for no amount: an accountant's dash, a printer's dots or rule, NULL."""
    if not isinstance(cell, str):
        return False
    rest = cell_text(cell).translate(_SIGNS)
    return (
        not rest.strip(".…=_ ")
        or rest in ("NULL", "NaN")
        or ("-" in rest and _is_currency(rest.replace("-", "").strip()))
    )


def read_number(cell: Cell, mark: Mark) -> Decimal | None:
    """The cell's number if `mark` is the decimal mark; None where it is no number."""
    if isinstance(cell, Hours):
        return cell.number
    if isinstance(cell, str):
        return Decimal(cell.replace(",", ".")) if _PLAIN[mark].fullmatch(cell) else _read_text(cell, mark)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        number = stored_number(cell)
        return number if number.is_finite() else None
    return None


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str) and not _DIGIT.search(cell):
        return False
    return any(read_number(cell, mark) is not None for mark in MARKS)


def currency_of(cell: Cell) -> str:
    parts = _PARTS.fullmatch(cell_text(cell).translate(_SIGNS)) if isinstance(cell, str) else None
    return re.sub(r"[-+()' ]", "", _SIDE.sub("", f"{parts[1]} {parts[5]}")) if parts else ""


def _read_text(text: str, mark: Mark) -> Decimal | None:
    text = cell_text(text)
    parts = _PARTS.fullmatch(text.translate(_SIGNS)) if len(text) <= _LONGEST else None
    if not parts:
        return None
    before, digits, exponent, bare_mark, after = parts.groups("")
    if digits[0] == "." and before[-1:].isalpha():  # the full stop of "Rs.500"
        digits = digits[1:]
    number, sign = _DIGITS[mark].fullmatch(digits), _sign(before, after)
    if not number or sign is None or (bare_mark and (bare_mark[0] != mark or number[2])):
        return None
    return Decimal(f"{sign}{re.sub('[^0-9]', '', number[1]) or 0}.{number[2] or ''}{exponent}")


@lru_cache(maxsize=256)
def _sign(before: str, after: str) -> str | None:
    """ "-" or "", from what stands around the digits; None if that is more than a sign and a currency.

    A ledger's DR is positive, and its CR negative.
    """
    signs = re.sub(r"[^-+()#]", "", f"{before}#{after}")
    currencies = [re.sub(r"[-+()' ]", "", _SIDE.sub("", side)) for side in (before, after)]
    if not all(map(_is_currency, currencies)):
        return None
    if sides := "".join(_SIDE.findall(f"{before} {after}")).upper():
        if sides == "C" and _SIDE.search(after) and currencies[0].casefold() in _RUPEES:
            return None  # It may be crores.
        return {"D#": "", "C#": "-", "C(#)": "-", "D#()": "", "C#()": "-"}.get(sides + signs)
    return {"#": "", "+#": "", "-#": "-", "#-": "-", "(#)": "-"}.get(signs)


def _is_currency(text: str) -> bool:
    if text and unicodedata.category(text[-1]) == "Sc":
        return len(text) == 1 or (len(text) <= 4 and text[:-1].isupper() and text[-1] == "$")
    return not text or text.rstrip(".").casefold() in _currency_names()


@cache
def _currency_names() -> frozenset[str]:
    return frozenset(code.casefold() for code in list_currencies()) | frozenset(_LOCAL_CURRENCIES.split())
