"""Moving numbers between an array with a row for each system, and a lane for each system."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from uqfast.kernels.lanes import LANES, address_of

TILE = 4

_ROW = ir.VectorType(ir.DoubleType(), TILE)


def transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Emit the transpose of a square whose size is a power of two, in rounds of swaps."""
    size = len(rows)
    order = ir.VectorType(ir.IntType(32), size)
    for step in (2**k for k in range(size.bit_length() - 1)):
        low = [i + (size - step) * bool(i & step) for i in range(size)]
        orders = {False: order(low), True: order([i + step for i in low])}
        rows = [
            builder.shuffle_vector(rows[k & ~step], rows[k | step], orders[bool(k & step)])
            for k in range(size)
        ]
    return rows


def _tile_move(is_inward: bool) -> Any:
    @intrinsic
    def move(_: Any, rows: Any, start: Any, stride: Any, work: Any, targets: Any, lane: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            def address(array: int, index: Any) -> Any:
                return address_of(context, builder, signature.args[array], arguments[array], index)

            number, (_, start, stride, _, _, lane) = arguments[1].type, arguments
            steps = [number(k) for k in range(TILE)]
            vectors = [builder.mul(builder.load(address(4, k)), number(LANES)) for k in steps]
            in_rows = [address(0, builder.add(start, builder.mul(stride, i))) for i in steps]
            in_lanes = [address(3, builder.add(vector, lane)) for vector in vectors]
            sources, targets = (
                [builder.bitcast(each, _ROW.as_pointer()) for each in places]
                for places in ((in_rows, in_lanes) if is_inward else (in_lanes, in_rows))
            )
            pieces = transposed(builder, [builder.load(each, align=8) for each in sources])
            for piece, target in zip(pieces, targets, strict=True):
                builder.store(piece, target, align=8)

        return types.void(rows, types.intp, types.intp, work, targets, types.intp), generate

    return move


tile_to_lanes, tile_to_rows = _tile_move(is_inward=True), _tile_move(is_inward=False)
"""Between rows.flat[start + i * stride + k] and work[targets[k], lane + i], for i, k < TILE."""


@intrinsic
def prefetch(_: Any, array: Any, position: Any) -> Any:
    """Start to fetch a flat position of an array into the second-level cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        address = address_of(context, builder, signature.args[0], *arguments)
        builder.call(function, [builder.bitcast(address, pointer), number(0), number(2), number(1)])

    return types.void(array, types.intp), generate
