"""The steps of the vertex method around its solves: batches of corners, and their extremes."""

import math

from uqfast.arrays import Floats, Ints
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, largest, load, maximum, minimum, smallest, splat, total

VALUE, SUBTREE, LEAF = range(3)
"""The fields of an extreme."""


@kernel
def fill_corners(ends: Floats, rows: Ints, first: int, values: Floats) -> None:
    """values[rows[i], k] = ends[i, bit i of subtree first + k]."""
    for i in range(rows.size):
        for k in range(values.shape[1]):
            values[rows[i], k] = ends[i, (first + k) >> i & 1]


@inlined
def _note(values: Floats, value: float, first: int, extreme: Floats) -> None:
    """Where values[leaf, subtree] first has that value."""
    for leaf in range(values.shape[0]):
        for k in range(values.shape[1]):
            if values[leaf, k] == value:
                extreme[VALUE], extreme[SUBTREE], extreme[LEAF] = value, first + k, leaf
                return


@kernel
def widen_extremes(values: Floats, first: int, extremes: Floats) -> bool:
    """Widen extremes[response, end, field] by values[leaf, response, k] of the subtrees first + k.

    Return whether all values are finite.
    """
    leaves, responses, subtrees = values.shape
    blocks = subtrees // LANES
    poison = splat(0.0)
    for response in range(responses):
        least, greatest = splat(math.inf), splat(-math.inf)
        for leaf in range(leaves):
            for block in range(blocks):
                value = load(values, (leaf * responses + response) * blocks + block)
                least = minimum(least, value)
                greatest = maximum(greatest, value)
                poison += value - value
        if smallest(least) < extremes[response, 0, VALUE]:
            _note(values[:, response], smallest(least), first, extremes[response, 0])
        if largest(greatest) > extremes[response, 1, VALUE]:
            _note(values[:, response], largest(greatest), first, extremes[response, 1])
    return total(poison) == 0.0
