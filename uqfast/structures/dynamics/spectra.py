"""Response spectra at any values of the parameters: from the reduced system, or solved afresh."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from uqfast.arrays import Complexes, Floats
from uqfast.kernels.lanes import LANES, aligned
from uqfast.kernels.spectra import walk_spectra
from uqfast.structures.dynamics.modes import has_all_modes
from uqfast.structures.dynamics.receptance import Receptance, receptance
from uqfast.structures.dynamics.vibrating import Bordered, Harmonic
from uqfast.structures.pencil import Pencil
from uqfast.structures.solvers.base import Vertices, predicted_seconds
from uqfast.structures.solvers.stages import Stages

_UPDATES_PER_COMPLEX = 3

Gradient = Callable[[Floats], tuple[Floats, Floats]]
"""From x to a density [frequency] and its gradient [frequency, stiffness parameter]."""


class Spectra(Vertices, ABC):
    seconds_per_vertex: float
    seconds_per_gradient: float

    def __init__(self, harmonic: Harmonic, options: Sequence[int], order: Sequence[int]) -> None:
        super().__init__(options, order)
        self.harmonic = harmonic
        self._gains = harmonic.system.gains
        self._count = len(harmonic.system.parts)

    def densities(self, x: Floats) -> Floats:
        """[vertex, response, frequency] for x[vertex, parameter]."""
        elastic = self._elastic_densities(x)
        if self._gains.any():
            elastic *= (1 + x[:, : self._count] @ self._gains.T)[..., None] ** 2
        return elastic

    def gradient_of(self, response: int) -> Gradient:
        elastic, gains = self._elastic_gradient(response), self._gains[response]

        def evaluate(x: Floats) -> tuple[Floats, Floats]:
            density, gradient = elastic(x)
            scale = 1 + gains @ x[: self._count]
            return scale**2 * density, scale**2 * gradient + 2 * scale * np.outer(density, gains)

        return evaluate

    def prepare(self) -> None:
        """Do the set-up that all evaluations share."""

    @abstractmethod
    def _elastic_densities(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _elastic_gradient(self, response: int) -> Gradient: ...

    @abstractmethod
    def describe(self) -> str: ...


class _Walk:
    """The kernel's view of a bordered matrix."""

    def __init__(self, stages: Stages, bordered: Bordered) -> None:
        self._stages = stages
        packed = stages.pack(*bordered)
        self._frequencies = len(packed)
        blocks = np.pad(packed, ((0, -len(packed) % LANES), (0, 0))).reshape(
            -1, LANES, packed.shape[1]
        )
        split = np.stack([blocks.real, blocks.imag], axis=1).transpose(0, 3, 1, 2)
        self._packed = np.ascontiguousarray(split).reshape(len(blocks), -1, 2 * LANES).view(complex)

    def __call__(self, x: Floats, with_corner: bool) -> tuple[Floats, Complexes]:
        """The densities, and if asked the last vertex's corner[frequency, response, load]."""
        tree, blocks = self._stages.tree, len(self._packed)
        work = aligned(self._stages.vectors, 2 * LANES).view(complex)
        powers = aligned(len(x), tree.responses, blocks * LANES)
        corners = aligned(blocks * with_corner, tree.loads * tree.responses, 2 * LANES)
        restarts, x = self._stages.restarts(x), np.ascontiguousarray(x)
        walk_spectra(tree, self._packed, x, restarts, work, powers, corners.view(complex))
        corner = (corners[..., :LANES] + 1j * corners[..., LANES:]).swapaxes(1, 2)
        corner = corner.reshape(-1, tree.loads, tree.responses).swapaxes(1, 2)
        return powers[..., : self._frequencies], corner[: self._frequencies]


class ReducedSpectra(Spectra):
    def __init__(self, harmonic: Harmonic, options: Sequence[int]) -> None:
        ranks = np.array([part.width for part in harmonic.system.parts], dtype=np.int64)
        frequencies, _, loads = harmonic.factors.shape
        self._stages = Stages(ranks, options, harmonic.system.response_count, loads)
        super().__init__(harmonic, options, self._stages.order)
        # For a gradient the deformations are more responses, and the response is one more load.
        self._adjoint_stages = Stages(ranks, [1] * len(options), harmonic.rank + 1, loads + 1)
        self._walk: _Walk | None = None
        self._membership = np.repeat(np.eye(len(ranks)), ranks, axis=0)

        def seconds(stages: Stages) -> float:
            updates = _UPDATES_PER_COMPLEX * stages.updates * frequencies
            return predicted_seconds(updates, 2 * stages.vectors)

        self.seconds_per_vertex = seconds(self._stages)
        self.seconds_per_gradient = 3e-4 + seconds(self._adjoint_stages)

    def prepare(self) -> None:
        self._walk = self._walk or _Walk(self._stages, self.harmonic.bordered)

    def _elastic_densities(self, x: Floats) -> Floats:
        self.prepare()
        assert self._walk is not None
        return self._walk(x, with_corner=False)[0]

    def _elastic_gradient(self, response: int) -> Gradient:
        s = self.harmonic.bordered
        q, own = s.observing[..., response, None], s.corner[:, response, None]
        loading = np.concatenate([s.loading, q], axis=2)
        corner = np.concatenate([loading, np.pad(own, ((0, 0), (0, 0), (0, 1)))], axis=1)
        observing = np.concatenate([s.coupling, q], axis=2)
        walk = _Walk(self._adjoint_stages, Bordered(s.coupling, observing, loading, corner))

        def evaluate(x: Floats) -> tuple[Floats, Floats]:
            solved = walk(x[None], with_corner=True)[1]
            y, deformations, adjoint = solved[:, -1, :-1], solved[:, :-1, :-1], solved[:, :-1, -1]
            weighted = np.einsum("fk,frk->fr", y.conj(), deformations)
            return np.sum(np.abs(y) ** 2, axis=1), -2 * (adjoint * weighted).real @ self._membership

        return evaluate

    def describe(self) -> str:
        return f"complex vertex tree on a reduced system of rank {self._stages.rank}"


class DirectSpectra(Spectra):
    def __init__(self, harmonic: Harmonic, options: Sequence[int]) -> None:
        super().__init__(harmonic, options, range(len(options)))
        self._pencil = harmonic.system.derived(Pencil)
        frequencies, size = len(harmonic.shifts), harmonic.system.size
        if has_all_modes(harmonic.mass):
            massed = np.count_nonzero(harmonic.mass.diagonal())
            modes = 2e-3 + 3 * self._pencil.seconds + 1e-9 * massed**2 * size
            self.seconds_per_vertex = (
                modes + 3e-8 * frequencies * massed * harmonic.system.response_count
            )
            self.seconds_per_gradient = modes + frequencies * (5e-5 + 4e-9 * massed * size)
        else:
            self.seconds_per_vertex = 3 * frequencies * self._pencil.seconds
            self.seconds_per_gradient = self.seconds_per_vertex

    def _receptance(self, x: Floats) -> Receptance:
        return receptance(self._pencil.at(x), self.harmonic.mass)

    def transfer(self, x: Floats) -> Complexes:
        """The elastic part of y[frequency, response, k]."""
        each = self.harmonic
        return (
            self._receptance(x).project(each.shifts, each.system.outputs, each.patterns)
            @ each.factors
        )

    def _elastic_densities(self, x: Floats) -> Floats:
        return np.array([np.sum(np.abs(self.transfer(vertex)) ** 2, axis=2).T for vertex in x])

    def _elastic_gradient(self, response: int) -> Gradient:
        harmonic = self.harmonic
        sides = np.hstack([harmonic.system.outputs[:, [response]].toarray(), harmonic.patterns])

        def evaluate(x: Floats) -> tuple[Floats, Floats]:
            densities, gradients = [], []
            solutions = self._receptance(x).solutions(harmonic.shifts, sides)
            for solved, factor in zip(solutions, harmonic.factors, strict=True):
                adjoint, y = solved[:, 0], sides[:, 0] @ solved[:, 1:] @ factor
                weighted = solved[:, 1:] @ (factor @ y.conj())
                densities.append(np.sum(np.abs(y) ** 2))
                gradients.append(-2 * self._pencil.products(adjoint, weighted))
            return np.array(densities), np.array(gradients)

        return evaluate

    def describe(self) -> str:
        way = "modes" if has_all_modes(self.harmonic.mass) else "sparse factors"
        return f"{way} of {self.harmonic.system.size:,} DOF at each point"


def spectra_solvers(harmonic: Harmonic, options: Sequence[int]) -> list[Spectra]:
    """The ways to get this system's spectra."""
    kinds = (ReducedSpectra, DirectSpectra) if harmonic.can_reduce else (DirectSpectra,)
    return [kind(harmonic, options) for kind in kinds]
