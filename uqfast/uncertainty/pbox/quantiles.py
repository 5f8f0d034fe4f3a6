"""Operations on the two arrays of a p-box: the lower and upper ends of its n focal elements."""

import math
from typing import NamedTuple

import numpy as np

from uqfast.arrays import Floats

_MASS_TOLERANCE = 1e-9  # In focal elements: masses such as 0.1 are not exact in binary.


class Quantiles(NamedTuple):
    lower: Floats
    upper: Floats

    def negated(self) -> "Quantiles":
        return Quantiles(0.0 - self.upper[::-1], 0.0 - self.lower[::-1])

    def positive_part(self) -> "Quantiles":
        return Quantiles(np.maximum(self.lower, 0.0), np.maximum(self.upper, 0.0))

    def ordered(self) -> "Quantiles":
        """The p-box of focal elements that are in no order."""
        return Quantiles(np.sort(self.lower), np.sort(self.upper))

    def resized(self, count: int) -> "Quantiles":
        """The narrowest p-box of `count` focal elements that holds this one."""
        if (size := len(self.lower)) == count:
            return self
        steps = np.arange(count + 1) * size
        return Quantiles(self.lower[steps[:-1] // count], self.upper[(steps[1:] - 1) // count])

    def widened(self, relative: float = 2.0**-52) -> "Quantiles":
        """Rounded outward. Zero stays, so that no sign is lost."""
        lower, upper = self
        return Quantiles(lower - relative * np.abs(lower), upper + relative * np.abs(upper))

    def is_short(self) -> bool:
        """Whether all ends have so few digits that sums and products of them are exact."""
        for end in (self.lower[0], self.upper[-1]):  # Settles most boxes at once.
            if not (end * 1024).is_integer():
                return False
        scaled = np.array(self) * 1024
        return bool(np.all((scaled == np.round(scaled)) & (np.abs(scaled) < 2**26)))


def from_masses(lower: Floats, upper: Floats, masses: Floats, count: int) -> Quantiles:
    """The narrowest p-box of `count` equal focal elements that holds unequal ones."""

    def least(ends: Floats) -> Floats:
        order = np.argsort(ends)
        reached = np.cumsum(masses[order], dtype=np.longdouble)
        levels = (np.arange(count) + _MASS_TOLERANCE * (np.arange(count) > 0)) / count
        return ends[order[np.searchsorted(reached, levels * reached[-1], side="right")]]

    return Quantiles(least(lower), 0.0 - least(-upper)[::-1])


def std_range(box: Quantiles) -> tuple[float, float]:
    """The least and greatest standard deviation of any distribution in the box, to rounding."""
    count, origin = len(box.lower), box.lower[len(box.lower) // 2]
    scale = max(box.upper[-1] - box.lower[0], math.ulp(0.0))
    lower, upper = (box.lower - origin) / scale, (box.upper - origin) / scale

    # The narrowest distribution is as near as it can be to its own mean c. Between two ends the
    # pull on c is linear, so its zero follows by interpolation.
    ends, least_mean, greatest_mean = np.append(lower, upper), lower.mean(), upper.mean()
    between = ends[(least_mean < ends) & (ends < greatest_mean)]
    knots = np.sort(np.append(between, [least_mean, greatest_mean]))
    above, below = np.searchsorted(lower, knots), np.searchsorted(upper, knots)
    over = np.append(np.cumsum(lower[::-1])[::-1], 0.0)[above] - (count - above) * knots
    under = below * knots - np.append(0.0, np.cumsum(upper))[below]
    centre = np.interp(0.0, np.maximum.accumulate(under - over), knots)
    least = 0.0 if lower[-1] <= upper[0] else np.std(np.clip(centre, lower, upper))

    # The widest follows the lower ends up to some level, and the upper ends from there on. That
    # level may split a focal element, along which the variance is a parabola.
    def sums(low: Floats, high: Floats) -> Floats:
        change = low - high
        return (np.cumsum(change) - change + high.sum()) / count

    mean, square, drop = sums(lower, upper), sums(lower**2, upper**2), (lower - upper) / count
    with np.errstate(all="ignore"):
        share = np.clip(np.nan_to_num(((lower + upper) / 2 - mean) / drop), 0.0, 1.0)
    variances = square + share * drop * (lower + upper) - (mean + share * drop) ** 2
    return float(scale * least), scale * math.sqrt(max(variances.max(), 0.0))
