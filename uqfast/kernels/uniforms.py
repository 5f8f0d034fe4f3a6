"""Uniform numbers as pure functions of a key and an index, so that any worker can draw any part."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from uqfast.arrays import Floats, Words
from uqfast.kernels.bits import double_of
from uqfast.kernels.jit import inlined, kernel

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.float64(1).view(np.uint64)
_WORD_BITS = 64
RUN = 128
"""Sobol points come in runs of this length. Each run is its first point XOR the same words."""


@inlined
def _word(key: np.uint64, index: int) -> np.uint64:
    """Output `index` of SplitMix64 (Steele, Lea and Flood, 2014) seeded with `key`."""
    z = key + np.uint64(index + 1) * _GOLDEN_RATIO
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def _open_unit(word: np.uint64) -> float:
    """The centre of one of 2^52 cells: never 0 or 1, where quantiles are infinite."""
    return double_of(word >> np.uint64(12) | _ONE) - (1 - 2.0**-53)


@kernel
def fill_random(keys: Words, start: int, out: Floats) -> None:
    """Fill out[stream, :] with that stream's numbers from index `start` on."""
    for stream in range(keys.size):
        key = keys[stream]
        for offset in range(out.shape[1]):
            out[stream, offset] = _open_unit(_word(key, start + offset))


@kernel
def fill_sobol(
    keys: Words, directions: Words, replicate: int, start: int, room: Words, out: Floats
) -> None:
    """Fill out[dimension, :] with one replicate's Sobol points from index `start` on.

    Each replicate and dimension has its own random linear scramble and digital shift (Matoušek,
    1998). `room` is for a run and one dimension's direction numbers.
    """
    bits, stop = directions.shape[1], start + out.shape[1]
    run, scrambled = room[:RUN], room[RUN:]
    first = start - start % RUN
    top = np.uint64(1) << np.uint64(_WORD_BITS - 1)
    for dimension in range(keys.size):
        key = _word(keys[dimension], replicate)
        point = _word(key, _WORD_BITS)
        for k in range(bits):
            scrambled[k] = 0
        for digit in range(bits):
            shift = np.uint64(digit)
            column = (_word(key, digit) | top) >> shift
            for k in range(digit, bits):
                scrambled[k] ^= column * (
                    directions[dimension, k] << shift >> np.uint64(_WORD_BITS - 1)
                )
        for k in range(bits):
            if (first ^ (first >> 1)) >> k & 1:
                point ^= scrambled[k]
        run[0] = 0
        for index in range(1, min(RUN, stop)):
            run[index] = run[index - 1] ^ scrambled[trailing_zeros(index)]
        for at in range(first, stop, RUN):
            words = run[max(start - at, 0) : min(stop - at, RUN)]
            numbers = out[dimension, max(at - start, 0) :]
            for index in range(words.size):
                numbers[index] = _open_unit(point ^ words[index])
            point ^= run[RUN - 1] ^ scrambled[min(trailing_zeros(at + RUN), bits - 1)]
