"""Parts that come as matrices from other programs: their factors, and whether they fit K0."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from uqfast.arrays import Floats, Sparse
from uqfast.errors import InputError
from uqfast.structures.factorisation import EPSILON, DofNames, lost_pivot, symmetric_lu
from uqfast.structures.parts import MOST_DENSE_DOFS, Part

EXPORT_ROUNDING = 2e-5
"""The relative error that writing six digits can leave in a matrix's eigenvalues."""


def part_from_matrix(matrix: Sparse, diagonal: Floats, names: DofNames) -> tuple[Part, float]:
    """The part, and the relative size of the rounding noise that was taken out of it.

    `diagonal` is K0's. It weighs the DOFs, so that translations and rotations compare.
    """
    dofs = np.unique(matrix.tocoo().row).astype(np.int64)
    local = matrix.tocsr()[dofs][:, dofs]
    count, labels = connected_components(local, directed=False)
    if np.bincount(labels, minlength=1).max() > MOST_DENSE_DOFS:
        if (dof := first_negative_motion(local, diagonal[dofs])) is not None:
            raise _indefinite(names(int(dofs[dof])))
        return Part(dofs, local, None), 0.0

    order = np.argsort(labels, kind="stable")
    dofs, local = dofs[order], local[order][:, order]
    starts = np.searchsorted(labels[order], np.arange(count + 1))
    factors, noise = [np.zeros((0, 0))], 0.0
    for piece in map(slice, starts[:-1], starts[1:]):
        weights = np.sqrt(diagonal[dofs[piece]])[:, None]
        values, vectors = np.linalg.eigh(local[piece, piece].toarray() / weights / weights.T)
        if values[0] < -EXPORT_ROUNDING * values[-1]:
            raise _indefinite(names(int(dofs[piece][np.abs(vectors[:, 0]).argmax()])))
        # Rounding scatters the zero eigenvalues both ways, so the negative ones show its size.
        kept = values > max(-4 * values[0], 200 * EPSILON * values[-1])
        noise = max(noise, np.abs(values[~kept]).max(initial=0.0) / values[-1])
        factors.append(weights * vectors[:, kept] * np.sqrt(values[kept]))
    factor = sparse.csc_array(sparse.block_diag(factors))
    return Part(dofs, factor @ factor.T, factor), noise


def first_negative_motion(matrix: Sparse, diagonal: Floats) -> int | None:
    """A DOF of a motion with negative energy beyond the rounding of an export, if there is one."""
    try:
        return lost_pivot(symmetric_lu(matrix + sparse.diags_array(EXPORT_ROUNDING * diagonal)))
    except RuntimeError:  # Exactly singular.
        return int(np.argmin(matrix.diagonal() / diagonal))


def require_within(stiffness: Sparse, parts: Sequence[Sparse], names: DofNames) -> None:
    """Refuse parts that leave K0 - Σ K_i indefinite, since a modulus could then vanish unseen."""
    if not parts:
        return
    entries = [part.tocoo() for part in parts]
    content = np.concatenate([each.data for each in entries])
    total = sparse.csc_array(
        (content, np.hstack([each.coords for each in entries])), stiffness.shape
    )
    if (dof := first_negative_motion(stiffness - total, stiffness.diagonal())) is not None:
        raise InputError(
            f"the parts add up to more than the whole stiffness at {names(dof)}; each must be its "
            "own share of the model's matrix, in the same units and numbering"
        )


def _indefinite(dof: str) -> InputError:
    return InputError(f"the matrix is indefinite: it is negative for a motion that involves {dof}")
