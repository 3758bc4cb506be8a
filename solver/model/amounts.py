"""Amounts as whole steps of 10^-decimals, and their exact conversion to and from decimals."""

from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal

from solver.errors import InputError

MAX_DECIMALS = 6
MAX_STEPS = 4 * 10**18
ABSENT = -(2**63)
"""Stands for "not given" in a column of amounts."""

EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
"""Adds, multiplies and shifts without rounding. The default context rounds at 28 digits."""


def to_steps(amount: Decimal, decimals: int) -> int:
    """The amount in steps. Raises InputError if it is finer than a step or too large to hold."""
    if not amount.is_finite():
        raise InputError(f"{amount} is not a number")
    largest = from_steps(MAX_STEPS, decimals)
    if amount.copy_abs() > largest:
        raise InputError(
            f"{amount} is too large: with {decimals} decimals an amount is at most {largest:,.0f}"
        )
    steps = amount.scaleb(decimals, EXACT)
    if steps != steps.to_integral_value():
        raise InputError(f"{amount} is finer than the smallest step, {from_steps(1, decimals):f}")
    return int(steps)


def from_steps(steps: int, decimals: int) -> Decimal:
    return Decimal(int(steps)).scaleb(-decimals, EXACT)


def decimal_text(number: Decimal) -> str:
    """The number in full, with no exponent and no trailing zeros."""
    return f"{number.normalize(EXACT):f}" if number else "0"


def steps_text(steps: int, decimals: int) -> str:
    """`decimal_text` of an amount in steps, quickly."""
    whole, fraction = divmod(abs(steps), 10**decimals)
    sign = "-" if steps < 0 else ""
    return f"{sign}{whole}.{fraction:0{decimals}}".rstrip("0") if fraction else f"{sign}{whole}"
