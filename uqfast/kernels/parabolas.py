"""The envelope of many parabolas, which is that of the curves of first passage."""

import math

from uqfast.arrays import Floats
from uqfast.kernels.jit import kernel
from uqfast.kernels.lanes import LANES, largest, load, maximum, minimum, smallest, splat


@kernel
def envelop_parabolas(places: Floats, parabolas: Floats, out: Floats) -> None:
    """out[end, place] = the range of factor (place - centre)² + offset.

    parabolas[(centre, factor, offset), :] is whole vectors long.
    """
    blocks = parabolas.shape[1] // LANES
    for k in range(places.size):
        least, greatest = splat(math.inf), splat(-math.inf)
        for block in range(blocks):
            distance = splat(places[k]) - load(parabolas, block)
            value = distance * distance * load(parabolas, blocks + block)
            value += load(parabolas, 2 * blocks + block)
            least = minimum(least, value)
            greatest = maximum(greatest, value)
        out[0, k], out[1, k] = smallest(least), largest(greatest)
