"""How kernels watch their pivots."""

from uqfast.kernels.jit import inlined
from uqfast.kernels.lanes import LANES, Lanes, lane, largest, splat, where_less


@inlined
def first_not_positive(value: Lanes) -> int:
    """The first lane that holds no positive number, or -1."""
    zero = splat(0.0)
    if not largest(where_less(zero, value, zero, splat(1.0))):
        return -1
    for index in range(LANES):
        if not lane(value, index) > 0.0:
            return index
    return -1
