"""The vertex tree in complex numbers, whose lanes are frequencies."""

import math
from typing import NamedTuple

from uqfast.arrays import Complexes, Floats, Ints
from uqfast.kernels.complex_lanes import less_product, squared_modulus
from uqfast.kernels.elimination import LEFT, RANK, SOURCE, STAGE_RANK, Tree, eliminations
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, Lanes, load, maximum, minimum, registers, splat, store


class Sums(NamedTuple):
    """What the walk does with each power Σ_loads |corner|², once multiplied by its scale."""

    scales: Floats
    """[vertex, response]."""
    weights: Floats
    """[block, moment, lane], for two moments."""
    moments: Floats
    """[vertex, response, moment, lane], to which the weighted powers are added."""
    envelope: Floats
    """[block, response, end, lane], which gets the range of the powers over the vertices."""


@inlined
def _unwatched(least: Lanes, pivot: Lanes) -> Lanes:
    """Damping keeps complex pivots away from zero."""
    return least


_eliminate = eliminations(_unwatched)


@inlined
def _absorb(sums: Sums, block: int, vertex: int, response: int, power: Lanes) -> None:
    responses = sums.scales.shape[1]
    power *= splat(sums.scales[vertex, response])
    for k in range(2):
        at = 2 * (vertex * responses + response) + k
        store(sums.moments, at, load(sums.moments, at) + load(sums.weights, 2 * block + k) * power)
    at = 2 * (block * responses + response)
    least, greatest = load(sums.envelope, at), load(sums.envelope, at + 1)
    store(sums.envelope, at, minimum(least, power))
    store(sums.envelope, at + 1, maximum(greatest, power))


@kernel
def walk_spectra(
    tree: Tree,
    packed: Complexes,
    x: Floats,
    restarts: Ints,
    work: Complexes,
    sums: Sums,
    corners: Complexes,
) -> None:
    """Walk the vertices x[vertex, parameter] for packed[block], which is S at LANES frequencies.

    A vertex shares the stages before restarts[vertex] with the one before it. If `corners` has
    room, it gets each block's whole corner at the last vertex.
    """
    blocks, entries = packed.shape[0], packed.shape[1]
    responses, corner = tree.responses, tree.responses * tree.loads
    keeps_corners = corners.size == blocks * corner * LANES
    # Half of all nodes are leaves. Where they take one column, their corner need not be stored.
    stages = tree.stages.shape[0]
    is_fused = stages > 0 and tree.stages[stages - 1, RANK] == 1 and not keeps_corners
    leaf = tree.stages[stages - 1, SOURCE] if is_fused else tree.leaf
    values = registers(x)
    for block in range(blocks):
        for entry in range(entries):
            store(work, entry, load(packed, block * entries + entry))
        for response in range(responses):
            store(sums.envelope, 2 * (block * responses + response), splat(math.inf))
            store(sums.envelope, 2 * (block * responses + response) + 1, splat(-math.inf))
        for vertex in range(x.shape[0]):
            for stage in range(restarts[vertex], stages - is_fused):
                for a in range(STAGE_RANK):
                    if a < tree.stages[stage, RANK]:
                        values[a] = splat(x[vertex, tree.owners[tree.stages[stage, LEFT] + a]])
                _eliminate(tree, stage, values, work)
            if is_fused:
                row, last = leaf + corner, splat(x[vertex, tree.owners[0]])
                gain = last / (splat(1.0) + last * load(work, row + responses + tree.loads))
                for response in range(responses):
                    held, power = gain * load(work, row + response), splat(0.0)
                    for k in range(tree.loads):
                        before = load(work, leaf + k * responses + response)
                        power += squared_modulus(
                            less_product(before, held, load(work, row + responses + k))
                        )
                    _absorb(sums, block, vertex, response, power)
            else:
                for response in range(responses):
                    power = splat(0.0)
                    for k in range(tree.loads):
                        power += squared_modulus(load(work, leaf + k * responses + response))
                    _absorb(sums, block, vertex, response, power)
        if keeps_corners:
            for k in range(corner):
                store(corners, block * corner + k, load(work, leaf + k))
