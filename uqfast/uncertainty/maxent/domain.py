"""The set in which moments are known to lie: a box or a convex polytope, which may be flat."""

import itertools
from functools import cached_property

import numpy as np

from uqfast.arrays import Bools, Floats
from uqfast.errors import InputError

MOST_VERTICES = 256

_SLACK = 1e-9
_MOST_GRID_POINTS = 100_000


class Domain:
    """Points have local coordinates, in which the domain has full dimension and a size near one."""

    def __init__(self, vertices: Floats) -> None:
        vertices = vertices[np.sort(np.unique(vertices, axis=0, return_index=True)[1])]
        if len(vertices) > MOST_VERTICES:
            raise InputError(f"a domain may have {MOST_VERTICES} vertices at most")
        self.vertices = vertices
        self.centre = vertices[0] + (vertices - vertices[0]).mean(axis=0)
        scales = np.where(np.ptp(vertices, axis=0) > 0, np.ptp(vertices, axis=0), 1.0)
        local, sizes, axes = np.linalg.svd((vertices - self.centre) / scales, full_matrices=False)
        self.dimension = int((sizes > _SLACK).sum())
        stretch = np.abs(local[:, : self.dimension]).max(axis=0)
        self._corners = local[:, : self.dimension] / stretch
        self.axes = (sizes[: self.dimension] * stretch)[:, None] * axes[: self.dimension] * scales
        self._to_local = (axes[: self.dimension] / scales).T / (sizes[: self.dimension] * stretch)
        self.faces = self._faces()
        """Rows [normal, offset], with normal · t + offset <= 0 inside."""
        is_inner = (self._heights(self._corners) < -_SLACK).all(axis=1)
        if self.dimension and is_inner.any():
            inner = vertices[is_inner.argmax()].tolist()
            raise InputError(f"the domain is not convex: its vertex {inner} lies inside the others")

    @classmethod
    def box(cls, bounds: list[tuple[float, float]]) -> "Domain":
        return cls(np.array(list(itertools.product(*bounds))))

    def _faces(self) -> Floats:
        if self.dimension == 0:
            return np.zeros((0, 1))
        if self.dimension == 1:
            return np.array([[1.0, -self._corners.max()], [-1.0, self._corners.min()]])
        from scipy.spatial import ConvexHull

        faces = ConvexHull(self._corners).equations
        return faces[np.unique(faces.round(9), axis=0, return_index=True)[1]]

    def _heights(self, local: Floats) -> Floats:
        return local @ self.faces[:, :-1].T + self.faces[:, -1]

    def local(self, moments: Floats) -> Floats:
        return (moments - self.centre) @ self._to_local

    def moments(self, local: Floats) -> Floats:
        """A point that is outside by rounding is drawn back toward the centre."""
        reach = np.max(-(local @ self.faces[:, :-1].T) / self.faces[:, -1], axis=-1, initial=1.0)
        return self.centre + local / np.asarray(reach)[..., None] @ self.axes

    def holds(self, moments: Floats) -> Bools:
        """For a flat domain, whether it holds their projection."""
        return np.asarray((self._heights(self.local(moments)) <= _SLACK).all(axis=1))

    @cached_property
    def edges(self) -> list[tuple[int, int]]:
        """Pairs of vertices. In two dimensions they go round the boundary."""
        if self.dimension == 2:
            order = np.argsort(np.arctan2(self._corners[:, 1], self._corners[:, 0])).tolist()
            return list(zip(order, order[1:] + order[:1], strict=True))
        touches = np.abs(self._heights(self._corners)) < _SLACK
        pairs = itertools.combinations(range(len(self.vertices)), 2)
        return [
            (i, j) for i, j in pairs if (touches[i] & touches[j]).sum() >= self.dimension - 1
        ] or [(0, 0)]

    def outline(self, steps: int) -> Floats:
        """[edge, step, moment]: steps + 1 points along each edge."""
        starts, stops = (self.vertices[list(ends)] for ends in zip(*self.edges, strict=True))
        return np.linspace(starts, stops, steps + 1, axis=1)

    def grid(self, side: int) -> Floats:
        """Evenly spread points inside, about as many as a square of that side has."""
        if not self.dimension:
            return self.centre[None]
        local = even_grid(self._corners.min(axis=0), self._corners.max(axis=0), side)
        return np.vstack(
            [self.centre + local[(self._heights(local) <= 0).all(axis=1)] @ self.axes, self.centre]
        )


def even_grid(lower: Floats, upper: Floats, side: int) -> Floats:
    """The centres of the cells of a box: `side` along each axis, and fewer above two dimensions."""
    if len(lower) > 2:
        side = max(3, round(min(4 * side**2, _MOST_GRID_POINTS) ** (1 / len(lower))))
    steps = (np.arange(side) + 0.5) / side
    return lower + (upper - lower) * np.array(list(itertools.product(steps, repeat=len(lower))))
