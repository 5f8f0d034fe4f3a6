"""Whole runs of a second or more on two threads against one, for each kernel of a campaign."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bounds_speed import vertices
from harness import best_times, dgemm, example, report
from models import braced_truss
from vibration_speed import sixteen_bars

import uqfast


def _studies() -> dict[str, uqfast.Study]:
    law = {"distribution": "uniform", "half_width": 0.2}
    banded = braced_truss(20, 3, 260, law, type="statistics", methods=["mcs-vm"], samples=2**18)
    spectra = sixteen_bars()
    spectra["parameters"]["E"]["elements"] = list(range(7, 26))
    boxes = example("pbox-truss", ["interval-mc"])
    boxes["analyses"] = {"a": boxes["analyses"]["independent"] | {"samples": 2**19}}
    tables = {
        "tree, mcs-vm": example("grid", ["mcs-vm"], samples=600_000),
        "banded, mcs-vm": banded,
        "tree, vertex": vertices(29),
        "spectra, vertex": spectra,
        "interval solves, interval-mc": boxes,
    }
    return {label: uqfast.Study(**each) for label, each in tables.items()}


def _multiply(threads: int) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: dgemm(), range(300)))


def main() -> None:
    for label, study in _studies().items():
        assert uqfast.run(study, threads=1).rows == uqfast.run(study, threads=2).rows
        work = {f"uqfast {n}": partial(uqfast.run, study, threads=n) for n in (1, 2)}
        times = best_times(work | {f"dgemm {n}": partial(_multiply, n) for n in (1, 2)}, rounds=2)
        limit = times["dgemm 1"] / times["dgemm 2"]
        what = f"{label}: {times['uqfast 1']:.1f} s; dgemm gains {limit:.2f} x"
        report(what, times["uqfast 1"] / times["uqfast 2"], "x", least=1.9)
