"""A parametric system with its mass, damping and excitation, and the same on one frequency grid."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from uqfast.arrays import Complexes, Floats, Sparse
from uqfast.structures.dynamics.excitation import Excitation, factor
from uqfast.structures.dynamics.grid import Grid, Poles
from uqfast.structures.dynamics.modes import Rayleigh, has_all_modes, natural_frequencies
from uqfast.structures.dynamics.receptance import receptance
from uqfast.structures.pencil import Pencil
from uqfast.structures.system import ParametricSystem

_KNOWN_MODES = 12
_MOST_BORDERED_VALUES = 2**25


@dataclass(frozen=True, eq=False)
class Dynamics:
    mass: Sparse
    damping: Rayleigh
    excitation: Excitation
    fundamental: float
    """The nominal structure's lowest circular frequency."""

    def with_mean_load(self, system: ParametricSystem) -> ParametricSystem:
        loads = system.loads.copy()
        loads[:, 0] += self.excitation.mean
        return replace(system, loads=loads)

    def poles(self, system: ParametricSystem, reach: Floats) -> Poles:
        """Every frequency rises with every stiffness, so two corners give their ranges."""
        softest, stiffest = (system.derived(Pencil).at(x) for x in reach[: len(system.parts)].T)
        lower, upper = (
            natural_frequencies(k, self.mass, _KNOWN_MODES) for k in (softest, stiffest)
        )
        count = min(len(lower), len(upper))
        ranges = np.sort(np.column_stack([lower[:count], upper[:count]]))
        masses = self.mass.diagonal()
        if not has_all_modes(self.mass):
            # The other modes may be anywhere, up to a generous multiple of the stiffest DOF's own.
            highest = 10 * np.sqrt(np.max(stiffest.diagonal()[masses > 0] / masses[masses > 0]))
            ranges[-1, 1] = max(highest, ranges[-1, 1])
        others = self.excitation.spectrum.poles
        if self.damping.stiffness and count < system.size:
            others = np.append(others, 1j / self.damping.stiffness)
        return Poles(ranges, self.damping, others)


class Bordered(NamedTuple):
    """The blocks of S at each frequency, with the excitation's factor folded into the loads."""

    coupling: Complexes
    observing: Complexes
    loading: Complexes
    corner: Complexes


class Harmonic:
    """A response's spectrum is Σ_k |y_k|², with y = (1 + gains x) Qᵀ (K(x) - μ M)⁻¹ patterns L."""

    def __init__(self, system: ParametricSystem, dynamics: Dynamics, grid: Grid) -> None:
        self.system = system
        self.mass, self.patterns = dynamics.mass, dynamics.excitation.patterns
        self.grid = grid
        omega = grid.frequencies
        viscous = 1 + 1j * omega * dynamics.damping.stiffness
        self.shifts = omega * (omega - 1j * dynamics.damping.mass) / viscous
        roots, self.indefiniteness = factor(dynamics.excitation.spectrum(omega))
        self.factors = roots / viscous[:, None, None]
        """L[frequency, pattern, k]."""
        self.moment_weights = grid.weights[:, None] * omega[:, None] ** [0, 2]

    @property
    def rank(self) -> int:
        return sum(part.width for part in self.system.parts)

    @property
    def can_reduce(self) -> bool:
        width = self.rank + self.system.response_count + self.patterns.shape[1]
        values = (self.rank + self.system.response_count) * width * len(self.shifts)
        is_factored = all(part.factor is not None for part in self.system.parts)
        return is_factored and max(values, width * self.system.size) <= _MOST_BORDERED_VALUES

    @cached_property
    def bordered(self) -> Bordered:
        system, rank = self.system, self.rank
        both = sparse.hstack(
            [*(part.columns(system.size) for part in system.parts), system.outputs], "csc"
        )
        sides = np.hstack([both[:, :rank].toarray(), self.patterns])
        s = receptance(system.stiffness, self.mass).project(self.shifts, both, sides)
        loaded = s[..., rank:] @ self.factors
        return Bordered(
            s[:, :rank, :rank],
            s[:, rank:, :rank].swapaxes(1, 2),
            loaded[:, :rank],
            loaded[:, rank:],
        )

    @cached_property
    def noise(self) -> Floats:
        """[response, moment]: the size below which a spectral moment is rounding noise."""
        system = self.system
        flexibility = self.patterns.T @ system.factorisation.solve(self.patterns)
        energies = np.sum(self.factors.conj() * (flexibility @ self.factors), axis=(1, 2)).real
        fundamental = natural_frequencies(system.stiffness, self.mass, 1)[0]
        magnified = energies / np.abs(1 - self.shifts / fundamental**2) ** 2
        return 1e-24 * np.outer(system.output_norms**2, magnified @ self.moment_weights)
