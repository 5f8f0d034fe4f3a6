"""The direction numbers of Joe and Kuo (2008), which SciPy ships.

SciPy's engines can only step through their points, and scramble all dimensions from one stream.
With the direction numbers, a kernel can start anywhere.
"""

from functools import lru_cache
from pathlib import Path

import numpy as np
import scipy

from uqfast.arrays import Words


@lru_cache(maxsize=16)
def sobol_directions(dimensions: int, bits: int) -> Words:
    """[dimension, bit], as binary fractions of 64 digits."""
    try:
        return _from_table(dimensions, bits)
    except (OSError, KeyError):
        return _from_engine(dimensions, bits)


def _from_table(dimensions: int, bits: int) -> Words:
    """SciPy does not promise this file, but importing its engine takes half a second."""
    with np.load(Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz") as file:
        rows = zip(
            file["poly"][1:dimensions].tolist(), file["vinit"][1:dimensions].tolist(), strict=True
        )
    numbers = [[1] * bits]
    for polynomial, initial in rows:
        degree = polynomial.bit_length() - 1
        own = initial[:degree]
        while len(own) < bits:
            value = own[-degree]
            for back in range(1, degree + 1):
                value ^= (polynomial >> degree - back & 1) * own[-back] << back
            own.append(value)
        numbers.append(own[:bits])
    return np.array(numbers, np.uint64)[:dimensions] << np.arange(63, 63 - bits, -1).astype(
        np.uint64
    )


def _from_engine(dimensions: int, bits: int) -> Words:
    from scipy.stats import qmc

    directions = np.zeros((dimensions, bits), dtype=np.uint64)
    if dimensions:
        engine = qmc.Sobol(dimensions, scramble=False)
        engine.random(1)
        for bit in range(bits):
            # Point 2^k has the Gray code of bits k and k - 1.
            engine.fast_forward((1 << bit) - engine.num_generated)
            point = (engine.random(1)[0] * 2.0**64).astype(np.uint64)
            directions[:, bit] = point ^ directions[:, bit - 1] if bit else point
    return directions
