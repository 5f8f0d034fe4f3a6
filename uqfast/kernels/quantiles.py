"""A quantile function from a table of polynomials, indexed by the bits of the tail probability.

Each octave of the smaller tail has 2^PIECE_BITS pieces, so a piece is always narrow beside its
distance from the singular end.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from uqfast.arrays import Floats, Ints
from uqfast.kernels.jit import inlined, kernel

OCTAVES = 16
PIECE_BITS = 3
TERMS = 8

_FRACTION_BITS = 52 - PIECE_BITS
_HALF = 1022 << PIECE_BITS


@intrinsic
def _bits(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.int64(types.float64), generate


@intrinsic
def _fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments[:2], flags=("contract",))
        return builder.fadd(product, arguments[2], flags=("contract",))

    return types.float64(*[types.float64] * 3), generate


@inlined
def _place(below: float, pieces: int) -> tuple[int, float]:
    """The row of the table, and the variable within its piece."""
    lower, upper = _bits(below), _bits(1.0 - below)
    bits = min(lower, upper)
    piece = min(_HALF - (bits >> _FRACTION_BITS), pieces - 1)
    fraction = (bits & ((1 << _FRACTION_BITS) - 1)) * 2.0**-_FRACTION_BITS
    return piece + pieces * (upper < lower), fraction - 0.5


@kernel
def look_up(table: Floats, below: Floats, rows: Ints, out: Floats) -> int:
    """Fill `out`, with NaN where the table has no answer; return how many those are.

    It is [side, piece, term], flattened. Pieces count outward from the median, and their variable
    goes from -1/2 to 1/2 inward. `rows` is room, with which the first loop can be vectorised.
    """
    for i in range(below.size):
        rows[i], out[i] = _place(below[i], table.size // TERMS // 2)
    missing = 0
    for i in range(below.size):
        at, t = np.uint64(rows[i] * TERMS), out[i]
        value = 0.0
        for k in range(TERMS - 1, -1, -1):
            value = _fma(value, t, table[at + np.uint64(k)])
        out[i] = value
        missing += math.isnan(value)
    return missing
