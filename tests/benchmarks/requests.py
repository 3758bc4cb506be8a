"""Goal `requests` beside HiGHS, OSQP and Clarabel: python -m tests.benchmarks.requests

Our time is all of `solver.solve` on a loaded system, rounding to cents and the exact check included. A rival
starts from ready, well-scaled arrays and may stop at fractions. Its time is that of its loosest tolerance
which brings every amount within one step, or one millionth, of the optimum. Times are processor time.
"""

import argparse
import signal
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from scipy import sparse

import solver
from solver.goals.by_highs import matrix_of
from solver.goals.forest import RowForest
from solver.goals.requests.shares import Shares, request_prices
from solver.model.amounts import ABSENT
from solver.model.arrays import Decimals
from solver.model.exact import UNLIMITED
from solver.model.system import ANY, Costs, Dimension, Limits, System
from solver.problem.selection import sums


def hierarchy(name, widths):
    parents, level = [], [ANY]
    for width in widths:
        first = len(parents)
        parents += [parent for parent in level for _ in range(width)]
        level = range(first, len(parents))
    codes = [f"{name} {number}" for number in range(len(parents))]
    return Dimension.ordered(name, codes, codes, parents)


def budget(shape, count, seed=1):
    """Requests from about 10 to 10 million, floors of 85%, a total of 93%, and a ceiling on every branch."""
    rng = np.random.default_rng(seed)
    if shape == "tree":
        dimensions = (hierarchy("line", (10, 10, count // 2_000, 20)),)
    else:
        dimensions = (hierarchy("unit", (10, 5, count // 2_500)), hierarchy("fund", (5, 10)))
    empty = Limits.blank(np.empty((0, len(dimensions))))
    system = System(dimensions, None, empty, Costs.none(len(dimensions)), goal="requests")
    requests = np.rint(rng.lognormal(np.log(1e6), 2, count)).astype(np.int64) + 1
    branches = [np.full((1, len(dimensions)), ANY)]
    for axis, dimension in enumerate(dimensions):
        elements = np.flatnonzero(~dimension.is_leaf | (len(dimensions) > 1))
        branches.append(np.where(np.arange(len(dimensions)) == axis, elements[:, None], ANY))
    wheres = np.concatenate(branches)
    shares = np.append(0.93, rng.uniform(0.9, 1.02, len(wheres) - 1))
    ceilings, nothing = (
        (sums(system, requests, wheres) * shares).astype(np.int64),
        np.full(len(wheres), ABSENT),
    )
    priorities = rng.choice(3, count + len(wheres), p=(0.8, 0.1, 0.1))
    limits = Limits(
        np.concatenate([system.cells, wheres]).astype(np.int32),
        np.append(requests * 85 // 100, nothing),
        np.append(np.full(count, ABSENT), ceilings),
        np.append(requests, nothing),
        Decimals((Decimal(1), Decimal(2), Decimal("0.5")), priorities),
    )
    return system.changed(limits=limits)


@dataclass
class Quadratic:
    """Minimise z · z / 2 with `floor ≤ z` and `matrix z ≤ room`. Amounts are `target + scale × z`."""

    matrix: sparse.csc_matrix
    room: np.ndarray
    floor: np.ndarray
    target: np.ndarray
    scale: np.ndarray
    optimum: np.ndarray

    @classmethod
    def of(cls, result):
        problem = result.problem
        forest = RowForest.of(problem, result.reduction)
        shares, (entries, rows) = Shares.of(forest), matrix_of(problem)
        assert (problem.upper[rows] < UNLIMITED).all()
        matrix = sparse.csr_matrix((entries.values.astype(float), (entries.rows, entries.columns)))
        scale = np.sqrt(shares.give * shares.give.mean())
        norms = np.sqrt(matrix @ scale**2)
        return cls(
            sparse.csc_matrix(sparse.diags(1 / norms) @ matrix @ sparse.diags(scale)),
            (problem.upper[rows] - matrix @ shares.target) / norms,
            (problem.floor - shares.target) / scale,
            shares.target,
            scale,
            np.add(*shares.wanted(forest.item_prices(request_prices(result).values[forest.rows]))),
        )

    def error(self, amounts):
        """The worst distance from the optimum, where 1 is just allowed."""
        return float((np.abs(amounts - self.optimum) / np.maximum(1, self.optimum * 1e-6)).max())


def by_clarabel(problem, tolerance):
    import clarabel

    identity = sparse.identity(len(problem.floor), format="csc")
    matrix, room = sparse.vstack([problem.matrix, -identity], "csc"), np.append(problem.room, -problem.floor)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    arguments = identity, np.zeros(len(problem.floor)), matrix, room, [clarabel.NonnegativeConeT(len(room))]
    return lambda: clarabel.DefaultSolver(*arguments, settings).solve().x


def by_osqp(problem, tolerance):
    import osqp

    count = len(problem.floor)
    identity = sparse.identity(count, format="csc")
    matrix = sparse.vstack([problem.matrix, identity], "csc")
    lower = np.append(np.full(len(problem.room), -np.inf), problem.floor)
    upper = np.append(problem.room, np.full(count, np.inf))
    settings = {"eps_abs": tolerance, "eps_rel": tolerance, "polishing": True, "max_iter": 10**6}

    def run():
        model = osqp.OSQP()
        model.setup(identity, np.zeros(count), matrix, lower, upper, verbose=False, **settings)
        return model.solve(raise_error=False).x

    return run


def by_highs(problem, _tolerance):
    import highspy

    count, model = len(problem.floor), highspy.HighsModel()
    lp, hessian = model.lp_, model.hessian_
    lp.num_row_, lp.num_col_ = problem.matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = np.zeros(count), problem.floor, np.full(count, np.inf)
    lp.row_lower_, lp.row_upper_ = np.full(len(problem.room), -np.inf), problem.room
    lp.a_matrix_.start_, lp.a_matrix_.index_ = problem.matrix.indptr, problem.matrix.indices
    lp.a_matrix_.value_ = problem.matrix.data
    hessian.dim_, hessian.value_ = count, np.ones(count)
    hessian.start_, hessian.index_ = np.arange(count + 1), np.arange(count)

    def run():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("qp_nullspace_limit", count)
        highs.passModel(model)
        highs.run()
        return highs.getSolution().col_value

    return run


RIVALS = {
    "HiGHS": (by_highs, (None,)),
    "OSQP": (by_osqp, (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9)),
    "Clarabel": (by_clarabel, (1e-8, 1e-10, 1e-12, 1e-14)),
}


def timed(run):
    """The median of as many runs as fit in a second, at most nine; and the answer."""
    times = []
    while len(times) < 9 and sum(times) < 1:
        start = time.process_time()
        answer = run()
        times.append(time.process_time() - start)
    return statistics.median(times), answer


def _attempt(rival, problem, tolerance, time_limit):
    run = RIVALS[rival][0](problem, tolerance)
    # Not every rival keeps to a limit of its own. This one counts processor time, and ends the process.
    signal.setitimer(signal.ITIMER_PROF, time_limit)
    seconds, point = timed(run)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return seconds, problem.error(problem.target + problem.scale * np.array(point, float))


def race(rival, problem, time_limit):
    """The time that the accuracy takes this rival, or one that it exceeds; and whether it got there."""
    with ProcessPoolExecutor(1) as child:
        for tolerance in RIVALS[rival][1]:
            try:
                seconds, error = child.submit(_attempt, rival, problem, tolerance, time_limit).result()
            except BrokenProcessPool:
                return time_limit, False
            if error <= 1:
                return seconds, True
    return seconds, False


def row(shape, count, time_limit):
    system = budget(shape, count)
    seconds, result = timed(lambda: solver.solve(system))
    problem = Quadratic.of(result)
    assert result.check.proved and problem.error(result.amounts) <= 1
    total = (ANY,) * len(system.dimensions)
    changed = system.with_limits({total: {"max": int(result.amounts.sum()) * 995 // 1000}})
    again, _ = timed(lambda: solver.solve(changed, previous=result))
    times = [race(rival, problem, time_limit) for rival in RIVALS]
    texts = [f"{taken:.3f}" if reached else f"over {taken:.3g}" for taken, reached in times]
    fastest, reached = min(times)
    lead = f"{'' if reached else 'over '}{fastest / seconds:.1f}×"
    return [shape, f"{count:,}", f"{seconds:.3f}", f"{again:.3f}", *texts, lead]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--requests", type=int, nargs="+", default=[10_000, 100_000], help="multiples of 10,000"
    )
    parser.add_argument(
        "--time-limit", type=float, default=6, help="processor seconds for each run of a rival"
    )
    options = parser.parse_args()
    heading = ["Shape", "Requests", "Apportion (s)", "Total changed (s)", *(f"{name} (s)" for name in RIVALS)]
    print("|", " | ".join([*heading, "Against the fastest"]), "|\n|---|" + "---:|" * len(heading))
    for count in options.requests:
        for shape in ("tree", "two families"):
            print("|", " | ".join(row(shape, count, options.time_limit)), "|", flush=True)


if __name__ == "__main__":
    main()
