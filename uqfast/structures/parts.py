"""The part K_i of a stiffness matrix that one parameter scales."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from uqfast.arrays import Floats, Ints, Sparse

MOST_DENSE_DOFS = 1000
"""Parts up to this size may be handled as dense matrices on their own DOFs."""


@dataclass(frozen=True, eq=False)
class Part:
    dofs: Ints
    """The DOFs that it touches. The matrices are restricted to them."""
    matrix: Sparse
    factor: Sparse | None
    """V, for which K_i = V Vᵀ, unless it would take too long to find."""
    error: float = 0.0
    """How far, as a fraction of K0, an export's rounding has left it from being V Vᵀ."""

    @classmethod
    def from_factor(cls, columns: Sparse) -> "Part":
        """The part V Vᵀ, for V in compressed columns on all DOFs."""
        dofs, rows = np.unique(columns.indices, return_inverse=True)
        starts = np.unique(columns.indptr)  # An element between supports leaves empty columns.
        shape = (len(dofs), len(starts) - 1)
        factor = sparse.csc_array((columns.data, rows, starts), shape=shape)
        matrix = factor @ factor.T
        if shape[0] < shape[1] <= 10 * MOST_DENSE_DOFS and shape[0] <= MOST_DENSE_DOFS:
            factor = sparse.csc_array(np.transpose(np.linalg.qr(factor.toarray().T, mode="r")))
        return cls(dofs.astype(np.int64), matrix, factor)

    def scaled(self, factor: float) -> "Part":
        root = None if self.factor is None else self.factor * np.sqrt(factor)
        return Part(self.dofs, self.matrix * factor, root, self.error * max(factor, 1.0))

    @property
    def width(self) -> int:
        """An upper limit on the rank."""
        return len(self.dofs) if self.factor is None else self.factor.shape[1]

    @cached_property
    def rank(self) -> int:
        """The rank, or the upper limit on it where the part is too large to tell."""
        if self.factor is None or len(self.dofs) > MOST_DENSE_DOFS or not self.width:
            return min(self.width, len(self.dofs))
        factor = self.factor.toarray()
        sizes = np.linalg.norm(factor, axis=1, keepdims=True)
        return int(np.linalg.matrix_rank(factor / np.where(sizes > 0, sizes, 1), rtol=1e-10))

    def entries(self) -> tuple[Ints, Ints, Floats]:
        """Rows, columns and values, on all DOFs."""
        matrix = self.matrix.tocoo()
        return self.dofs[matrix.row], self.dofs[matrix.col], matrix.data

    def columns(self, size: int) -> Sparse:
        """V on all `size` DOFs."""
        assert self.factor is not None
        content = (self.factor.data, self.dofs[self.factor.indices], self.factor.indptr)
        return sparse.csc_array(content, shape=(size, self.width))
