"""The maximum-entropy densities of all the moments in a domain (Cicirello and Langley, 2017)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uqfast.arrays import Floats
from uqfast.errors import InputError
from uqfast.uncertainty.envelope import overshoot, rising_within
from uqfast.uncertainty.family import Family, Member
from uqfast.uncertainty.maxent.axis import Axis
from uqfast.uncertainty.maxent.domain import Domain
from uqfast.uncertainty.maxent.dual import Table
from uqfast.uncertainty.maxent.functions import Function
from uqfast.uncertainty.maxent.solver import MOST_FUNCTIONS, Exponentials
from uqfast.uncertainty.maxent.tabulated import Tabulated


class Densities:
    def __init__(
        self,
        support: tuple[float, float],
        functions: Sequence[Function],
        log_prior: Function | None,
        domain: Domain,
    ) -> None:
        if not support[0] < support[1]:
            raise InputError(f"the support {list(support)} is empty")
        if not 1 <= len(functions) <= MOST_FUNCTIONS:
            raise InputError(f"give 1 to {MOST_FUNCTIONS} functions")
        if (given := len(domain.centre)) != len(functions):
            raise InputError(f"there are {len(functions)} functions, but {given} moments")
        self.domain = domain
        self.forms = forms = Exponentials(Axis(*support), functions, log_prior, domain.centre)
        # The vertices go first, so that a refusal names one of the user's own points.
        mesh, start, corners = forms.first_mesh(), np.zeros(given), []
        for vertex in domain.vertices:
            start, mesh = forms.fit(vertex, mesh, start)
            corners.append(start)
        self.corners = np.array(corners)
        """The multipliers at the domain's vertices; `central` has those at its centre."""
        self.central, mesh = forms.fit(domain.centre, mesh, self.corners.mean(axis=0))
        self.mesh = forms.pruned(mesh, np.vstack([self.central, self.corners]))

    def multipliers(self, moments: Floats) -> Floats:
        return self.forms.map(moments, self.mesh, self.central)[0]

    def table_for(self, multipliers: Floats) -> Table:
        """On a mesh that suits these few members."""
        forms = self.forms
        integrands = forms.with_variances(
            multipliers, forms.table(self.mesh).basis(self.central)[0]
        )
        return forms.table(
            self.mesh.adapted(integrands, 10 * forms.tolerance(multipliers)) or self.mesh
        )

    def distributions(self, moments: Floats) -> list[Tabulated]:
        found, mesh = self.forms.map(moments, self.mesh, self.central)
        densities = (self.forms.log_densities(each[None]) for each in found)
        return [Tabulated(mesh, lambda s, logs=logs: logs(s)[:, 0]) for logs in densities]  # type: ignore[misc]

    def envelope(self, levels: Floats) -> tuple[Floats, Floats]:
        """The quantiles' range, from lines along the edges and to the middle, with a margin."""
        domain, inside = self.domain, (levels > 0) & (levels < 1)
        steps = 32 if domain.dimension <= 2 else 4
        spokes = np.linspace(domain.vertices, domain.centre, steps + 1, axis=1)
        lines = np.vstack([domain.outline(steps), spokes])
        points, places = np.unique(
            np.vstack([*lines, domain.grid(12)]), axis=0, return_inverse=True
        )
        quantiles = np.array([law.quantile(levels[inside]) for law in self.distributions(points)])[
            places
        ]
        along = quantiles[: lines[..., 0].size].reshape(*lines.shape[:2], -1).swapaxes(0, 1)
        margin = overshoot(along).max(axis=(0, 1)) + 1e-8 * np.abs(quantiles).max(initial=0.0)
        axis = self.forms.axis
        least, greatest = np.where(levels < 0.5, axis.lower, axis.upper) + np.zeros((2, 1))
        least[inside], greatest[inside] = (
            quantiles.min(axis=0) - margin,
            quantiles.max(axis=0) + margin,
        )
        return rising_within(least, greatest, (axis.lower, axis.upper))


@dataclass(frozen=True, eq=False)
class MaxentFamily(Family):
    densities: Densities

    @classmethod
    def of(cls, densities: Densities) -> "MaxentFamily":
        domain, corners = densities.domain, len(densities.domain.vertices)
        inner = np.vstack([domain.outline(2)[:32, 1], domain.centre])
        points = np.vstack([domain.vertices, inner])
        laws = densities.distributions(points)
        members = tuple(
            Member(tuple(point.tolist()), law) for point, law in zip(points, laws, strict=True)
        )
        keys = tuple(f"E[{each.name}]" for each in densities.forms.functions)
        return cls(
            keys, members[:corners], members[corners:], laws[-1], densities.envelope, densities
        )
