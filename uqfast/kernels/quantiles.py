"""A quantile function from a table of polynomials, indexed by the bits of the tail probability.

Each octave of the smaller tail has 2^PIECE_BITS pieces, so a piece is always narrow beside its
distance from the singular end.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from uqfast.arrays import Floats
from uqfast.kernels.jit import kernel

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


@kernel
def look_up(table: Floats, below: Floats, out: Floats) -> int:
    """Fill `out`, with NaN where table[side, piece, term] has no answer; return how many those are.

    Pieces count outward from the median, and their variable goes from -1/2 to 1/2 inward.
    """
    missing, last = 0, table.shape[1] - 1
    for i in range(below.size):
        bits = _bits(min(below[i], 1.0 - below[i]))
        piece = min(_HALF - (bits >> _FRACTION_BITS), last)
        c = table[int(below[i] > 0.5), piece]
        t = (bits & ((1 << _FRACTION_BITS) - 1)) * 2.0**-_FRACTION_BITS - 0.5
        square = t * t
        low = c[0] + t * c[1] + square * (c[2] + t * c[3])
        out[i] = low + square * square * (c[4] + t * c[5] + square * (c[6] + t * c[7]))
        missing += math.isnan(out[i])
    return missing
