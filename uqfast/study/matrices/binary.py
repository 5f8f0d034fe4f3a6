"""MATLAB and SciPy files, which SciPy reads."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from uqfast.errors import InputError, listed, unknown
from uqfast.study.matrices.entries import Entries, square_size


def read_npz(content: bytes) -> Entries:
    try:
        matrix = sparse.load_npz(io.BytesIO(content))
    except Exception as error:  # A damaged archive raises errors of many types.
        cause = str(error).partition("<")[0] or type(error).__name__
        raise InputError(f"it is not a matrix from scipy.sparse.save_npz ({cause})") from None
    return _checked(matrix)


def read_mat(content: bytes, variable: str | None) -> Entries:
    from scipy.io import loadmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("it is a MATLAB 7.3 file; save it again with the option '-v7'")
    try:
        found = dict(_matrices(loadmat(io.BytesIO(content))))
    except Exception as error:
        raise InputError(f"it is not a readable MATLAB file ({error})") from None
    if variable is not None:
        if variable not in found:
            raise InputError(unknown("matrix", variable, found))
        return _checked(found[variable])
    square = [name for name, each in found.items() if each.shape[0] == each.shape[1]]
    names = [name for name in square if found[name].shape[0] > 1] or square
    if len(names) != 1:
        choice = f" ({listed(names)}); name one, as in 'file.mat:{names[0]}'" if names else ""
        raise InputError(f"it holds {len(names)} square matrices{choice}")
    return _checked(found[names[0]])


def _matrices(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and "A" in (value.dtype.names or ()) and value.size == 1:
            value = value["A"].item()  # The SuiteSparse collection's structure.
        if getattr(value, "ndim", 0) == 2 and value.dtype.kind in "fiuc":
            yield name, value


def _checked(matrix: Any) -> Entries:
    square_size(matrix.shape[0], matrix.shape[-1])
    if hasattr(matrix, "check_format"):
        try:
            matrix.check_format(full_check=True)  # SciPy otherwise trusts the file's indices.
        except ValueError as error:
            raise InputError(f"its sparse matrix is damaged ({error})") from None
    return Entries.of(matrix)
