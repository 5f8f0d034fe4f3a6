"""Maximum entropy on quadrature nodes, by Newton's method on the convex dual, for many targets.

With weights w and features g, the dual is ln Σ_n w_n exp(θ · (g_n - target)). Its gradient is the
moments' error, and its Hessian their covariance.
"""

import math
from typing import NamedTuple

from uqfast.arrays import Floats, Ints
from uqfast.kernels.exponential import exp
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, largest, load, maximum, splat, store, total

CONVERGED, UNFINISHED, INFEASIBLE = range(3)

_DONE = 1e-24  # Of the Newton decrement, which is the squared error in standard deviations.
_NEARLY_DONE = 1e-16
_QUADRATIC = 1e-6
_RIDGE = 1e-14


class Nodes(NamedTuple):
    """Padded to whole vectors with nodes of no weight."""

    features: Floats
    """[feature, node]."""
    log_weights: Floats


class Scratch(NamedTuple):
    masses: Floats
    hessian: Floats
    gradient: Floats
    step: Floats
    trial: Floats


@inlined
def _dual(nodes: Nodes, theta: Floats, target: Floats, masses: Floats) -> tuple[float, float]:
    """The dual's value, and the largest exponent. `masses` gets the nodes' probabilities."""
    vectors = masses.size // LANES
    tops = steepest = splat(-math.inf)
    for n in range(vectors):
        exponent = splat(0.0)
        for j in range(theta.size):
            exponent += splat(theta[j]) * (load(nodes.features, j * vectors + n) - splat(target[j]))
        steepest = maximum(steepest, exponent)
        exponent += load(nodes.log_weights, n)
        tops = maximum(tops, exponent)
        store(masses, n, exponent)
    top, sums = largest(tops), splat(0.0)
    for n in range(vectors):
        store(masses, n, exp(load(masses, n) - splat(top)))
        sums += load(masses, n)
    scale = splat(1 / total(sums))
    for n in range(vectors):
        store(masses, n, load(masses, n) * scale)
    return top + math.log(total(sums)), largest(steepest)


@inlined
def _mean(masses: Floats, values: Floats, row: int, about: float) -> float:
    vectors, sums = masses.size // LANES, splat(0.0)
    for n in range(vectors):
        sums += load(masses, n) * (load(values, row * vectors + n) - splat(about))
    return total(sums)


@inlined
def _newton_step(nodes: Nodes, target: Floats, room: Scratch) -> float:
    """Solve for the step by LDLᵀ, and return the decrement."""
    size, hessian, gradient, step = target.size, room.hessian, room.gradient, room.step
    vectors = room.masses.size // LANES
    for i in range(size):
        gradient[i] = _mean(room.masses, nodes.features, i, target[i])
        for j in range(i + 1):
            mean_i, mean_j = splat(target[i] + gradient[i]), splat(target[j] + gradient[j])
            sums = splat(0.0)
            for n in range(vectors):
                weighted = load(room.masses, n) * (load(nodes.features, i * vectors + n) - mean_i)
                sums += weighted * (load(nodes.features, j * vectors + n) - mean_j)
            hessian[i, j] = total(sums)
    decrement = 0.0
    for i in range(size):
        floor, step[i] = _RIDGE * hessian[i, i] + 1e-200, gradient[i]
        for j in range(i + 1):
            for k in range(j):
                hessian[i, j] -= hessian[i, k] * hessian[j, k] / hessian[k, k]
            if j < i:
                step[i] -= hessian[i, j] / hessian[j, j] * step[j]
        hessian[i, i] = max(hessian[i, i], floor)
        decrement += step[i] * step[i] / hessian[i, i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            step[i] -= hessian[j, i] * step[j]
        step[i] /= hessian[i, i]
    return decrement


@inlined
def _solve(nodes: Nodes, target: Floats, theta: Floats, steps: int, room: Scratch) -> int:
    value, steepest = _dual(nodes, theta, target, room.masses)
    previous = math.inf
    for _ in range(steps):
        if steepest < 0:  # θ separates the target from every node.
            return INFEASIBLE
        decrement = _newton_step(nodes, target, room)
        if decrement < _DONE or previous / 4 < decrement < _NEARLY_DONE:
            return CONVERGED
        previous, length = decrement, 1.0
        while True:
            for j in range(theta.size):
                room.trial[j] = theta[j] - length * room.step[j]
            lower, steepest = _dual(nodes, room.trial, target, room.masses)
            # Near the solution the decrease is lost in rounding, so only a rise is refused.
            if lower <= value - (
                length * decrement / 4 if decrement > _QUADRATIC else -_QUADRATIC * 1e-6
            ):
                break
            length /= 2 if length > 1e-3 else 16
            if length < 1e-250:
                return UNFINISHED
        value = lower
        for j in range(theta.size):
            theta[j] = room.trial[j]
    return UNFINISHED


@kernel
def solve_duals(
    nodes: Nodes, targets: Floats, steps: int, room: Scratch, thetas: Floats, statuses: Ints
) -> None:
    """Improve thetas[k] for targets[k] by up to `steps` steps, and set its status."""
    for k in range(targets.shape[0]):
        statuses[k] = _solve(nodes, targets[k], thetas[k], steps, room)


@kernel
def integrate(nodes: Nodes, thetas: Floats, values: Floats, room: Scratch, out: Floats) -> None:
    """out[k] = the expectations of values[:, node] under thetas[k], then its normalising log."""
    for j in range(room.trial.size):
        room.trial[j] = 0.0
    for k in range(thetas.shape[0]):
        out[k, values.shape[0]] = _dual(nodes, thetas[k], room.trial, room.masses)[0]
        for row in range(values.shape[0]):
            out[k, row] = _mean(room.masses, values, row, 0.0)
