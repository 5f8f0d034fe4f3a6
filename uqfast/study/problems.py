"""From the tables of one case to the problem that they pose, reusing what cases have in common."""

from collections.abc import Callable, Hashable, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import TypeAdapter
from scipy import sparse

from uqfast.analyses.problem import Parameter, Problem, Resistance, Response
from uqfast.arrays import Sparse
from uqfast.errors import InputError, listed, located, unknown
from uqfast.structures.dynamics.vibrating import Dynamics
from uqfast.structures.system import ParametricSystem
from uqfast.study.analyses import Analysis, AnalysisTable
from uqfast.study.assembly import Assembly, Scaling
from uqfast.study.dynamics import build_dynamics
from uqfast.study.excitation import AnyExcitation
from uqfast.study.fields import parse
from uqfast.study.files import Files
from uqfast.study.framework_model import FrameworkAssembly
from uqfast.study.geometry import Geometry
from uqfast.study.matrix_model import MatrixAssembly, MatrixModel
from uqfast.study.schema import LoadTable, MatricesTable, Model, ParameterTable, ResponseTable
from uqfast.study.variables import substitute, variables_in

Cached = TypeVar("Cached")

SECTIONS: dict[str, Any] = {
    "model": Model,
    "loads": dict[str, LoadTable],
    "parameters": dict[str, ParameterTable],
    "excitation": AnyExcitation | None,
    "responses": dict[str, ResponseTable],
    "analyses": dict[str, Analysis],
}
MOST_RESPONSES = 2000
_KEPT_PER_KIND = 4
_ILL_CONDITIONED = 1e-6


@cache
def _adapter(section: str) -> TypeAdapter[Any]:
    return TypeAdapter(SECTIONS[section])


class PosedCase(NamedTuple):
    problem: Problem
    analyses: Mapping[str, AnalysisTable]
    notes: tuple[str, ...]
    dynamics: Callable[[], Dynamics]
    """Only a vibration analysis needs mass, damping and an excitation."""


class _Built(NamedTuple):
    system: ParametricSystem
    shares: Sparse
    names: list[tuple[str, str]]
    notes: tuple[str, ...]


class Poser:
    """Poses a study's cases, and keeps the last few of all that it builds, factors included."""

    def __init__(self, document: Mapping[str, Any], files: Files) -> None:
        self._document = document
        self._files = files
        self._uses = {name: sorted(variables_in(document.get(name))) for name in SECTIONS}
        self._kept: dict[str, dict[Hashable, Any]] = {}

    def _reuse(self, kind: str, key: Hashable, build: Callable[[], Cached]) -> Cached:
        kept = self._kept.setdefault(kind, {})
        kept[key] = kept.pop(key) if key in kept else build()
        if len(kept) > _KEPT_PER_KIND:
            del kept[next(iter(kept))]
        return kept[key]

    def _key(self, section: str, case: Mapping[str, Any]) -> Hashable:
        # Cases share the very objects that the variables hold.
        return tuple(id(case.get(name)) for name in self._uses[section])

    def _section(self, section: str, case: Mapping[str, Any]) -> Any:
        def build() -> Any:
            raw = substitute(
                self._document.get(section, None if section == "excitation" else {}), case, section
            )
            return parse(_adapter(section), raw, section, self._files)

        return self._reuse(section, self._key(section, case), build)

    def pose(self, case: Mapping[str, Any]) -> PosedCase:
        for section in ("model", "responses", "analyses"):
            if not self._document.get(section):
                raise InputError(f"the study needs a [{section}] table with at least one entry")
        tables = {section: self._section(section, case) for section in SECTIONS}
        parameters: dict[str, ParameterTable] = tables["parameters"]
        responses: dict[str, ResponseTable] = tables["responses"]
        if len(responses) > MOST_RESPONSES:
            raise InputError(f"responses: a study may have {MOST_RESPONSES:,} at most")

        scalings = tuple(
            Scaling(
                name,
                each.stiffness or each.elements,
                each.each,
                each.value is not None,
                each.central_factor,
            )
            for name, each in parameters.items()
            if not each.given("load")
        )
        on_loads = {name: each for name, each in parameters.items() if each.given("load")}
        model = self._key("model", case)

        def assemble() -> Assembly:
            table, files = tables["model"], self._files
            if isinstance(table, MatricesTable):
                return MatrixAssembly(
                    self._reuse("nominal", model, lambda: MatrixModel(table, files)), scalings
                )
            return FrameworkAssembly(
                self._reuse("nominal", model, lambda: Geometry(table, files)), scalings
            )

        assembly = self._reuse("assembly", (model, scalings), assemble)

        def dynamics() -> Dynamics:
            arguments = (assembly, tables["model"].damping, tables["excitation"], self._files)
            key = (model, scalings, self._key("excitation", case))
            return self._reuse("dynamics", key, lambda: build_dynamics(*arguments))

        def build() -> _Built:
            return _build_system(assembly, tables["loads"], on_loads, responses)

        factors = tuple((name, each.load, each.central_factor) for name, each in on_loads.items())
        targets = tuple((name, each.target) for name, each in responses.items())
        built = self._reuse(
            "system", (model, scalings, self._key("loads", case), factors, targets), build
        )

        def parameter(name: str, table: str) -> Parameter:
            source = parameters[table]
            unit = 1.0 if table in on_loads else source.central_factor
            return Parameter(name, f"parameters.{table}", source.family, unit)

        problem = Problem(
            built.system,
            tuple(parameter(*names) for names in built.names),
            tuple(_response(name, table) for name, table in responses.items()),
            built.shares,
        )
        return PosedCase(problem, tables["analyses"], built.notes, dynamics)


def _response(name: str, table: ResponseTable) -> Response:
    given = table.resistance
    resistance = None if given is None else Resistance(given.mean, given.std)
    return Response(name, resistance, table.barriers)


def _build_system(
    assembly: Assembly,
    load_tables: Mapping[str, LoadTable],
    on_loads: Mapping[str, ParameterTable],
    responses: Mapping[str, ResponseTable],
) -> _Built:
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
    return _Built(system, assembly.shares, names, tuple(notes))
