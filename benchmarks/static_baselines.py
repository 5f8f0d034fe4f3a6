"""The usual ways to solve K(x) u = f for many x, each in the fastest form that we know."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbsv
from scipy.sparse.csgraph import reverse_cuthill_mckee

from uqfast.arrays import Floats
from uqfast.structures.reduction import reduce
from uqfast.structures.system import ParametricSystem

Baseline = Callable[[Floats], Floats]
"""From x[solve, parameter] to the first response of each solve."""


def _parts(system: ParametricSystem) -> list[Floats]:
    shape = system.stiffness.shape
    entries = (part.entries() for part in system.parts)
    return [sparse.coo_array((values, (i, j)), shape).toarray() for i, j, values in entries]


def lapack_banded(system: ParametricSystem) -> Baseline:
    """dpbsv on the full model in its narrowest order, updating only the entries that change."""
    stiffness, parts = system.stiffness.toarray(), _parts(system)
    pattern = np.abs(stiffness) + sum(map(np.abs, parts))
    orders = [np.arange(system.size), reverse_cuthill_mckee(sparse.csr_array(pattern), True)]
    widths = [np.subtract(*np.nonzero(pattern[np.ix_(order, order)])).max() for order in orders]
    order, width = orders[np.argmin(widths)], min(widths)

    def band(matrix: Floats) -> Floats:
        matrix = matrix[np.ix_(order, order)]
        diagonals = [np.pad(np.diagonal(matrix, -k), (0, k)) for k in range(width + 1)]
        return np.ravel(diagonals, order="F")

    base, terms = band(stiffness), np.array([band(part) for part in parts])
    changing = np.flatnonzero(terms.any(axis=0))
    terms = terms[:, changing]
    load, output = system.loads[order, 0], system.outputs.toarray()[order, 0]
    work = np.empty_like(base)
    bands = work.reshape(width + 1, -1, order="F")

    def solve(x: Floats) -> Floats:
        responses = np.empty(len(x))
        for index, changes in enumerate(x @ terms + base[changing]):
            work[:] = base
            work[changing] = changes
            responses[index] = output @ dpbsv(bands, load, lower=1, overwrite_ab=1)[1]
        return responses

    return solve


def numpy_full(system: ParametricSystem) -> Baseline:
    """NumPy's batched solve on the full model."""
    terms = np.reshape([system.stiffness.toarray(), *_parts(system)], (-1, system.size**2))
    load, output = system.loads[:, :1], system.outputs.toarray()[:, 0]

    def solve(x: Floats) -> Floats:
        matrices = (np.c_[np.ones(len(x)), x] @ terms).reshape(-1, system.size, system.size)
        return np.linalg.solve(matrices, load)[..., 0] @ output

    return _in_batches(solve)


def numpy_reduced(system: ParametricSystem) -> Baseline:
    """NumPy's batched solve of (1 / x + S) on the same reduced system that the tree uses."""
    reduced = reduce(system)
    owners, rank = reduced.owners, len(reduced.coupling)
    matrices = np.tile(reduced.coupling, (_BATCH, 1, 1))
    diagonals = matrices.reshape(_BATCH, -1)[:, :: rank + 1]

    def solve(x: Floats) -> Floats:
        diagonals[: len(x)] = reduced.coupling.diagonal() + 1 / x[:, owners]
        solutions = np.linalg.solve(matrices[: len(x)], reduced.loading[:, :1])[..., 0]
        return reduced.corner[0, 0] - solutions @ reduced.observing[:, 0]

    return _in_batches(solve)


_BATCH = 128  # Small enough to stay in cache.


def _in_batches(solve: Baseline) -> Baseline:
    return lambda x: np.concatenate([solve(x[i : i + _BATCH]) for i in range(0, len(x), _BATCH)])
