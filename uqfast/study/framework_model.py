"""A framework with its uncertain moduli at their centres, and its loads and responses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from uqfast.arrays import Floats, Ints, Sparse
from uqfast.errors import InputError, listed, located
from uqfast.structures.elements import FORCES, UX, UZ
from uqfast.structures.factorisation import Factorisation
from uqfast.structures.framework import Load
from uqfast.study.assembly import Assembly, Output, Scaling
from uqfast.study.geometry import Geometry
from uqfast.study.matrices import MatrixSource
from uqfast.study.schema import (
    DISTRIBUTED_COMPONENTS,
    NODAL_COMPONENTS,
    PLANE_FORCES,
    Dof,
    LoadTable,
    ResponseTable,
)

MOST_PARAMETERS = 20_000


class FrameworkAssembly(Assembly):
    def __init__(self, geometry: Geometry, scalings: Sequence[Scaling]) -> None:
        self.geometry = geometry
        self.notes, self.names = [], []
        groups: list[tuple[Scaling, Ints]] = []
        for scaling in scalings:
            if isinstance(scaling.target, MatrixSource):
                raise InputError(f"parameters.{scaling.name}: 'stiffness' needs a matrices model")
            with located(f"parameters.{scaling.name}.elements"):
                members = geometry.elements.many(scaling.target)
                if len(groups) + (len(members) if scaling.each else 1) > MOST_PARAMETERS:
                    raise InputError(f"a study may have {MOST_PARAMETERS:,} parameters at most")
            for group in members[:, None] if scaling.each else [members]:
                suffix = f"[{geometry.elements.ids[group[0]]}]" if scaling.each else ""
                self.names.append((scaling.name + suffix, scaling.name))
                groups.append((scaling, group))

        moduli, self._shares = self._centre(groups)
        nominal = geometry.framework
        self.framework = replace(nominal, sections=replace(nominal.sections, modulus=moduli))
        with located("model"):
            self.factorisation = Factorisation(self.framework.stiffness(), self.framework.dof_names)
        by_parameter = self._shares.tocsc()
        spans = map(slice, by_parameter.indptr[:-1], by_parameter.indptr[1:])
        self.parts = tuple(
            self.framework.part(by_parameter.indices[at], by_parameter.data[at]) for at in spans
        )
        self.shares = self._distinct_shares()

    def _distinct_shares(self) -> Sparse:
        indices, starts = self._shares.indices, self._shares.indptr
        uncertain = np.flatnonzero(np.diff(starts))
        kinds = {indices[starts[row] : starts[row + 1]].tobytes(): row for row in uncertain}
        return self._shares[np.array(list(kinds.values()), dtype=np.int64)]

    def _centre(self, groups: list[tuple[Scaling, Ints]]) -> tuple[Floats, Sparse]:
        """Each element's central modulus, and the share of it that each parameter scales."""
        nominal = self.geometry.framework.sections.modulus
        ratios, claims = np.ones(len(nominal)), np.zeros(len(nominal), dtype=np.int64)
        for scaling, members in groups:
            claims[members] += 1
            if scaling.absolute:
                ratios[members] = scaling.central / nominal[members]
            else:
                ratios[members] += scaling.central - 1
        ids = self.geometry.elements.ids
        entries = [np.zeros((3, 0))]
        for i, (scaling, members) in enumerate(groups):
            with located(f"parameters.{scaling.name}"):
                shared = members[claims[members] > 1]
                if scaling.absolute and shared.size:
                    raise InputError(
                        f"'value' sets the modulus of element {ids[shared[0]]}, which another "
                        "parameter also claims; use 'fluctuation' in both, or list it once"
                    )
                if scaling.central <= 0 or ratios[members].min() <= 0:
                    raise InputError("the modulus is zero or negative at the centre of its range")
            if np.abs(np.log10(ratios[members])).max() > 2:
                self.notes.append(
                    f"parameters.{scaling.name} is centred on {ratios[members[0]]:.3g} times its "
                    "section's E; check its units, and that 'value' and 'fluctuation' are not "
                    "mixed up"
                )
            shares = (
                np.ones(len(members)) if scaling.absolute else scaling.central / ratios[members]
            )
            entries.append(np.array([shares, members, np.full(len(members), i)]))
        if (claims > 1).any():
            self.notes.append(
                f"elements {listed(ids[claims > 1])} belong to several parameters, whose "
                "fluctuations add there"
            )
        values, rows, columns = np.hstack(entries)
        indices = (rows.astype(np.int64), columns.astype(np.int64))
        return nominal * ratios, sparse.csr_array((values, indices), (len(nominal), len(groups)))

    def load(self, table: LoadTable) -> Load:
        table.forbid("dofs", context="a model with nodes and elements")
        names = NODAL_COMPONENTS if table.given("nodes") else DISTRIBUTED_COMPONENTS
        components = np.array([getattr(table, name) for name in names])
        for at in np.flatnonzero(components):
            self.geometry.dof(names[at], names)
        if table.given("nodes"):
            return self.framework.nodal_load(self.geometry.nodes.many(table.nodes), components)
        members = self.geometry.elements.many(table.elements)
        return self.framework.distributed_load(members, components)

    def _locate(self, dofs: Sequence[Dof]) -> Ints:
        """The nodes' positions and the directions of `dofs`."""
        places = []
        for dof in dofs:
            if isinstance(dof, int) or isinstance(dof[1], int):
                raise InputError('in this model a DOF is a node and a direction, such as [4, "ux"]')
            places.append((self.geometry.nodes.one(dof[0]), self.geometry.dof(dof[1])))
        return np.transpose(places)

    def dofs_at(self, nodes: Literal["all"] | Sequence[int], direction: str) -> list[Dof]:
        index = self.geometry.nodes
        return [(node, direction) for node in index.ids[index.many(nodes)].tolist()]

    def unit_loads(self, dofs: Sequence[Dof]) -> Sparse:
        return self.framework.unit_columns(*self._locate(dofs))

    def heights(self, dofs: Sequence[Dof]) -> Floats:
        vertical = self.framework.element_type.dimensions - 1
        return self.framework.coordinates[self._locate(dofs)[0], vertical]

    def nominal_stiffness(self) -> Sparse:
        return self.geometry.framework.stiffness()

    @cached_property
    def _inertia(self) -> tuple[Sparse, Sparse]:
        return self.framework.inertia(self.geometry.lumps)

    def mass(self) -> Sparse:
        return self._inertia[0]

    def inertia_forces(self, dofs: Sequence[Dof]) -> Floats:
        nodes, directions = self._locate(dofs)
        if (directions > UZ).any():
            raise InputError("the ground moves in ux, uy or uz; it does not turn")
        return self._inertia[1][:, 6 * nodes + directions].sum(axis=1)

    def output(self, table: ResponseTable, loads: list[Load]) -> Output:
        geometry = self.geometry
        if not table.given("element"):
            dofs = table.dofs or [(table.node, str(table.dof))]
            column = self.unit_loads(dofs) @ sparse.csc_array(np.c_[list(table.weights or [1.0])])
            return Output(column, np.zeros(len(self.parts)), np.zeros(len(loads)))
        force = str(table.force)
        if geometry.table.type == "frame2d":
            force = PLANE_FORCES.get(force, force)
        among = () if self.framework.element_type.bends else (UX,)
        element, component = (
            geometry.elements.one(table.element),
            geometry.dof(force, FORCES, among),
        )
        column, offsets = self.framework.end_force(element, component, table.end, loads)
        return Output(column, self._shares[[element]].toarray()[0], offsets)
