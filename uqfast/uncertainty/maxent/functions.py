"""Moment functions. Their text is parsed, never evaluated as Python."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqfast.arrays import Floats
from uqfast.errors import InputError
from uqfast.uncertainty.maxent.axis import Axis, Points

_SIZE = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = rf"[+-]?(?:{_SIZE}|inf)"
_INDICATOR = re.compile(rf"indicator\(({_NUMBER}),({_NUMBER})\)", re.ASCII)
_POWER = re.compile(
    rf"(?P<inverse>1/)?(?:x|(?P<outer>log|ln|abs|sqrt|)\((?:x(?P<shift>[+-]{_SIZE})?|(?P<from>[+-]?{_SIZE})-x)\))"
    rf"(?:(?:\^|\*\*)(?P<power>[+-]?{_SIZE}))?",
    re.ASCII,
)


class Function(ABC):
    name: str
    breaks: tuple[float, ...] = ()
    """Values of x at which it jumps or has a kink."""
    is_opaque = False
    """Whether it is the user's code, which only its values can identify."""

    @abstractmethod
    def __call__(self, points: Points, axis: Axis) -> Floats: ...

    def typical(self, moment: float) -> float:
        """A value of x at which it equals `moment`, or NaN."""
        return math.nan


@dataclass(frozen=True)
class Power(Function):
    """outer(sign (x - origin)) ^ power."""

    name: str
    outer: str = ""
    origin: float = 0.0
    sign: float = 1.0
    power: float = 1.0

    @property
    def breaks(self) -> tuple[float, ...]:  # type: ignore[override]
        return (self.origin,) * (self.outer == "abs")

    def __call__(self, points: Points, axis: Axis) -> Floats:
        exact = {axis.lower: points.above_lower, axis.upper: -points.below_upper}
        base = self.sign * exact.get(self.origin, points.x - self.origin)
        return {"": np.positive, "log": np.log, "abs": np.abs}[self.outer](base) ** self.power

    def typical(self, moment: float) -> float:
        root = np.copysign(np.abs(moment) ** (1 / self.power), moment)
        return self.origin + self.sign * (np.exp(root) if self.outer == "log" else root)


@dataclass(frozen=True)
class Indicator(Function):
    name: str
    breaks: tuple[float, ...] = ()

    def __call__(self, points: Points, axis: Axis) -> Floats:
        return ((points.x >= self.breaks[0]) & (points.x <= self.breaks[1])).astype(float)


@dataclass(frozen=True)
class Given(Function):
    """A Python function of an array, or of one number."""

    name: str
    function: Callable[[Any], Any]

    is_opaque = True

    def __call__(self, points: Points, axis: Axis) -> Floats:
        try:
            return np.broadcast_to(self.function(points.x.copy()), points.x.shape).astype(float)
        except (TypeError, ValueError):
            return np.vectorize(self._at, otypes=[float])(points.x)

    def _at(self, x: float) -> float:
        try:
            return self.function(x)
        except (ValueError, ArithmeticError):  # As the math module has it, out of its domain.
            return math.nan


def parse_function(given: Any, position: int = 0) -> Function:
    if callable(given):
        return Given(f"f{position + 1}", given)
    text = re.sub(r"\s+", "", str(given)).lower()[:200]
    if found := _INDICATOR.fullmatch(text):
        if not float(found[1]) < float(found[2]):
            raise InputError(f"{given!r} is an empty range")
        return Indicator(text, (float(found[1]), float(found[2])))
    if (
        not (found := _POWER.fullmatch(text))
        or not 0 < abs(power := float(found["power"] or 1)) <= 50
    ):
        raise InputError(
            f"cannot read the function {given!r}; write it like x, x^2, 1/x, (x - 3)^2, log(x), "
            "log(1 - x), log(x)^2, abs(x) or indicator(a, b)"
        )
    power *= (-1 if found["inverse"] else 1) * (0.5 if found["outer"] == "sqrt" else 1)
    outer = {"ln": "log", "sqrt": "", None: ""}.get(found["outer"], found["outer"])
    if found["from"]:
        return Power(text, outer, float(found["from"]), -1.0, power)
    return Power(text, outer, 0.0 - float(found["shift"] or 0), 1.0, power)
