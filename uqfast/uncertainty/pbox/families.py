"""P-boxes as the parameters of a study."""

from collections.abc import Callable
from dataclasses import dataclass

from uqfast.uncertainty.distributions import point
from uqfast.uncertainty.family import Family, Member
from uqfast.uncertainty.pbox.box import FOCAL_ELEMENTS, TAIL, PBox

Discretise = Callable[..., PBox]
"""From the keywords `focal_elements` and `tail` to a p-box."""


@dataclass(frozen=True, eq=False)
class FreeFamily(Family):
    """Every distribution within a p-box. Its vertices only mark its support."""

    discretise: Discretise

    @classmethod
    def of(cls, discretise: Discretise) -> "FreeFamily":
        box = discretise(focal_elements=FOCAL_ELEMENTS, tail=TAIL)
        ends = Family.interval(box.lower[0], box.upper[-1])
        vertices = tuple(Member((), each.distribution) for each in ends.vertices)
        return cls((), vertices, (), point(box.mean().mid), ends.envelope, discretise)

    @property
    def is_interval(self) -> bool:
        return False


def as_pbox(family: Family, focal_elements: int, tail: float) -> PBox:
    if isinstance(family, FreeFamily):
        return family.discretise(focal_elements=focal_elements, tail=tail).condense(focal_elements)
    return PBox.from_distribution(family, focal_elements=focal_elements, tail=tail)
