"""Processor seconds for each explanation: `python -m tests.benchmarks.explanations CELLS [KIND…]`."""

import sys
import time
from dataclasses import replace

import numpy as np

import solver
from solver import explanation
from solver.generation.generator import generate


def timed(label, function, *arguments, **options):
    start = time.process_time()
    value = function(*arguments, **options)
    print(f"  {label}: {time.process_time() - start:.2f} s", flush=True)
    return value


def with_conflicts(result, count):
    """Some limits on sums moved far from the plan."""
    limits, rng = result.system.limits, np.random.default_rng(0)
    rows = rng.choice(np.flatnonzero(result.problem.rows.sizes > 1), count, replace=False)
    factors, low, high = rng.choice([0.3, 2.5], count), limits.min.copy(), limits.max.copy()
    low[rows], high[rows] = low[rows] * factors, high[rows] * factors
    return result.system.changed(limits=replace(limits, min=low, max=high))


def main(cells, *kinds):
    explanation.critical_limits(solver.solve(generate("factory", 10)))  # Imports are not counted.
    for kind in kinds or ("factory", "institute", "transport"):
        print(kind)
        result = timed("solve", solver.solve, generate(kind, int(cells), seed=1))
        ranking = timed("top 100 with ranges", explanation.critical_limits, result, seconds=None)
        timed("why", explanation.explain_amount, result, ranking.limits[0].bound.where, seconds=None)
        broken = solver.solve(with_conflicts(result, 100), previous=result)
        found = timed("conflicts", explanation.find_conflicts, broken, previous=result, seconds=None).found
        timed(f"repair of those {len(found)}", explanation.find_repair, broken, previous=result, seconds=None)


if __name__ == "__main__":
    main(*sys.argv[1:])
