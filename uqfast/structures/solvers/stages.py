"""The schedule of a vertex tree: which columns of S go when, and where each copy of S lies."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uqfast.arrays import Ints
from uqfast.kernels.elimination import STAGE_RANK, Tree, find_restarts

_UPDATES_PER_COLUMN = 25  # The division and the bookkeeping, in the cost model's unit.


class Stages:
    def __init__(self, ranks: Ints, options: Sequence[int], responses: int, loads: int) -> None:
        """`options` may go on past `ranks`, for parameters that scale no stiffness."""
        self._responses, self._loads = responses, loads
        # Parameters that do not branch go first, and the lowest ranks at the leaves.
        stiffness = sorted(range(len(ranks)), key=lambda i: (options[i] > 1, -ranks[i]))
        self.order = [*stiffness, *range(len(ranks), len(options))]
        starts = np.cumsum([0, *ranks], dtype=np.int64)
        self._columns = np.array(
            [c for i in stiffness[::-1] for c in range(starts[i], starts[i + 1])], np.int64
        )
        self.rank = len(self._columns)

        # A segment is the columns from one branching to the next. Its first stage writes a new
        # copy of S, which its other stages update in place.
        segments: list[list[int]] = []
        for parameter in stiffness:
            if options[parameter] > 1 or not segments:
                segments.append([])
            segments[-1].append(parameter)

        stages: list[tuple[int, int, int, int]] = []
        self.first_stages = np.zeros(len(options), dtype=np.int64)
        left, source, free = self.rank, 0, self._size(self.rank)
        nodes_per_vertex = 1 / math.prod(options)
        self.updates = 10.0 * self._size(0)
        """Multiply-adds for each vertex."""
        for segment in segments:
            self.first_stages[segment] = len(stages)
            nodes_per_vertex *= options[segment[0]]
            target, stop = free, left - int(ranks[segment].sum())
            while left > stop:
                rank = min(STAGE_RANK, left - stop)
                left -= rank
                stages.append((left, rank, source, target))
                source, free = target, max(free, target + self._size(left))
                updates = (rank + 1) * self._size(left) + rank * _UPDATES_PER_COLUMN
                self.updates += nodes_per_vertex * updates
        self.first_stages[len(ranks) :] = len(stages)
        owners = np.repeat(np.arange(len(ranks)), ranks)[self._columns]
        table = np.array(stages, dtype=np.int64).reshape(-1, 4)
        self.tree = Tree(responses, loads, owners, table, source, free)
        self.vectors = free + STAGE_RANK * (responses + loads + self.rank)
        """The size of the workspace."""

    def _size(self, columns: int) -> int:
        """The number of entries in the packed S while it has that many columns."""
        border = self._responses + self._loads
        return self._responses * self._loads + columns * border + columns * (columns + 1) // 2

    def restarts(self, vertices: NDArray[Any]) -> Ints:
        """For vertices[vertex, parameter], the first stage that each cannot take from the last."""
        found = np.empty(len(vertices), np.int64)
        find_restarts(vertices, self.first_stages, len(self.tree.stages), found)
        return found

    def pack(self, coupling: Any, observing: Any, loading: Any, corner: Any) -> NDArray[Any]:
        """S in the kernels' order. Its four blocks may share leading axes."""
        rows = np.concatenate([observing, loading, coupling[..., self._columns]], axis=-1)
        border = self._responses + self._loads
        row, column = np.tril_indices(self.rank, border, border + self.rank)
        head = corner.swapaxes(-1, -2).reshape(*corner.shape[:-2], self._size(0))
        return np.concatenate([head, rows[..., self._columns[row], column]], axis=-1)
