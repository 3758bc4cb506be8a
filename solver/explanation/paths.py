"""Reach, shortest paths and maximum flows, exact for integers of any size."""

from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array

from solver.model.arrays import Ints, Mask
from solver.model.exact import UNLIMITED, Exact, add_up, largest, magnitude_sum, widened_for

_EXACT_IN_FLOATS = 2**52
_CAPACITY_BITS = 29


def _matrix(count: int, tail: Ints, head: Ints, values: np.ndarray | None = None) -> csr_array:
    ends = tail.astype(np.int32), head.astype(np.int32)
    return csr_array((np.ones(len(tail)) if values is None else values, ends), shape=(count, count))


def strong_components(count: int, tail: Ints, head: Ints) -> tuple[int, Ints]:
    found, labels = csgraph.connected_components(_matrix(count, tail, head), connection="strong")
    return found, labels.astype(np.intp)


def reached(count: int, tail: Ints, head: Ints, source: int) -> Mask:
    seen = np.zeros(count, bool)
    seen[csgraph.breadth_first_order(_matrix(count, tail, head), source, return_predecessors=False)] = True
    return seen


class Distances:
    """Shortest paths over lengths of 0 or more. Anything as far as `horizon` counts as that far."""

    def __init__(self, count: int, tail: Ints, head: Ints, length: Exact, horizon: int) -> None:
        kept = np.flatnonzero((tail != head) & (length < horizon))
        pairs, pair_of = np.unique(tail[kept] * count + head[kept], return_inverse=True)
        self.count, self.horizon = count, horizon
        self.tail, self.head = np.divmod(pairs, max(count, 1))
        self.length = self.filled(len(pairs))
        np.minimum.at(self.length, pair_of, widened_for(length[kept], 2 * horizon))

    def filled(self, size: int) -> Exact:
        return np.full(size, self.horizon, np.int64 if 2 * self.horizon < UNLIMITED else object)

    @cached_property
    def _forward(self) -> csr_array:
        return _matrix(self.count, self.tail, self.head, self.length.astype(float))

    @cached_property
    def _backward(self) -> csr_array:
        return self._forward.T.tocsr()

    def around(self, vertex: int, *, backward: bool = False) -> Exact:
        """From the vertex to each other; or, backward, from each to it."""
        if self.horizon < _EXACT_IN_FLOATS:
            matrix = self._backward if backward else self._forward
            found = csgraph.dijkstra(matrix, indices=vertex, limit=float(self.horizon))
            return np.minimum(found, self.horizon).astype(np.int64)
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_node(vertex)
        ends = (self.head, self.tail) if backward else (self.tail, self.head)
        graph.add_weighted_edges_from(zip(*(part.tolist() for part in (*ends, self.length)), strict=True))
        lengths = nx.single_source_dijkstra_path_length(graph, vertex, self.horizon)
        distances = self.filled(self.count)
        distances[list(lengths)] = list(lengths.values())
        return distances

    def shortest_at(self, ends: Ints) -> Exact:
        """For each vertex, the shortest of the edges whose entry in `ends` it is."""
        shortest = self.filled(self.count)
        np.minimum.at(shortest, ends, self.length)
        return shortest


class Skeleton:
    """Tells a graph's cycles from the trees that hang off them, ignoring the edges' directions."""

    def __init__(self, count: int, tail: Ints, head: Ints) -> None:
        low, high = np.divmod(np.unique(np.minimum(tail, head) * count + np.maximum(tail, head)), count)
        self._parents = np.full(count, -1)
        while len(low):
            is_leaf = np.bincount(np.append(low, high), minlength=count) == 1
            outer = is_leaf[low] | is_leaf[high]
            if not outer.any():
                break
            leaves = np.where(is_leaf[high], high, low)[outer]
            self._parents[leaves] = (low + high)[outer] - leaves
            low, high = low[~outer], high[~outer]

    def between(self, vertices: Ints) -> Mask:
        """A set that holds every vertex on a simple path between two of these."""
        kept = self._parents < 0
        while len(vertices):
            vertices = vertices[~kept[vertices]]
            kept[vertices] = True
            vertices = self._parents[vertices]
        return kept


def most_flow(tail: Ints, head: Ints, room: Exact, source: int, sink: int) -> int | None:
    """The value of a maximum flow; None if it has no end. An edge without a limit has UNLIMITED room."""
    vertices, ends = np.unique(np.concatenate([[source, sink], tail, head]), return_inverse=True)
    count, (source, sink), (tail, head) = len(vertices), ends[:2].tolist(), np.split(ends[2:], 2)
    endless = room == UNLIMITED
    if reached(count, tail[endless], head[endless], source)[sink]:
        return None
    most = magnitude_sum(room[~endless])
    room = widened_for(room, 2 * most + 2).copy()
    room[endless] = most + 1
    pairs, pair_of = np.unique(np.append(tail * count + head, head * count + tail), return_inverse=True)
    left = widened_for(add_up(pair_of[: len(room)], room, len(pairs)), 2 * largest(room) * len(room))
    tail, head = np.divmod(pairs, count)
    total = 0
    most = min(most, sum(left[tail == source].tolist()), sum(left[head == sink].tolist()))
    # SciPy's capacities are 32 bits wide, so the flow is found from its leading bits down.
    while most:
        shift = max(most.bit_length() - _CAPACITY_BITS, 0)
        coarse = (np.minimum(left, most) >> shift).astype(np.int32)
        found = csgraph.maximum_flow(_matrix(count, tail, head, coarse), source, sink)
        sent = int(found.flow_value) << shift
        total += sent
        if not shift:
            break
        left = left - (np.asarray(found.flow[tail, head]).ravel().astype(left.dtype) << shift)
        most = min(most - sent, len(pairs) << shift)
    return total
