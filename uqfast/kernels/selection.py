"""Finding every n-th smallest of the n² values x[j] op y[k], without storing them.

One pass counts the values into bins. A second gathers those of the few bins that hold a wanted
rank, and only they need sorting. y is followed by a tile of filling.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from uqfast.arrays import Floats, Ints
from uqfast.kernels.convolution import as_affine
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, REAL, Lanes, address_of, load, maximum, minimum, splat

TILE = 4 * LANES
"""Columns that are taken together: row after row, their values stay in the same few bins."""

_AT_A_TIME = 4

Counts = NDArray[np.uint32]

_WORD = ir.IntType(32)
_WORDS = ir.VectorType(_WORD, LANES)
_MASK = ir.VectorType(ir.IntType(1), LANES)


@intrinsic
def _store_whole_parts(_: Any, array: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = address_of(context, builder, signature.args[0], arguments[0], arguments[1])
        builder.store(
            builder.fptosi(arguments[2], _WORDS),
            builder.bitcast(address, _WORDS.as_pointer()),
            align=4,
        )

    return types.void(array, types.intp, REAL), generate


def _gather(builder: Any, table: Any, indices: Any) -> Any:
    """Emit table[indices]."""
    pointers = builder.gep(table, [indices], inbounds=True, source_etype=_WORD)
    pointers.type = ir.VectorType(table.type, LANES)  # llvmlite does not infer a vector here.
    kind = ir.FunctionType(_WORDS, [pointers.type, _WORD, _MASK, _WORDS])
    gather = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.masked.gather.v{LANES}i32.v{LANES}p0"
    )
    return builder.call(
        gather, [pointers, _WORD(4), ir.Constant(_MASK, [1] * LANES), ir.Constant(_WORDS, None)]
    )


@intrinsic
def _flagged(_: Any, flags: Any, places: Any) -> Any:
    """A bit for each lane, which is set where flags[place] is."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = address_of(context, builder, signature.args[0], arguments[0], _WORD(0))
        looked_up = _gather(builder, table, builder.fptosi(arguments[1], _WORDS))
        mask = builder.icmp_unsigned("!=", looked_up, ir.Constant(_WORDS, None))
        return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(flags, REAL), generate


class Pairs(NamedTuple):
    """The values x[j] op y[k], and bins that start at `origin`, `density` of them to a unit."""

    x: Floats
    y: Floats
    is_product: bool
    origin: float
    density: float


@inlined
def _bins_of(pairs: Pairs, scale: float, shift: float, block: int, size: int) -> Lanes:
    """Of one row's values at a vector of y. The end bins also take whatever lies beyond them."""
    value = splat(scale) * load(pairs.y, block) + splat(shift)
    place = (value - splat(pairs.origin)) * splat(pairs.density)
    return minimum(splat(size - 1), maximum(splat(0.0), place))


@kernel
def count_into_bins(pairs: Pairs, bins: Counts, places: Counts, positions: Ints) -> int:
    """Turn `bins` from zeros into flags on the wanted ones, and return how many values they hold.

    positions[i] gets the place that the value of rank i n has among those. `places` is room for
    one tile.
    """
    count = pairs.x.size
    for first in range(0, count, TILE):
        for j in range(count):
            scale, shift = as_affine(pairs.x[j], pairs.is_product)
            for part in range(TILE // LANES):
                found = _bins_of(pairs, scale, shift, first // LANES + part, bins.size)
                _store_whole_parts(places, part * LANES, found)
            for k in range(min(TILE, count - first)):
                bins[places[k]] += np.uint32(1)
    i = below = gathered = 0
    for place in range(bins.size):
        held = int(bins[place])
        bins[place] = i * count < below + held
        if bins[place]:
            while i * count < below + held:
                positions[i] = gathered + i * count - below
                i += 1
            gathered += held
        below += held
    return gathered


@kernel
def gather_flagged(pairs: Pairs, bins: Counts, found: Floats) -> int:
    """Fill `found`, and return the count. It needs room for one more."""
    count, gathered, one = pairs.x.size, np.uint64(0), np.uint64(1)
    for first in range(0, count, TILE):
        columns, real = pairs.y[first:], ~np.uint64(0) >> np.uint64(max(first + TILE - count, 0))
        for j in range(count):
            scale, shift = as_affine(pairs.x[j], pairs.is_product)
            hits = np.uint64(0)
            for part in range(TILE // LANES):
                places = _bins_of(pairs, scale, shift, first // LANES + part, bins.size)
                hits |= _flagged(bins, places) << np.uint64(part * LANES)
            hits &= real
            while True:
                # A few at a time, be they there or not, since their number cannot be predicted.
                for _ in range(_AT_A_TIME):
                    found[gathered] = scale * columns[np.uint64(trailing_zeros(hits))] + shift
                    gathered += np.uint64(hits != 0)
                    hits &= hits - one
                if not hits:
                    break
    return int(gathered)
