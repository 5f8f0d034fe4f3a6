"""Local optimisation over a domain of moments."""

from collections.abc import Callable

import numpy as np

from uqfast.arrays import Floats
from uqfast.uncertainty.maxent.family import Densities


def descend(
    densities: Densities, objective: Callable[[Floats], tuple[float, Floats]], start: Floats
) -> Floats:
    """The multipliers at a local minimum, from the moments `start`.

    objective(multipliers) gives a value that varies by about one over the domain, and its gradient
    with respect to the moments.
    """
    from scipy.optimize import LinearConstraint, minimize

    domain = densities.domain

    def at(local: Floats) -> Floats:
        return densities.multipliers(domain.moments(local)[None])[0]

    def in_local(local: Floats) -> tuple[float, Floats]:
        value, gradient = objective(at(local))
        return value, domain.axes @ gradient

    if not domain.dimension:
        return densities.central
    inside = LinearConstraint(domain.faces[:, :-1], -np.inf, -domain.faces[:, -1])
    options = {"ftol": 1e-14, "maxiter": 100}
    found = minimize(
        in_local, domain.local(start), jac=True, method="SLSQP", constraints=inside, options=options
    )
    return at(found.x)
