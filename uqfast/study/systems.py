"""From an assembly, loads and responses to a parametric system."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from uqfast.arrays import Sparse
from uqfast.errors import InputError, listed, located, unknown
from uqfast.structures.system import ParametricSystem
from uqfast.study.assembly import Assembly
from uqfast.study.schema import LoadTable, ParameterTable, ResponseTable

_ILL_CONDITIONED = 1e-6


class Built(NamedTuple):
    system: ParametricSystem
    shares: Sparse
    names: list[tuple[str, str]]
    notes: tuple[str, ...]


def build_system(
    assembly: Assembly,
    load_tables: Mapping[str, LoadTable],
    on_loads: Mapping[str, ParameterTable],
    responses: Mapping[str, ResponseTable],
) -> Built:
    loads, outputs = [], []
    for name, load_table in load_tables.items():
        with located(f"loads.{name}"):
            loads.append(assembly.load(load_table))
    for name, response_table in responses.items():
        with located(f"responses.{name}"):
            outputs.append(assembly.output(response_table, loads))

    # Column 0 holds every load at its central factor; the others, one uncertain load each.
    patterns = np.zeros((len(loads), 1 + len(on_loads)))
    patterns[:, 0] = 1.0
    for column, (name, table) in enumerate(on_loads.items(), 1):
        if table.load not in load_tables:
            raise InputError(f"parameters.{name}.load: {unknown('load', table.load, load_tables)}")
        row = list(load_tables).index(table.load)
        if patterns[row, 1:].any():
            raise InputError(f"parameters.{name}.load: {table.load!r} already has a parameter")
        patterns[row, [0, column]] = table.central_factor, 1.0

    size = assembly.factorisation.matrix.shape[0]
    system = ParametricSystem(
        assembly.factorisation,
        assembly.parts,
        np.reshape([load.nodal for load in loads], (len(loads), size)).T @ patterns,
        sparse.hstack([output.column for output in outputs], format="csc"),
        np.array([output.gains for output in outputs]),
        np.array([output.offsets for output in outputs]) @ patterns,
    )
    notes = list(assembly.notes)
    held = [
        name
        for name, output in zip(responses, outputs, strict=True)
        if not (output.column.nnz or output.offsets.any())
    ]
    if held:
        notes.append(f"{listed(held)}: always zero, because the supports hold it")
    if (rounding := assembly.factorisation.rounding) > _ILL_CONDITIONED:
        notes.append(f"the stiffness is ill-conditioned: rounding errors may reach {rounding:.0e}")
    names = assembly.names + [(name, name) for name in on_loads]
    return Built(system, assembly.shares, names, tuple(notes))
