"""From each replicate's moments at each vertex to the extremes of the sampled quantities."""

from collections.abc import Sequence

import numpy as np

from uqfast.analyses.problem import Response
from uqfast.analyses.statistics.reliability import reliability_index
from uqfast.arrays import Floats

QUANTITIES = ("mean", "std", "skewness", "kurtosis", "beta")

# An array of extremes is [quantity, response, end, field], with these fields.
VALUE, STANDARD_ERROR, VERTEX = range(3)
_SIGNS = np.array([1.0, -1.0])  # Each end is the least of its sign times the value.


def extremes_shape(responses: int) -> tuple[int, ...]:
    return len(QUANTITIES), responses, 2, 3


def find_extremes(
    moments: Floats, sizes: Floats, first_vertex: int, responses: Sequence[Response], floor: Floats
) -> Floats:
    """The extremes over moments[replicate, vertex, response, order], with jackknife errors.

    Order 0 is the mean and the others are central sums over sizes[replicate] samples. Where a
    response's std is under its `floor`, its skewness and kurtosis are not defined.
    """
    replicates, total = len(sizes), sizes.sum()
    n = sizes[:, None, None]
    means, m2, m3, m4 = np.moveaxis(moments, -1, 0)
    origin = means[0] + np.sum(n * (means - means[0]), axis=0) / total
    d = means - origin
    between = n * d * d
    sums = np.array(
        [
            n * d,
            m2 + between,
            m3 + d * (3 * m2 + between),
            m4 + d * (4 * m3 + d * (6 * m2 + between)),
        ]
    )
    pooled = sums.sum(axis=1)
    # Adding the variance of the mean removes the bias of the sample variance, for any sampler.
    bias = between.sum(axis=0) / (total * (replicates - 1))
    values = _quantities(origin, pooled / total, bias, responses, floor)

    signed = np.nan_to_num(values[:, None] * _SIGNS[:, None, None], nan=np.inf, posinf=np.inf)
    best = signed.argmin(axis=2)  # [quantity, end, response]
    at = (..., best, np.arange(len(responses)))
    left_out = (pooled[:, None][at] - sums[at]) / (total - sizes)[:, None, None, None]
    own = np.arange(len(QUANTITIES))
    jackknifed = _quantities(origin[at], left_out, bias[at], responses, floor)[own, :, own]
    with np.errstate(invalid="ignore"):
        errors = np.sqrt((replicates - 1) * np.var(jackknifed - jackknifed[:, :1], axis=1))
    found = np.stack([np.take_along_axis(values, best, axis=1), errors, first_vertex + best], -1)
    return found.swapaxes(1, 2)


def _quantities(
    origin: Floats, raw: Floats, bias: Floats, responses: Sequence[Response], floor: Floats
) -> Floats:
    """QUANTITIES from the moments raw[order - 1, ..., response] about `origin`."""
    d, r2, r3, r4 = raw
    mean, variance = origin + d, np.abs(r2 - d * d)
    std = np.sqrt(variance + bias)
    shaped = np.where(std > floor, variance, np.nan)
    with np.errstate(all="ignore"):
        skewness = (r3 - d * (3 * r2 - 2 * d * d)) / shaped / np.sqrt(shaped)
        kurtosis = (r4 - d * (4 * r3 - d * (6 * r2 - 3 * d * d))) / shaped / shaped
    index = np.full_like(mean, np.nan)
    for j, response in enumerate(responses):
        if response.resistance is not None:
            index[..., j] = reliability_index(mean[..., j], std[..., j], response.resistance)
    return np.array([mean, std, skewness, kurtosis, index])


def widest(held: Floats, new: Floats) -> Floats:
    """The outer of two arrays of extremes; the earlier wins a tie."""
    outer = (_SIGNS * new[..., VALUE] < _SIGNS * held[..., VALUE]) | np.isnan(held[..., VALUE])
    return np.where(outer[..., None], new, held)
