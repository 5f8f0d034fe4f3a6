"""A support as the whole real line: x as a function of s, in which ends and scales are tame."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from uqfast.arrays import Floats


class Points(NamedTuple):
    x: Floats
    above_lower: Floats
    """The distances to the ends, which x itself rounds away."""
    below_upper: Floats


@dataclass(frozen=True)
class Axis:
    lower: float
    upper: float

    @property
    def is_linear(self) -> bool:
        return math.isinf(self.lower) and math.isinf(self.upper)

    @property
    def limit(self) -> float:
        """The largest |s| that is used."""
        return 1e50 if self.is_linear else 650.0

    def points(self, s: Floats) -> Points:
        far = np.full(np.shape(s), math.inf)
        if self.is_linear:
            return Points(s, far, far)
        if math.isinf(self.upper):
            return Points(self.lower + np.exp(s), np.exp(s), far)
        if math.isinf(self.lower):
            return Points(self.upper - np.exp(-s), far, np.exp(-s))
        above, below = ((self.upper - self.lower) * special.expit(each) for each in (s, -s))
        return Points(np.where(s < 0, self.lower + above, self.upper - below), above, below)

    def log_slope(self, s: Floats) -> Floats:
        """ln dx/ds."""
        if math.isinf(self.lower) or math.isinf(self.upper):
            return s * (math.isinf(self.upper) - math.isinf(self.lower))
        return math.log(self.upper - self.lower) + special.log_expit(s) + special.log_expit(-s)

    def position(self, x: Floats) -> Floats:
        """s, for values within the support."""
        if self.is_linear:
            return x
        above = np.log(x - self.lower) if math.isfinite(self.lower) else 0.0
        return np.asarray(above - (np.log(self.upper - x) if math.isfinite(self.upper) else 0.0))

    def inner_positions(self, values: list[float]) -> Floats:
        return self.position(np.array([x for x in values if self.lower < x < self.upper]))
