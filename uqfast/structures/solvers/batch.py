"""The lane-batched banded solver, for users' own matrices."""

import numpy as np
from numpy.typing import ArrayLike

from uqfast.arrays import Floats
from uqfast.errors import InputError, SolveError
from uqfast.kernels.banded import Profile, solve_batch
from uqfast.kernels.lanes import LANES, aligned
from uqfast.structures.solvers.banded import scratch_for


def solve_banded(bands: ArrayLike, sides: ArrayLike) -> Floats:
    """Solve many symmetric positive definite banded systems A x = b of one size.

    Args:
        bands: Shape (systems, half-bandwidth + 1, n), with bands[s, i - j, j] = A[s, i, j] for
            i >= j: the lower form of `scipy.linalg.solveh_banded`.
        sides: Shape (systems, n), or (systems, n, k) for k right-hand sides each.

    Returns:
        The solutions, shaped like `sides`.

    Raises:
        InputError: The shapes disagree, or a value is complex.
        SolveError: A matrix is not positive definite, or a value is not finite.
    """
    if np.iscomplexobj(bands) or np.iscomplexobj(sides):
        raise InputError("solve_banded takes real matrices and right-hand sides only")
    bands = np.ascontiguousarray(bands, dtype=np.float64)
    sides = np.ascontiguousarray(sides, dtype=np.float64)
    well_shaped = bands.ndim == 3 and sides.ndim in (2, 3) and 0 not in bands.shape[1:]
    if not well_shaped or sides.shape[:2] != bands.shape[::2]:
        raise InputError(
            "bands must have shape (systems, half-bandwidth + 1, n) and sides (systems, n) or "
            f"(systems, n, k), not {bands.shape} and {sides.shape}"
        )
    _, band_count, size = bands.shape
    profile = Profile.covering(np.maximum(np.arange(size) - band_count + 1, 0))
    work = aligned(profile.entries + profile.firsts.size, LANES)
    columns = sides if sides.ndim == 3 else sides[..., None]
    out = np.empty_like(columns)
    failed = solve_batch(profile, bands, columns, work, scratch_for(profile), out)
    if failed >= 0:
        raise SolveError(f"matrix {failed} is not positive definite")
    for failed in np.flatnonzero(~np.isfinite(out).all(axis=(1, 2)))[:1]:
        raise SolveError(f"system {failed} has no finite solution: it holds NaN or overflows")
    return out.reshape(sides.shape)
