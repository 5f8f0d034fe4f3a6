"""MCS-VM against LAPACK and NumPy, on two threads, and as a whole command."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from harness import best_times, command, example, first_method, report, require_same
from static_baselines import lapack_banded, numpy_full, numpy_reduced

import uqfast
from uqfast.structures.solvers import fastest_solver


def _against(name: str, targets: dict[str, float], **variables: float) -> None:
    """A whole uqfast.run, from the study's tables to its result file, against bare solves."""
    tables = example(name, ["mcs-vm"], **variables)
    method = first_method(tables)
    system = method.problem.system
    x = np.random.default_rng(0).uniform(-0.2, 0.2, (2048, len(system.parts)))
    solver = fastest_solver(system, [1] * len(system.parts))
    ours = solver.for_vertices(0, 1)(x.T)[0, 0]
    baselines = {
        "LAPACK dpbsv, full model": lapack_banded(system),
        "NumPy batched, reduced system": numpy_reduced(system),
        "NumPy batched, full model": numpy_full(system),
    }
    work = {"uqfast": partial(uqfast.run, uqfast.Study(**tables), threads=1)}
    for label in targets:
        require_same(label, ours, baselines[label](x))
        work[label] = partial(baselines[label], x)
    times = best_times(work)
    each = times["uqfast"] / method.plan.solves
    report(f"{name}: whole run, per solve of {method.plan.solves:,}", each * 1e9, "ns")
    for label, target in targets.items():
        report(f"{name}: {label}, per solve", times[label] / len(x) * 1e6, "us")
        report(f"{name}: speed against it", times[label] / len(x) / each, "x", least=target)


def _two_threads() -> None:
    matrix = np.random.default_rng(0).random((400, 400))

    def multiply(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda _: matrix @ matrix, range(300)))

    runs = {
        f"grid, {samples:,} samples": partial(uqfast.run, uqfast.Study(**tables))
        for samples in (30_000, 600_000)
        for tables in [example("grid", ["mcs-vm"], samples=samples)]
    }
    for label, work in {**runs, "dgemm, as this machine's limit": multiply}.items():
        times = best_times({n: partial(work, threads=int(n)) for n in "12"}, rounds=5)
        report(f"two threads: {label}", times["1"] / times["2"], "x", least=1.8 * (label in runs))


def _whole_command() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = ("run", "example:grid", "--overwrite", "-o", Path(folder) / "grid.h5")
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
        cold = command(*run, environment=environment)
        warm = min(command(*run, environment=environment) for _ in range(3))
        long = command(*run, "--set", "samples=3000000", environment=environment)
    report("grid command: first run, compiling", cold.seconds, "s", most=20)
    report("grid command: later runs", warm.seconds, "s", most=2)
    report("grid command: peak memory", warm.megabytes, "MB", most=400)
    report("grid command: peak memory with 100 times the samples", long.megabytes, "MB", most=400)


def main() -> None:
    _against("grid", {"LAPACK dpbsv, full model": 2000, "NumPy batched, reduced system": 100})
    _against("frame", {"NumPy batched, full model": 10}, a0=0.2)
    _two_threads()
    _whole_command()
