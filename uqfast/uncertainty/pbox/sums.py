"""The sum of many p-boxes whose joint dependence is unknown."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from uqfast.arrays import Floats
from uqfast.uncertainty.pbox.arithmetic import max_convolve
from uqfast.uncertainty.pbox.quantiles import Quantiles

_MOST_WINDOWS = 64


def sum_at_once(terms: Sequence[Quantiles]) -> Quantiles:
    """Tighter than adding in pairs, which lets every partial sum take its own worst coupling."""
    lower = _lower_ends([term.lower for term in terms])
    upper = -_lower_ends([-term.upper[::-1] for term in terms])[::-1]
    rounding = 2.0**-50 * (len(terms) + len(lower)) * sum(np.abs(term).max() for term in terms)
    return Quantiles(lower - rounding, upper + rounding)


def _lower_ends(ends: list[Floats]) -> Floats:
    """By the inequality of Embrechts, Liu and Wang (2018).

    The sum's element i is at least the sum of each term's mean over w elements from b_j on,
    whenever Σ b_j + w = i. Single elements without the offset w give the pairwise bound.
    """
    count = len(ends[0])
    best = reduce(max_convolve, ends).copy()
    totals = [np.append(0.0, np.cumsum(each)) for each in ends]
    widths = (
        np.arange(1, count) if count <= _MOST_WINDOWS else np.geomspace(1, count - 1, _MOST_WINDOWS)
    )
    for width in np.unique(np.round(widths).astype(int)):
        means = [(total[width:-1] - total[: -width - 1]) / width for total in totals]
        best[width:] = np.maximum(best[width:], reduce(max_convolve, means))
    return np.maximum.accumulate(best)
