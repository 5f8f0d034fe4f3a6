"""Moving numbers from an array with a row for each system into a lane for each system."""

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


@intrinsic
def move_tile(
    _: Any, rows: Any, start: Any, stride: Any, work: Any, targets: Any, lane: Any
) -> Any:
    """work[targets[k], lane + i] = rows.flat[start + i × stride + k], for i and k below TILE."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(position: int, index: Any, kind: Any) -> Any:
            array = (signature.args[position], arguments[position])
            return builder.bitcast(address_of(context, builder, *array, index), kind.as_pointer())

        number, (_, start, stride, _, _, lane) = arguments[1].type, arguments
        offsets = (builder.add(start, builder.mul(stride, number(i))) for i in range(TILE))
        pieces = [builder.load(address(0, each, _ROW), align=8) for each in offsets]
        for k, piece in enumerate(transposed(builder, pieces)):
            vector = builder.mul(builder.load(address(4, number(k), number)), number(LANES))
            builder.store(piece, address(3, builder.add(vector, lane), _ROW), align=8)

    return types.void(rows, types.intp, types.intp, work, targets, types.intp), generate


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
