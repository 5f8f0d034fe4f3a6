"""The metrics of Cicirello and Langley (2017), each the expectation of a function."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from uqfast.arrays import Floats
from uqfast.errors import SolveError
from uqfast.uncertainty.maxent.axis import Axis, Points
from uqfast.uncertainty.maxent.expectation import Expectation
from uqfast.uncertainty.maxent.family import Densities
from uqfast.uncertainty.maxent.functions import Function, Indicator


class Metric(NamedTuple):
    name: str
    parameter: str
    densities: Densities
    function: Function
    barriers: tuple[float, ...]


def expectation_of(metric: Metric, members: Floats) -> Expectation:
    expectation = Expectation(metric.densities, metric.function, members)
    if not expectation.is_finite:
        raise SolveError(f"{metric.name} is not finite for some of the densities that were tried")
    return expectation


def values_of(metric: Metric, members: Floats) -> Floats:
    return expectation_of(metric, members)(members)


@dataclass(frozen=True)
class Oscillator(Function):
    """The first-passage probability of a mass on a spring of stiffness x, under white noise.

    Its expectation is the paper's method A. `psd` is of force over mass, one-sided, per Hz.
    """

    mass: float
    damping_ratio: float
    psd: float
    barrier: float
    duration: float

    name = "the oscillator"

    @property
    def _steepness(self) -> float:
        """barrier² / 2σ² over the cube of the frequency, by Miles' equation."""
        return 32 * math.pi**3 * self.damping_ratio * self.barrier**2 / self.psd

    def __call__(self, points: Points, axis: Axis) -> Floats:
        frequency = np.sqrt(points.x / self.mass) / (2 * math.pi)
        return -np.expm1(-self.duration * frequency * np.exp(-self._steepness * frequency**3))

    def _stiffnesses_at(self, passages: float) -> tuple[float, ...]:
        """Where so many passages are expected: on a very soft spring, and on a stiff one."""
        argument = -3 * self._steepness * (passages / self.duration) ** 3
        if argument <= -1 / math.e or not self._steepness:
            return ()
        cubes = -lambertw(min(argument, -1e-300), [0, -1]).real / (3 * self._steepness)
        return tuple((self.mass * (2 * math.pi * np.cbrt(cubes)) ** 2).tolist())

    @property
    def breaks(self) -> tuple[float, ...]:  # type: ignore[override]
        return self._stiffnesses_at(1.0)[1:]

    def above(self, target: float) -> Function:
        """Whether that probability exceeds `target`, whose expectation is method B."""
        ends = self._stiffnesses_at(-math.log1p(-target))
        return Indicator(self.name, ends or (-math.inf, -math.inf))
