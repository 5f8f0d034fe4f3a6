"""Lower quantiles of a sum or a product, when the operands' copula is known only from below.

x[j] op y[k] must rise with j and with k.
"""

import math

from uqfast.arrays import Floats
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, registers, splat, store, where_less, window

TILE = 4
PADDING = TILE * LANES

_TOLERANCE = 1e-9


@inlined
def as_affine(x: float, is_product: bool) -> tuple[float, float]:
    """The scale and the shift with which x acts on y."""
    return (x, 0.0) if is_product else (1.0, x)


@kernel
def max_convolution(x: Floats, y: Floats, is_product: bool, room: Floats, out: Floats) -> None:
    """out[i] = max of x[j] op y[i - j]. `room` and `out` are 2 × PADDING longer than x."""
    count = x.size
    # NaN never wins a comparison, so it pads both ends of y.
    for k in range(room.size):
        room[k] = y[k - PADDING] if PADDING <= k < PADDING + count else math.nan
    best = registers(out)
    for start in range(0, count, PADDING):
        for part in range(TILE):
            best[part] = splat(-math.inf)
        for j in range(min(start + PADDING, count)):
            scale, shift = as_affine(x[j], is_product)
            for part in range(TILE):
                value = splat(scale) * window(room, PADDING + start - j + part * LANES) + splat(
                    shift
                )
                best[part] = where_less(best[part], value, value, best[part])
        for part in range(TILE):
            store(out, start // LANES + part, best[part])


@kernel
def copula_convolution(x: Floats, y: Floats, is_product: bool, copula: Floats, out: Floats) -> None:
    """out[i] = max of x[j] op y[k] over j + k - copula[j, k] <= i, for n times the copula."""
    count = x.size
    for i in range(count):
        out[i] = -math.inf
    for j in range(count):
        scale, shift = as_affine(x[j], is_product)
        for k in range(count):
            i = math.ceil(j + k - copula[j, k] - _TOLERANCE)
            if i >= count:
                break
            out[i] = max(out[i], scale * y[k] + shift)
    for i in range(1, count):
        out[i] = max(out[i], out[i - 1])
