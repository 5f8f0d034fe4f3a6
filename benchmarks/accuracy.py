"""Each estimator's largest error in a bound, and its time beside its reference's, as Markdown."""

from collections.abc import Callable
from typing import Any

import numpy as np
from harness import example

import uqfast

Tables = dict[str, Any]

SIZES = (0.05, 0.1, 0.2, 0.3, 0.4)


def _frame(size: float) -> Tables:
    return example("frame", ["rsm", "rse", "mcs-vm"], a0=size)


def _truss(law: Any, **analysis: Any) -> Tables:
    """The redundant 15-bar truss under its mean loads."""
    tables = example("pbox-truss")
    for name, load in tables["loads"].items():
        factor = np.mean(tables["parameters"][name]["value"]["mean"])
        load |= {key: load[key] * factor for key in load.keys() - {"nodes"}}
    tables["parameters"] = {"E": {"elements": "all", "each": True, "fluctuation": law}}
    return tables | {"analyses": {"a": analysis}}


def _ranges(size: float) -> Tables:
    return _truss([-size, size], type="bounds", methods=["irse", "vertex"])


def _boxes(size: float) -> Tables:
    law = {"distribution": "uniform", "half_width": [0.8 * size, size]}
    methods = ["fixed-point", "interval-mc"]
    return _truss(law, type="pbox", methods=methods, dependence="independent", focal_elements=50)


def _family(size: float) -> Tables:
    """Gamma laws whose mean is within ± size, and whose shape is from 3 to 5 at its ends."""
    tables = example("maxent-spring", ["taylor", "max-entropy", "exact"])
    means = 2e6 * (1 + size * np.array([-1, 1]))
    corners = [[mean, np.log(mean) - gap] for mean in means for gap in (0.1033, 0.1758)]
    tables["parameters"]["k"]["value"]["domain"] = {"vertices": corners}
    tables["responses"] = {"fatigue": tables["responses"]["fatigue"]}
    return tables


STUDIES: list[tuple[str, Callable[[float], Tables], tuple[str, ...]]] = [
    ("Frame", _frame, ("std", "beta")),
    ("15-bar truss", _ranges, ("value",)),
    ("Wind truss", lambda size: example("wind-truss", alpha=size), ("lambda2",)),
    ("Chimney", lambda size: example("chimney", alpha=size), ("lambda2",)),
    ("15-bar truss", _boxes, ("mean",)),
    ("Spring", _family, ("value",)),
]


def _run(tables: Tables) -> uqfast.Results | None:
    try:
        return uqfast.run(uqfast.Study(**tables), threads=1)
    except (uqfast.InputError, uqfast.SolveError):
        return None


def _error(results: uqfast.Results | None, method: str, quantity: str) -> str:
    if results is None:
        return "refused"
    own = (
        each for each in results.comparisons if (each.method, each.quantity) == (method, quantity)
    )
    errors = [error for each in own for error in each.error]
    if None in errors:
        return "none"
    return f"{float(f'{100 * max(map(abs, errors)):.2g}'):g}"


def main() -> None:
    sizes = " | ".join(f"±{size:.0%}".replace("%", " %") for size in SIZES)
    print(f"| Example, quantity | Estimator | {sizes} | Time, ms | Reference | Time, ms |")
    print("|---" * (len(SIZES) + 5) + "|")
    for name, tables, quantities in STUDIES:
        sweep = [_run(tables(size)) for size in SIZES]
        runs = [uqfast.run(uqfast.Study(**tables(0.1)), threads=1).tasks for _ in range(3)]
        times = {t.method: min(run[k].seconds for run in runs) for k, t in enumerate(runs[0])}
        *estimators, reference = times
        for method, quantity in ((m, q) for m in estimators for q in quantities):
            errors = " | ".join(_error(results, method, quantity) for results in sweep)
            costs = f"{times[method] * 1e3:.1f} | `{reference}` | {times[reference] * 1e3:.1f}"
            print(f"| {name}, `{quantity}` | `{method}` | {errors} | {costs} |", flush=True)
