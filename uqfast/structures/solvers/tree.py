"""The vertex tree on the reduced system: the solver for parameters of low total rank."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from uqfast.arrays import Floats, Ints
from uqfast.kernels import twigs
from uqfast.kernels.lanes import LANES, aligned
from uqfast.kernels.tree import Twig, walk_tree
from uqfast.structures.reduction import reduce
from uqfast.structures.solvers.base import Fill, Solver, predicted_seconds
from uqfast.structures.solvers.stages import Stages
from uqfast.structures.system import ParametricSystem

_LEAST_VERTICES_FOR_TWIGS = 64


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

    @cached_property
    def _twig_levels(self) -> twigs.Levels:
        """The last levels of the tree that are worth compiling."""
        levels: tuple[tuple[int, int], ...] = ()
        if self.vertices >= _LEAST_VERTICES_FOR_TWIGS and self._stages.tree.loads == 1:
            for parameter in reversed(self.order):
                longer = ((int(self._reduced.ranks[parameter]), self.options[parameter]), *levels)
                if longer[0][1] == 1 or not twigs.is_small_enough(self.response_count, longer):
                    break
                levels = longer
        return levels

    def _twig(self, levels: twigs.Levels) -> Twig:
        parameters = self.order[len(self.order) - len(levels) :]
        rows = [self._first_rows[i] + k for i in parameters for k in range(self.options[i])]
        stages = self._stages
        return Twig(
            twigs.compile_twig(self.response_count, levels) if levels else 0,
            int(stages.first_stages[parameters[0]]) if levels else len(stages.tree.stages),
            twigs.leaves(levels),
            np.array(rows, dtype=np.int64),
            stages.vectors,
        )

    def for_vertices(self, start: int, stop: int) -> Callable[[Floats], Floats]:
        levels = self._twig_levels
        while math.gcd(start, stop) % twigs.leaves(levels):
            levels = levels[1:]
        if not any(rank for rank, _ in levels):
            return super().for_vertices(start, stop)
        twig = self._twig(levels)
        heads = self._choices(start, stop, twig.leaves)
        return self._solving(
            self._walk(heads, twig), stop - start, lambda: self._choices(start, stop)
        )

    def _prepare(self, choices: Ints) -> Fill:
        return self._walk(choices, self._twig(()))

    def _walk(self, choices: Ints, twig: Twig) -> Fill:
        route = (self._stages.tree, twig, self._packed, choices, self._stages.restarts(choices))
        work = aligned(twig.room + 1 + len(twig.rows), LANES)
        return lambda values, _, out: walk_tree(*route, values, work, out)

    def describe(self) -> str:
        return f"vertex tree on a reduced system of rank {self._stages.rank}"
