"""What the methods for interval bounds share."""

from dataclasses import dataclass

import numpy as np

from uqfast.analyses.box import Box
from uqfast.analyses.method import StructuralMethod
from uqfast.analyses.problem import Problem
from uqfast.analyses.rows import Bounds, Kind
from uqfast.arrays import Bools, Floats
from uqfast.structures.gradients import fastest_gradients

_PATH_POINTS, _PATH_WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass(frozen=True)
class BoundsSettings:
    max_hours: float


class RangeMethod(StructuralMethod[BoundsSettings]):
    def __init__(self, problem: Problem, settings: BoundsSettings) -> None:
        super().__init__(problem, settings)
        self.box = Box(problem, "bounds")
        self.count = len(problem.responses)

    @property
    def monotone(self) -> Bools:
        """The coordinates in which every response is monotone: loads, and parts of rank one."""
        parts = self.problem.system.parts
        return np.array([i >= len(parts) or parts[i].rank <= 1 for i in self.box.varying], bool)

    def bounds(self, j: int, ends: Floats, kind: Kind, points: Floats | None) -> Bounds:
        return Bounds(
            self.problem.responses[j].name,
            "value",
            ends[0],
            ends[1],
            self.box.label(kind),
            resolution=self.problem.resolution[j],
            attained=None if points is None else self.box.coordinates(points),
        )

    def shares_between(self, j: int, points: Floats) -> Floats:
        """Each coordinate's share of the change from points[0] to points[1], along their line."""
        gradients, step = self.problem.system.derived(fastest_gradients), points[1] - points[0]
        path = (points[0] + step * (1 + t) / 2 for t in _PATH_POINTS)
        slopes = [gradients(self.box.deviations(point), j)[1][self.box.varying] for point in path]
        return self.as_shares(j, _PATH_WEIGHTS / 2 @ np.array(slopes) * step * self.box.widths)

    def as_shares(self, j: int, changes: Floats) -> Floats:
        """NaN where the response has no width to share."""
        total = changes.sum()
        return changes / (total if total > self.problem.resolution[j] else np.nan) + 0.0
