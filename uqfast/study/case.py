"""From the tables of one case to the problems that they pose."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from uqfast.analyses.maxent.metrics import Metric
from uqfast.analyses.problem import Parameter, Problem, Resistance, Response
from uqfast.errors import InputError
from uqfast.structures.dynamics.vibrating import Dynamics
from uqfast.study.analyses import AnalysisTable
from uqfast.study.assembly import Assembly, Scaling
from uqfast.study.dynamics import build_dynamics
from uqfast.study.framework_model import FrameworkAssembly
from uqfast.study.geometry import Geometry
from uqfast.study.matrix_model import MatrixAssembly, MatrixModel
from uqfast.study.metrics import build_metrics
from uqfast.study.poser import SECTIONS, Poser
from uqfast.study.schema import MatricesTable, ParameterTable, ResponseTable
from uqfast.study.systems import build_system

MOST_RESPONSES = 2000


class Case:
    """One case of a study. Each analysis asks for what it needs, so a study may lack the rest."""

    def __init__(self, poser: Poser, values: Mapping[str, Any]) -> None:
        self._poser, self._values, self._files = poser, values, poser.files
        self._tables = {section: poser.section(section, values) for section in SECTIONS}
        for section in ("responses", "analyses"):
            if not self._tables[section]:
                raise InputError(f"the study needs a [{section}] table with at least one entry")
        if len(self._tables["responses"]) > MOST_RESPONSES:
            raise InputError(f"responses: a study may have {MOST_RESPONSES:,} at most")
        self.analyses: Mapping[str, AnalysisTable] = self._tables["analyses"]
        self.parameters: Mapping[str, ParameterTable] = self._tables["parameters"]
        self.responses: Mapping[str, ResponseTable] = self._tables["responses"]
        observed = {each.parameter for each in self.responses.values()}
        self._settings: dict[str, Any] = {}
        self.notes: list[str] = []
        if {each.type for each in self.analyses.values()} <= {"statistics", "bounds"}:
            self.notes += [
                f"responses.{name}: no analysis uses its 'barriers'; 'vibration' and 'pbox' do"
                for name, each in self.responses.items()
                if each.barriers
            ]
        for name, table in self.parameters.items():
            if not table.is_structural and name not in observed:
                raise InputError(f"parameters.{name}: give 'elements' or 'load' or 'stiffness'")
            self.notes += [f"parameters.{name}: {note}" for note in table.family.notes]
        self._scalings = tuple(
            Scaling(
                name,
                each.stiffness or each.elements,
                each.each,
                each.value is not None,
                each.central_factor,
            )
            for name, each in self.parameters.items()
            if each.given("elements", "stiffness")
        )
        self._model_key = (poser.key("model", values), self._scalings)

    def settings(self, analysis: str) -> Any:
        """What that analysis hands to all its methods."""
        if analysis not in self._settings:
            self._settings[analysis] = self.analyses[analysis].settings(self)
        return self._settings[analysis]

    @cached_property
    def assembly(self) -> Assembly:
        table, reuse = self._tables["model"], self._poser.reuse
        if table is None:
            raise InputError("the study needs a [model] table")
        nominal, assemble = (
            (MatrixModel, MatrixAssembly)
            if isinstance(table, MatricesTable)
            else (Geometry, FrameworkAssembly)
        )

        def build() -> Assembly:
            model: Any = reuse("nominal", self._model_key[0], lambda: nominal(table, self._files))
            return assemble(model, self._scalings)

        return reuse("assembly", self._model_key, build)

    @cached_property
    def problem(self) -> Problem:
        assembly, parameters = self.assembly, self.parameters
        responses = {
            name: each for name, each in self.responses.items() if not each.given("parameter")
        }
        if not responses:
            raise InputError("responses: none is a displacement or a force")
        on_loads = {name: each for name, each in parameters.items() if each.given("load")}
        key = (
            self._model_key,
            self._poser.key("loads", self._values),
            tuple((name, each.load, each.central_factor) for name, each in on_loads.items()),
            tuple((name, each.observed) for name, each in responses.items()),
        )
        built = self._poser.reuse(
            "system",
            key,
            lambda: build_system(assembly, self._tables["loads"], on_loads, responses),
        )
        self.notes += built.notes

        def parameter(name: str, table: str) -> Parameter:
            source = parameters[table]
            unit = 1.0 if table in on_loads else source.central_factor
            return Parameter(name, f"parameters.{table}", source.family, unit)

        return Problem(
            built.system,
            tuple(parameter(*names) for names in built.names),
            tuple(_response(name, table) for name, table in responses.items()),
            built.shares,
        )

    @cached_property
    def dynamics(self) -> Dynamics:
        arguments = (
            self.assembly,
            self._tables["model"].damping,
            self._tables["excitation"],
            self._files,
        )
        key = (self._model_key, self._poser.key("excitation", self._values))
        return self._poser.reuse("dynamics", key, lambda: build_dynamics(*arguments))

    @cached_property
    def metrics(self) -> list[Metric]:
        return build_metrics(self.responses, self.parameters, self._files)


def _response(name: str, table: ResponseTable) -> Response:
    given = table.resistance
    resistance = None if given is None else Resistance(given.mean, given.std)
    return Response(name, resistance, table.barriers)
