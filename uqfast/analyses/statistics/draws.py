"""The values that the parameters take at their vertices, sample by sample."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from uqfast.analyses.problem import Problem
from uqfast.analyses.statistics.inputs import StatisticsSettings
from uqfast.arrays import Floats
from uqfast.errors import SolveError, listed
from uqfast.uncertainty import quantile_table
from uqfast.uncertainty.sampling import SAMPLERS, rounding_note

_DRAWN_VALUES = 2**16  # Enough to make NumPy's overhead small, few enough to stay in cache.


class Draws:
    """Common random numbers: all vertices of a parameter turn the same uniform into a value."""

    def __init__(self, problem: Problem, settings: StatisticsSettings) -> None:
        self._problem = problem
        random = [each.name for each in problem.parameters if each.family.is_random]
        self.sampler = SAMPLERS[settings.sampling](settings.seed, random, settings.samples)
        # Like parameters are drawn together, or Python's overhead would keep threads waiting.
        alike = groupby(problem.parameters, lambda each: (each.family, each.unit))
        self._groups = [(family, unit, len(list(members))) for (family, unit), members in alike]
        laws = [v.distribution for each in problem.parameters for v in each.family.vertices]
        self._rows = len(laws)
        self._uses_tables = self.sampler.samples >= quantile_table.LEAST_VALUES
        ceiling = quantile_table.SECONDS_PER_VALUE if self._uses_tables else math.inf
        self.seconds_per_sample = sum(min(law.seconds_per_value, ceiling) + 2e-9 for law in laws)
        possible = [each.deviation(each.family.support[0]) for each in problem.parameters]
        self._can_vanish = bool((problem.weakest_moduli(np.array(possible)) <= 0).any())
        self.notes = rounding_note(settings.samples, self.sampler)

    def batches(self, replicate: int, samples: range, batch: int) -> Iterator[Floats]:
        """values[row, sample] for `batch` samples at a time, in the solvers' order of rows."""
        step = batch * max(1, _DRAWN_VALUES // max(self._rows, 1) // batch)
        for start in range(samples.start, samples.stop, step):
            values = self._draw(replicate, start, min(start + step, samples.stop))
            for offset in range(0, values.shape[1], batch):
                yield values[:, offset : offset + batch]

    def _draw(self, replicate: int, start: int, stop: int) -> Floats:
        uniforms = self.sampler.draw(replicate, start, stop)
        values = np.empty((self._rows, stop - start))
        least = np.zeros(len(self._problem.parameters))
        row = stream = parameter = 0
        for family, unit, count in self._groups:
            options = len(family.vertices)
            own = values[row : row + count * options].reshape(count, options, -1)
            drawn = uniforms[stream : stream + count] if family.is_random else np.array([[0.5]])
            for k, (_, law) in enumerate(family.vertices):
                is_tabulated = self._uses_tables and law.gains_from_table
                quantiles = (law.tabulated_quantile if is_tabulated else law.quantile)(
                    drawn.ravel()
                )
                np.subtract(quantiles.reshape(drawn.shape), family.centre, out=own[:, k])
            if unit != 1:
                own /= unit
            if self._can_vanish:
                least[parameter : parameter + count] = own.min(axis=(1, 2))
            row, parameter = row + count * options, parameter + count
            stream += count * family.is_random
        if self._can_vanish and (self._problem.weakest_moduli(least) <= 0).any():
            weakest = self._problem.shares[[self._problem.weakest_moduli(least).argmin()]].tocoo()
            raise SolveError(
                f"a sample of {listed(self._problem.parameters[i].name for i in weakest.col)} "
                "makes a modulus negative, and no sample may be dropped; use a law that stays "
                "clear of zero, such as truncated-normal"
            )
        return values
