"""Works out what is typed as `=1200*12` or `+3%`, exactly.

A formula is kept in one fixed form, with a point for decimals and commas for groups, so that each reader
sees it in their own number format.
"""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.common.numbers import current_format, parse_number
from solver.model.amounts import EXACT

LONGEST = 200
_DEEPEST = 20
_SIGNS = str.maketrans("−–×÷'", "--*/’")
_TOKEN = re.compile(r"[0-9.,]+|.")


class _Term(NamedTuple):
    number: Fraction
    is_percentage: bool = False


def is_formula(typed: str) -> bool:
    return typed.lstrip().startswith("=")


def is_change(typed: str) -> bool:
    """Whether it is a signed percentage, which needs a base."""
    return bool(re.fullmatch(r"[+-][^-+*/()%]+%", typed.translate(_SIGNS).strip()))


def fixed_form(typed: str) -> str:
    """A formula or a signed percentage in the user's format, without its `=`."""
    if len(typed) > LONGEST:
        raise Invalid(_("This is too long to work out. The most is %(most)s characters.") % {"most": LONGEST})
    style = current_format.get()
    text = "".join(char for char in typed.translate(_SIGNS) if unicodedata.category(char) != "Sc")
    parts = []
    for part in re.split(r"([-+*/()%])", text.strip().removeprefix("=")):
        if len(part) == 1 and part in "-+*/()%":
            parts.append(part)
        elif part := part.strip():
            if re.search(r"\s(?!\s|[0-9]{3}(?![0-9]))", part) and part[0].isdigit():
                raise Invalid(_("A sign such as + or * is missing in “%(part)s”.") % {"part": part[:40]})
            number = parse_number(part)
            if number is None:
                raise _out_of_place(part)
            is_grouped = style.group in part or len(part.split()) > 1
            parts.append(f"{number:,f}" if is_grouped else f"{number:f}")
    return "".join(parts)


def as_typed(formula: str) -> str:
    """The fixed form as the current user would type it."""
    style = current_format.get()
    return "=" + formula.translate({ord(","): style.group, ord("."): style.point})


def worked_out(formula: str) -> Fraction:
    """Of the fixed form. As on a calculator, `200+3%` is 206, while `200*3%` is 6."""
    tokens = _TOKEN.findall(formula)[::-1]
    number = _sum(tokens, 0).number
    if tokens:
        raise _out_of_place(tokens[-1])
    return number


def rounded(number: Fraction, places: int) -> Decimal:
    """Halves go away from zero, as in a spreadsheet."""
    steps = int(abs(number) * 10**places + Fraction(1, 2))
    return Decimal(-steps if number < 0 else steps).scaleb(-places, EXACT)


def _sum(tokens: list[str], depth: int) -> _Term:
    if depth > _DEEPEST:
        raise Invalid(_("There are too many brackets within brackets."))
    total = _product(tokens, depth)
    while sign := _take(tokens, "+-"):
        term = _product(tokens, depth)
        # Percentages add up among themselves, so that 100%+2%+3% is 105%.
        amount = total.number * term.number if term.is_percentage and not total.is_percentage else term.number
        number = total.number + amount if sign == "+" else total.number - amount
        total = _Term(number, term.is_percentage and total.is_percentage)
    return total


def _product(tokens: list[str], depth: int) -> _Term:
    term = _factor(tokens, depth)
    while sign := _take(tokens, "*/"):
        other = _factor(tokens, depth).number
        if sign == "/" and not other:
            raise Invalid(_("This divides by zero."))
        term = _Term(term.number * other if sign == "*" else term.number / other)
    return term


def _factor(tokens: list[str], depth: int) -> _Term:
    direction = 1
    while sign := _take(tokens, "+-"):
        direction *= -1 if sign == "-" else 1
    if not tokens:
        raise Invalid(_("A number is missing at the end."))
    if _take(tokens, "("):
        term = _sum(tokens, depth + 1)
        if not _take(tokens, ")"):
            raise _out_of_place(tokens[-1]) if tokens else Invalid(_("A closing bracket is missing."))
    elif tokens[-1][0].isdigit():
        term = _Term(Fraction(tokens.pop().replace(",", "")))
    else:
        raise _out_of_place(tokens[-1])
    if _take(tokens, "%"):
        return _Term(direction * term.number / 100, is_percentage=True)
    return _Term(direction * term.number, term.is_percentage)


def _take(tokens: list[str], signs: str) -> str:
    return tokens.pop() if tokens and tokens[-1] in signs else ""


def _out_of_place(token: str) -> Invalid:
    return Invalid(_("“%(token)s” is out of place. Write it like =1200*12 or +3%%.") % {"token": token[:40]})
