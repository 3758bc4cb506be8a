"""Graph routines on arrays."""

import numpy as np

from solver.model.arrays import Ints


def components(count: int, left: Ints, right: Ints) -> Ints:
    """For each vertex, the least vertex that the edges connect it to."""
    labels = np.arange(count)
    while len(left):
        np.minimum.at(labels, np.maximum(left, right), np.minimum(left, right))
        while ((above := labels[labels]) != labels).any():
            labels = above
        left, right = labels[left], labels[right]
        apart = left != right
        left, right = left[apart], right[apart]
    return labels
