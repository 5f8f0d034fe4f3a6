"""An interval solve in each lane, on the bordered matrix [[S, b], [gᵀ, c]].

The matrix is first moved to the middle of the lane's box, exactly. The fixed point of Neumaier and
Pownuk then has only the radii to enclose. It shrinks from a box that is known to hold the truth.
"""

from typing import NamedTuple

from uqfast.arrays import Floats, Ints
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, Lanes, largest, load, maximum, minimum, splat, store

_MOST_SWEEPS = 50
_SETTLED = 1e-3


class IntervalSystem(NamedTuple):
    bordered: Floats
    owners: Ints
    """The parameter of each row of S. The last parameters scale load patterns 1, 2, ..."""
    limits: Floats
    """For each row, a bound on |v| over all the boxes."""


@inlined
def _size(value: Lanes) -> Lanes:
    return maximum(value, splat(0.0) - value)


@inlined
def _loaded(system: IntervalSystem, row: int, work: Floats, loads: Floats) -> tuple[Lanes, Lanes]:
    """One row's b y. Here and in `loads`, `forces` and `strains`, a middle and then a radius."""
    rank, width = system.owners.size, system.bordered.shape[1]
    middle = radius = splat(0.0)
    for k in range(width - rank):
        entry = load(work, row * width + rank + k)
        middle += entry * load(loads, 2 * k)
        radius += _size(entry) * load(loads, 2 * k + 1)
    return middle, radius


@inlined
def _affine_range(
    system: IntervalSystem, row: int, work: Floats, loads: Floats, forces: Floats
) -> tuple[Lanes, Lanes]:
    """The ends of one row's b y - S w, without its own w."""
    middle, radius = _loaded(system, row, work, loads)
    for k in range(system.owners.size):
        if k != row:
            entry = load(work, row * system.bordered.shape[1] + k)
            middle -= entry * load(forces, 2 * k)
            radius += _size(entry) * load(forces, 2 * k + 1)
    return middle - radius, middle + radius


@kernel
def enclose(
    system: IntervalSystem,
    middles: Floats,
    radii: Floats,
    work: Floats,
    loads: Floats,
    forces: Floats,
    strains: Floats,
    out: Floats,
) -> int:
    """Fill out[end, response, box] for the boxes middles[parameter, box] ± radii.

    Return the number of sweeps, summed over the boxes, for the benchmarks.
    """
    sweeps = 0
    rank, (height, width) = system.owners.size, system.bordered.shape
    blocks, first_load = middles.shape[1] // LANES, middles.shape[0] - (width - rank)
    zero, half, one = splat(0.0), splat(0.5), splat(1.0)
    for block in range(blocks):
        for row in range(height):
            for column in range(width):
                store(work, row * width + column, splat(system.bordered[row, column]))
        for j in range(rank):
            x = load(middles, system.owners[j] * blocks + block)
            inverse = one / (one + x * load(work, j * width + j))
            for column in range(width):
                store(work, j * width + column, inverse * load(work, j * width + column))
            for row in range(height):
                if row != j:
                    factor = x * load(work, row * width + j)
                    for column in range(width):
                        at = row * width + column
                        store(work, at, load(work, at) - factor * load(work, j * width + column))
            store(forces, 2 * j, zero)
            reach = load(radii, system.owners[j] * blocks + block) * splat(system.limits[j])
            store(forces, 2 * j + 1, reach)
        store(loads, 0, one)
        store(loads, 1, zero)
        for k in range(1, width - rank):
            store(loads, 2 * k, load(middles, (first_load + k) * blocks + block))
            store(loads, 2 * k + 1, load(radii, (first_load + k) * blocks + block))

        for _ in range(_MOST_SWEEPS):
            sweeps += LANES
            progress = splat(-1.0)
            for j in range(rank):
                # w = z δ / (1 + δ S_jj), in which δ stands once.
                low, high = _affine_range(system, j, work, loads, forces)
                radius = load(radii, system.owners[j] * blocks + block)
                own = radius * load(work, j * width + j)
                up, down = radius / (one + own), radius / (own - one)
                tilt = half * (high + low) * own
                store(strains, 2 * j, half * (high + low))
                store(strains, 2 * j + 1, (half * (high - low) + _size(tilt)) / (one - _size(own)))
                middle, spread = load(forces, 2 * j), load(forces, 2 * j + 1)
                least = maximum(minimum(low * up, high * down), middle - spread)
                greatest = minimum(maximum(high * up, low * down), middle + spread)
                narrower = half * _size(greatest - least)
                store(forces, 2 * j, half * (least + greatest))
                store(forces, 2 * j + 1, narrower)
                progress = maximum(progress, splat(1 - _SETTLED) * spread - narrower)
            if not largest(progress) > 0:
                break

        for response in range(height - rank):
            low, high = _affine_range(system, rank + response, work, loads, forces)
            # A parameter's rows move together. Summed before δ multiplies them, they can cancel.
            centre, reach = _loaded(system, rank + response, work, loads)
            middle = spread = zero
            for j in range(rank):
                entry = load(work, (rank + response) * width + j)
                middle += entry * load(strains, 2 * j)
                spread += _size(entry) * load(strains, 2 * j + 1)
                if j + 1 == rank or system.owners[j + 1] != system.owners[j]:
                    reach += load(radii, system.owners[j] * blocks + block) * (
                        _size(middle) + spread
                    )
                    middle = spread = zero
            store(out, response * blocks + block, maximum(low, centre - reach))
            store(out, (height - rank + response) * blocks + block, minimum(high, centre + reach))
    return sweeps
