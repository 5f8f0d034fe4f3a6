"""What is known of the dependence between two variables: their copula, or bounds on it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from uqfast.arrays import Floats
from uqfast.errors import InputError, unknown
from uqfast.uncertainty.interval import Interval

_LEAST_THETA = {"clayton": -1.0, "frank": -math.inf}


@dataclass(frozen=True)
class Copula:
    """A copula of (X, Y), or of one or both of them negated. It rises with theta."""

    family: str
    theta: float
    negates: tuple[bool, bool] = (False, False)

    @classmethod
    def of(cls, family: str, theta: float) -> "Copula":
        if theta == _LEAST_THETA[family]:
            return OPPOSITE
        return {0.0: INDEPENDENT, math.inf: PERFECT}.get(theta, cls(family, theta))

    def negated(self, first: bool, second: bool) -> "Copula":
        if self.family == "frank":  # Negating one variable only changes the sign of theta.
            return self if first == second else Copula("frank", 0.0 - self.theta)
        return replace(self, negates=(self.negates[0] != first, self.negates[1] != second))


OPPOSITE, INDEPENDENT, PERFECT = (Copula("frank", theta) for theta in (-math.inf, 0.0, math.inf))


@lru_cache(maxsize=8)
def on_grid(copula: Copula, count: int) -> Floats:
    """count × C(j / count, k / count), for j and k from 0 to count."""
    steps = np.arange(count + 1.0)
    u, v = steps[:, None] / count, steps / count
    with np.errstate(all="ignore"):
        values = (_frank if copula.family == "frank" else _clayton)(u, v, copula.theta)
    # Rounding must not take a copula past the bounds that all of them obey.
    grid = np.clip(
        count * np.nan_to_num(values),
        np.maximum(steps[:, None] + steps - count, 0),
        np.minimum.outer(steps, steps),
    )
    if copula.negates[0]:
        grid = steps - grid[::-1]
    return steps[:, None] - grid[:, ::-1] if copula.negates[1] else grid


def _frank(u: Floats, v: Floats, theta: float) -> Floats:
    if theta < 0:
        return u - _frank(u, 1 - v, -theta)
    if theta == 0:
        return u * v
    low, high = np.minimum(u, v), np.maximum(u, v)
    if math.isinf(theta):
        return low
    # Written about min(u, v), it neither overflows for a large theta nor cancels for a small one.
    ratio = np.expm1(-theta * low) / np.expm1(-theta)
    return (
        low
        - np.log1p(-np.exp(-theta * (high - low)) * np.expm1(-theta * (1 - high)) * ratio) / theta
    )


def _clayton(u: Floats, v: Floats, theta: float) -> Floats:
    low, high = np.minimum(u, v), np.maximum(u, v)
    excess = -((low / high) ** theta) * np.expm1(theta * np.log(high))
    return low * np.exp(-np.log1p(np.maximum(excess, -1.0)) / theta)


@dataclass(frozen=True)
class Dependence:
    """Any copula that lies between two others."""

    least: Copula
    greatest: Copula

    @classmethod
    def parse(cls, given: Any) -> "Dependence":
        if isinstance(given, str) and given.lower() in _NAMED:
            return _NAMED[given.lower()]
        if not isinstance(given, Mapping):
            raise InputError(unknown("dependence", given, _NAMED))
        if set(given) != {"copula", "theta"}:
            raise InputError("a copula takes the keys 'copula' and 'theta'")
        family, theta = str(given["copula"]).lower(), given["theta"]
        if family not in _LEAST_THETA:
            raise InputError(unknown("copula", given["copula"], _LEAST_THETA))
        ends = (theta, theta) if isinstance(theta, int | float) else Interval.of(theta).ends
        if not ends[0] >= _LEAST_THETA[family]:
            raise InputError(f"the theta of a {family} copula cannot be {ends[0]:g}")
        return cls(*(Copula.of(family, float(end)) for end in ends))

    @property
    def is_known(self) -> bool:
        return self.least == self.greatest

    def negated(self, first: bool, second: bool) -> "Dependence":
        """The dependence once the first, the second or both variables are reversed."""
        if not (first or second):
            return self
        least, greatest = self.least.negated(first, second), self.greatest.negated(first, second)
        return Dependence(least, greatest) if first == second else Dependence(greatest, least)


UNKNOWN = Dependence(OPPOSITE, PERFECT)
_NAMED = {
    "unknown": UNKNOWN,
    "independent": Dependence(INDEPENDENT, INDEPENDENT),
    "perfect": Dependence(PERFECT, PERFECT),
    "opposite": Dependence(OPPOSITE, OPPOSITE),
    "positive": Dependence(INDEPENDENT, PERFECT),
    "negative": Dependence(OPPOSITE, INDEPENDENT),
}
