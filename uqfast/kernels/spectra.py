"""The vertex tree in complex numbers, whose lanes are frequencies."""

from uqfast.arrays import Complexes, Floats, Ints
from uqfast.kernels.complex_lanes import squared_modulus
from uqfast.kernels.elimination import LEFT, RANK, STAGE_RANK, Tree, eliminations
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, Lanes, load, registers, splat, store


@inlined
def _unwatched(least: Lanes, pivot: Lanes) -> Lanes:
    """Damping keeps complex pivots away from zero."""
    return least


_eliminate = eliminations(_unwatched)


@kernel
def walk_spectra(
    tree: Tree,
    packed: Complexes,
    x: Floats,
    restarts: Ints,
    work: Complexes,
    powers: Floats,
    corners: Complexes,
) -> None:
    """Fill powers[vertex, response, frequency] with the sum over the loads of |corner|².

    packed[block] is S at LANES frequencies, and x[vertex, parameter] the vertices. A vertex shares
    the stages before restarts[vertex] with the one before it. If `corners` has room, it gets each
    block's whole corner at the last vertex.
    """
    blocks, entries = packed.shape[0], packed.shape[1]
    corner = tree.responses * tree.loads
    values = registers(x)
    for block in range(blocks):
        for entry in range(entries):
            store(work, entry, load(packed, block * entries + entry))
        for vertex in range(x.shape[0]):
            for stage in range(restarts[vertex], tree.stages.shape[0]):
                for a in range(STAGE_RANK):
                    if a < tree.stages[stage, RANK]:
                        values[a] = splat(x[vertex, tree.owners[tree.stages[stage, LEFT] + a]])
                _eliminate(tree, stage, values, work)
            for response in range(tree.responses):
                power = splat(0.0)
                for pattern in range(tree.loads):
                    at = tree.leaf + pattern * tree.responses + response
                    power += squared_modulus(load(work, at))
                store(powers, (vertex * tree.responses + response) * blocks + block, power)
        if corners.size == blocks * corner * LANES:
            for entry in range(corner):
                store(corners, block * corner + entry, load(work, tree.leaf + entry))
