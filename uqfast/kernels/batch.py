"""The banded solver on matrices that are given in memory, a row for each system."""

from collections.abc import Callable
from typing import NamedTuple

from uqfast.arrays import Floats, Ints
from uqfast.kernels.banded import Profile, factor, substitute
from uqfast.kernels.jit import inlined, kernel
from uqfast.kernels.lanes import LANES, load, splat, store, total
from uqfast.kernels.pivots import first_not_positive
from uqfast.kernels.tiles import TILE, tile_to_lanes, tile_to_rows


class Loading(NamedTuple):
    """How one system's numbers get into the workspace, a tile at a time."""

    tiles: Ints
    """The flat positions at which tiles start."""
    targets: Ints
    """The vector of the workspace for each flat position."""
    tile_targets: Ints


def _by_tiles(move: Callable[..., None]) -> Callable[..., bool]:
    @inlined
    def move_all(rows: Floats, first: int, loading: Loading, work: Floats) -> bool:
        """Move a vector of rows, unless they are too few or too short for tiles; say if it did."""
        systems, length = rows.shape
        if first + LANES > systems or length < TILE:
            return False
        for tile in range(loading.tiles.size):
            for lane in range(0, LANES, TILE):
                at = (first + lane) * length + loading.tiles[tile]
                move(rows, at, length, work, loading.tile_targets[tile], lane)
        return True

    return move_all


_load_tiles, _unload_tiles = _by_tiles(tile_to_lanes), _by_tiles(tile_to_rows)


@inlined
def _load(rows: Floats, first: int, loading: Loading, work: Floats) -> None:
    """Rows from `first` on, the last of which fills any lanes that are left."""
    if not _load_tiles(rows, first, loading, work):
        for offset in range(LANES):
            for at in range(rows.shape[1]):
                work[loading.targets[at], offset] = rows[min(first + offset, len(rows) - 1), at]


@inlined
def _unload(rows: Floats, first: int, loading: Loading, work: Floats) -> None:
    if not _unload_tiles(rows, first, loading, work):
        for offset in range(min(LANES, len(rows) - first)):
            for at in range(rows.shape[1]):
                rows[first + offset, at] = work[loading.targets[at], offset]


@kernel
def solve_batch(
    profile: Profile,
    bands: Floats,
    sides: Floats,
    loadings: tuple[Loading, Loading],
    blanks: Ints,
    lines: Ints,
    work: Floats,
    scratch: Floats,
    out: Floats,
) -> tuple[int, bool]:
    """Solve bands[system, :] for sides[column, system, :].

    Return a system that lost a pivot, or -1; and whether all solutions are finite.

    `blanks` are the vectors of the workspace that no number is loaded into, and `lines` the
    positions of the cache lines that one vector of systems needs.
    """
    columns, systems, size = sides.shape
    side, poison = profile.entries, splat(0.0)
    for start in range(0, systems, LANES):
        for entry in blanks:
            store(work, entry, splat(1.0 if entry == side - 1 else 0.0))
        _load(bands, start, loadings[0], work)
        coming = bands[start + LANES :]
        wanted = lines[: lines.size * (coming.shape[0] >= LANES)]
        lost = first_not_positive(factor(profile, work, scratch, coming, wanted))
        if lost >= 0:
            return start + lost, False
        for column in range(columns):
            _load(sides[column], start, loadings[1], work)
            substitute(profile, work)
            _unload(out[column], start, loadings[1], work)
            for i in range(size):
                poison += load(work, side + i) - load(work, side + i)
    return -1, total(poison) == 0.0
