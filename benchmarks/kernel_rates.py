"""Each kernel's rate of the flops that it really does, as a share of dgemm's in the same run."""

from collections.abc import Callable
from functools import partial

import numpy as np
from bounds_speed import vertices
from harness import best_times, dgemm, example, first_method, report_rate
from vibration_speed import sixteen_bars

from uqfast.structures.solvers.stages import Stages
from uqfast.structures.solvers.tree import TreeSolver
from uqfast.uncertainty.maxent.dual import Table
from uqfast.uncertainty.pbox.arithmetic import max_convolve

_EXPONENTIAL_FLOPS = 36


def _tree_operations(stages: Stages, restarts: np.ndarray) -> tuple[int, int]:
    """The multiply-adds, and the lone products and quotients, of one lane's walk."""
    tree, fused, lone = stages.tree, 0, 0
    border = tree.responses + tree.loads
    for stage, (left, rank, *_) in enumerate(tree.stages.tolist()):
        visits, pairs = int((restarts <= stage).sum()), rank * (rank - 1) // 2
        entries = tree.responses * tree.loads + left * border + left * (left + 1) // 2
        fused += visits * (rank * entries + pairs * (border + left) + (rank**3 + 5 * rank) // 6)
        lone += visits * (rank * (tree.loads + left + 1) + pairs)
    return fused, lone


def _measure(what: str, flops: float, work: Callable[[], object]) -> None:
    report_rate(what, flops, best_times({"uqfast": work, "dgemm": dgemm}, rounds=40))


def _tree(what: str, solver: TreeSolver, samples: int) -> None:
    restarts = solver._stages.restarts(solver.picks(np.arange(solver.vertices)))
    fused, lone = _tree_operations(solver._stages, restarts)
    x = np.random.default_rng(0).uniform(-0.1, 0.1, (sum(solver.options), samples))
    _measure(
        what, samples * (2 * fused + lone), partial(solver.for_vertices(0, solver.vertices), x)
    )


def _spectra() -> None:
    method = first_method(sixteen_bars())
    spectra, tree = method._spectra, method._spectra._stages.tree
    spectra.prepare()
    x = 0.2 * spectra.picks(np.arange(1024)) - 0.1
    fused, lone = _tree_operations(spectra._stages, spectra._stages.restarts(x))
    squares = len(x) * tree.responses * (4 * tree.loads + 5)
    frequencies = len(spectra.harmonic.shifts)
    _measure("spectra", frequencies * (8 * fused + 6 * lone + squares), partial(spectra.moments, x))


def main() -> None:
    _tree("tree, grid", first_method(example("grid", ["mcs-vm"]))._solver, 256)
    _tree("tree, frame", first_method(example("frame", ["mcs-vm"]))._solver, 1024)
    _tree("tree, 30 bars", first_method(vertices(30))._solver, 64)
    _spectra()

    x = np.linspace(1, 2, 1000)
    # An operation and a comparison for each pair; neither can fuse, so its ceiling is 50 %.
    _measure("p-box convolution", len(x) ** 2, partial(max_convolve, x, x, True))

    random = np.random.default_rng(0)
    table, densities = Table(random.random((320, 2)), np.zeros(320)), random.random((2500, 2))
    flops = len(densities) * 320 * (2 * 3 + 6 + _EXPONENTIAL_FLOPS + 2 * 3)
    _measure("maximum entropy", flops, partial(table.expectations, densities, table.features))
