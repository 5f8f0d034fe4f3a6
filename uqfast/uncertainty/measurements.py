"""A sample of measured values."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from uqfast.arrays import Floats
from uqfast.errors import InputError, listed


@dataclass(frozen=True, eq=False)
class Measurements:
    values: Floats
    removed: Floats

    @classmethod
    def of(cls, values: Floats, least: int, chauvenet: bool) -> "Measurements":
        """Chauvenet's criterion removes, once, values so far out that under half is expected."""
        sample = cls(values, np.zeros(0))._checked(least)
        if not chauvenet:
            return sample
        expected = (
            2 * len(values) * special.ndtr(-np.abs(values - sample.mean) / values.std(ddof=1))
        )
        return cls(values[expected >= 0.5], values[expected < 0.5])._checked(least)

    def _checked(self, least: int) -> "Measurements":
        after = " after the screen" if self.removed.size else ""
        if len(self.values) < least:
            raise InputError(
                f"too little data: {len(self.values)} values{after}, where {least} are needed"
            )
        if np.ptp(self.values) <= 1e-13 * np.abs(self.values).max():
            raise InputError(
                f"the data are constant{after}, so they have no distribution; give that number"
            )
        return self

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def std(self) -> float:
        """Of the values themselves, with the divisor n."""
        return float(self.values.std())

    def standardised(self, order: int) -> float:
        return float(np.mean(((self.values - self.mean) / self.std) ** order))

    def describe(self) -> str:
        least, median, greatest = np.quantile(self.values, [0, 0.5, 1])
        return (
            f"{len(self.values):,} values from {least:.6g} to {greatest:.6g}, median {median:.6g}, "
            f"mean {self.mean:.6g}, std {self.std:.6g}, skewness {self.standardised(3):.3f}, "
            f"kurtosis {self.standardised(4):.3f}"
        )

    def removal(self) -> list[str]:
        values = listed((f"{value:.9g}" for value in self.removed), 50)
        return [
            f"Chauvenet's criterion removed {len(self.removed)} of the values: {values}"
        ] * bool(self.removed.size)
