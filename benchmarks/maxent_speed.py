"""From moments to densities for the spring, against SciPy; and the Taylor map beside the exact."""

import math
from functools import partial

import numpy as np
from harness import best_times, example, first_method, report, require_same
from scipy import integrate, optimize

import uqfast
from uqfast.analyses.maxent.taylor import CumulantMap
from uqfast.arrays import Floats
from uqfast.uncertainty.maxent.family import Densities

POINTS = 2500
_SCALE = 2e6


def _scipy(moments: Floats, start: Floats) -> Floats:
    """In units of the mean, without which it fails, and from the solution at the centre."""

    def errors(a: Floats, mean: float, mean_log: float) -> list[float]:
        rate, power = a.tolist()
        total, first, logarithm = (
            integrate.quad(integrand, 0, math.inf)[0]
            for integrand in (
                lambda x: math.exp(rate * x) * x**power,
                lambda x: math.exp(rate * x) * x**power * x,
                lambda x: math.exp(rate * x) * x**power * math.log(x),
            )
        )
        return [first / total - mean, logarithm / total - mean_log]

    units = np.array([_SCALE, 1])
    targets = moments / units - [0, math.log(_SCALE)]
    return np.array([optimize.fsolve(errors, start * units, tuple(v)) for v in targets]) / units


def _taylor(densities: Densities, order: int, moments: Floats) -> Floats:
    return CumulantMap(densities, order).multipliers(moments)[0]


def main() -> None:
    densities = first_method(example("maxent-spring")).metrics[0].densities
    vertices = densities.domain.vertices
    moments = np.random.default_rng(0).dirichlet(np.ones(len(vertices)), POINTS) @ vertices
    exact = densities.multipliers(moments)
    units = np.abs(exact).max(axis=0)
    baseline = partial(_scipy, moments[:100], densities.central)
    require_same("fsolve", exact[:100] / units, baseline() / units, 1e-6)
    maps = {order: partial(_taylor, densities, order, moments) for order in (1, 2)}
    work = {"exact": partial(densities.multipliers, moments), "scipy": baseline}
    times = best_times(work | {f"order {order}": each for order, each in maps.items()})
    theirs = times["scipy"] * POINTS / 100
    report(f"{POINTS:,} moment points, exact map", times["exact"] * 1e3, "ms")
    report("  scipy.optimize.fsolve over quad, scaled from 100 points", theirs, "s")
    report("  speed against it", theirs / times["exact"], "x", least=100)
    for order, mapped in maps.items():
        errors = np.abs(mapped() / exact - 1).max(axis=1) * 100
        report(f"  Taylor map of order {order}", times[f"order {order}"] * 1e3, "ms")
        report("    error of a coefficient, median", float(np.median(errors)), "%")
        report("    error of a coefficient, largest", errors.max(), "%")
    for each in uqfast.run("example:maxent-spring").comparisons:
        report(
            f"  Taylor's larger error in the bounds of {each.response}",
            np.abs(each.error).max() * 100,
            "%",
        )
