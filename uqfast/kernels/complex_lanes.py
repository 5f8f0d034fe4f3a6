"""Arithmetic on complex lanes, and between complex and real ones."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic, lower_builtin, type_callable

from uqfast.kernels.lanes import COMPLEX, COMPLEX_VECTOR, REAL


class _Arithmetic:
    """Emits instructions on pairs (real, imaginary), where None is an imaginary part of zero."""

    def __init__(self, builder: Any) -> None:
        self._builder = builder

    def _emit(self, instruction: str, left: Any, right: Any) -> Any:
        return getattr(self._builder, instruction)(left, right, flags=("contract",))

    def split(self, value: Any) -> tuple[Any, Any]:
        if value.type != COMPLEX_VECTOR:
            return value, None
        return self._builder.extract_value(value, 0), self._builder.extract_value(value, 1)

    def join(self, real: Any, imaginary: Any) -> Any:
        pair = self._builder.insert_value(ir.Constant(COMPLEX_VECTOR, ir.Undefined), real, 0)
        return self._builder.insert_value(pair, imaginary, 1)

    def squared(self, real: Any, imaginary: Any) -> Any:
        squares = (self._emit("fmul", part, part) for part in (real, imaginary))
        return self._emit("fadd", *squares)

    def add(self, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
        return self._emit("fadd", a, c), d if b is None else self._emit("fadd", b, d)

    def mul(self, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
        real, imaginary = self._emit("fmul", a, c), self._emit("fmul", a, d)
        if b is None:
            return real, imaginary
        real = self._emit("fsub", real, self._emit("fmul", b, d))
        return real, self._emit("fadd", imaginary, self._emit("fmul", b, c))

    def truediv(self, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
        assert b is None
        ratio = self._emit("fdiv", a, self.squared(c, d))
        return self.mul(ratio, None, c, self._builder.fneg(d))

    def less_product(self, value: Any, left: Any, right: Any) -> Any:
        (real, imaginary), (a, b), (c, d) = map(self.split, (value, left, right))
        real = self._emit("fsub", real, self._emit("fmul", a, c))
        if imaginary is None:
            return real
        real = self._emit("fadd", real, self._emit("fmul", b, d))
        imaginary = self._emit("fsub", imaginary, self._emit("fmul", a, d))
        return self.join(real, self._emit("fsub", imaginary, self._emit("fmul", b, c)))


@intrinsic
def less_product(_: Any, value: Any, left: Any, right: Any) -> Any:
    """value - left × right, real or complex, with every product fused into a sum."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _Arithmetic(builder).less_product(*arguments)

    return (value(value, left, right), generate) if value == left == right else None


@intrinsic
def squared_modulus(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arithmetic = _Arithmetic(builder)
        return arithmetic.squared(*arithmetic.split(arguments[0]))

    return REAL(COMPLEX), generate


def _define(operation: Callable[..., Any], left_type: Any) -> None:
    @type_callable(operation)
    def result_type(_: Any) -> Any:
        return lambda left, right: COMPLEX if (left, right) == (left_type, COMPLEX) else None

    @lower_builtin(operation, left_type, COMPLEX)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arithmetic = _Arithmetic(builder)
        parts = [part for value in arguments for part in arithmetic.split(value)]
        return arithmetic.join(*getattr(arithmetic, operation.__name__)(*parts))


for _operation in (operator.add, operator.mul, operator.truediv):
    _define(_operation, REAL)
_define(operator.mul, COMPLEX)
