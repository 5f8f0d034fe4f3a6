"""A double as its 64 bits, and back."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _reinterpretation(source: Any, target: Any) -> Any:
    @intrinsic
    def reinterpret(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return reinterpret


bits_of = _reinterpretation(types.float64, types.int64)
double_of = _reinterpretation(types.uint64, types.float64)
