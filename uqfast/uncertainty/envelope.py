"""The least and greatest quantiles of a distribution whose keys are intervals."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uqfast.arrays import Floats
from uqfast.uncertainty.distributions import Distribution

Ranges = Mapping[str, tuple[float, float]]

_LEAST_STEPS = 33
_LOG_STEP = 0.05


class Curvature(NamedTuple):
    """The keys in which quantiles need not be monotone. For the others, their ends suffice."""

    scales: tuple[str, ...] = ()
    """Searched one at a time, in steps of equal ratio.

    One at a time is enough for a mean and a std: scaling both scales every quantile, so the
    extremes are on the edges of their box.
    """
    shapes: tuple[str, ...] = ()
    """Searched together, on a coarse even grid."""


class QuantileEnvelope:
    def __init__(
        self, make: Callable[..., Distribution], ranges: Ranges, curved: Curvature
    ) -> None:
        self._make, self._ranges, self._curved = make, dict(ranges), curved

    @cached_property
    def _grids(self) -> list[tuple[list[Distribution], list[int]]]:
        ends = {key: np.unique(each) for key, each in self._ranges.items()}
        scales, shapes = ([key for key in keys if len(ends[key]) > 1] for keys in self._curved)
        steps = 33 if len(shapes) == 1 else 9 if len(shapes) == 2 else 5
        base = ends | {key: np.linspace(*self._ranges[key], steps) for key in shapes}
        grids = []
        for axes in [base | {key: self._ratios(key)} for key in scales] or [base]:
            points = itertools.product(*(axis.tolist() for axis in axes.values()))
            laws = [self._make(**dict(zip(axes, values, strict=True))) for values in points]
            grids.append((laws, [len(axis) for axis in axes.values()]))
        return grids

    def _ratios(self, key: str) -> Floats:
        """From zero, the steps are even until they are well below any length that the keys set."""
        lower, upper = self._ranges[key]
        numbers = np.append(list(self._ranges.values()), 0.0)
        unit = max(
            lower, 0.01 * np.diff(np.unique(numbers[np.isfinite(numbers)])).min() * (lower <= 0)
        )
        first, last = math.asinh(lower / unit), math.asinh(upper / unit)
        steps = max(_LEAST_STEPS, math.ceil((last - first) / _LOG_STEP))
        return np.array([lower, *unit * np.sinh(np.linspace(first, last, steps)[1:-1]), upper])

    def __call__(self, levels: Floats) -> tuple[Floats, Floats]:
        ends = np.array([_over_grid(laws, shape, levels) for laws, shape in self._grids])
        return ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)


def _over_grid(
    laws: Sequence[Distribution], shape: Sequence[int], levels: Floats
) -> tuple[Floats, Floats]:
    """With a margin for what lies between the grid's points."""
    inside = (levels > 0) & (levels < 1)
    quantiles = np.where(levels < 0.5, *np.transpose([law.support for law in laws])[..., None])
    quantiles[:, inside] = [law.quantile(levels[inside]) for law in laws]

    grid = quantiles[:, inside].reshape(*shape, inside.sum())
    sizes = np.abs(grid).max(axis=-1, keepdims=True, initial=0.0)
    is_point = np.reshape([law.support[0] == law.support[1] for law in laws], sizes.shape)
    doubt = np.where(is_point, 0.0, 1e-14 * sizes) + np.zeros_like(grid)
    for axis in np.flatnonzero(np.array(shape) > 2):
        doubt += np.moveaxis(overshoot(np.moveaxis(grid, axis, 0)), 0, axis)
    margins = np.zeros_like(quantiles)
    margins[:, inside] = doubt.reshape(len(laws), -1)
    least, greatest = (quantiles - margins).min(axis=0), (quantiles + margins).max(axis=0)
    limits = min(law.support[0] for law in laws), max(law.support[1] for law in laws)
    return rising_within(least, greatest, limits)


def rising_within(
    least: Floats, greatest: Floats, limits: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Bounds on quantiles, widened until they never fall, and cut back to the support."""
    least, greatest = np.minimum.accumulate(least[::-1])[::-1], np.maximum.accumulate(greatest)
    return np.maximum(least, limits[0]), np.minimum(greatest, limits[1])


def overshoot(values: Floats) -> Floats:
    """How far a smooth function may pass its values on a grid: four times what a parabola can."""
    bends = np.abs(np.diff(values, 2, axis=0))
    bends = np.concatenate([bends[:1], bends, bends[-1:]])
    slopes = np.abs(np.diff(values, axis=0))
    slopes = np.minimum(np.concatenate([slopes[:1], slopes]), np.concatenate([slopes, slopes[-1:]]))
    return np.where(slopes < 2 * bends, bends / 2, 0.0)
