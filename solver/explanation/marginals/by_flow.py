"""The marginal value of each bound of a network: what the objective gains if it is loosened by one step.

The extra step must come back to where it began along a cycle in the residual graph. So the gain is what the
step itself saves at the plan's prices (its reduced cost, negated) less the length of the shortest way back,
or 0 if that is more. A dual value alone leaves the way back out, and so can overstate the gain. This is the
sensitivity analysis of minimum-cost flows in Ahuja, Magnanti and Orlin, *Network Flows*, chapter 9.

At an optimum no residual arc has a negative reduced cost, so Dijkstra's method finds those ways. Nodes joined
both ways at no cost act as one, which settles most bounds at once. By the triangle inequality, each search
also narrows what every other bound can be worth, so few are needed.
"""

from functools import cached_property

import numpy as np

from solver.clock import Clock
from solver.explanation.marginals.rates import Rates
from solver.explanation.paths import Distances, Skeleton, most_flow, strong_components
from solver.flow.circulation import solve_network
from solver.flow.network import Network
from solver.flow.reduction import SINK, SOURCE, Reduction
from solver.model.arrays import Ints
from solver.model.exact import UNLIMITED, Exact, int64_if_fits, largest, widened_for


class FlowMarginals:
    """`least` and `most`, by key, bound the gain from one step of loosening."""

    def __init__(self, rates: Rates, reduction: Reduction) -> None:
        ends = (np.delete(nodes, reduction.cell_count) for nodes in (reduction.tail, reduction.head))
        tail, head = (np.where(nodes == SINK, SOURCE, nodes) for nodes in ends)
        self._tail, self._head = np.append(tail, head), np.append(head, tail)
        self._room, self._span, self._nodes = rates.room, rates.span, reduction.node_count
        edges = np.flatnonzero((self._room > 0) & (self._tail != self._head))
        self._rate = self._proving_rates(rates, edges)
        free = edges[self._rate[edges] == 0]
        count, self._part = strong_components(self._nodes, self._tail[free], self._head[free])
        self._from, self._to = self._part[self._tail], self._part[self._head]
        self._inner = free[self._from[free] == self._to[free]]
        self._outer = edges[self._from[edges] != self._to[edges]]

        own = np.where(rates.slack == 0, np.maximum(-self._rate, 0), 0)
        outer, horizon = self._outer, largest(own)
        self._paths = Distances(count, self._from[outer], self._to[outer], self._rate[outer], horizon)
        self.most = widened_for(own, 2 * horizon)
        self.least = np.where(self._from == self._to, self.most, 0)
        self._open = np.flatnonzero(self.least < self.most)
        leaving, entering = (self._paths.shortest_at(ends) for ends in (self._paths.tail, self._paths.head))
        self._narrow(np.maximum(leaving[self._to[self._open]], entering[self._from[self._open]]))
        self._look_from(int(np.bincount(self._part).argmax()))

    def settle(self, key: int, clock: Clock) -> None:
        clock.check()
        self._look_from(int(self._to[key]))

    def reach(self, key: int, clock: Clock) -> int | None:
        """For how many steps a settled gain above 0 lasts: the most that can flow on the shortest paths."""
        clock.check()
        start, end = int(self._to[key]), int(self._from[key])
        used, edges = np.arange(self._paths.count) == start, self._outer[:0]
        if start != end:
            onward, back = self._paths.around(start), self._paths.around(end, backward=True)
            used = onward + back == onward[end]
            edges = self._outer[used[self._from[self._outer]] & used[self._to[self._outer]]]
            edges = edges[onward[self._to[edges]] - onward[self._from[edges]] == self._rate[edges]]
        source, sink = int(self._head[key]), int(self._tail[key])
        skeleton, tail, head = self._within_parts
        kept = skeleton.between(np.concatenate([[source, sink], self._tail[edges], self._head[edges]]))
        kept &= used[self._part]
        edges = np.append(edges, self._inner[kept[tail] & kept[head]])
        ends = self._tail[edges], self._head[edges]
        flow = None if source == sink else most_flow(*ends, self._room[edges], source, sink)
        span = int(self._span[key])
        return flow if span == UNLIMITED else min(span, span if flow is None else flow)

    @cached_property
    def _within_parts(self) -> tuple[Skeleton, Ints, Ints]:
        tail, head = self._tail[self._inner], self._head[self._inner]
        return Skeleton(self._nodes, tail, head), tail, head

    def _proving_rates(self, rates: Rates, edges: Ints) -> Exact:
        """Rates with none below 0 where there is room. Prices from HiGHS need not give such."""
        rate = rates.rate
        if rate[edges].min(initial=0) >= 0:
            return rate
        ends = self._tail[edges], self._head[edges]
        moves = Network(self._nodes, *ends, 0 * edges, self._room[edges], rate[edges])
        optimum = solve_network(moves)
        assert optimum is not None
        potentials = optimum.potentials.astype(object)
        rate = rate + potentials[self._tail] - potentials[self._head]
        return int64_if_fits(rate)

    def _look_from(self, part: int) -> None:
        if not len(self._open):
            return
        onward, back = self._paths.around(part), self._paths.around(part, backward=True)
        start, end = self._to[self._open], self._from[self._open]
        detour = np.maximum(-self._rate[self._open] - back[start] - onward[end], 0)
        self.least[self._open] = np.maximum(self.least[self._open], detour)
        self._narrow(np.maximum(onward[end] - onward[start], back[start] - back[end]))

    def _narrow(self, at_least: Exact) -> None:
        """Given how long the way back is at least, for each key that is still open."""
        keys = self._open
        self.most[keys] = np.minimum(self.most[keys], np.maximum(-self._rate[keys] - at_least, 0))
        self._open = keys[self.least[keys] < self.most[keys]]
