"""The exponential of a vector, which LLVM would otherwise take lane by lane."""

import math
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from uqfast.kernels.jit import inlined
from uqfast.kernels.lanes import LANES, REAL, Lanes, splat, where_less

_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the lowest bits.
_LN2_HIGH = 0.693147180369123816490  # Its last bits are zero, so that multiples are exact.
_LN2_LOW = 1.90821492927058770002e-10
_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@intrinsic
def _power_of_two(_: Any, rounded: Any) -> Any:
    """2 ^ k, from k + _ROUNDER."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(ir.IntType(64), LANES)
        biased = builder.add(builder.bitcast(arguments[0], integers), integers([1023] * LANES))
        return builder.bitcast(builder.shl(biased, integers([52] * LANES)), arguments[0].type)

    return REAL(REAL), generate


@inlined
def exp(x: Lanes) -> Lanes:
    """For x up to 700. It is zero below -700."""
    rounded = x * splat(1 / math.log(2)) + splat(_ROUNDER)
    whole = rounded - splat(_ROUNDER)
    rest = x - whole * splat(_LN2_HIGH) - whole * splat(_LN2_LOW)
    value = splat(0.0)
    for coefficient in _SERIES:
        value = value * rest + splat(coefficient)
    return where_less(x, splat(-700.0), splat(0.0), value * _power_of_two(rounded))
