"""Responses at many vertices, by walking a tree of eliminations on the bordered matrix S.

Giving column j of S its value x is the step S <- S - x / (1 + x S_jj) S[:, j] S[j, :]. Vertices
that agree in their leading parameters share those steps. The lanes are samples.

S is packed so that each step leaves a prefix of it: first the corner (responses × loads), then
one row per column j, holding its entries against the responses, the loads, and columns 0 to j.
Columns are eliminated from the last to the first.
"""

from collections.abc import Callable
from typing import NamedTuple

from uqfast.arrays import Floats, Ints
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, Lanes, load, registers, splat, store
from uqfast.kernels.pivots import first_not_positive, minimum

STAGE_RANK = 3
"""The most columns that one stage eliminates. Their factors stay in registers."""

# The fields of a stage: columns that it leaves and takes, and the vectors of the workspace at
# which it reads and writes S.
LEFT, RANK, SOURCE, TARGET = range(4)


class Tree(NamedTuple):
    packed: Floats
    responses: int
    loads: int
    owners: Ints
    """The parameter of each column."""
    stages: Ints
    leaf: int
    """The vector of the workspace at which the last stage leaves the corner."""
    panel: int
    """The vector of the workspace at which a stage's scratch rows start."""


@inlined
def _row_start(tree: Tree, row: int) -> int:
    return (
        tree.responses * tree.loads + row * (tree.responses + tree.loads) + (row * row + row >> 1)
    )


def _stage_of_rank(rank: int) -> Callable[..., Lanes]:
    """An elimination whose loops over `rank` have a constant length, and so unroll."""

    @inlined
    def eliminate(tree: Tree, stage: int, x: Lanes, work: Floats) -> Lanes:
        left = tree.stages[stage, LEFT]
        source = tree.stages[stage, SOURCE]
        target = tree.stages[stage, TARGET]
        border = tree.responses + tree.loads
        width = border + left
        first_row = source + _row_start(tree, left)
        block, gain, held = registers(), registers(), registers()
        one = splat(1.0)

        # Factor the stage's own block, leaving the multipliers below its diagonal.
        least_pivot = one
        for a in range(rank):
            row = first_row + a * width + a * (a + 1) // 2
            for b in range(a + 1):
                held[b] = load(work, row + width + b)
            for b in range(a):
                block[a * rank + b] = held[b] * gain[b]
                for c in range(b + 1, a + 1):
                    held[c] -= block[c * rank + b] * held[b]
            pivot = one + x[a] * held[a]
            least_pivot = minimum(least_pivot, pivot)
            gain[a] = x[a] / pivot

        for column in range(width):
            for a in range(rank):
                value = load(work, first_row + a * width + a * (a + 1) // 2 + column)
                for b in range(a):
                    value -= block[a * rank + b] * held[b]
                held[a] = value
                store(work, tree.panel + column * rank + a, value)

        # The negative rows are the loads, which make up the corner with the responses.
        at = 0
        for row in range(-tree.loads, left):
            for a in range(rank):
                held[a] = gain[a] * load(work, tree.panel + (border + row) * rank + a)
            for column in range(tree.responses if row < 0 else border + row + 1):
                value = load(work, source + at)
                for a in range(rank):
                    value -= held[a] * load(work, tree.panel + column * rank + a)
                store(work, target + at, value)
                at += 1
        return least_pivot

    return eliminate


_eliminate_one, _eliminate_two, _eliminate_three = map(_stage_of_rank, (1, 2, STAGE_RANK))


@kernel
def walk_tree(
    tree: Tree, values: Floats, choices: Ints, restarts: Ints, work: Floats, out: Floats
) -> int:
    """Fill out[vertex, response, sample]; return the first sample that lost a pivot, or -1.

    Parameter i of a vertex takes the row choices[vertex, i] of values[row, sample]. The last
    parameters scale load patterns 1, 2, ..., which add to pattern 0. A vertex shares the stages
    before restarts[vertex] with the vertex before it.
    """
    blocks = values.shape[1] // LANES
    first_load = choices.shape[1] - tree.loads
    x = registers()
    for entry in range(tree.packed.size):
        store(work, entry, splat(tree.packed[entry]))
    for block in range(blocks):
        least_pivot = splat(1.0)
        for vertex in range(choices.shape[0]):
            for stage in range(restarts[vertex], tree.stages.shape[0]):
                left, rank = tree.stages[stage, LEFT], tree.stages[stage, RANK]
                for a in range(STAGE_RANK):
                    if a < rank:
                        x[a] = load(values, choices[vertex, tree.owners[left + a]] * blocks + block)
                if rank == 1:
                    pivot = _eliminate_one(tree, stage, x, work)
                elif rank == 2:
                    pivot = _eliminate_two(tree, stage, x, work)
                else:
                    pivot = _eliminate_three(tree, stage, x, work)
                least_pivot = minimum(least_pivot, pivot)
            for response in range(tree.responses):
                value = load(work, tree.leaf + response)
                for pattern in range(1, tree.loads):
                    factor = load(values, choices[vertex, first_load + pattern] * blocks + block)
                    value += factor * load(work, tree.leaf + pattern * tree.responses + response)
                store(out, (vertex * tree.responses + response) * blocks + block, value)
        lost = first_not_positive(least_pivot)
        if lost >= 0:
            return block * LANES + lost
    return -1
