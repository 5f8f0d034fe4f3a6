"""One case of a study, as the methods see it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from uqfast.arrays import Floats, Ints, Sparse
from uqfast.structures.system import ParametricSystem
from uqfast.uncertainty.family import Family

Values = TypeVar("Values", float, Floats)


@dataclass(frozen=True, eq=False)
class Parameter:
    name: str
    place: str
    """Where the study defines it."""
    family: Family
    """What is known of the variable, in the user's terms."""
    unit: float
    """The change of the variable that raises the system's parameter by one."""

    def deviation(self, values: Values) -> Values:
        """The system's parameter, for values of the user's variable."""
        return (values - self.family.centre) / self.unit

    @property
    def likely_deviations(self) -> Floats:
        return self.deviation(np.array(self.family.likely_range))


class Resistance(NamedTuple):
    """A lognormal capacity, against which the magnitude of a response is judged."""

    mean: float
    std: float


class Response(NamedTuple):
    name: str
    resistance: Resistance | None = None
    barriers: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Problem:
    system: ParametricSystem
    parameters: tuple[Parameter, ...]
    """In the system's order: those of stiffness, then those of loads."""
    responses: tuple[Response, ...]
    shares: Sparse
    """Each uncertain modulus is its central value times 1 + shares · x; equal rows are merged."""

    @property
    def stiffness_parameters(self) -> tuple[Parameter, ...]:
        return self.parameters[: len(self.system.parts)]

    @cached_property
    def coordinates(self) -> tuple[str, ...]:
        """The names of the numbers that are known only to within intervals."""
        pairs = ((each.name, key) for each in self.parameters for key in each.family.keys)
        return tuple(f"{name}.{key}" if key else name for name, key in pairs)

    def locate(self, picks: Ints) -> Floats:
        """[vertex, coordinate] for the vertices that take option picks[vertex, parameter]."""
        families = [each.family for each in self.parameters]
        chosen = (zip(families, row, strict=True) for row in picks)
        return np.array(
            [[c for f, k in pairs for c in f.vertices[k].coordinates] for pairs in chosen]
        )

    @cached_property
    def reach(self) -> Floats:
        """[parameter, end]: the range of each of the system's parameters, bar negligible tails."""
        return np.array([each.likely_deviations for each in self.parameters]).reshape(-1, 2)

    @cached_property
    def resolution(self) -> Floats:
        """The size below which each response is rounding noise."""
        return self.system.resolution(np.abs(self.reach[len(self.system.parts) :]).max(axis=1))

    def weakest_moduli(self, least: Floats) -> Floats:
        """The least ratio of each modulus to its central value, while the x are above `least`."""
        return 1 + self.shares @ np.minimum(least[: len(self.system.parts)], 0)
