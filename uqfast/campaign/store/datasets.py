"""Whole datasets through h5py's low-level interface.

Its high-level one costs 0.1 to 0.2 ms a dataset, which adds up to a tenth of a short run.
"""

from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5p, h5s, h5t
from numpy.typing import NDArray

TEXT = h5py.string_dtype()


def fetch(file: h5py.File, name: str) -> NDArray[Any]:
    """Text comes as bytes."""
    dataset = h5d.open(file.id, name.encode())
    values = np.empty(dataset.shape, dataset.dtype)
    if values.size:
        dataset.read(h5s.ALL, h5s.ALL, values)
    return values


def reserve(file: h5py.File, name: str, shape: tuple[int, ...], kind: np.dtype[Any]) -> Any:
    """A contiguous dataset that has its place in the file, but no content yet."""
    link, layout = h5p.create(h5p.LINK_CREATE), h5p.create(h5p.DATASET_CREATE)
    link.set_create_intermediate_group(True)
    layout.set_alloc_time(h5d.ALLOC_TIME_EARLY)
    layout.set_obj_track_times(False)
    if not kind.hasobject:  # HDF5 insists on clearing the references to text.
        layout.set_fill_time(h5d.FILL_TIME_NEVER)
    stored, space = h5t.py_create(kind, logical=True), h5s.create_simple(shape)
    return h5d.create(file.id, name.encode(), stored, space, dcpl=layout, lcpl=link)


def put(file: h5py.File, name: str, values: NDArray[Any]) -> None:
    reserve(file, name, values.shape, values.dtype).write(h5s.ALL, h5s.ALL, values)
