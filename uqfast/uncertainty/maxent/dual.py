"""The dual problem on given nodes, in a basis in which Newton's method is well conditioned."""

from dataclasses import dataclass

import numpy as np

from uqfast.arrays import Floats, Ints
from uqfast.kernels.entropy import UNFINISHED, Nodes, Scratch, integrate, solve_duals
from uqfast.kernels.lanes import padded

_STEPS = 40
_RESTARTS = 12


@dataclass(frozen=True)
class Table:
    """Densities p ∝ weight × exp(λ · (f - origin)) on some nodes."""

    features: Floats
    """f - origin, as [node, function]."""
    log_weights: Floats

    def masses(self, multipliers: Floats) -> Floats:
        logs = self.log_weights + self.features @ multipliers
        masses = np.exp(logs - logs.max())
        return masses / masses.sum()

    def basis(self, multipliers: Floats) -> tuple[Floats, float]:
        """A that makes features @ A orthonormal under one density, and their independence."""
        masses = self.masses(multipliers)
        spread = np.sqrt(masses)[:, None] * (self.features - masses @ self.features)
        scales = np.maximum(
            np.abs(spread).max(axis=0), 1e-12 * (masses @ np.abs(self.features)) + 1e-150
        )
        _, sizes, axes = np.linalg.svd(spread / scales, full_matrices=False)
        basis = axes.T / np.maximum(sizes, 1e-13 * max(sizes[0], 1.0)) / scales[:, None]
        return basis, sizes[-1] / max(sizes[0], 1.0)

    def _for_kernel(self, features: Floats) -> tuple[Nodes, Scratch]:
        size, rows = features.shape[1], padded(features.T)
        log_weights = padded(self.log_weights).copy()
        log_weights[len(features) :] = -np.inf
        room = Scratch(np.empty(len(log_weights)), np.empty((size, size)), *np.empty((3, size)))
        return Nodes(rows, log_weights), room

    def solve(self, targets: Floats, starts: Floats, basis: Floats) -> tuple[Floats, Ints]:
        """Multipliers and statuses for targets[k] - origin, from the multipliers starts[k]."""
        nodes, room = self._for_kernel(self.features @ basis)
        thetas = np.ascontiguousarray(np.linalg.solve(basis, starts.T).T)
        statuses = np.empty(len(targets), dtype=np.int64)
        solve_duals(nodes, targets @ basis, _STEPS, room, thetas, statuses)
        return thetas @ basis.T, statuses

    def solve_one(self, target: Floats, start: Floats) -> tuple[Floats, int]:
        """From a distant start, with a new basis whenever the density has moved."""
        for _ in range(_RESTARTS):
            (start,), (status,) = self.solve(target[None], start[None], self.basis(start)[0])
            if status != UNFINISHED:
                break
        return start, int(status)

    def expectations(self, multipliers: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Of values[node, :] under each density, and the logarithm of each one's integral."""
        out = np.empty((len(multipliers), values.shape[1] + 1))
        nodes, room = self._for_kernel(self.features)
        integrate(nodes, np.ascontiguousarray(multipliers), padded(values.T), room, out)
        return out[:, :-1], out[:, -1]
