"""Kernel maximum entropy (Longo et al., Eqs. 32 to 40).

The density is a mixture of evenly spaced normal kernels, each renormalised on the support. Their
weights have the largest entropy for which the mixture has the given moments.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from uqfast.arrays import Floats
from uqfast.errors import InputError
from uqfast.kernels.entropy import CONVERGED
from uqfast.uncertainty.maxent.axis import Axis
from uqfast.uncertainty.maxent.dual import Table
from uqfast.uncertainty.maxent.mesh import Mesh
from uqfast.uncertainty.maxent.tabulated import Tabulated

KERNELS = 30
DEVIATIONS = 4.0

_BANDWIDTH = 2 / 3  # In kernel spacings.


class KernelDensity(Tabulated):
    def __init__(
        self,
        mean: float,
        std: float,
        shape: tuple[float, ...],
        support: tuple[float, float] | None,
        kernels: int,
    ) -> None:
        """`shape` holds the standardised moments from the third on."""
        if not std > 0:
            raise InputError(f"'std' must be positive, not {std:g}")
        lower, upper = support or (mean - DEVIATIONS * std, mean + DEVIATIONS * std)
        if not upper - lower > 1e-12 * abs(upper):
            raise InputError("the support is so narrow beside the mean that rounding hides it")
        limits = (
            ((lower - mean) / std, (upper - mean) / std) if support else (-DEVIATIONS, DEVIATIONS)
        )
        self._limits = lower, upper
        self._log_weights = _log_weights(limits, shape, kernels)
        edges, step = np.linspace(lower, upper, 2 * kernels - 1, retstep=True)
        # The density does not vanish at the ends, so the normal score changes ever faster there.
        near = step * 3.0 ** -np.arange(1, 16)
        mesh = Mesh(Axis(-math.inf, math.inf), np.unique([*edges, *lower + near, *upper - near]))
        super().__init__(mesh, self._log_density, cells=10 * len(mesh.edges))

    def _log_density(self, x: Floats) -> Floats:
        logs = _log_kernels(x, self._limits, len(self._log_weights)) + self._log_weights
        top = logs.max(axis=1, keepdims=True)
        return top[:, 0] + np.log(np.exp(np.maximum(logs - top, -50.0)).sum(axis=1))

    def pdf(self, x: Floats) -> Floats:
        return np.exp(self._log_density(x)) * ((x >= self._limits[0]) & (x <= self._limits[1]))

    @property
    def support(self) -> tuple[float, float]:
        return self._limits


def _log_kernels(x: Floats, limits: tuple[float, float], count: int) -> Floats:
    """[x, kernel]."""
    centres, spacing = np.linspace(*limits, count, retstep=True)
    width = _BANDWIDTH * spacing
    kept = special.ndtr((limits[1] - centres) / width) - special.ndtr((limits[0] - centres) / width)
    return -(((x[:, None] - centres) / width) ** 2) / 2 - np.log(
        kept * width * math.sqrt(2 * math.pi)
    )


@lru_cache(maxsize=256)
def _log_weights(limits: tuple[float, float], shape: tuple[float, ...], count: int) -> Floats:
    if len(shape) >= 2 and shape[1] <= shape[0] ** 2 + 1:
        raise InputError(
            f"no distribution has a kurtosis of {shape[1]:g} with a skewness of {shape[0]:g}; it "
            "must exceed 1 + skewness², and is 3 for a normal"
        )
    mesh = Mesh(Axis(-math.inf, math.inf), np.linspace(*limits, 2 * count - 1))
    moments = np.array([0.0, 1.0, *shape])
    powers = mesh.nodes[:, None] ** np.arange(1, len(moments) + 1)
    # The kernels' own moments: their centres alone would leave the mixture too wide.
    own = np.exp(_log_kernels(mesh.nodes, limits, count)).T * mesh.weights @ powers
    table = Table(own - moments, np.zeros(count))
    multipliers, status = table.solve_one(0 * moments, 0 * moments)
    if status != CONVERGED:
        raise InputError(
            f"no mixture of {count} kernels on this support has these moments; use more 'kernels' "
            "for sharp peaks, a wider 'support' for heavy tails, or fewer 'moments'"
        )
    logs = table.features @ multipliers
    return logs - special.logsumexp(logs)
