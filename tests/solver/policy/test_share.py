import itertools
import math
import random

import numpy as np
import pytest
from scipy.optimize import linprog

import solver
from tests.solver.documents import flat, selector, solved, system_of
from tests.solver.goals.references import Preferences
from tests.solver.oracle import exactly
from tests.solver.policy.reading import Reading, budget_document, random_levels


def teams(references, requests, total, *limits):
    """Each team has two items, which ask for a quarter and for the rest."""
    names = [f"T{number}" for number in range(len(requests))]
    lines = [
        {"where": {"team": team, "item": item}, "target": part}
        for team, amount in zip(names, requests, strict=True)
        for item, part in (("X", amount // 4), ("Y", amount - amount // 4))
    ]
    amounts = [
        {"where": {"team": t}, "amount": r} for t, r in zip(names, references, strict=True) if r is not None
    ]
    return {
        "goal": "requests",
        "decimals": 0,
        "dimensions": flat(team=names, item="XY"),
        "limits": [{"where": {}, "max": total}, *lines, *limits],
        "references": [{"name": "last", "amounts": amounts}],
        "share": {"by": "last", "each": {"team": 1}},
    }


def totals(document):
    return solved(document).amounts.reshape(-1, 2).sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (([600, 300, 100], [1000, 400, 60], 870), [540, 270, 60]),
        (([600, 300, 100], [10_000, 400, 60], 870), [540, 270, 60]),
        (([600, 300, 100], [1000, 400, 60], 5000), [1000, 400, 60]),
        (([600, None, None], [700, 400, 400], 900), [700, 100, 100]),
        (([600, 300, 100], [1000, 400, 60], 870, {"where": {"team": "T2"}, "min": 120}), [500, 250, 120]),
    ],
)
def test_shares_worked_out_by_hand(arguments, expected):
    assert totals(teams(*arguments)) == expected


def test_a_total_is_shared_among_its_lines_by_their_requests():
    assert solved(teams([600, 300, 100], [1000, 400, 60], 870)).amounts[:2].tolist() == [135, 405]


def test_the_share_has_no_say_under_goal_value():
    document = teams([1, 1], [4, 4], 9) | {"goal": "value", "sense": "max"}
    assert totals(document | {"costs": [{"where": {"team": "T1"}, "value": 1}]}) == [0, 9]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_a_branch_that_is_short_gains_nothing_by_asking_for_more(seed):
    rng = random.Random(seed)
    references = [rng.choice([None, 7, 7, 100, rng.randint(1, 10**6)]) for _ in range(rng.randint(2, 7))]
    requests = [rng.randint(4, 2 * (reference or 50)) for reference in references]
    total = rng.randint(1, sum(requests) - 1)
    before = totals(teams(references, requests, total))
    assert sum(before) == total
    team = rng.choice([team for team, asked in enumerate(requests) if before[team] < asked])
    requests[team] += rng.choice([1, 1000, 10**12])
    assert totals(teams(references, requests, total))[team] <= before[team]


class Stages(Preferences):
    """The three steps as the file's description has them, by linear programs and Clarabel."""

    def __init__(self, document):
        super().__init__(document)
        reading, select, count = Reading(document), selector(document), len(self.cells)
        self.asked = [(cells, target) for cells, target, _ in self.requests]
        reached = np.sum([[0] * count, *(cells for cells, _ in self.asked)], axis=0)
        self.asked += [
            (own.tolist(), 0) for own, many in zip(np.eye(count, dtype=int), reached, strict=True) if not many
        ]
        sums = reading.sums(document["share"]["each"], {})
        self.groups = [(select(dict(where)), max(reading.figure("last", where) or 0, 1)) for where in sums]

    def excess(self, plan):
        return sum(max(sum(itertools.compress(plan, cells)) - amount, 0) for cells, amount in self.asked)

    def least_excess_and_most(self):
        """Over the cells, and a column for each request's excess."""
        count, extra = len(self.cells), len(self.asked)
        rows = [([-entry for entry in row] + [0] * extra, -least) for row, least in self._inequalities()]
        rows += [
            ([*cells, *-own], amount) for (cells, amount), own in zip(self.asked, np.eye(extra), strict=True)
        ]
        bounds, found = [(floor, None) for floor in self.floor] + [(0, None)] * extra, []
        for cost in ([0] * count + [1] * extra, [-1] * count + [0] * extra):
            matrix, most = zip(*rows, strict=True)
            best = linprog(cost, matrix, most, bounds=bounds)
            if best.status == 2:
                return None
            rows.append((cost, best.fun + 1e-7))
            found.append(abs(best.fun) if not found else -best.fun)
        self.face = rows
        return found

    def best_within(self, requests, held=()):
        """The sums of least miss among the plans of the first step."""
        extra = len(self.asked)
        self.requests = [([*cells, *[0] * extra], target, weight) for cells, target, weight in requests]
        model = Preferences.__new__(Preferences)
        model.cells, model.floor = [*self.cells, *range(extra)], self.floor + [0] * extra
        model.requests = self.requests
        model.rows = [(row, -math.inf, most) for row, most in self.face]
        model.rows += [([*cells, *[0] * extra], total - 1e-7, total + 1e-7) for cells, total in held]
        return model.shares_by_clarabel()


@pytest.mark.parametrize("crossing", [False, True])
@pytest.mark.slow
def test_shares_agree_with_other_solvers(crossing):
    compared = forced = 0
    for seed in range(70 if crossing else 160):
        document = budget_document(seed, crossing=crossing, size=4000, bounded=0.25)
        rng = random.Random(seed)
        document["share"] = {"by": "last", "each": rng.choice(["line", *[random_levels(document, rng)] * 4])}
        stages, result = Stages(document), solved(document)
        first = stages.least_excess_and_most()
        assert (result.amounts is None) == (first is None), seed
        if first is None:
            continue
        plan, requests = stages.plan_of(result), stages.requests
        slack = 1e-3 if result.method == "flow" else 2
        assert stages.holds(plan), seed
        assert [stages.excess(plan), sum(plan)] == pytest.approx(first, abs=slack), seed
        ours = [sum(itertools.compress(plan, cells)) for cells, _ in stages.groups]
        best = stages.best_within([(cells, 0, exactly(1) / r) for cells, r in stages.groups])
        inside = stages.best_within(
            requests, [(cells, t) for (cells, _), t in zip(stages.groups, ours, strict=True)]
        )
        if best is not None and inside is not None:
            assert ours == pytest.approx(best, abs=1.1 + slack), seed
            asked = [sum(itertools.compress(plan, cells)) for cells, _, _ in requests]
            assert asked == pytest.approx(inside, abs=1.1 + slack), seed
            compared, forced = compared + 1, forced + (first[0] > 0.5)
    assert compared > (50 if crossing else 120) and forced > 15


def test_the_total_is_valued_by_solving_again():
    live = solver.Solver(system_of(teams([500, 500], [1000, 1000], 1000)))
    # 100 more takes the miss from 2 × 500² / 1000 to 2 × 450² / 1000, which is 95 less.
    assert [(row["where"], float(row["marginal"])) for row in live.critical()] == [
        ({}, pytest.approx(0.95, abs=1e-3))
    ]
    assert live.why({"team": "T0"})["rise"]["outcome"] == "trade"
