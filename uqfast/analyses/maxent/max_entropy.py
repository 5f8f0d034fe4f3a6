"""The classical choice: the one density of the family whose entropy is the largest."""

import numpy as np

from uqfast.analyses.maxent.base import MaxentMethod, Members
from uqfast.analyses.maxent.metrics import Metric, values_of
from uqfast.analyses.maxent.optimise import descend
from uqfast.arrays import Floats


class MaxEntropy(MaxentMethod):
    name = "max-entropy"
    is_reference = False
    seconds_each = 0.03

    def _members(self, metric: Metric) -> Members:
        densities = metric.densities

        def entropies(multipliers: Floats) -> Floats:
            table = densities.table_for(multipliers)
            moments, log_integrals = table.expectations(multipliers, table.features)
            return log_integrals - np.sum(multipliers * moments, axis=1)

        known = entropies(np.vstack([densities.central, densities.corners]))
        scale = np.ptp(known) or 1.0

        def objective(multipliers: Floats) -> tuple[float, Floats]:
            """The entropy is concave in the moments, and falls by a multiplier for each."""
            return (known[0] - entropies(multipliers[None])[0]) / scale, multipliers / scale

        best = descend(densities, objective, densities.domain.centre)[None]
        return Members(best, values_of(metric, best), np.ones(1))
