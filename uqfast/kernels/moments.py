"""Sums: a running mean and central sums up to order four, by Pébay's (2008) pairwise update."""

from uqfast.arrays import Floats
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, load, splat, total


@inlined
def _merge(
    moments: Floats, row: int, held: float, added: float, new: tuple[float, float, float, float]
) -> None:
    mean, m2, m3, m4 = new
    count = held + added
    a, b = held / count, added / count
    shift = mean - moments[row, 0]
    spread = shift * shift * held * b
    old2, old3 = moments[row, 1], moments[row, 2]
    moments[row, 0] += shift * b
    moments[row, 1] += m2 + spread
    moments[row, 2] += m3 + shift * (spread * (a - b) + 3 * (a * m2 - b * old2))
    moments[row, 3] += m4 + shift * (
        shift * (spread * (a * a - a * b + b * b) + 6 * (a * a * m2 + b * b * old2))
        + 4 * (a * m3 - b * old3)
    )


@kernel
def add_samples(moments: Floats, held: int, samples: Floats, added: int) -> None:
    """Add the first `added` of samples[row, :] to moments[row, :4], which sum up `held` samples.

    The rows of `samples` are whole vectors long.
    """
    blocks = samples.shape[1] // LANES
    whole = added // LANES
    for row in range(samples.shape[0]):
        # Sums about the first sample are exactly zero for a response that does not vary.
        origin = samples[row, 0]
        s1 = splat(0.0)
        for block in range(whole):
            s1 += load(samples, row * blocks + block) - splat(origin)
        shift = total(s1)
        for index in range(whole * LANES, added):
            shift += samples[row, index] - origin
        mean = origin + shift / added

        s2 = s3 = s4 = splat(0.0)
        for block in range(whole):
            deviation = load(samples, row * blocks + block) - splat(mean)
            square = deviation * deviation
            s2 += square
            s3 += square * deviation
            s4 += square * square
        m2, m3, m4 = total(s2), total(s3), total(s4)
        for index in range(whole * LANES, added):
            rest = samples[row, index] - mean
            m2 += rest * rest
            m3 += rest * rest * rest
            m4 += rest * rest * rest * rest
        _merge(moments, row, float(held), float(added), (mean, m2, m3, m4))


@kernel
def add_moments(moments: Floats, held: int, other: Floats, added: int) -> None:
    """Add other[row, :4], which sum up `added` samples, to moments[row, :4]."""
    for row in range(moments.shape[0]):
        new = (other[row, 0], other[row, 1], other[row, 2], other[row, 3])
        _merge(moments, row, float(held), float(added), new)


@kernel
def accurate_sum(values: Floats) -> float:
    """As if added in twice the precision and then rounded: Sum2 of Ogita, Rump and Oishi (2005)."""
    held = lost = 0.0
    for value in values:
        before, held = held, held + value
        added = held - before
        lost += before - (held - added) + (value - added)
    return held + lost
