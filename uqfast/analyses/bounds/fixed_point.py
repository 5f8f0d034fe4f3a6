"""Enclosures on the reduced system, by the fixed point of Neumaier and Pownuk (2007).

A region is centred and scaled so that each of its parameters spans [-1, 1]. With w = x ∘ v,

    v = b [1, y] - S w,    r = c [1, y] - gᵀ w,    ∂r/∂x_j = -λ_j v_j

where the adjoint λ solves the equation of v with g in place of b. Intervals are kept as a middle
and a radius.
"""

from dataclasses import dataclass

import numpy as np

from uqfast.analyses.bounds.branching import NotProven, Region, Survey
from uqfast.arrays import Floats, Ints
from uqfast.structures.factorisation import EPSILON

_MOST_SWEEPS = 100
_SETTLED = 1e-3


@dataclass(frozen=True)
class ReducedRegion(Region):
    lower: Floats
    upper: Floats
    coupling: Floats
    sides: Floats
    """The columns g, then b for the central load, then b for each coordinate in `loads`."""
    corner: Floats
    owners: Ints
    """The coordinate of each row."""
    loads: Ints

    @property
    def seconds(self) -> float:  # type: ignore[override]
        rows = len(self.owners)
        return 8e-4 + 3e-8 * rows**2 * self.sides.shape[1] + 3e-10 * rows**3

    def within(self, lower: Floats, upper: Floats) -> "ReducedRegion":
        spans = np.where(self.upper > self.lower, self.upper - self.lower, 1.0)
        shifts = (lower + upper - self.lower - self.upper) / spans
        return self.moved(lower, upper, shifts, (upper - lower) / spans)

    def moved(self, lower: Floats, upper: Floats, shifts: Floats, radii: Floats) -> "ReducedRegion":
        """The region about `shifts`, whose parameters are this one's divided by `radii`."""
        x, kept = shifts[self.owners], radii[self.owners] > 0
        rows = np.hstack([self.sides, self.coupling[:, kept]])
        corner = self.corner
        if (moving := np.flatnonzero(x)).size:
            block = np.eye(len(moving)) + self.coupling[np.ix_(moving, moving)] * x[moving]
            forces = x[moving, None] * np.linalg.solve(block, rows[moving])
            corner = corner - self.sides[moving, 0] @ forces[:, 1 : len(corner) + 1]
            rows = rows[kept] - self.coupling[np.ix_(kept, moving)] @ forces
        else:
            rows = rows[kept]
        owners = self.owners[kept]
        roots = np.sqrt(radii[owners])[:, None]
        sides, coupling = np.hsplit(rows * roots, [self.sides.shape[1]])
        coupling = coupling * roots.T
        coupling = (coupling + coupling.T) / 2
        _decouple_own_rows(coupling, sides, owners)

        open_loads = radii[self.loads] > 0
        patterns = np.diag(np.append(1.0, radii[self.loads]))
        patterns[1:, 0] = shifts[self.loads]
        patterns = patterns[:, np.append(True, open_loads)]
        sides = np.hstack([sides[:, :1], sides[:, 1:] @ patterns])
        return ReducedRegion(
            lower, upper, coupling, sides, corner @ patterns, owners, self.loads[open_loads]
        )

    def survey(self) -> Survey:
        middle, radius, force_middle, force_radius = self._enclose()
        g, b = self.sides[:, 0], self.sides[:, 1:]

        # gᵀ w for each load pattern, in three ways: the tightest wins.
        ways = [
            (g @ force_middle[:, 1:], np.abs(g) @ force_radius[:, 1:]),
            (force_middle[:, 0] @ b, force_radius[:, 0] @ np.abs(b)),
            self._by_energy(),
        ]
        least = self.corner - np.min([centre + spread for centre, spread in ways], axis=0)
        greatest = self.corner - np.max([centre - spread for centre, spread in ways], axis=0)

        reach = radius[:, 1] + np.sum(np.abs(middle[:, 2:]) + radius[:, 2:], axis=1)
        products = _product(middle[:, 0], radius[:, 0], middle[:, 1], reach)
        count = len(self.lower)
        slope = -np.bincount(self.owners, products[0], count).astype(float)
        spread = np.bincount(self.owners, products[1], count).astype(float)
        slope[self.loads] = (least[1:] + greatest[1:]) / 2
        spread[self.loads] = np.abs(greatest[1:] - least[1:]) / 2

        steepest = np.abs(slope) + spread
        ceiling = min(greatest[0] + steepest[self.loads].sum(), self.corner[0] + steepest.sum())
        is_open = self.upper > self.lower
        trends = np.where(is_open & (np.abs(slope) >= spread), np.where(slope > 0, 1.0, -1.0), 0.0)
        return Survey(ceiling, self.corner[0], (self.lower + self.upper) / 2, trends, steepest)

    def _enclose(self) -> tuple[Floats, Floats, Floats, Floats]:
        """v and w for each column of `sides`, shrunk from a box that is proven to hold them.

        Each row keeps its own term exactly: w_j = z_j x_j / (1 + x_j S_jj), where z_j is the side
        less the other rows' terms. The first box follows from |w| <= |side| / (1 - |S|).
        """
        own = self.coupling.diagonal()[:, None]
        others = self.coupling - np.diagflat(own)
        sizes = np.abs(others)
        rounding = (len(own) + 4) * EPSILON
        norm = np.abs(np.linalg.eigvalsh(self.coupling)).max(initial=0.0) + rounding
        if not norm < 1:
            raise NotProven("the stiffness is singular, to rounding, at the soft end of the ranges")
        # x / (1 + x S_jj) and 1 / (1 + x S_jj), each as middle and radius.
        outer, inner = 1 / (1 - own**2), own / (1 - own**2)

        lengths = np.linalg.norm(self.sides, axis=0) / (1 - norm)
        middle, radius = self.sides, np.linalg.norm(others, axis=1)[:, None] * lengths
        for _ in range(_MOST_SWEEPS):
            forces = _product(-inner, outer, middle, radius)
            centre = self.sides - others @ forces[0]
            spread = sizes @ (forces[1] + rounding * (forces[1] + np.abs(forces[0])))
            low = np.maximum(centre - spread, middle - radius)
            high = np.minimum(centre + spread, middle + radius)
            previous, middle, radius = radius, (low + high) / 2, np.abs(high - low) / 2
            if np.all(radius.sum(axis=0) >= (1 - _SETTLED) * previous.sum(axis=0)):
                break
        return *_product(outer, np.abs(inner), middle, radius), *_product(
            -inner, outer, middle, radius
        )

    def _by_energy(self) -> tuple[Floats, Floats]:
        """gᵀ w from the order of the matrices w = M(x) b, which lie between M(-1) and M(1).

        It is the only one of the three that stays useful when the intervals are very wide.
        """
        identity = np.eye(len(self.coupling))
        stiff = self.sides.T @ np.linalg.solve(identity + self.coupling, self.sides)
        soft = self.sides.T @ np.linalg.solve(identity - self.coupling, self.sides)
        halves = np.sqrt(np.abs(stiff + soft).diagonal() / 2)
        return (stiff - soft)[0, 1:] / 2, halves[0] * halves[1:]


def _product(a: Floats, a_radius: Floats, b: Floats, b_radius: Floats) -> tuple[Floats, Floats]:
    """The exact product of intervals, which the usual middle-radius rule would widen by half."""
    first, second, both = np.abs(a) * b_radius, a_radius * np.abs(b), a_radius * b_radius
    overlap = np.minimum(np.minimum(first, second), both)
    return a * b + np.sign(a) * np.sign(b) * overlap, first + second + both - overlap


def _decouple_own_rows(coupling: Floats, sides: Floats, owners: Ints) -> None:
    """Turn each parameter's rows so that its own block of S is diagonal, and so treated exactly."""
    _, starts, ranks = np.unique(owners, return_index=True, return_counts=True)
    for start, rank in zip(starts[ranks > 1], ranks[ranks > 1], strict=True):
        block = slice(start, start + rank)
        axes = np.linalg.eigh(coupling[block, block])[1]
        coupling[block] = axes.T @ coupling[block]
        coupling[:, block] = coupling[:, block] @ axes
        sides[block] = axes.T @ sides[block]
