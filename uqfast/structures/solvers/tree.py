"""The vertex tree on the reduced system: the solver for parameters of low total rank."""

from collections.abc import Sequence

import numpy as np

from uqfast.arrays import Floats, Ints
from uqfast.kernels.lanes import LANES, aligned
from uqfast.kernels.tree import STAGE_RANK, Tree, walk_tree
from uqfast.structures.reduction import Reduced, reduce
from uqfast.structures.solvers.base import Fill, Solver, predicted_seconds
from uqfast.structures.system import ParametricSystem

_UPDATES_PER_STAGE = 25  # The divisions and the bookkeeping, in the cost model's unit.


def elimination_order(ranks: Ints, options: Sequence[int]) -> list[int]:
    """Parameters that do not branch first, and the lowest ranks at the leaves."""
    return sorted(range(len(ranks)), key=lambda i: (options[i] > 1, -ranks[i]))


class TreeSolver(Solver):
    name = "tree"

    def __init__(self, system: ParametricSystem, options: Sequence[int]) -> None:
        reduced = system.derived(reduce)
        order = elimination_order(reduced.ranks, options)
        super().__init__(system, options, [*order, *range(len(order), len(options))])
        self._reduced = reduced
        blocks = reduced.blocks()
        spans = [np.arange(blocks[i].start, blocks[i].stop) for i in reversed(order)]
        self._columns = np.concatenate([np.zeros(0, dtype=np.int64), *spans])
        self._plan_stages(order)

    def _size(self, columns: int) -> int:
        """The number of entries in the packed S while it has that many columns."""
        responses, loads = self._reduced.corner.shape
        return responses * loads + columns * (responses + loads) + columns * (columns + 1) // 2

    def _plan_stages(self, order: list[int]) -> None:
        # A segment is the columns from one branching to the next. Its first stage writes a new
        # copy of S, which its other stages update in place.
        segments: list[list[int]] = []
        for parameter in order:
            if self.options[parameter] > 1 or not segments:
                segments.append([])
            segments[-1].append(parameter)

        stages: list[tuple[int, int, int, int]] = []
        self._first_stages = np.zeros(len(self.options), dtype=np.int64)
        left, source = len(self._columns), 0
        free = self._size(left)
        nodes, updates = 1 / self.vertices if self.vertices < 2**1000 else 0.0, 0.0
        for segment in segments:
            self._first_stages[segment] = len(stages)
            nodes *= self.options[segment[0]]
            target, stop = free, left - int(self._reduced.ranks[segment].sum())
            while left > stop:
                rank = min(STAGE_RANK, left - stop)
                left -= rank
                stages.append((left, rank, source, target))
                source, free = target, max(free, target + self._size(left))
                updates += nodes * ((rank + 1) * self._size(left) + rank * _UPDATES_PER_STAGE)
        self._first_stages[len(order) :] = len(stages)
        self._stages = np.array(stages, dtype=np.int64).reshape(-1, 4)
        self._leaf, self._panel = source, free
        self.seconds_per_solve = predicted_seconds(updates + 10 * self._size(0), free)

    def _prepare(self, choices: Ints) -> Fill:
        responses, loads = self._reduced.corner.shape
        packed = _pack(self._reduced, self._columns)
        owners = self._reduced.owners[self._columns]
        tree = Tree(packed, responses, loads, owners, self._stages, self._leaf, self._panel)
        restarts = np.zeros(len(choices), dtype=np.int64)
        changed = np.where(choices[1:] != choices[:-1], self._first_stages, len(self._stages))
        restarts[1:] = changed.min(axis=1, initial=len(self._stages))
        work = aligned(self._panel + STAGE_RANK * (responses + loads + len(owners)), LANES)
        return lambda values, _, out: walk_tree(tree, values, choices, restarts, work, out)

    def describe(self) -> str:
        return f"vertex tree on a reduced system of rank {len(self._columns)}"


def _pack(reduced: Reduced, columns: Ints) -> Floats:
    border = np.hstack([reduced.observing, reduced.loading])[columns]
    rows = np.hstack([border, reduced.coupling[np.ix_(columns, columns)]])
    lower = np.tri(len(rows), rows.shape[1], k=border.shape[1], dtype=bool)
    return np.concatenate([reduced.corner.T.ravel(), rows[lower]])
