"""One quadrature rule for every distribution: Gauss panels over the standard normal score.

The rule follows each law's own quantiles, so it resolves tails and limits alike.
"""

import numpy as np

from uqfast.arrays import Floats

NEGLIGIBLE_SCORE = 6.0
"""Beyond this score lies a probability of 1e-9, which the statistics treat as negligible."""

PANEL_NODES = 8
EDGES: Floats = np.linspace(-8.0, 8.0, 33)
LIKELY_EDGES = np.abs(EDGES) <= NEGLIGIBLE_SCORE

_points, _weights = np.polynomial.legendre.leggauss(PANEL_NODES)
NODES: Floats = (EDGES[:-1, None] + np.diff(EDGES)[:, None] * (_points + 1) / 2).ravel()
_density = np.tile(_weights, len(EDGES) - 1) * np.exp(-(NODES**2) / 2)
WEIGHTS: Floats = _density / _density.sum()
