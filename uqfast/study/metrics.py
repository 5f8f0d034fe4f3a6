"""Responses that are metrics of one parameter, for the maximum-entropy analysis."""

import math
from collections.abc import Mapping

import numpy as np

from uqfast.analyses.maxent.metrics import Metric, Oscillator
from uqfast.errors import InputError, located, unknown
from uqfast.study.files import Files
from uqfast.study.schema import ParameterTable, ResponseTable
from uqfast.uncertainty.maxent.family import MaxentFamily
from uqfast.uncertainty.maxent.functions import Function, Indicator, Power, parse_function


def build_metrics(
    responses: Mapping[str, ResponseTable], parameters: Mapping[str, ParameterTable], files: Files
) -> list[Metric]:
    metrics = []
    for name, table in responses.items():
        if not table.given("parameter"):
            continue
        with located(f"responses.{name}"):
            if table.parameter not in parameters:
                raise InputError(unknown("parameter", table.parameter, parameters))
            family = parameters[table.parameter].family
            if not isinstance(family, MaxentFamily):
                raise InputError(
                    f"{table.parameter} is not a 'maxent' distribution; for others, use an "
                    "analysis of type 'statistics' or 'pbox'"
                )
            function, densities = _function(table), family.densities
            if function.is_opaque:
                with np.errstate(all="ignore"):
                    values = function(
                        densities.forms.axis.points(densities.mesh.nodes), densities.forms.axis
                    )
                files.witness(f"responses.{name}", values.tobytes())
            metrics.append(Metric(name, table.parameter, densities, function, table.barriers))
    if not metrics:
        raise InputError("no response is a metric of a parameter, such as {parameter, moment}")
    return metrics


def _function(table: ResponseTable) -> Function:
    if table.oscillator is not None:
        oscillator = Oscillator(**dict(table.oscillator))
        return oscillator.above(table.target) if table.given("target") else oscillator
    if table.given("moment"):
        return Power(f"x^{table.moment:g}", power=table.moment)
    if table.given("exceeds"):
        return Indicator("the exceedance", (table.exceeds, math.inf))
    return parse_function(table.function)
