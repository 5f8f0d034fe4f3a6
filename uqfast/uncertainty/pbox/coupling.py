"""Uniform numbers with a given dependence, from independent ones."""

import numpy as np
from scipy import special

from uqfast.arrays import Floats
from uqfast.uncertainty.pbox.dependence import INDEPENDENT, PERFECT, Copula

SHARED_NUMBERS = 2
"""How many more independent numbers a sample needs."""


def can_couple(copula: Copula) -> bool:
    """Whether the copula holds for any number of variables."""
    return copula.theta >= 0


def coupled(copula: Copula, uniforms: Floats) -> Floats:
    """By the shared frailty of Marshall and Olkin (1988). It uses up the last two rows."""
    own, (first, second) = np.vsplit(uniforms, [-SHARED_NUMBERS])
    if copula == INDEPENDENT:
        return own
    if copula == PERFECT:
        return np.broadcast_to(first, own.shape)
    theta, log_hazards = copula.theta, np.log(-np.log(own))
    # Logarithms throughout: under strong dependence the frailty is beyond the range of a double.
    if copula.family == "clayton":
        log_frailty = np.log(special.gammaincinv(1 + 1 / theta, first)) + theta * np.log(second)
        return np.exp(-np.logaddexp(0.0, log_hazards - log_frailty) / theta)
    # Kemp's (1981) logarithmic variate is 1 + floor(ln(second) / ln(1 - exp(-theta first))).
    exponent = np.minimum(theta * first, 30.0)
    ratio = np.log(second) / np.log1p(-np.exp(-exponent))
    log_frailty = np.log1p(np.floor(ratio)) + theta * first - exponent
    logs = log_hazards - log_frailty
    small = np.minimum(logs + 30.0, 0.0)
    rates = np.exp(logs - small)
    return -np.logaddexp(np.log(-np.expm1(-rates)) + small, -theta - rates) / theta
