"""The part of a response that depends on the parameters directly."""

from uqfast.arrays import Floats, Ints
from uqfast.kernels.jit import kernel
from uqfast.kernels.lanes import LANES, load, splat, store


@kernel
def finish_forces(
    gains: Floats, offsets: Floats, values: Floats, choices: Ints, owners: Ints, out: Floats
) -> None:
    """Replace each out[vertex, response, sample] by (1 + gains · x) out + offsets · [1, y].

    x are the leading parameters, which scale stiffness, and y the rest, which scale loads.
    `owners` is room for the few of them that one response has a gain for.
    """
    responses, stiffnesses = gains.shape
    blocks = values.shape[1] // LANES
    for response in range(responses):
        count = 0
        for i in range(stiffnesses):
            if gains[response, i] != 0.0:
                owners[count] = i
                count += 1
        for vertex in range(choices.shape[0]):
            row = (vertex * responses + response) * blocks
            for block in range(blocks):
                scale = splat(1.0)
                for k in range(count):
                    x = load(values, choices[vertex, owners[k]] * blocks + block)
                    scale += splat(gains[response, owners[k]]) * x
                value = scale * load(out, row + block) + splat(offsets[response, 0])
                for pattern in range(1, offsets.shape[1]):
                    y = load(values, choices[vertex, stiffnesses + pattern - 1] * blocks + block)
                    value += splat(offsets[response, pattern]) * y
                store(out, row + block, value)
