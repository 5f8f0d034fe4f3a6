"""One stage of elimination on the bordered matrix S, in real or in complex numbers.

Giving column j of S its value x is the step S <- S - x / (1 + x S_jj) S[:, j] S[j, :].

S is packed so that each step leaves a prefix of it: first the corner (responses × loads), then
one row per column j, holding its entries against the responses, the loads, and columns 0 to j.
Columns are eliminated from the last to the first.
"""

from collections.abc import Callable
from typing import NamedTuple

from uqfast.arrays import Complexes, Floats, Ints
from uqfast.kernels.complex_lanes import less_product
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import Lanes, load, registers, splat, store

STAGE_RANK = 3
"""The most columns that one stage eliminates. Their factors stay in registers."""

# The fields of a stage: columns that it leaves and takes, and the vectors of the workspace at
# which it reads and writes S.
LEFT, RANK, SOURCE, TARGET = range(4)


Watch = Callable[[Lanes, Lanes], Lanes]
"""From the least pivot so far and a new one to the least pivot."""


class Tree(NamedTuple):
    responses: int
    loads: int
    owners: Ints
    """The parameter of each column."""
    stages: Ints
    leaf: int
    """The vector of the workspace at which the last stage leaves the corner."""
    panel: int
    """The vector of the workspace at which a stage's scratch rows start."""


@kernel
def find_restarts(vertices: Floats | Ints, first_stages: Ints, stages: int, out: Ints) -> None:
    """The least first stage of the parameters in which a vertex differs from the one before."""
    for vertex in range(out.size):
        restart = stages if vertex else 0
        for i in range(first_stages.size if vertex else 0):
            is_same = vertices[vertex, i] == vertices[vertex - 1, i]
            restart = min(restart, stages if is_same else first_stages[i])
        out[vertex] = restart


@inlined
def _row_start(tree: Tree, row: int) -> int:
    return (
        tree.responses * tree.loads + row * (tree.responses + tree.loads) + (row * row + row >> 1)
    )


@inlined
def _final(
    tree: Tree, work: Floats | Complexes, first_row: int, rank: int, a: int, column: int
) -> Lanes:
    """An entry of the stage's row a, once the rows before it are eliminated."""
    return load(work, first_row + column if a == 0 else tree.panel + column * rank + a)


def _stage_of_rank(rank: int, watch: Watch) -> Callable[..., Lanes]:
    """An elimination whose loops over `rank` have a constant length, and so unroll."""

    @inlined
    def eliminate(tree: Tree, stage: int, x: Lanes, work: Floats | Complexes) -> Lanes:
        left = tree.stages[stage, LEFT]
        source = tree.stages[stage, SOURCE]
        target = tree.stages[stage, TARGET]
        border = tree.responses + tree.loads
        width = border + left
        first_row = source + _row_start(tree, left)
        block, gain, held = registers(work), registers(work), registers(work)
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
                    held[c] = less_product(held[c], block[c * rank + b], held[b])
            pivot = one + x[a] * held[a]
            least_pivot = watch(least_pivot, pivot)
            gain[a] = x[a] / pivot

        # The first row is already final, so only the others are copied to the panel.
        for column in range(width if rank > 1 else 0):
            held[0] = load(work, first_row + column)
            for a in range(1, rank):
                value = load(work, first_row + a * width + a * (a + 1) // 2 + column)
                for b in range(a):
                    value = less_product(value, block[a * rank + b], held[b])
                held[a] = value
                store(work, tree.panel + column * rank + a, value)

        # The negative rows are the loads, which make up the corner with the responses.
        at = 0
        for row in range(-tree.loads, left):
            for a in range(rank):
                held[a] = gain[a] * _final(tree, work, first_row, rank, a, border + row)
            for column in range(tree.responses if row < 0 else border + row + 1):
                value = load(work, source + at)
                for a in range(rank):
                    value = less_product(
                        value, held[a], _final(tree, work, first_row, rank, a, column)
                    )
                store(work, target + at, value)
                at += 1
        return least_pivot

    return eliminate


def eliminations(watch: Watch) -> Callable[..., Lanes]:
    """eliminate(tree, stage, x, work), which gives the stage's columns the values in x."""
    one, two, three = (_stage_of_rank(rank, watch) for rank in (1, 2, STAGE_RANK))

    @inlined
    def eliminate(tree: Tree, stage: int, x: Lanes, work: Floats | Complexes) -> Lanes:
        if tree.stages[stage, RANK] == 1:
            return one(tree, stage, x, work)
        if tree.stages[stage, RANK] == 2:
            return two(tree, stage, x, work)
        return three(tree, stage, x, work)

    return eliminate
