"""The settings of a statistics analysis, and what it asks of its parameters."""

from dataclasses import dataclass

import numpy as np

from uqfast.analyses.problem import Problem
from uqfast.errors import InputError, listed
from uqfast.uncertainty import scores
from uqfast.uncertainty.pbox.families import FreeFamily

# Under a law whose support reaches zero, the variance of 1 / E is infinite, or nearly so, once
# a likely modulus is this small beside the central one.
_AS_GOOD_AS_ZERO = 1e-4


@dataclass(frozen=True)
class StatisticsSettings:
    samples: int
    seed: int
    sampling: str
    max_hours: float
    keep_samples: bool


def require_usable_laws(problem: Problem) -> None:
    """Refuse p-boxes, and laws that let a modulus reach zero with any notable probability."""
    for parameter in problem.parameters:
        if isinstance(parameter.family, FreeFamily):
            raise InputError(
                f"{parameter.place}: a p-box has no vertices to take statistics at; use an "
                "analysis of type 'pbox'"
            )
    parameters = problem.stiffness_parameters
    possible = np.array([each.deviation(each.family.support[0]) for each in parameters])
    vanishes = problem.weakest_moduli(problem.reach[:, 0]) < _AS_GOOD_AS_ZERO
    for row in np.flatnonzero(vanishes & (problem.weakest_moduli(possible) <= 0))[:1]:
        shares = problem.shares[[row]].tocoo()
        culprits = [parameters[i] for i in shares.col]
        if len(culprits) > 1:
            raise InputError(
                f"{listed(each.place for each in culprits)}: their fluctuations add on the "
                "elements that they share, and together let a modulus reach zero; narrow them"
            )
        family, unit = culprits[0].family, culprits[0].unit
        chance = family.probability_below(family.centre - unit * (1 - _AS_GOOD_AS_ZERO))
        how = f" with probability {chance:.1g}" if family.is_random and chance > 1e-9 else ""
        raise InputError(
            f"{culprits[0].place}: the modulus can reach zero{how}, where the response has no "
            "finite moments; narrow the range, or use a law that stays clear of zero, such as "
            "truncated-normal or a lognormal 'value'"
        )


def heavy_tails(problem: Problem) -> list[str]:
    """Warn of moduli so often near zero that samples miss much of the fourth moment of 1 / E."""
    heavy = []
    for parameter in {each.place: each for each in problem.stiffness_parameters}.values():
        for vertex in parameter.family.vertices:
            moduli = 1 + parameter.deviation(vertex.distribution.nodes)
            weights = scores.WEIGHTS * (scores.NODES > -scores.NEGLIGIBLE_SCORE)
            flexibilities = 1 / np.where(weights > 0, moduli, 1.0)
            terms = weights * (flexibilities - weights @ flexibilities) ** 4
            if terms[scores.NODES < -4].sum() > terms.sum() / 4 and np.ptp(moduli) > 0:
                heavy.append(parameter.place)
    if not heavy:
        return []
    return [
        f"{listed(dict.fromkeys(heavy))}: rare soft moduli give responses a heavy tail, so the "
        "sampled std may be low, and its standard error, the skewness and the kurtosis unreliable"
    ]
