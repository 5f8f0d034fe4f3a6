"""What any type of model gives a problem: its central stiffness, parts, loads and responses."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

from uqfast.arrays import Floats, Sparse
from uqfast.structures.factorisation import Factorisation
from uqfast.structures.framework import Load
from uqfast.structures.parts import Part
from uqfast.study.matrices import MatrixSource
from uqfast.study.schema import Dof, LoadTable, ResponseTable


class Scaling(NamedTuple):
    """What a study's parameter does to the central stiffness."""

    name: str
    target: Literal["all"] | tuple[int, ...] | MatrixSource
    """The ids of its elements, or its part of the matrix."""
    each: bool
    absolute: bool
    """Whether `central` comes from a `value`, and not from a `fluctuation`."""
    central: float


class Output(NamedTuple):
    """One response's share of a parametric system; `offsets` has a term for each load."""

    column: Sparse
    gains: Floats
    offsets: Floats


class Assembly(ABC):
    factorisation: Factorisation
    parts: tuple[Part, ...]
    names: list[tuple[str, str]]
    """For each part, its parameter's name and that of the study's table for it."""
    shares: Sparse
    """[modulus, parameter], with one row for all the moduli that follow the same parameters."""
    notes: list[str]

    @abstractmethod
    def load(self, table: LoadTable) -> Load: ...

    @abstractmethod
    def output(self, table: ResponseTable, loads: list[Load]) -> Output: ...

    @abstractmethod
    def nominal_stiffness(self) -> Sparse:
        """The stiffness as the model gives it, before any parameter is centred."""

    @abstractmethod
    def mass(self) -> Sparse: ...

    @abstractmethod
    def dofs_at(self, nodes: Literal["all"] | Sequence[int], direction: str) -> list[Dof]: ...

    @abstractmethod
    def unit_loads(self, dofs: Sequence[Dof]) -> Sparse:
        """A column for each of `dofs`; it is empty where a support holds the DOF."""

    @abstractmethod
    def inertia_forces(self, dofs: Sequence[Dof]) -> Floats:
        """The forces that give `dofs`, supported or not, a unit acceleration together."""

    @abstractmethod
    def heights(self, dofs: Sequence[Dof]) -> Floats: ...
