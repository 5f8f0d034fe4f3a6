"""Lower quantiles of a sum or a product, when the operands' copula is known only from below.

x[j] op y[k] must rise with j and with k.
"""

import math

import numpy as np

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


@inlined
def _sweep(room: Floats, count: int, is_product: bool, out: Floats) -> None:
    """One unaligned window of y serves a whole tile, each part of which has its own x."""
    best, y = registers(out), room.shape[1] + PADDING
    for start in range(0, count, PADDING):
        for part in range(TILE):
            best[part] = splat(-math.inf)
        for j in range(LANES - PADDING, min(start + LANES, count)):
            values = window(room, y + start - j)
            for part in range(TILE):
                x = splat(room[0, np.uint64(PADDING + j + part * LANES)])
                value = x * values if is_product else x + values
                best[part] = where_less(best[part], value, value, best[part])
        for part in range(TILE):
            store(out, start // LANES + part, best[part])


@kernel
def max_convolution(is_product: bool, room: Floats, out: Floats) -> None:
    """out[i] = max of x[j] op y[i - j].

    The rows of `room` are x and y, between PADDING NaNs, which never win a comparison.
    """
    if is_product:
        _sweep(room, room.shape[1] - 2 * PADDING, True, out)
    else:
        _sweep(room, room.shape[1] - 2 * PADDING, False, out)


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
