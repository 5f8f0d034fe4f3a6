"""Responses at many vertices, which share the eliminations of their leading parameters.

The lanes are samples.
"""

from typing import NamedTuple

from uqfast.arrays import Floats, Ints
from uqfast.kernels.elimination import LEFT, RANK, SOURCE, STAGE_RANK, Tree, eliminations
from uqfast.kernels.jit import kernel
from uqfast.kernels.lanes import LANES, load, registers, splat, store
from uqfast.kernels.pivots import first_not_positive, minimum
from uqfast.kernels.twigs import call_twig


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


@kernel
def walk_tree(
    tree: Tree,
    twig: Twig,
    packed: Floats,
    choices: Ints,
    restarts: Ints,
    values: Floats,
    work: Floats,
    out: Floats,
) -> int:
    """Fill out[vertex, response, sample]; return the first sample that lost a pivot, or -1.

    Parameter i of a vertex takes the row choices[vertex, i] of values[row, sample]. The last
    parameters scale load patterns 1, 2, ..., which add to pattern 0. A vertex shares the stages
    before restarts[vertex] with the vertex before it. With a twig, `choices` and `restarts` hold
    only the first vertex of each.
    """
    blocks = values.shape[1] // LANES
    first_load = choices.shape[1] - tree.loads
    x = registers(values)
    for entry in range(packed.size):
        store(work, entry, splat(packed[entry]))
    for block in range(blocks):
        least_pivot = splat(1.0)
        store(work, twig.room, least_pivot)
        for k in range(twig.rows.size):
            store(work, twig.room + 1 + k, load(values, twig.rows[k] * blocks + block))
        for vertex in range(choices.shape[0]):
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
