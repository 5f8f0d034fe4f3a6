"""The range of each metric over the domain itself, every density solved by Newton's method."""

from functools import partial

import numpy as np

from uqfast.analyses.maxent.base import MaxentMethod, Members
from uqfast.analyses.maxent.metrics import Metric, expectation_of, values_of
from uqfast.analyses.maxent.optimise import descend
from uqfast.analyses.rows import OUTLINE_STEPS, Kind
from uqfast.arrays import Floats
from uqfast.uncertainty.maxent.dual import Table

_STARTS = 3


class Exact(MaxentMethod):
    name = "exact"
    is_reference = True
    seconds_each = 0.15

    def _kind(self, metric: Metric) -> Kind:
        """Above two dimensions the grid is too coarse to rule out another extreme."""
        return "exact" if metric.densities.domain.dimension <= 2 else "inner"

    def _members(self, metric: Metric) -> Members:
        densities, domain = metric.densities, metric.densities.domain
        inside = domain.grid(max(self.settings.grid, 20))
        moments = np.vstack([inside, *domain.outline(OUTLINE_STEPS)])
        multipliers = densities.multipliers(moments)
        expectation = expectation_of(metric, multipliers)
        values = expectation(multipliers)

        polished = []
        for sign in (1.0, -1.0) if np.ptp(values) > 0 else ():
            for start in _apart(domain.local(moments), sign * values):
                objective = partial(_objective, metric, values[start], sign * np.ptp(values))
                polished.append(descend(densities, objective, moments[start]))
        if polished:
            values = np.append(values, values_of(metric, np.array(polished)))

        weights = np.zeros(len(values))
        weights[: len(inside)] = 1.0
        # As in the paper, a share is of the volume of the coefficients, which is dv / det C.
        if metric.barriers and domain.dimension == len(densities.central):
            covariances = _covariances(expectation.table, multipliers[: len(inside)])
            weights[: len(inside)] /= np.linalg.det(covariances)
        everyone = np.vstack([multipliers, *polished])
        return Members(everyone, values, weights, multipliers[len(inside) :])


def _objective(metric: Metric, origin: float, scale: float, at: Floats) -> tuple[float, Floats]:
    """∂E[g]/∂E[f] is the regression of g on f."""
    expectation = expectation_of(metric, at[None])
    table, basis = expectation.table, expectation.table.basis(at)[0]
    masses = table.masses(at)
    orthonormal = (table.features - masses @ table.features) @ basis
    slopes = basis @ (masses * expectation.values @ orthonormal)
    return float(masses @ expectation.values - origin) / scale, slopes / scale


def _covariances(table: Table, multipliers: Floats) -> Floats:
    """Of the functions under each density, in one basis."""
    features = table.features @ table.basis(multipliers[-1])[0]
    size = features.shape[1]
    products = (features[:, :, None] * features[:, None]).reshape(len(features), -1)
    means = table.expectations(multipliers, np.hstack([features, products]))[0]
    return means[:, size:].reshape(-1, size, size) - means[:, :size, None] * means[:, None, :size]


def _apart(points: Floats, values: Floats) -> list[int]:
    """The least few values whose points are well apart, and so may lead to different minima."""
    chosen: list[int] = []
    values = values.copy()
    while len(chosen) < _STARTS and np.isfinite(values).any():
        chosen.append(int(values.argmin()))
        values[np.linalg.norm(points - points[chosen[-1]], axis=1) < 0.7] = np.inf
    return chosen
