"""The tables of a study that ask for analyses."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Self

from pydantic import PlainValidator, model_validator

from uqfast.analyses import bounds, statistics
from uqfast.analyses.bounds.base import BoundsSettings
from uqfast.analyses.method import Method
from uqfast.analyses.problem import Problem
from uqfast.analyses.statistics.inputs import StatisticsSettings
from uqfast.errors import InputError, located
from uqfast.study.fields import Count, Integer, Positive, Table, Text, choose, one_out_of
from uqfast.uncertainty.sampling import SAMPLERS


class AnalysisTable(Table):
    known_methods: ClassVar[tuple[type[Method[Any]], ...]]

    type: Text
    methods: tuple[Text, ...] = ()
    tolerance: Positive = 0.01
    max_hours: Positive = 24.0

    @abstractmethod
    def settings(self) -> Any:
        """What this analysis hands to its methods."""

    @model_validator(mode="after")
    def _methods_exist(self) -> Self:
        with located("methods"):
            chosen = self._chosen()
            if not chosen or len(set(chosen)) < len(chosen):
                raise InputError("list at least one method, and each only once")
        return self

    def _chosen(self) -> list[Any]:
        known = {method.name: method for method in self.known_methods}
        names = self.methods if self.given("methods") else known
        return [known[choose("method", name, known)] for name in names]

    def plan(self, problem: Problem) -> list[Method[Any]]:
        settings = self.settings()
        return [method(problem, settings) for method in self._chosen()]


class StatisticsTable(AnalysisTable):
    known_methods = statistics.METHODS

    samples: Count = 2**15
    seed: Integer = 0
    sampling: Annotated[str, one_out_of("sampling", SAMPLERS)] = "sobol"

    def settings(self) -> StatisticsSettings:
        return StatisticsSettings(self.samples, self.seed, self.sampling, self.max_hours)


class BoundsTable(AnalysisTable):
    known_methods = bounds.METHODS

    def settings(self) -> BoundsSettings:
        return BoundsSettings(self.max_hours)


_TABLES: dict[str, type[AnalysisTable]] = {"statistics": StatisticsTable, "bounds": BoundsTable}


def _analysis(raw: Any) -> AnalysisTable:
    if not isinstance(raw, dict) or "type" not in raw:
        raise InputError(f"must be a table with a 'type' out of {', '.join(_TABLES)}")
    kind = choose("analysis type", raw["type"], _TABLES)
    return _TABLES[kind].model_validate({**raw, "type": kind})


Analysis = Annotated[AnalysisTable, PlainValidator(_analysis)]
