"""A distribution known by its density, whose quantiles come from a table."""

from collections.abc import Callable

import numpy as np
from scipy import special

from uqfast.arrays import Floats
from uqfast.uncertainty.distributions import Distribution
from uqfast.uncertainty.maxent.mesh import ORDER, Mesh

_CELLS = 2500
_INSIDE = 1e-9  # How far into a cell its end's density is taken, which may jump at an edge.


class Tabulated(Distribution):
    """Cubic pieces give s as a function of the normal score, which is smooth far into the tails."""

    seconds_per_value = 1e-7
    accuracy = 1e-8

    def __init__(
        self, mesh: Mesh, log_density: Callable[[Floats], Floats], cells: int = _CELLS
    ) -> None:
        """`log_density` is per unit of s, and need not be normalised."""
        self._axis = mesh.axis
        fine = mesh.split(pieces=max(4, cells // len(mesh.edges)))
        logs = log_density(fine.nodes)
        masses = fine.weights * np.exp(logs - logs.max())
        log_total = logs.max() + np.log(masses.sum())
        masses /= masses.sum()
        x = np.where(masses > 0, mesh.axis.points(fine.nodes).x, 0.0)
        mean = float(masses @ x)
        with np.errstate(over="ignore"):
            self._moments = mean, float(np.linalg.norm(np.sqrt(masses) * (x - mean)))

        in_cells = masses.reshape(-1, ORDER).sum(axis=1)
        below, above = (
            np.append(0.0, np.cumsum(in_cells)),
            np.append(np.cumsum(in_cells[::-1])[::-1], 0.0),
        )
        scores = np.sign(below - above) * -special.ndtri(
            np.clip(np.minimum(below, above), 1e-300, 0.5)
        )
        kept = np.diff(scores) > 0
        self._starts, self._spans = scores[:-1][kept], np.diff(scores)[kept]
        self._origins, widths = fine.edges[:-1][kept], np.diff(fine.edges)[kept]
        ends = log_density((self._origins + widths * np.array([[_INSIDE], [1 - _INSIDE]])).ravel())
        gauss = (
            -((self._starts + self._spans * np.array([[0], [1]])) ** 2) / 2 - np.log(2 * np.pi) / 2
        )
        # Slopes under three times the chord's keep a cubic monotone.
        first, last = np.exp(
            np.minimum(
                gauss - ends.reshape(2, -1) + log_total + np.log(self._spans / widths), np.log(3)
            )
        )
        self._pieces = widths * np.array([first, 3 - 2 * first - last, first + last - 2])

    def at_scores(self, normal_scores: Floats) -> Floats:
        cell = np.maximum(np.searchsorted(self._starts, normal_scores, "right") - 1, 0)
        t = np.clip((normal_scores - self._starts[cell]) / self._spans[cell], 0.0, 1.0)
        linear, square, cube = self._pieces[:, cell]
        return self._axis.points(self._origins[cell] + t * (linear + t * (square + t * cube))).x

    def quantile(self, below: Floats) -> Floats:
        return self.at_scores(special.ndtri(below))

    def upper_quantile(self, above: Floats) -> Floats:
        return self.at_scores(-special.ndtri(above))

    @property
    def support(self) -> tuple[float, float]:
        return self._axis.lower, self._axis.upper

    @property
    def moments(self) -> tuple[float, float]:
        return self._moments
