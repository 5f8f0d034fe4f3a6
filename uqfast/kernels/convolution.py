"""Lower quantiles of a sum or a product, when the operands' copula is known only from below.

x[j] op y[k] must rise with j and with k.
"""

import math

import numpy as np

from uqfast.arrays import Floats
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import (
    LANES,
    Lanes,
    largest,
    maximum,
    registers,
    splat,
    store,
    where_less,
    window,
)

TILE = 4
PADDING = TILE * LANES

_TOLERANCE = 1e-9


@inlined
def as_affine(x: float, is_product: bool) -> tuple[float, float]:
    """The scale and the shift with which x acts on y."""
    return (x, 0.0) if is_product else (1.0, x)


@inlined
def _pair(room: Floats, j: int, part: int, values: Lanes, is_product: bool) -> Lanes:
    x = splat(room[0, np.uint64(PADDING + j + part * LANES)])
    return x * values if is_product else x + values


@inlined
def _sweep(room: Floats, count: int, is_product: bool, out: Floats) -> int:
    """One unaligned window of y serves a whole tile, each part of which has its own x.

    A first round takes one j of each block. The second skips the blocks that cannot beat it, even
    with their last x and their first window.
    """
    best, zero, one = registers(out), splat(0.0), splat(1.0)
    rounds = 0
    for start in range(0, count, PADDING):
        y, blocks = room.shape[1] + PADDING + start, range(LANES - PADDING, start + LANES, LANES)
        for part in range(TILE):
            best[part] = splat(-math.inf)
        for j in blocks:
            for part in range(TILE):
                value = _pair(room, j, part, window(room, y - j), is_product)
                best[part] = maximum(best[part], value)
        for first in blocks:
            may_win = zero
            for part in range(TILE):
                ceiling = _pair(room, first + LANES - 1, part, window(room, y - first), is_product)
                may_win = where_less(ceiling, best[part], may_win, one)
            rounds += 2
            if largest(may_win):
                rounds += LANES - 1
                for j in range(first + 1, first + LANES):
                    for part in range(TILE):
                        value = _pair(room, j, part, window(room, y - j), is_product)
                        best[part] = maximum(best[part], value)
        for part in range(TILE):
            store(out, start // LANES + part, best[part])
    return rounds * PADDING


@kernel
def max_convolution(is_product: bool, room: Floats, out: Floats) -> int:
    """out[i] = max of x[j] op y[i - j]. Return the pairs tried, for the benchmarks.

    The rows of `room` are x and y, between margins of PADDING. Those get NaNs, which never win a
    comparison.
    """
    count = room.shape[1] - 2 * PADDING
    for row in range(2):
        for k in range(PADDING):
            room[row, k] = room[row, PADDING + count + k] = math.nan
    return _sweep(room, count, True, out) if is_product else _sweep(room, count, False, out)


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
