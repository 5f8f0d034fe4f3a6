"""Random parametric systems, and dense solutions that share no code with the solvers."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from uqfast.structures.factorisation import DofNames, Factorisation
from uqfast.structures.parts import Part
from uqfast.structures.system import ParametricSystem


@dataclass
class Dense:
    stiffness: np.ndarray
    factors: list
    loads: np.ndarray
    outputs: np.ndarray
    gains: np.ndarray
    offsets: np.ndarray

    def solve(self, parameters):
        x, y = np.split(np.asarray(parameters, float), [len(self.factors)])
        matrix = self.stiffness + sum(xi * v @ v.T for xi, v in zip(x, self.factors, strict=True))
        displacements = np.linalg.solve(matrix, self.loads @ np.r_[1, y])
        return (1 + self.gains @ x) * (displacements @ self.outputs) + self.offsets @ np.r_[1, y]

    def at_vertices(self, options):
        return np.array([self.solve(vertex) for vertex in itertools.product(*options)])

    def system(self):
        size = len(self.stiffness)
        factorisation = Factorisation(
            sparse.csc_array(self.stiffness), DofNames("DOF", np.arange(1, size + 1))
        )
        parts = tuple(Part.from_factor(sparse.csc_array(factor)) for factor in self.factors)
        outputs = sparse.csc_array(self.outputs)
        return ParametricSystem(factorisation, parts, self.loads, outputs, self.gains, self.offsets)


def random_system(rng, size, ranks, loads=0, responses=2, contrast=1.0, overlap=False):
    """Springs that each join a few neighbouring DOFs; the parameters scale groups of them."""
    count = 2 * size + sum(ranks)
    modes = np.zeros((size, count))
    for column in range(count):
        dofs = np.arange(column % size, min(column % size + 4, size))
        modes[dofs, column] = rng.normal(size=len(dofs))
    modes = np.c_[modes * np.sqrt(contrast ** rng.integers(0, 2, count)), np.eye(size)]
    chosen = np.split(rng.permutation(count)[: sum(ranks)], np.cumsum(ranks, dtype=int)[:-1])
    groups = chosen[: len(ranks)]
    if overlap:
        groups = [np.r_[group, groups[i - 1][:1]] for i, group in enumerate(groups)]
    return Dense(
        modes @ modes.T,
        [modes[:, np.unique(group)] for group in groups],
        rng.normal(size=(size, 1 + loads)),
        rng.normal(size=(size, responses)) * (rng.random((size, responses)) < 0.6),
        rng.integers(0, 2, (responses, len(ranks))) * (rng.random((responses, 1)) < 0.5) * 1.0,
        rng.normal(size=(responses, 1 + loads)) * (rng.random((responses, 1)) < 0.5) / contrast,
    )
