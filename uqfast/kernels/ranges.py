"""The least and greatest value of each response in a batch."""

import math

from uqfast.arrays import Floats
from uqfast.kernels.jit import kernel
from uqfast.kernels.lanes import LANES, largest, load, smallest, splat, total, where_less


@kernel
def find_ranges(values: Floats, ranges: Floats) -> bool:
    """Fill ranges[response, end] from values[vertex, response, sample]; say if all are finite."""
    vertices, responses, samples = values.shape
    blocks = samples // LANES
    poison = splat(0.0)
    for response in range(responses):
        least, greatest = splat(math.inf), splat(-math.inf)
        for vertex in range(vertices):
            for block in range(blocks):
                value = load(values, (vertex * responses + response) * blocks + block)
                least = where_less(value, least, value, least)
                greatest = where_less(greatest, value, value, greatest)
                poison += value - value
        ranges[response, 0], ranges[response, 1] = smallest(least), largest(greatest)
    return total(poison) == 0.0
