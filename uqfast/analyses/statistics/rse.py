"""The rational series expansion (Longo, Maugeri, Muscolino and Ricciardi, Eqs. 16 and 17).

Each parameter's own effect is exact, at any rank. Only the coupling between them is left out.
"""

from collections.abc import Iterator

import numpy as np

from uqfast.analyses.method import Record
from uqfast.analyses.problem import Problem
from uqfast.analyses.statistics.additive import Additive, Term
from uqfast.analyses.statistics.quadrature import weights_clear_of
from uqfast.arrays import Floats
from uqfast.structures.one_at_a_time import effects

_BATCH_VALUES = 2**20


class Rse(Additive):
    name = "rse"

    def _array_shapes(self) -> dict[str, tuple[int, ...]]:
        count = len(self.problem.responses)
        return {"covariance": (2, count, count)}  # The lower and upper end of each entry.

    def _terms(self, record: Record) -> Iterator[Term]:
        return exact_terms(self.problem, record["covariance"])


def exact_terms(problem: Problem, covariance: Floats | None = None) -> Iterator[Term]:
    """Each parameter's term. The range of its covariance is added to covariance[end, :, :]."""
    count = len(problem.responses)
    for i, effect in enumerate(effects(problem.system, problem.reach)):
        parameter = problem.parameters[i]
        laws = [member.distribution for member in parameter.family.members]
        x = parameter.deviation(np.array([law.nodes for law in laws]))
        edges = parameter.deviation(np.array([law.edges for law in laws]))
        weights = weights_clear_of(1 + edges * (i < len(problem.system.parts)))
        x = np.where(weights > 0, x, 0.0)

        term = Term(np.empty((len(laws), count)), np.empty((len(laws), count)))
        least, greatest = np.array([np.inf]), np.array([-np.inf])
        step = max(1, _BATCH_VALUES // (count * max(count, x.shape[1])))
        for batch in (slice(start, start + step) for start in range(0, len(laws), step)):
            changes = effect(x[batch])
            term.means[batch] = (weights[batch, None] @ changes)[:, 0]
            scatter = (changes - term.means[batch, None]) * np.sqrt(weights[batch, :, None])
            term.variances[batch] = np.einsum("mnr,mnr->mr", scatter, scatter)
            if covariance is not None:
                matrices = scatter.swapaxes(1, 2) @ scatter
                least = np.minimum(least, matrices.min(axis=0))
                greatest = np.maximum(greatest, matrices.max(axis=0))
        if covariance is not None:
            covariance += [least, greatest]
        yield term
