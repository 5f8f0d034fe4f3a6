"""Harwell-Boeing and Rutherford-Boeing files. SciPy reads only the unsymmetric ones."""

import re
from collections.abc import Iterator

import numpy as np

from uqfast.errors import InputError
from uqfast.study.matrices.entries import Entries, square_size

_SIZES = re.compile(r"\s*([rcpiq][suhzr][ae])" + r"\s+([0-9]{1,18})" * 3, re.IGNORECASE)
_FORMAT = re.compile(r"\((?:([+-]?\d{1,2})P,?)?(\d{0,4})(?:I|ES?|D|F|G)(\d{1,3})[.\dE]*\)")
# Fortran drops the E of an exponent that has three digits.
_REAL = re.compile(r"([+-]?(?:\d+\.\d*|\.\d+|\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?", re.ASCII)


def recognises(text: str) -> bool:
    lines = text.split("\n", 3)
    return len(lines) == 4 and bool(_SIZES.match(lines[2]))


def read(text: str) -> Entries:
    lines = text.upper().split("\n")
    sizes = _SIZES.match(lines[2])
    assert sizes is not None
    kind, (rows, columns, count) = sizes[1], map(int, sizes.groups()[1:])
    if kind not in ("RSA", "RUA", "ISA", "IUA"):
        raise InputError(f"it is of Harwell-Boeing type {kind}, and must be RSA or RUA")
    size = square_size(rows, columns)
    formats = _FORMAT.findall(lines[3].replace(" ", ""))
    if len(formats) < 3:
        raise InputError("line 4: expected the Fortran formats of pointers, indices and values")
    has_sides = any(cell.strip("0") for cell in lines[1].split()[4:5])
    body = iter(list(enumerate(lines, 1))[4 + has_sides :])
    pointers = np.array(_fields(body, size + 1, *formats[0]))
    indices = np.array(_fields(body, count, *formats[1]))
    values = np.array(_fields(body, count, *formats[2]))
    whole = np.concatenate([pointers, indices])
    if not np.all((whole == np.floor(whole)) & (np.abs(whole) < 2**52)):
        raise InputError("its column pointers and row indices must be whole numbers")
    if pointers[0] != 1 or pointers[-1] != count + 1 or (np.diff(pointers) < 0).any():
        raise InputError(f"its column pointers do not rise from 1 to {count + 1:,}")
    in_column = np.repeat(np.arange(size), np.diff(pointers).astype(np.int64))
    return Entries(indices.astype(np.int64) - 1, in_column, values, size, kind[1] == "S")


def _fields(
    body: Iterator[tuple[int, str]], count: int, scale: str, repeat: str, width: str
) -> list[float]:
    values: list[float] = []
    step = max(int(width), 1)
    while len(values) < count:
        number, line = next(body, (0, ""))
        if not number:
            raise InputError("it ends before all its entries")
        wanted = min(int(repeat or 1), count - len(values))
        cells = line.split()
        if len(cells) != wanted or not all(map(_REAL.fullmatch, cells)):  # Full fields touch.
            cells = [line[i * step : (i + 1) * step].strip() for i in range(wanted)]
        for cell in cells:
            if not (real := _REAL.fullmatch(cell)):
                raise InputError(f"line {number}: {cell!r} is not a number in the stated format")
            # A scale factor applies only to a number without an exponent.
            values.append(float(f"{real[1]}E{real[2] or real[3] or -int(scale or 0)}"))
    return values
