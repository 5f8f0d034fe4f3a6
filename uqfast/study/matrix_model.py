"""A model that another program assembled, with its loads and responses."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from uqfast.arrays import Floats, Ints, Sparse
from uqfast.errors import InputError, located
from uqfast.structures.elements import DOFS
from uqfast.structures.factorisation import DofNames, Factorisation
from uqfast.structures.framework import Load
from uqfast.structures.given_parts import negative_motion, part_from_matrix, require_within
from uqfast.study.assembly import Assembly, Output, Scaling
from uqfast.study.files import Files
from uqfast.study.matrices import MatrixSource
from uqfast.study.matrices.entries import DIRECTIONS, describe_code, node_code, square_size
from uqfast.study.schema import Dof, LoadTable, MatricesTable, ResponseTable

_NOTABLE_NOISE = 1e-10


class MatrixModel:
    """The nominal stiffness on the free DOFs, and the means to find the files' DOFs among them."""

    def __init__(self, table: MatricesTable, files: Files) -> None:
        self._files, self._mass = files, table.mass
        with located("model.stiffness"), located(table.stiffness.label):
            entries = table.stiffness.read(files)
            listed = np.union1d(entries.rows, entries.columns)
            self._nodal = listed if entries.by_node else None
            size = entries.size or (len(listed) if entries.by_node else int(listed[-1]) + 1)
            self._size = square_size(size, size)
            whole = entries.symmetric(size, self._nodal)
        with located("model.fixed"):
            self._free = np.setdiff1d(np.arange(size), self._positions(table.fixed))
            if not self._free.size:
                raise InputError("every DOF is fixed, so there is nothing to solve")
        self.stiffness = whole[self._free][:, self._free]
        self.digits = _digits(self.stiffness.data)
        names = DofNames("DOF", np.arange(1, size + 1))
        if self._nodal is not None:
            nodes, directions = np.divmod(self._nodal, DIRECTIONS)
            names = DofNames("node", nodes, np.char.add("direction ", directions.astype(str)))
        self.names = names.of(self._free)

    def matrix(self, source: MatrixSource) -> Sparse:
        """Another matrix of the same model, on the free DOFs."""
        whole = source.read(self._files).symmetric(self._size, self._nodal)
        return whole[self._free][:, self._free]

    def _positions(self, dofs: Sequence[Dof]) -> Ints:
        return np.array([self._position(dof) for dof in dofs], dtype=np.int64)

    def _position(self, dof: Dof) -> int:
        if isinstance(dof, int):
            if not 1 <= dof <= self._size:
                raise InputError(f"unknown DOF {dof}; they count from 1 to {self._size:,}")
            return dof - 1
        if self._nodal is None:
            raise InputError(f"{list(dof)} names a node, but the stiffness file lists none")
        direction = dof[1] if isinstance(dof[1], int) else DOFS.index(dof[1]) + 1
        code = node_code(dof[0], direction)
        position = int(np.searchsorted(self._nodal, min(max(code, -(2**62)), 2**62)))
        if not 0 < direction < DIRECTIONS or self._nodal[position : position + 1].tolist() != [
            code
        ]:
            raise InputError(f"unknown DOF {list(dof)}: the stiffness has no {describe_code(code)}")
        return position

    def unit_columns(self, dofs: Sequence[Dof]) -> Sparse:
        """A column for each of the files' `dofs`, on the free DOFs."""
        content = (np.ones(len(dofs)), self._positions(dofs), np.arange(len(dofs) + 1))
        return sparse.csc_array(content, shape=(self._size, len(dofs)))[self._free]

    @cached_property
    def mass_rows(self) -> Sparse:
        """The mass matrix's rows for the free DOFs, with columns for all of them."""
        if self._mass is None:
            return sparse.csc_array((len(self._free), self._size))
        with located("model.mass"), located(self._mass.label):
            whole = self._mass.read(self._files).symmetric(self._size, self._nodal)
            weights = np.maximum(whole.diagonal(), 1e-12 * abs(whole).max() + 1e-300)
            if (dof := negative_motion(whole, weights, 2e-5)) is not None:
                raise InputError(
                    f"it is indefinite, with negative energy in a motion of DOF {dof + 1}"
                )
        return whole[self._free]

    def mass(self) -> Sparse:
        return self.mass_rows[:, self._free]

    def inertia_forces(self, dofs: Sequence[Dof]) -> Floats:
        return self.mass_rows[:, self._positions(dofs)].sum(axis=1)


def _digits(values: Floats) -> int | None:
    """The number of digits to which an export seems to have rounded, if they are few."""
    sample = values[:: max(1, len(values) // 200)]
    needed = (next((d for d in range(1, 14) if float(f"{v:.{d}g}") == v), 17) for v in sample)
    digits = max(needed, default=17)
    return digits if 5 <= digits < 14 else None


class MatrixAssembly(Assembly):
    def __init__(self, model: MatrixModel, scalings: Sequence[Scaling]) -> None:
        self._model = model
        self.notes = []
        self.names = [(scaling.name, scaling.name) for scaling in scalings]
        self.shares = sparse.eye_array(len(scalings), format="csr")
        with located("model.stiffness"):
            self.factorisation = Factorisation(model.stiffness, model.names, assembled=False)
        if model.digits and self.factorisation.least_eigenvalue < 10.0 ** (1 - model.digits):
            self.notes.append(
                f"the stiffness has only {model.digits} digits; if they are rounded, the error "
                "rivals its softest mode, and it may be unrestrained: export more digits"
            )
        matrices, parts = [], []
        for scaling in scalings:
            with located(f"parameters.{scaling.name}"):
                source = _source_of(scaling)
            with located(f"parameters.{scaling.name}.stiffness"), located(source.label):
                matrices.append(model.matrix(source))
                part = part_from_matrix(matrices[-1], self.factorisation)
            parts.append(part.scaled(scaling.central))
            if part.error > _NOTABLE_NOISE:
                effect = (
                    "it is used as given, which is slow"
                    if part.factor is None
                    else f"removing that leaves rank {part.width}"
                )
                self.notes.append(
                    f"{scaling.name}: {source.label} holds rounding of up to {part.error:.0e} of "
                    f"the model's stiffness; {effect}; export more digits"
                )
        with located("parameters"):
            require_within(self.factorisation, matrices)
        self.parts = tuple(parts)
        changes = [
            (s.central - 1) * m for s, m in zip(scalings, matrices, strict=True) if s.central != 1
        ]
        if changes:
            with located("parameters"):
                self.factorisation = Factorisation(sum(changes, model.stiffness), model.names)

    def load(self, table: LoadTable) -> Load:
        table.require("dofs", context="a load on a matrices model")
        return Load(self.unit_loads(table.dofs) @ np.array(table.values), None)

    def output(self, table: ResponseTable, loads: list[Load]) -> Output:
        table.require("dofs", context="a response of a matrices model")
        column = self.unit_loads(table.dofs) @ np.c_[list(table.weights or [1.0])]
        return Output(sparse.csc_array(column), np.zeros(len(self.parts)), np.zeros(len(loads)))

    def nominal_stiffness(self) -> Sparse:
        return self._model.stiffness

    def mass(self) -> Sparse:
        return self._model.mass()

    def dofs_at(self, nodes: Literal["all"] | Sequence[int], direction: str) -> list[Dof]:
        raise InputError("in a matrices model, list its 'dofs' instead of 'nodes' and 'dof'")

    def unit_loads(self, dofs: Sequence[Dof]) -> Sparse:
        return self._model.unit_columns(dofs)

    def inertia_forces(self, dofs: Sequence[Dof]) -> Floats:
        return self._model.inertia_forces(dofs)

    def heights(self, dofs: Sequence[Dof]) -> Floats:
        raise InputError(
            "a matrices model has no coordinates, so give each DOF's height in 'heights'"
        )


def _source_of(scaling: Scaling) -> MatrixSource:
    if not isinstance(scaling.target, MatrixSource):
        raise InputError("a matrices model has no elements; give the part's file as 'stiffness'")
    if scaling.central <= 0:
        raise InputError("the modulus is zero or negative at the centre of its range")
    if scaling.absolute and not 1e-3 <= scaling.central <= 1e3:
        raise InputError(
            f"in a matrices model 'value' is the factor on the part, so {scaling.central:g} cannot "
            "be meant; divide the modulus by the one that the matrix was assembled with"
        )
    return scaling.target
