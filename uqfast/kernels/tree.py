"""Responses at many vertices, which share the eliminations of their leading parameters.

The lanes are samples.
"""

from uqfast.arrays import Floats, Ints
from uqfast.kernels.elimination import LEFT, RANK, STAGE_RANK, Tree, eliminations
from uqfast.kernels.jit import kernel
from uqfast.kernels.lanes import LANES, load, registers, splat, store
from uqfast.kernels.pivots import first_not_positive, minimum

_eliminate = eliminations(minimum)


@kernel
def walk_tree(
    tree: Tree,
    packed: Floats,
    values: Floats,
    choices: Ints,
    restarts: Ints,
    work: Floats,
    out: Floats,
) -> int:
    """Fill out[vertex, response, sample]; return the first sample that lost a pivot, or -1.

    Parameter i of a vertex takes the row choices[vertex, i] of values[row, sample]. The last
    parameters scale load patterns 1, 2, ..., which add to pattern 0. A vertex shares the stages
    before restarts[vertex] with the vertex before it.
    """
    blocks = values.shape[1] // LANES
    first_load = choices.shape[1] - tree.loads
    x = registers(values)
    for entry in range(packed.size):
        store(work, entry, splat(packed[entry]))
    for block in range(blocks):
        least_pivot = splat(1.0)
        for vertex in range(choices.shape[0]):
            for stage in range(restarts[vertex], tree.stages.shape[0]):
                left, rank = tree.stages[stage, LEFT], tree.stages[stage, RANK]
                for a in range(STAGE_RANK):
                    if a < rank:
                        x[a] = load(values, choices[vertex, tree.owners[left + a]] * blocks + block)
                least_pivot = minimum(least_pivot, _eliminate(tree, stage, x, work))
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
