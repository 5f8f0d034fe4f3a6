"""Random loads. Every density here is one-sided and per rad/s."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from uqfast.arrays import Complexes, Floats
from uqfast.errors import InputError


class Spectrum(ABC):
    """The cross-spectral density of the amplitudes of some load patterns."""

    is_known_smooth: ClassVar[bool] = True
    """Whether `breaks` and `poles` are all the places where it varies quickly."""

    @abstractmethod
    def __call__(self, omega: Floats) -> Floats | Complexes:
        """G[frequency, pattern, pattern]."""

    @property
    def breaks(self) -> Floats:
        """Rising frequencies. It is zero outside them, and may have a kink or a jump at each."""
        return np.array([0.0, math.inf])

    @property
    def poles(self) -> Complexes:
        return np.zeros(0, dtype=complex)

    def intensity(self, omega: Floats) -> Floats:
        return np.trace(self(omega), axis1=1, axis2=2).real


@dataclass(frozen=True)
class WhiteNoise(Spectrum):
    level: float

    def __call__(self, omega: Floats) -> Floats:
        return np.full((len(omega), 1, 1), self.level)


@dataclass(frozen=True)
class Tabulated(Spectrum):
    frequencies: Floats
    densities: Floats

    def __call__(self, omega: Floats) -> Floats:
        return np.interp(omega, self.frequencies, self.densities, 0.0, 0.0)[:, None, None]

    @property
    def breaks(self) -> Floats:
        return np.unique(self.frequencies)


@dataclass(frozen=True)
class KanaiTajimi(Spectrum):
    """White noise at the bedrock, filtered by a layer of soil."""

    level: float
    frequency: float
    damping: float

    def __call__(self, omega: Floats) -> Floats:
        ratio = (omega / self.frequency) ** 2
        viscous = 4 * self.damping**2 * ratio
        return (self.level * (1 + viscous) / ((1 - ratio) ** 2 + viscous))[:, None, None]

    @property
    def poles(self) -> Complexes:
        root = np.sqrt(complex(1 - self.damping**2))
        return self.frequency * (1j * self.damping + np.array([root, -root]))


@dataclass(frozen=True)
class Davenport(Spectrum):
    """Gust speeds at some heights: Eq. 54 of Muscolino, Santoro and Sofi (2016), in SI units."""

    heights: Floats
    speeds: Floats
    speed_10m: float
    roughness: float
    decay: float

    @property
    def _time_scale(self) -> float:
        return 600 / (math.pi * self.speed_10m)

    def __call__(self, omega: Floats) -> Floats:
        scale = self._time_scale
        density = 4 * self.roughness * (self.speed_10m * scale) ** 2 * omega
        density /= (1 + (scale * omega) ** 2) ** (4 / 3)
        distances = np.abs(np.subtract.outer(self.heights, self.heights))
        speeds = np.add.outer(self.speeds, self.speeds)
        lags = self.decay * distances / (math.pi * np.where(speeds > 0, speeds, 1.0))
        return density[:, None, None] * np.exp(-omega[:, None, None] * lags)

    @property
    def poles(self) -> Complexes:
        return np.array([1j / self._time_scale])


@dataclass(frozen=True)
class Given(Spectrum):
    """A user's function of one frequency, in `unit` rad/s, to be multiplied by `scale`."""

    function: Callable[[float], Any]
    size: int
    unit: float
    scale: float
    edges: Floats

    is_known_smooth = False

    def __call__(self, omega: Floats) -> Complexes:
        matrices = np.zeros((len(omega), self.size, self.size), dtype=complex)
        for k in np.flatnonzero((omega >= self.edges[0]) & (omega <= self.edges[-1])):
            matrices[k] = self._at(omega[k] / self.unit)
        return matrices * complex(self.scale)

    def _at(self, frequency: float) -> Complexes:
        matrix = np.asarray(self.function(frequency), dtype=complex)
        place = f"excitation.psd: at frequency {frequency:.6g} it"
        if matrix.size != self.size**2 or (self.size > 1 and matrix.ndim != 2):
            raise InputError(f"{place} has shape {matrix.shape}, not ({self.size}, {self.size})")
        matrix = matrix.reshape(self.size, self.size)
        if not np.isfinite(matrix).all():
            raise InputError(f"{place} is not finite")
        allowed = 1e-9 * np.abs(matrix).max()
        if np.abs(matrix - matrix.conj().T).max() > allowed:
            raise InputError(f"{place} is not Hermitian")
        if np.linalg.eigvalsh(matrix)[0] < -allowed:
            raise InputError(f"{place} has a negative eigenvalue, which no spectral density has")
        return matrix

    @property
    def breaks(self) -> Floats:
        return self.edges


@dataclass(frozen=True)
class Excitation:
    spectrum: Spectrum
    patterns: Floats
    """[DOF, pattern]."""
    mean: Floats


def factor(densities: Floats | Complexes) -> tuple[Complexes, float]:
    """L[frequency] with L Lᴴ = G, and the relative size of any negative part that it leaves out."""
    values, vectors = np.linalg.eigh(densities)
    largest = np.maximum(values[:, -1:], 1e-300)
    needed = np.append((values > 1e-15 * largest).any(axis=0)[:-1], True)
    roots = vectors * np.sqrt(np.maximum(values, 0.0))[:, None, :]
    return roots[..., needed].astype(complex), float(-(values / largest).min())
