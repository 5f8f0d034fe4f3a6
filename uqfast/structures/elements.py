"""Bars and Euler-Bernoulli beams, for many elements at once.

An element's stiffness is k = Bᵀ B, where each row of B is one deformation mode, weighted by the
root of its stiffness. Every element type is a space beam with some modes and DOFs left out.
"""

import math
from dataclasses import dataclass

import numpy as np

from uqfast.arrays import Floats

DOFS = ("ux", "uy", "uz", "rx", "ry", "rz")
FORCES = ("axial", "shear_y", "shear_z", "torque", "moment_y", "moment_z")
"""Local end forces, in the order of the DOFs that they work on."""

UX, UY, UZ, RX, RY, RZ = range(6)
_FAR = 6  # Added to a DOF for the second node.


@dataclass(frozen=True)
class ElementType:
    dimensions: int
    dofs: tuple[int, ...]
    modes: int

    @property
    def bends(self) -> bool:
        return self.modes > 1


ELEMENT_TYPES = {
    "truss2d": ElementType(2, (UX, UY), 1),
    "truss3d": ElementType(3, (UX, UY, UZ), 1),
    "frame2d": ElementType(2, (UX, UY, RZ), 3),
    "frame3d": ElementType(3, (UX, UY, UZ, RX, RY, RZ), 6),
}


@dataclass(frozen=True)
class Sections:
    """One entry per element. A property that the element type does not use is zero."""

    modulus: Floats
    area: Floats
    inertia_y: Floats
    inertia_z: Floats
    torsion_constant: Floats
    poisson: Floats
    density: Floats
    up: Floats
    """A direction in the local x-z plane, or zeros for the default."""


def local_axes(directions: Floats, up: Floats) -> Floats:
    """Rows x, y, z of each element's axes. They are NaN where `up` lies along the element."""
    vertical = np.hypot(directions[:, 0], directions[:, 1]) < 1e-6
    default = np.where(vertical[:, None], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0])
    up = np.where(up.any(axis=1, keepdims=True), up, default)
    y = np.cross(up / np.linalg.norm(up, axis=1, keepdims=True), directions)
    sine = np.linalg.norm(y, axis=1, keepdims=True)
    y /= np.where(sine < 1e-7, np.nan, sine)
    return np.stack([directions, y, np.cross(directions, y)], axis=1)


def to_global(local: Floats, axes: Floats) -> Floats:
    """Turn the last axis of local[element, ..., 12] from local into global components."""
    return (local.reshape(len(axes), math.prod(local.shape[1:]) // 3, 3) @ axes).reshape(
        local.shape
    )


def deformation_modes(sections: Sections, lengths: Floats, count: int) -> Floats:
    """B[element, mode, local DOF]: stretch, bending about z (two), about y (two), and twist."""
    modes = np.zeros((len(lengths), 6, 12))
    per_length = sections.modulus / lengths

    def difference(mode: int, dof: int, weight: Floats) -> None:
        modes[:, mode, dof], modes[:, mode, _FAR + dof] = -weight, weight

    difference(0, UX, np.sqrt(per_length * sections.area))
    planes = ((1, RZ, UY, 1, sections.inertia_z), (3, RY, UZ, -1, sections.inertia_y))
    for mode, rotation, deflection, sign, inertia in planes:
        difference(mode, rotation, np.sqrt(per_length * inertia))
        # Both end rotations, measured from the chord.
        weight = np.sqrt(3 * per_length * inertia)
        modes[:, mode + 1, rotation] = modes[:, mode + 1, _FAR + rotation] = weight
        difference(mode + 1, deflection, -2 * sign * weight / lengths)
    twist = per_length * sections.torsion_constant / (2 + 2 * sections.poisson)
    difference(5, RX, np.sqrt(twist))
    return modes[:, :count]


def equivalent_loads(intensity: Floats, lengths: Floats, bends: bool) -> Floats:
    """Local nodal loads [element, 12] for a uniform local load intensity[element, 3]."""
    loads = np.zeros((len(lengths), 12))
    loads[:, :3] = loads[:, _FAR : _FAR + 3] = intensity * lengths[:, None] / 2
    if bends:
        loads[:, RZ] = intensity[:, UY] * lengths**2 / 12
        loads[:, RY] = -intensity[:, UZ] * lengths**2 / 12
        loads[:, [_FAR + RY, _FAR + RZ]] = -loads[:, [RY, RZ]]
    return loads


_BENDING_MASS = (
    np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
)
_LINEAR_MASS = np.array([[2, 1], [1, 2]]) / 6


def mass_modes(sections: Sections, lengths: Floats, bends: bool) -> Floats:
    """R[element, 12, local DOF], where Rᵀ R is the consistent mass, without rotary inertia."""
    roots = np.zeros((len(lengths), 12, 12))
    per_area = sections.density * lengths

    def place(dofs: list[int], shape: Floats, mass: Floats, scales: Floats | float = 1.0) -> None:
        rows, columns = np.ix_(dofs, dofs)
        roots[:, rows, columns] = (
            np.sqrt(mass)[:, None, None] * np.linalg.cholesky(shape).T * scales
        )

    for dof in (UX,) if bends else (UX, UY, UZ):
        place([dof, _FAR + dof], _LINEAR_MASS, per_area * sections.area)
    if bends:
        place([RX, _FAR + RX], _LINEAR_MASS, per_area * (sections.inertia_y + sections.inertia_z))
        for deflection, rotation, sign in ((UY, RZ, 1), (UZ, RY, -1)):
            scales = np.tile(np.column_stack([np.ones_like(lengths), sign * lengths]), 2)[:, None]
            dofs = [deflection, rotation, _FAR + deflection, _FAR + rotation]
            place(dofs, _BENDING_MASS, per_area * sections.area, scales)
    return roots
