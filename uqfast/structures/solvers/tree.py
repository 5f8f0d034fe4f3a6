"""The vertex tree on the reduced system: the solver for parameters of low total rank."""

from collections.abc import Sequence
from functools import cached_property

from uqfast.arrays import Floats, Ints
from uqfast.kernels.lanes import LANES, aligned
from uqfast.kernels.tree import walk_tree
from uqfast.structures.reduction import reduce
from uqfast.structures.solvers.base import Fill, Solver, predicted_seconds
from uqfast.structures.solvers.stages import Stages
from uqfast.structures.system import ParametricSystem


class TreeSolver(Solver):
    name = "tree"

    def __init__(self, system: ParametricSystem, options: Sequence[int]) -> None:
        self._reduced = reduced = system.derived(reduce)
        self._stages = stages = Stages(reduced.ranks, options, *reduced.corner.shape)
        super().__init__(system, options, stages.order)
        self.seconds_per_solve = predicted_seconds(stages.updates, stages.vectors)

    @cached_property
    def _packed(self) -> Floats:
        s = self._reduced
        return self._stages.pack(s.coupling, s.observing, s.loading, s.corner)

    def _prepare(self, choices: Ints) -> Fill:
        tree, packed, restarts = self._stages.tree, self._packed, self._stages.restarts(choices)
        work = aligned(self._stages.vectors, LANES)
        return lambda values, _, out: walk_tree(tree, packed, values, choices, restarts, work, out)

    def describe(self) -> str:
        return f"vertex tree on a reduced system of rank {self._stages.rank}"
