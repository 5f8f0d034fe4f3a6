"""Gauss panels along an axis, which follow the integrands wherever their scale takes them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uqfast.arrays import Bools, Floats
from uqfast.uncertainty.maxent.axis import Axis

ORDER = 10
MOST_PANELS = 2000
NEGLIGIBLE = 1e-18

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER)

LogIntegrands = Callable[[Floats], Floats]
"""From s[node] to the logarithms of some integrands that are not negative, as [node, integrand]."""


class Faults(NamedTuple):
    rough: Bools
    """The panels that are too wide."""
    heavy: Bools
    """For each end, whether an integrand goes on beyond it."""
    rising: Bools
    """Whether one is not even falling there."""

    def __bool__(self) -> bool:
        return bool(self.rough.any() or self.heavy.any())


@dataclass(frozen=True, eq=False)
class Mesh:
    axis: Axis
    edges: Floats

    @cached_property
    def nodes(self) -> Floats:
        return (self.edges[:-1, None] + np.diff(self.edges)[:, None] * (_POINTS + 1) / 2).ravel()

    @cached_property
    def weights(self) -> Floats:
        return np.outer(np.diff(self.edges), _WEIGHTS / 2).ravel()

    def with_edges(self, more: Floats) -> "Mesh":
        return Mesh(
            self.axis, np.union1d(self.edges, np.clip(more, -self.axis.limit, self.axis.limit))
        )

    def split(self, panels: Bools | slice = slice(None), pieces: int = 2) -> "Mesh":
        inner = np.linspace(self.edges[:-1][panels], self.edges[1:][panels], pieces + 1)[1:-1]
        return self.with_edges(inner.ravel())

    def extended(self, ends: Bools, is_cautious: bool = False) -> "Mesh":
        """A cautious step only doubles x, and any other adds half the mesh's length."""
        step = 0.7 if is_cautious and not self.axis.is_linear else np.ptp(self.edges) / 2
        beyond = self.edges[[0, -1], None] + np.outer([-step, step], [0.5, 1])
        return self.with_edges(beyond[ends].ravel())

    def faults(self, integrands: LogIntegrands, tolerance: float) -> Faults:
        # Halved by hand: a panel that is too narrow to split must still have two halves.
        halves = Mesh(
            self.axis, np.sort(np.append(self.edges, self.edges[:-1] + np.diff(self.edges) / 2))
        )
        coarse, fine = integrands(self.nodes), integrands(halves.nodes)
        top = np.maximum(coarse.max(axis=0), fine.max(axis=0))
        coarse, fine = (
            np.exp(logs - np.where(np.isfinite(top), top, 0.0)) for logs in (coarse, fine)
        )
        whole, halved = (
            (mesh.weights[:, None] * values).reshape(len(self.edges) - 1, -1, len(top)).sum(axis=1)
            for mesh, values in ((self, coarse), (halves, fine))
        )
        totals = halved.sum(axis=0)
        rough = (np.abs(whole - halved) > tolerance * totals).any(axis=1)
        # Where floats end, the mesh can go no further, and a little more must be let go.
        allowed = np.where(np.abs(self.edges[[0, -1], None]) < self.axis.limit, NEGLIGIBLE, 1e-10)
        heavy = fine[[0, -1]] * np.ptp(self.edges) > allowed * totals
        rising = heavy & (fine[[0, -1]] >= (1 - 1e-9) * fine[[1, -2]])
        return Faults(rough, heavy.any(axis=1), rising.any(axis=1))

    def adapted(self, integrands: LogIntegrands, tolerance: float) -> "Mesh | None":
        """A mesh that integrates them all, or None if an integral seems not to be finite."""
        mesh = self
        while faults := mesh.faults(integrands, tolerance):
            mesh, before = mesh.split(faults.rough).extended(faults.heavy), len(mesh.edges)
            if not before < len(mesh.edges) <= MOST_PANELS:
                return None
        return mesh

    def pruned(self, integrands: LogIntegrands, tolerance: float, kept: Floats) -> "Mesh":
        """Without the edges that the integrands do not need, other than those in `kept`."""
        top = np.nan_to_num(integrands(self.nodes).max(axis=0), neginf=0.0)

        def panels(mesh: Mesh) -> Floats:
            values = mesh.weights[:, None] * np.exp(integrands(mesh.nodes) - top)
            return values.reshape(-1, ORDER, len(top)).sum(axis=1)

        truth, edges, sizes = panels(self), self.edges, [0, 0]
        while len(edges) != sizes[-2]:
            spare = np.arange(1 + len(sizes) % 2, len(edges) - 1, 2)
            sizes.append(len(edges))
            merged = np.delete(edges, spare)
            exact = np.add.reduceat(truth, np.searchsorted(self.edges, merged[:-1]))
            # Relative to the mass beyond the panel, so that the tails keep their accuracy.
            beyond = np.minimum(exact.cumsum(axis=0), exact[::-1].cumsum(axis=0)[::-1])
            allowed = tolerance * (beyond + 1e-9 * exact.sum(axis=0))
            is_good = (np.abs(panels(Mesh(self.axis, merged)) - exact) <= allowed).all(axis=1)
            is_spare = is_good[np.searchsorted(merged, edges[spare]) - 1]
            edges = np.delete(edges, spare[is_spare & ~np.isin(edges[spare], kept)])
        return Mesh(self.axis, edges)
