import random
from fractions import Fraction

import pytest

from planning.common.errors import Invalid
from planning.plans.grid.sharing import brought_to, scaled, shared


def test_hand_calculations():
    assert shared(10_000, [1, 1, 1]) == [3334, 3333, 3333]
    assert shared(900, [600, 300, 100]) == [540, 270, 90]
    assert shared(5, [0, 0]) == [3, 2]
    assert scaled([10, 10, 10, 10], Fraction(105, 100)) == [11, 11, 10, 10]


def test_locked_and_negative_amounts_stay():
    assert brought_to(200, [30, 10, 50, -10], [False, False, True, False]) == [120, 40, 50, -10]
    assert brought_to(-60, [-10, -20], [False, False]) == [-20, -40]
    with pytest.raises(Invalid, match="too low"):
        brought_to(40, [30, 10, 50], [False, False, True])
    with pytest.raises(Invalid, match="locked"):
        brought_to(40, [30], [True])


@pytest.mark.parametrize("seed", range(20))
def test_shares_add_up_and_each_is_within_a_step(seed):
    chance = random.Random(seed)
    total, weights = chance.randint(-(10**18), 10**18), [chance.randint(0, 10**15) for _ in range(13)]
    parts = shared(total, weights)
    assert sum(parts) == total
    for part, weight in zip(parts, weights, strict=True):
        assert abs(part - Fraction(total * weight, sum(weights))) < 1
