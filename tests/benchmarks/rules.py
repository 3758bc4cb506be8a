"""Times a budget under four rules beside the same bounds typed: `python -m tests.benchmarks.rules`."""

import statistics
import time
from dataclasses import replace
from decimal import Decimal

import numpy as np

import solver
from solver.generation.generator import generate
from solver.model.policy import EACH_LINE, Percent, Reference, Rule, Share
from solver.model.system import ANY, Costs, Limits

SIZES, RUNS = (100_000, 1_000_000), 9


def budget(count):
    """Departments, funds and categories, with a request on every line and last year's figure on most."""
    shape, random = generate("institute", count, 1), np.random.default_rng(1)
    asked = np.int64(10 ** random.uniform(3, 8, count))
    known = random.permutation(count)[: count * 19 // 20]
    last = Reference(
        "last year", shape.cells[known], np.int64(asked[known] * random.uniform(0.8, 1.2, len(known)))
    )
    funds = np.full((len(shape.dimensions[1]), 3), ANY, np.int32)
    funds[:, 1] = np.arange(len(funds))
    spent = np.bincount(shape.cells[:, 1], asked)
    income = Reference("income", funds, np.int64(spent * random.uniform(0.92, 1.05, len(spent))))
    everything = shape.everything
    rules = (
        Rule("Total", everything, (0, 0, 0), max=Percent(Decimal(93))),
        Rule("Funds balance", everything, (0, 1, 0), max=Percent(Decimal(100)), of=("income",)),
        Rule("Growth cap", everything, (1, 0, 0), max=Percent(Decimal(103)), of=("last year",)),
        Rule("Deepest cut", everything, EACH_LINE, min=Percent(Decimal(85)), gives_way=True),
    )
    limits = replace(Limits.blank(shape.cells), target=asked)
    return shape.changed(
        limits=limits, costs=Costs.none(3), goal="requests", references=(last, income), rules=rules
    )


def seconds(*systems):
    """The median of each. They take turns, and each solve gets a fresh copy, so that nothing is kept."""
    times = [[] for _ in systems]
    for _ in range(RUNS):
        for system, own in zip(systems, times, strict=True):
            start = time.perf_counter()
            assert solver.solve(system.changed()).status == "optimal"
            own.append(time.perf_counter() - start)
    return map(statistics.median, times)


def main():
    print("| Lines | Typed | Four rules | Added | And `share` | And `round_to` |\n" + "|---:" * 6 + "|")
    for count in SIZES:
        ruled = budget(count)
        result = solver.solve(ruled)
        typed = result.effective.changed(limits=replace(result.effective.limits, origins=None), references=())
        assert np.array_equal(solver.solve(typed).amounts, result.amounts)
        shared = ruled.changed(share=Share("last year", (1, 0, 0)))
        plain, by_rules, *others = seconds(typed, ruled, shared, shared.changed(round_to=100_000))
        figures = (
            f"{plain:.3f}",
            f"{by_rules:.3f}",
            f"{by_rules / plain - 1:.0%}",
            *(f"{t:.3f}" for t in others),
        )
        print(f"| {count:,} |", " | ".join(figures), "|")


if __name__ == "__main__":
    main()
