import itertools
import math
import random

import pytest

import solver
from tests.solver.documents import flat, solved, system_of
from tests.solver.oracle import Model
from tests.solver.policy.reading import Reading, budget_document, random_levels, with_random_rules
from tests.solver.policy.test_share import teams


def lines(requests, total, unit, **fields):
    names = [f"L{number}" for number in range(len(requests))]
    limits = [{"where": {"line": name}, "target": asked} for name, asked in zip(names, requests, strict=True)]
    return {
        "goal": "requests",
        "decimals": 0,
        "dimensions": flat(line=names),
        "limits": [{"where": {}, "max": total, **fields}, *limits],
        "round_to": unit,
    }


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        # Unrounded: 540, 270 and 90. The largest remainders rise.
        (lines([600, 300, 100], 900, 100), [500, 300, 100]),
        (lines([600, 300, 100], 899, 100), [500, 200, 100]),
        (lines([617, 333, 41], 2000, 100), [617, 333, 41]),
        # Unrounded: 475 each. No two hundreds make 950.
        (lines([1000, 1000], 950, 100, min=950), [500, 450]),
    ],
)
def test_rounding_worked_out_by_hand(document, expected):
    assert sorted(solved(document).amounts.tolist(), reverse=True) == expected


def test_each_share_is_rounded_within_itself():
    document = teams([1, 1], [1000, 1000], 1000) | {"round_to": 100}
    # Unrounded: 125 and 375 in each team.
    assert solved(document).amounts.tolist() == [100, 400, 100, 400]


def even_values(reading, line, exact, unit):
    typed = (reading.typed(line, field) for field in ("min", "max", "target"))
    values = {
        exact // unit * unit,
        -(-exact // unit) * unit,
        *(int(value) for value in typed if value is not None),
    }
    return [value for value in values if abs(value - exact) < unit]


@pytest.mark.parametrize("kind", ["nested", "crossing", "rules", "share", "value"])
@pytest.mark.slow
def test_rounding_keeps_its_promises(kind):
    checked = odd_plans = 0
    for seed in range(110):
        document, rng = budget_document(seed, crossing=kind == "crossing", bounded=0.45), random.Random(seed)
        if kind == "rules":
            document = with_random_rules(budget_document(seed, bounded=0.15), seed)
        elif kind == "share":
            document["share"] = {"by": "last", "each": random_levels(document, rng)}
        elif kind == "value":
            document |= {"goal": "value", "costs": [{"where": {}, "value": 1}]}
        unrounded, unit = solved(document), rng.choice([3, 10, 25])
        result = solved(document | {"round_to": unit})
        assert result.status == unrounded.status, seed
        if result.amounts is None:
            continue
        reading = Reading(Reading(document).typed_out())
        model = Model(reading.document)
        exact, plan = model.plan_of(unrounded), model.plan_of(result)
        assert model.holds(plan), seed
        assert all(abs(amount - before) < unit for amount, before in zip(plan, exact, strict=True)), seed
        if kind == "share":
            select = [
                [int(reading.lies_under(line, where)) for line in reading.lines] for where in reading.limits
            ]
            for cells, where in zip(select, reading.limits, strict=True):
                asked = reading.typed(where, "target")
                if asked is not None and sum(itertools.compress(exact, cells)) <= asked:
                    model.rows.append((cells, -math.inf, asked))
            assert model.holds(plan), seed
        even = [even_values(reading, *pair, unit) for pair in zip(reading.lines, exact, strict=True)]
        odd = [place for place, amount in enumerate(plan) if amount not in even[place]]
        if odd:
            odd_plans += 1
            assert not any(model.holds(list(other)) for other in itertools.product(*even)), seed
            minimums = [row for row, low, _ in model.rows if low > -math.inf]
            assert all(any(row[place] for row in minimums) for place in odd), seed
        for place in (place for place, amount in enumerate(plan) if amount < exact[place]):
            raised = min(value for value in even[place] if value > plan[place])
            assert not model.holds([*plan[:place], raised, *plan[place + 1 :]]), seed
        checked += 1
    assert checked > 45 and (odd_plans > 2 or kind == "rules")


def test_a_rounded_plan_is_explained_and_solved_again_from_its_unrounded_one():
    live = solver.Solver(system_of(lines([600, 300, 100], 950, 100)))
    assert live.solve().amounts.tolist() == [500, 300, 100]
    [total] = live.critical()
    assert (total["amount"], float(total["marginal"])) == (900, 0.1)
    assert live.why({"line": "L0"})["amount"] == 500
    live.set_limit({}, max=1000)
    assert live.solve().amounts.tolist() == [600, 300, 100]
