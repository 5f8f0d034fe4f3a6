"""Densities p(x) = prior(x) exp(a0 + Σ a_j f_j(x)) that have given moments E[f_j].

The mesh and the solution are found together: solve on the nodes, then mend the mesh where the
solution shows it to be too coarse or too short, until neither changes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqfast.arrays import Bools, Floats
from uqfast.errors import InputError, SolveError
from uqfast.kernels.entropy import CONVERGED, INFEASIBLE
from uqfast.uncertainty.maxent.axis import Axis
from uqfast.uncertainty.maxent.dual import Table
from uqfast.uncertainty.maxent.functions import Function, Power
from uqfast.uncertainty.maxent.mesh import MOST_PANELS, NEGLIGIBLE, ORDER, LogIntegrands, Mesh

MOST_FUNCTIONS = 6
TOLERANCE = 1e-12

_MOST_ROUNDS = 150
_MOST_FAILURES = 45
_MOST_ESCAPES = 8
_LARGEST_FEATURE = 1e130


@dataclass(frozen=True, eq=False)
class Exponentials:
    """The densities of one support, prior and set of functions, named by their multipliers."""

    axis: Axis
    functions: Sequence[Function]
    log_prior: Function | None
    origin: Floats
    """Typical moments, about which the functions are taken so that exponents stay small."""

    def evaluate(self, s: Floats) -> Table:
        """Per unit of s. A node at which a function overflows has no weight."""
        with np.errstate(all="ignore"):
            points = self.axis.points(s)
            features = np.column_stack([each(points, self.axis) for each in self.functions])
            logs = self.axis.log_slope(s) + (
                self.log_prior(points, self.axis) if self.log_prior else 0.0
            )
        is_inside = (points.x > self.axis.lower) & (points.x < self.axis.upper)
        for node, j in np.argwhere(
            np.isnan(np.column_stack([features, logs])) & is_inside[:, None]
        )[:1]:
            name = self.functions[j].name if j < len(self.functions) else "the prior"
            raise InputError(
                f"{name} is not defined at x = {points.x[node]:.6g}, within the support"
            )
        usable = (np.abs(features) < _LARGEST_FEATURE).all(axis=1) & np.isfinite(logs)
        return Table(
            np.where(usable[:, None], features - self.origin, 0.0), np.where(usable, logs, -np.inf)
        )

    def table(self, mesh: Mesh) -> Table:
        table = self.evaluate(mesh.nodes)
        return Table(table.features, table.log_weights + np.log(np.maximum(mesh.weights, 1e-300)))

    def log_densities(self, multipliers: Floats) -> LogIntegrands:
        """Per unit of s, and not normalised, for multipliers[density, function]."""

        def at(s: Floats) -> Floats:
            table = self.evaluate(s)
            return table.log_weights[:, None] + table.features @ multipliers.T

        return at

    def tolerance(self, multipliers: Floats) -> float:
        """What quadrature can reach, given that the terms of the exponent cancel."""
        return max(TOLERANCE, 1e-15 * float(np.max(np.abs(multipliers) @ np.abs(self.origin))))

    @property
    def breaks(self) -> Floats:
        return self.axis.inner_positions([x for each in self.functions for x in each.breaks])

    def pruned(self, mesh: Mesh, multipliers: Floats) -> Mesh:
        """Without the panels that only the search for these densities needed."""
        basis = self.table(mesh).basis(multipliers[0])[0]
        integrands = self.with_variances(multipliers, basis)
        return mesh.pruned(integrands, self.tolerance(multipliers), self.breaks)

    def first_mesh(self) -> Mesh:
        axis, pairs = self.axis, list(zip(self.functions, self.origin, strict=True))
        with np.errstate(all="ignore"):
            guesses = axis.inner_positions([float(each.typical(moment)) for each, moment in pairs])
        centre, width = guesses[0] if len(guesses) else 0.0, 1.0
        if axis.is_linear:
            squares = [
                v - (centre - f.origin) ** 2
                for f, v in pairs
                if isinstance(f, Power) and f.power == 2
            ]
            width = math.sqrt(squares[0]) if squares and squares[0] > 0 else abs(centre) or 1.0
        edges = centre + width * np.arange(-8.0, 9.0 if axis.is_linear else 4.0)
        breaks = self.breaks
        mesh = Mesh(axis, np.zeros(0)).with_edges(
            np.concatenate([edges, breaks, breaks - width, breaks + width])
        )
        table = self.table(mesh)
        if not np.isfinite(table.log_weights).any():
            raise InputError("the functions or the prior are nowhere finite near these moments")
        # Scaled row by row, so that no far node outweighs the others.
        rows = np.column_stack([np.ones(len(table.features)), table.features + self.origin])
        rows = rows[np.isfinite(table.log_weights)] / (
            np.median(np.abs(rows), axis=0)
            + np.abs(rows).min(axis=0)
            + (np.median(np.abs(rows), axis=0) == 0)
        )
        if (
            np.linalg.matrix_rank(rows / np.abs(rows).max(axis=1, keepdims=True), rtol=1e-15)
            < rows.shape[1]
        ):
            raise InputError(
                "the functions are not independent: on this support, one is constant or follows "
                "from the others"
            )
        return mesh

    def fit(self, moments: Floats, mesh: Mesh, start: Floats) -> tuple[Floats, Mesh]:
        """The multipliers for those moments, and a mesh that integrates their density."""
        target, failures, escapes, status = moments - self.origin, 0, 0, CONVERGED
        for _ in range(_MOST_ROUNDS):
            table = self.table(mesh)
            multipliers, status = table.solve_one(target, start)
            if status != CONVERGED and start.any():  # A new mesh may have made the start a bad one.
                multipliers, status = table.solve_one(target, start := 0 * start)
            if status != CONVERGED:
                mesh, failures = (
                    _toward(mesh, (table.features - target) @ multipliers),
                    failures + 1,
                )
                if failures > _MOST_FAILURES:
                    break
                continue
            start, basis = multipliers, table.basis(multipliers)[0]
            faults = mesh.faults(
                self.with_variances(multipliers[None], basis), self.tolerance(multipliers)
            )
            is_open = np.isinf([self.axis.lower, self.axis.upper])
            escaping = is_open & (
                faults.rising | (self._returns(mesh, table, multipliers, basis) & ~faults.heavy)
            )
            if not faults and not escaping.any():
                if _is_collapsed(table, target, moments, basis):
                    break
                return multipliers, mesh
            escapes += bool(escaping.any())
            if escapes > _MOST_ESCAPES or len(mesh.edges) > MOST_PANELS:
                break
            mesh = mesh.split(faults.rough).extended(faults.heavy | escaping, bool(escaping.any()))
        shown = ", ".join(
            f"E[{f.name}] = {v:.9g}" for f, v in zip(self.functions, moments, strict=True)
        )
        if escapes > 1 and (found := self._with_one_fewer(moments)):
            return found
        if escapes > 1:
            raise InputError(
                f"no maximum-entropy density on this support has {shown}: the entropy keeps "
                "growing as probability moves far out; bound the support, or add a moment"
            )
        if status == INFEASIBLE:
            raise InputError(f"no distribution on this support has {shown}")
        raise InputError(
            f"the solve for {shown} did not converge: they are at the very edge of what a "
            "distribution can have, or rounding hides their spread; if so, use powers of (x - mean)"
        )

    def _with_one_fewer(self, moments: Floats) -> tuple[Floats, Mesh] | None:
        """On the border of existence a multiplier is zero, as that of x² for an exponential."""
        count = len(moments)
        for spare in reversed(range(count if count > 1 else 0)):
            kept = [j for j in range(count) if j != spare]
            fewer = replace(self, functions=[self.functions[j] for j in kept], origin=moments[kept])
            try:
                some, mesh = fewer.fit(moments[kept], fewer.first_mesh(), np.zeros(count - 1))
            except InputError:
                continue
            multipliers = np.insert(some, spare, 0.0)
            basis = self.table(mesh).basis(multipliers)[0]
            mesh = mesh.adapted(self.with_variances(multipliers[None], basis), TOLERANCE) or mesh
            table = self.table(mesh)
            errors = (table.masses(multipliers) @ table.features + self.origin - moments) @ basis
            return (multipliers, mesh) if np.abs(errors).max() < 100 * TOLERANCE else None
        return None

    def with_variances(self, multipliers: Floats, basis: Floats) -> LogIntegrands:
        """Each density of multipliers[density, function], and its product with the functions."""

        def at(s: Floats) -> Floats:
            table = self.evaluate(s)
            densities = table.log_weights[:, None] + table.features @ multipliers.T
            size = np.log(np.hypot.reduce(table.features @ basis, axis=1, initial=1.0))[:, None]
            return np.hstack([densities, densities + size])

        return at

    def _returns(self, mesh: Mesh, table: Table, multipliers: Floats, basis: Floats) -> Bools:
        """Whether the density comes back far beyond each end, by more than rounding explains."""
        span = np.ptp(mesh.edges)
        steps = span * 2.0 ** np.arange(30) if self.axis.is_linear else 0.7 * np.arange(1, 31)
        far = self.evaluate(
            np.clip(
                mesh.edges[[0, -1], None] + np.outer([-1, 1], steps),
                -self.axis.limit,
                self.axis.limit,
            ).ravel()
        )
        noise = 1e3 * self.tolerance(multipliers) * np.abs(far.features @ basis).sum(axis=1)
        top = np.max(
            table.log_weights - np.log(mesh.weights + 1e-300) + table.features @ multipliers
        )
        excess = far.log_weights + far.features @ multipliers - noise - top
        return (excess > math.log(NEGLIGIBLE)).reshape(2, -1).any(axis=1)

    def map(self, moments: Floats, mesh: Mesh, start: Floats) -> tuple[Floats, Mesh]:
        """The multipliers for many moments[k] near those of `start`, checked on a finer mesh."""
        targets, found = moments - self.origin, np.tile(start, (len(moments), 1))
        pending = np.arange(len(moments))
        while True:
            table, finer = self.table(mesh), self.table(mesh.split())
            basis = table.basis(start)[0]
            found[pending], statuses = table.solve(targets[pending], found[pending], basis)
            checks = np.column_stack(
                [
                    finer.features @ basis,
                    np.isin(np.arange(len(finer.features)), (0, len(finer.features) - 1)),
                ]
            )
            checked = finer.expectations(found[pending], checks)[0]
            errors = (
                np.abs(checked[:, :-1] - targets[pending] @ basis).max(axis=1)
                + 1e4 * checked[:, -1]
            )
            sizes = 1 + np.abs(targets[pending] @ basis).max(axis=1)
            pending = pending[
                (statuses != CONVERGED) | ~(errors < 1e3 * self.tolerance(found) * sizes)
            ]
            if not pending.size:
                return found, mesh
            try:
                found[pending[0]], mesh = self.fit(moments[pending[0]], mesh, start)
            except InputError as error:
                raise SolveError(f"inside the domain, {error}") from None
            pending = pending[1:]
            found[pending] = start


def _is_collapsed(table: Table, target: Floats, moments: Floats, basis: Floats) -> bool:
    """Whether a density meets the moments only by shrinking onto a set of no size, or no mass."""
    rounding = np.finfo(float).eps * np.abs(moments) @ np.abs(basis)
    offsets = (table.features[np.isfinite(table.log_weights)] - target) @ basis
    room = np.minimum(offsets.max(axis=0), -offsets.min(axis=0))
    return bool((rounding > 1e-3).any() or (room < 1e-9).any())


def _toward(mesh: Mesh, exponents: Floats) -> Mesh:
    """More nodes where a failed solve's exponent peaks: only there can they make it feasible."""
    walled = np.concatenate([[-np.inf], exponents, [-np.inf]])
    is_peak = (exponents > walled[:-2]) & (exponents >= walled[2:])
    peaks = np.flatnonzero(is_peak)
    peaks = peaks[np.argsort(-exponents[peaks])[: MOST_FUNCTIONS + 1]]
    near = np.clip(peaks[:, None] + [-1, 0, 1], 0, len(exponents) - 1) // ORDER
    ends = np.isin([0, len(exponents) - 1], peaks)
    return mesh.split(np.isin(np.arange(len(mesh.edges) - 1), near), 3).extended(ends)
