"""Responses at many vertices, which share the eliminations of their leading parameters.

The lanes are samples.
"""

from typing import NamedTuple

import numpy as np

from uqfast.arrays import Floats, Ints
from uqfast.kernels.elimination import LEFT, RANK, SOURCE, STAGE_RANK, Tree, eliminations
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, Lanes, load, minimum, registers, splat, store
from uqfast.kernels.pivots import first_not_positive
from uqfast.kernels.twigs import call_twig

ROOT_TILE = 4


class Root(NamedTuple):
    """The first parameter. All samples share its block of S, which was diagonalised beforehand.

    So it leaves S = packed - Σ_a x / (1 + x flexibilities[a]) residues[a].
    """

    parameter: int
    flexibilities: Floats
    packed: Floats
    """Filled up to whole tiles, as are the rows of `residues`."""
    residues: Floats


class Twig(NamedTuple):
    """Where compiled code takes over from the stages. Without an address, none does."""

    address: int
    first_stage: int
    leaves: int
    rows: Ints
    """The rows of the values that hold the options of its parameters."""
    room: int
    """The vector of the workspace that gets its least pivot. Those values follow."""


_eliminate = eliminations(minimum)


@inlined
def _leave_root(root: Root, x: Lanes, gains: Floats, work: Floats) -> Lanes:
    """Write S to the start of the workspace, and return the least pivot.

    The last tile may spill into the next copy of S, which the stages are about to rewrite.
    """
    least_pivot = one = splat(1.0)
    for a in range(root.flexibilities.size):
        pivot = one + x * splat(root.flexibilities[a])
        least_pivot = minimum(least_pivot, pivot)
        store(gains, a, x / pivot)
    sums = registers(work)
    for tile in range(root.packed.size // ROOT_TILE):
        first = np.uint64(tile * ROOT_TILE)
        for k in range(ROOT_TILE):
            sums[k] = splat(root.packed[first + np.uint64(k)])
        for a in range(root.flexibilities.size):
            for k in range(ROOT_TILE):
                sums[k] -= load(gains, a) * splat(root.residues[a, first + np.uint64(k)])
        for k in range(ROOT_TILE):
            store(work, tile * ROOT_TILE + k, sums[k])
    return least_pivot


@kernel
def walk_tree(
    root: Root,
    tree: Tree,
    twig: Twig,
    choices: Ints,
    restarts: Ints,
    values: Floats,
    gains: Floats,
    work: Floats,
    out: Floats,
) -> int:
    """Fill out[vertex, response, sample]; return the first sample that lost a pivot, or -1.

    Parameter i of a vertex takes the row choices[vertex, i] of values[row, sample]. The last
    parameters scale load patterns 1, 2, ..., which add to pattern 0. A vertex shares the stages
    before restarts[vertex] with the vertex before it. With a twig, `choices` and `restarts` hold
    only the first vertex of each. `gains` is room for the root's.
    """
    blocks = values.shape[1] // LANES
    first_load = choices.shape[1] - tree.loads
    x = registers(values)
    for entry in range(0 if root.flexibilities.size else root.packed.size):
        store(work, entry, splat(root.packed[entry]))
    for block in range(blocks):
        least_pivot = splat(1.0)
        store(work, twig.room, least_pivot)
        for k in range(twig.rows.size):
            store(work, twig.room + 1 + k, load(values, twig.rows[k] * blocks + block))
        for vertex in range(choices.shape[0]):
            if root.flexibilities.size:
                row = choices[vertex, root.parameter]
                if vertex == 0 or row != choices[vertex - 1, root.parameter]:
                    pivot = _leave_root(root, load(values, row * blocks + block), gains, work)
                    least_pivot = minimum(least_pivot, pivot)
            for stage in range(restarts[vertex], twig.first_stage):
                left, rank = tree.stages[stage, LEFT], tree.stages[stage, RANK]
                for a in range(STAGE_RANK):
                    if a < rank:
                        x[a] = load(values, choices[vertex, tree.owners[left + a]] * blocks + block)
                least_pivot = minimum(least_pivot, _eliminate(tree, stage, x, work))
            if twig.address:
                source = tree.stages[twig.first_stage, SOURCE]
                first = vertex * twig.leaves * tree.responses * blocks + block
                call_twig(twig.address, work, source, twig.room, out, first)
                continue
            for response in range(tree.responses):
                value = load(work, tree.leaf + response)
                for pattern in range(1, tree.loads):
                    factor = load(values, choices[vertex, first_load + pattern] * blocks + block)
                    value += factor * load(work, tree.leaf + pattern * tree.responses + response)
                store(out, (vertex * tree.responses + response) * blocks + block, value)
        lost = first_not_positive(minimum(least_pivot, load(work, twig.room)))
        if lost >= 0:
            return block * LANES + lost
    return -1
