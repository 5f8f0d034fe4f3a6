"""The least and greatest quantiles of a distribution whose keys are intervals."""

import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from uqfast.arrays import Floats
from uqfast.uncertainty.distributions import Distribution


def quantile_envelope(
    make: Callable[..., Distribution],
    ranges: Mapping[str, tuple[float, float]],
    curved: Sequence[str],
    levels: Floats,
) -> tuple[Floats, Floats]:
    """The ends of a key suffice unless it is `curved`. Then a grid is searched, with a margin."""
    varying = sum(ranges[key][0] < ranges[key][1] for key in curved)
    fine = 33 if varying <= 2 else 7
    steps = {
        key: 1 if ends[0] == ends[1] else fine if key in curved else 2
        for key, ends in ranges.items()
    }
    axes = [
        np.linspace(*ends, steps[key]) if steps[key] > 1 else ends[:1]
        for key, ends in ranges.items()
    ]
    laws = [make(**dict(zip(ranges, values, strict=True))) for values in itertools.product(*axes)]
    inside = (levels > 0) & (levels < 1)
    quantiles = np.where(levels < 0.5, *np.transpose([law.support for law in laws])[..., None])
    quantiles[:, inside] = [law.quantile(levels[inside]) for law in laws]

    grid = quantiles[:, inside].reshape(*steps.values(), inside.sum())
    sizes = np.abs(grid).max(axis=-1, keepdims=True, initial=0.0)
    is_point = np.reshape([law.support[0] == law.support[1] for law in laws], sizes.shape)
    doubt = np.where(is_point, 0.0, 1e-14 * sizes) + np.zeros_like(grid)
    for axis in np.flatnonzero(np.array(list(steps.values())) > 2):
        doubt += np.moveaxis(overshoot(np.moveaxis(grid, axis, 0)), 0, axis)
    margins = np.zeros_like(quantiles)
    margins[:, inside] = doubt.reshape(len(laws), -1)
    least, greatest = (quantiles - margins).min(axis=0), (quantiles + margins).max(axis=0)
    limits = min(law.support[0] for law in laws), max(law.support[1] for law in laws)
    least, greatest = np.minimum.accumulate(least[::-1])[::-1], np.maximum.accumulate(greatest)
    return np.maximum(least, limits[0]), np.minimum(greatest, limits[1])


def overshoot(values: Floats) -> Floats:
    """How far a smooth function may pass its values on a grid: four times what a parabola can."""
    bends = np.abs(np.diff(values, 2, axis=0))
    bends = np.concatenate([bends[:1], bends, bends[-1:]])
    slopes = np.abs(np.diff(values, axis=0))
    slopes = np.minimum(np.concatenate([slopes[:1], slopes]), np.concatenate([slopes, slopes[-1:]]))
    return np.where(slopes < 2 * bends, bends / 2, 0.0)
