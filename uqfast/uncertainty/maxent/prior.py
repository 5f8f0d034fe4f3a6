"""Prior densities, relative to which the entropy is measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqfast.arrays import Floats
from uqfast.errors import InputError
from uqfast.uncertainty import distributions as laws
from uqfast.uncertainty.distributions import Distribution
from uqfast.uncertainty.maxent.axis import Axis, Points
from uqfast.uncertainty.maxent.functions import Function, Given


@dataclass(frozen=True)
class _Logarithm(Function):
    density: Function

    def __call__(self, points: Points, axis: Axis) -> Floats:
        return np.log(self.density(points, axis))


def log_prior_of(
    prior: Any, support: Sequence[float]
) -> tuple[Function | None, tuple[float, float]]:
    """The log density of a SciPy distribution or a function, and the support within it."""
    if len(support) != 2:
        raise InputError("the support is [lower, upper]")
    lower, upper = map(float, support)
    if prior is None:
        return None, (lower, upper)
    if hasattr(prior, "logpdf"):
        least, greatest = map(float, prior.support())
        return Given("the prior", prior.logpdf), (max(lower, least), min(upper, greatest))
    if not callable(prior):
        raise InputError("a prior is a precise distribution, or a function that gives a density")
    return _Logarithm(Given("the prior", prior)), (lower, upper)


def as_scipy(law: Distribution) -> Any:
    """A named law as SciPy has it, with its density."""
    from scipy import stats

    mean, std = law.moments
    match law:
        case laws.Uniform():
            return stats.uniform(law.lower, law.upper - law.lower)
        case laws.TruncatedNormal():
            return stats.truncnorm(
                *((end - law.mean) / law.std for end in law.support), law.mean, law.std
            )
        case laws.Lognormal():
            median = mean / math.hypot(1, std / mean)
            return stats.lognorm(math.sqrt(2 * math.log(mean / median)), scale=median)
        case laws.Gamma():
            return stats.gamma((mean / std) ** 2, scale=std**2 / mean)
        case laws.Weibull():
            return stats.weibull_min(
                1 / law.inverse_shape, scale=mean / math.gamma(1 + law.inverse_shape)
            )
        case laws.Gumbel():
            scale = std * math.sqrt(6) / math.pi
            return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
        case laws.Normal():
            return stats.norm(mean, std)
    raise TypeError(f"{type(law).__name__} is not a named law")
