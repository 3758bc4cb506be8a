"""Divides amounts into whole steps that add up exactly."""

from collections.abc import Sequence
from fractions import Fraction

from django.utils.translation import gettext as _

from planning.common.errors import Invalid


def shared(total: int, weights: Sequence[int]) -> list[int]:
    """In proportion to the weights, which are 0 or more; evenly where they are all 0."""
    weights = weights if any(weights) else [1] * len(weights)
    return _rounded([total * weight for weight in weights], sum(weights))


def scaled(amounts: Sequence[int], factor: Fraction) -> list[int]:
    """Each within a step of its exact multiple, so that the sum is the old sum's multiple, rounded."""
    return _rounded([amount * factor.numerator for amount in amounts], factor.denominator)


def brought_to(total: int, amounts: Sequence[int], locked: Sequence[bool]) -> list[int]:
    """The amounts, changed in proportion to make `total`. Locked ones stay, as do negatives among others."""
    free = [position for position, is_locked in enumerate(locked) if not is_locked]
    if not free:
        raise Invalid(_("Every figure that makes up this total is locked."))
    moving = [position for position in free if amounts[position] >= 0] or free
    rest = total - sum(amounts) + sum(amounts[position] for position in moving)
    if len(moving) > 1 and rest < 0 <= amounts[moving[0]]:
        raise Invalid(_("This total is too low: the figures that make it up would have to turn negative."))
    changed = list(amounts)
    for position, amount in zip(moving, shared(rest, [abs(amounts[each]) for each in moving]), strict=True):
        changed[position] = amount
    return changed


def _rounded(numerators: Sequence[int], denominator: int) -> list[int]:
    """Rounds down, and hands the steps left over to the largest remainders."""
    amounts = [numerator // denominator for numerator in numerators]
    left = (2 * sum(numerators) + denominator) // (2 * denominator) - sum(amounts)
    for position in sorted(range(len(amounts)), key=lambda each: -(numerators[each] % denominator))[:left]:
        amounts[position] += 1
    return amounts
