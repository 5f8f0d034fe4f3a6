"""The cumulant map of Cicirello and Langley (2017, Eq. 15), and its grid of densities."""

from collections.abc import Iterable

import numpy as np

from uqfast.analyses.maxent.base import MaxentMethod, Members
from uqfast.analyses.maxent.metrics import Metric, values_of
from uqfast.analyses.method import Record
from uqfast.analyses.rows import OUTLINE_STEPS, Outcome
from uqfast.arrays import Bools, Floats
from uqfast.errors import SolveError
from uqfast.uncertainty.maxent.domain import even_grid
from uqfast.uncertainty.maxent.family import Densities

_POINTS_PER_EDGE = 4
_LOST_MASS = 1e-8


class CumulantMap:
    """Moments as v* + C δ + T δ δ / 2, for a step δ of the multipliers from the domain's centre.

    It works in the basis in which the covariance C is the identity.
    """

    def __init__(self, densities: Densities, order: int) -> None:
        table = densities.forms.table(densities.mesh)
        self._central, self._origin = densities.central, densities.domain.centre
        self._basis = table.basis(densities.central)[0]
        features = table.features @ self._basis
        third = np.einsum("n,ni,nj,nk->ijk", table.masses(densities.central), *[features] * 3)
        self._third = third * (order == 2)

    def _forward(self, steps: Floats) -> tuple[Floats, Floats]:
        """The change of the moments, and its Jacobian."""
        bend = np.einsum("ijk,pk->pij", self._third, steps)
        return steps + np.einsum("pij,pj->pi", bend, steps) / 2, np.eye(len(self._basis)) + bend

    def moments(self, multipliers: Floats) -> tuple[Floats, Bools]:
        """And whether each is on the branch of the map that holds the centre."""
        inverse = np.linalg.inv(self._basis).astype(float)
        changes, jacobians = self._forward((multipliers - self._central) @ inverse.T)
        return self._origin + changes @ inverse, np.linalg.eigvalsh(jacobians)[:, 0] > 0

    def multipliers(self, moments: Floats) -> tuple[Floats, Bools]:
        """And whether each is a root. Where there is none, it is the point that comes nearest."""
        targets = (moments - self._origin) @ self._basis
        if not self._third.any():
            return self._central + targets @ self._basis.T, np.ones(len(targets), bool)
        steps, damping = np.zeros_like(targets), np.full(len(targets), 1e-3)
        active = np.arange(len(targets))
        for _ in range(200):  # Levenberg-Marquardt.
            changes, jacobians = self._forward(steps[active])
            errors = changes - targets[active]
            normal = jacobians @ jacobians + damping[active, None, None] * np.eye(len(self._basis))
            moves = np.linalg.solve(normal, jacobians @ errors[..., None])[..., 0]
            after = self._forward(steps[active] - moves)[0] - targets[active]
            helps = np.sum(after**2, axis=1) < np.sum(errors**2, axis=1)
            steps[active[helps]] -= moves[helps]
            damping[active] *= np.where(helps, 0.2, 8.0)
            if not (active := active[np.abs(moves).max(axis=1) > 1e-11]).size:
                break
        errors = np.abs(self._forward(steps)[0] - targets).max(axis=1)
        return self._central + steps @ self._basis.T, errors < 1e-8


class Taylor(MaxentMethod):
    name = "taylor"
    is_reference = False
    seconds_each = 0.05

    def _members(self, metric: Metric) -> Members:
        densities, domain = metric.densities, metric.densities.domain
        cumulants = CumulantMap(densities, self.settings.order)
        edge = np.unique(np.vstack(list(domain.outline(_POINTS_PER_EDGE))), axis=0)
        boundary, is_root = cumulants.multipliers(edge)
        if domain.dimension == len(densities.central):
            grid = even_grid(boundary.min(axis=0), boundary.max(axis=0), self.settings.grid)
            moments, is_near = cumulants.moments(grid)
            grid = grid[is_near & domain.holds(moments)]
        else:
            grid = cumulants.multipliers(domain.grid(self.settings.grid))[0]
        members = np.vstack([boundary, grid])

        # Far from the centre the map can give multipliers whose density has no finite integral.
        table = densities.forms.table(densities.mesh.extended(np.ones(2, bool)))
        at_ends = np.isin(np.arange(len(table.features)), (0, len(table.features) - 1))
        is_density = (
            table.expectations(members, at_ends[:, None].astype(float))[0][:, 0] < _LOST_MASS
        )
        if not is_density.any():
            raise SolveError("the Taylor map gives no density on this domain; use 'exact'")
        members = members[is_density]
        outline = cumulants.multipliers(np.vstack(list(domain.outline(OUTLINE_STEPS))))[0]
        counts = int((~is_root).sum()), int((~is_density).sum())
        return Members(members, values_of(metric, members), np.ones(len(members)), outline, counts)

    def combine(self, records: Iterable[Record]) -> Outcome:
        found = list(records)
        outcome = super().combine(found)
        counts = {
            metric.parameter: record["counts"]
            for metric, record in zip(self.metrics, found, strict=True)
        }
        for name, (rootless, improper) in counts.items():
            if rootless:
                outcome.notes.append(
                    f"{name}: the quadratic map has no real root at {rootless:.0f} points of the "
                    "domain's boundary, so the nearest points stand in"
                )
            if improper:
                outcome.notes.append(
                    f"{name}: {improper:.0f} mapped points give no density, and are left out"
                )
        return outcome
