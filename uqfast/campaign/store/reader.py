"""Reading a result file, which a run may be writing at the same time."""

import io
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cache, partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from uqfast.analyses.rows import SHARES, Bounds
from uqfast.arrays import Bools, Floats
from uqfast.campaign.store.datasets import fetch
from uqfast.campaign.store.layout import (
    ATTAINED,
    FORMAT,
    FORMAT_VERSION,
    JSON_FIELDS,
    Extent,
    Header,
    Shard,
    State,
    TaskEntry,
)
from uqfast.errors import InputError, located

Source = Path | bytes
"""A result file, or its content."""


@dataclass(frozen=True)
class Contents:
    header: Header
    states: list[State]
    items_done: Bools
    seconds: list[float]
    """The time spent on each task so far."""
    notes: list[list[str]]
    """Each finished task's warnings, or a failed task's cause."""
    bounds: list[list[Bounds]]
    shares: list[Floats | None]
    extents: dict[str, Extent]

    @classmethod
    def blank(cls, header: Header, extents: dict[str, Extent]) -> "Contents":
        """Of a file that was just laid out."""
        done, count = np.zeros(header.ends[0], dtype=bool), len(header.tasks)
        nothing: list[Any] = [[]] * count
        return cls(
            header,
            header.first_states,
            done,
            [0.0] * count,
            nothing,
            nothing,
            [None] * count,
            extents,
        )


@contextmanager
def _opened(source: Source) -> Iterator[h5py.File]:
    with located(source if isinstance(source, Path) else "results"):
        try:
            # Python opens the file, so that HDF5 takes no lock on it.
            stream = source.open("rb") if isinstance(source, Path) else io.BytesIO(source)
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror}") from None
        try:
            with stream, h5py.File(stream, "r") as file:
                _require_known_format(file)
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError) as error:
            if "signature not found" in str(error):
                raise InputError("it is not an HDF5 file, so it holds no results") from None
            damage = "truncated" if "truncated" in str(error) else f"damaged ({error})"
            raise InputError(
                f"the file is {damage}; copy it again, or run the study anew"
            ) from None


def _require_known_format(file: h5py.File) -> None:
    if str(file.attrs.get("format")) != FORMAT:
        raise InputError("it is an HDF5 file, but not one that uqfast wrote")
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade uqfast"
        )


def read(source: Source, with_extents: bool = False) -> Contents:
    with _opened(source) as file:
        header = _read_header(file)
        # The markers are read first: whatever they show was written before them.
        states = [State(state) for state in fetch(file, "outcomes/state")]
        done = fetch(file, "items/done") != 0
        item_seconds = np.where(done, fetch(file, "items/seconds"), 0.0)
        owners = np.repeat(np.arange(len(states)), [task.held for task in header.tasks])
        seconds = np.bincount(owners, item_seconds, len(states)).astype(float)
        has_outcome = (np.array(states) == State.DONE) & (header.shard is None)
        seconds += np.where(has_outcome, fetch(file, "outcomes/seconds"), 0.0)
        notes = [
            _text(text).splitlines() if state else []
            for state, text in zip(states, fetch(file, "outcomes/notes"), strict=True)
        ]
        rows = fetch(file, "rows")
        whole = cache(partial(fetch, file))

        def per_row(task: TaskEntry, name: str) -> Floats:
            return whole(task.array_path(name))[_share(task, name)]

        pairs = list(zip(header.tasks, has_outcome, strict=True))
        shares = [per_row(t, SHARES) if has and SHARES in t.arrays else None for t, has in pairs]
        bounds = [_bounds(t, rows, per_row(t, ATTAINED)) if has else [] for t, has in pairs]
        extents = {
            name: Extent(file[name].id.get_offset() or 0, shape, kind)
            for name, shape, kind in (header.datasets() if with_extents else ())
        }
    return Contents(header, states, done, seconds.tolist(), notes, bounds, shares, extents)


def read_array(source: Source, task: TaskEntry, name: str) -> Floats:
    with _opened(source) as file:
        return file[task.array_path(name)][_share(task, name)]


def read_illustrations(source: Source) -> dict[str, Any]:
    with _opened(source) as file:
        return {"structure": {}, "fits": [], **json.loads(fetch(file, "illustrations").item())}


def read_sources(source: Source) -> dict[str, bytes]:
    with _opened(source) as file:
        kept = file.get("sources", {}).values()
        return {json.loads(each.attrs["name"]): each[()].tobytes() for each in kept}


def _share(task: TaskEntry, array: str) -> tuple[Any, ...]:
    """Its case, without what pads that to the largest one."""
    return task.case, *map(slice, task.arrays[array])


def _text(content: bytes) -> str:
    return content.decode(errors="ignore")


def _read_header(file: h5py.File) -> Header:
    def cell(value: Any, kind: Any) -> Any:
        if kind is str:
            return _text(value)
        return value if kind in (int, float, bool) else json.loads(value)

    columns = fields(TaskEntry)
    table = fetch(file, "tasks")[[each.name for each in columns]].tolist()
    texts = {name: json.loads(fetch(file, name).item()) for name in JSON_FIELDS}
    return Header(
        fingerprint=str(file.attrs["fingerprint"]),
        study=_text(fetch(file, "study").item()),
        cases=[json.loads(each) for each in fetch(file, "cases")],
        coordinates=[json.loads(each) for each in fetch(file, "coordinates")],
        tasks=[TaskEntry(*map(cell, row, (each.type for each in columns))) for row in table],
        name_bytes=file["rows"].dtype["response"].itemsize,
        shard=Shard(*map(int, file.attrs["shard"])) if "shard" in file.attrs else None,
        **texts,
    )


def _bounds(task: TaskEntry, rows: NDArray[Any], places: Floats) -> list[Bounds]:
    own = rows[task.first_row : task.first_row + task.rows].tolist()
    return [
        Bounds(
            _text(response),
            _text(quantity),
            lower,
            upper,
            _text(kind),  # type: ignore[arg-type]
            None if math.isnan(at) else at,
            None if np.isnan(errors).all() else (float(errors[0]), float(errors[1])),
            resolution,
            None if np.isnan(place).all() else place,
            _text(remark),
        )
        for (
            _,
            response,
            quantity,
            at,
            lower,
            upper,
            kind,
            errors,
            resolution,
            remark,
        ), place in zip(own, places, strict=True)
    ]
