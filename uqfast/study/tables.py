"""One reader for every table, as spreadsheets and people save them."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from uqfast.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)
_UNIT = re.compile(r"[(\[].*?[)\]]")
_TIDY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None})


class Column(NamedTuple):
    names: tuple[str, ...]
    """What a header may call it, in lower case without separators. The first is for messages."""
    type: type = float


class Line(NamedTuple):
    number: int
    cells: list[str]


def read_table(text: str, columns: Sequence[Column]) -> list[list[Any]]:
    """The rows of a table that holds `columns`, in that order unless its header says otherwise.

    Titles, comments and empty rows are passed over. Whatever could be read in two ways is refused.
    """
    delimiter, lines = _split(text)
    needed = min(2, sum(column.type is not str for column in columns))
    start = next((i for i, line in enumerate(lines) if _numbers_in(line) >= needed), None)
    if start is None:
        raise InputError(f"no row holds the numbers {_describe(columns)}")
    body = lines[start:]
    positions, width = _positions(lines[:start], columns)
    for line in body:
        if not max(positions) < len(line.cells) <= width:
            raise InputError(
                f"line {line.number}: expected {_describe(columns)}, but found "
                f"{len(line.cells)} cells"
            )
    numeric = [at for at, column in zip(positions, columns, strict=True) if column.type is not str]
    _require_one_decimal_mark(body, numeric, delimiter)
    placed = list(zip(positions, columns, strict=True))
    return [[_value(line, at, column) for at, column in placed] for line in body]


def _describe(columns: Sequence[Column]) -> str:
    return ", ".join(column.names[0] for column in columns)


def _numbers_in(line: Line) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in line.cells)


def _split(text: str) -> tuple[str, list[Line]]:
    numbered = enumerate(text.translate(_TIDY).split("\n"), 1)
    rows = [(number, row) for number, row in numbered if row.strip()]
    # A header is often written as a comment, so comments count until the data start.
    data = [row for _, row in rows if not row.lstrip().startswith("#")]
    delimiter = _delimiter(data[-200:])
    lines: list[Line] = []
    for number, row in rows:
        commented = row.lstrip().startswith("#")
        try:
            line = Line(
                number, list(_cells(row.lstrip().lstrip("#") if commented else row, delimiter))
            )
        except csv.Error as error:
            raise InputError(f"line {number}: {error}") from None
        while line.cells and not line.cells[-1]:
            line.cells.pop()
        is_remark = commented and (_numbers_in(line) or any(map(_numbers_in, lines[-1:])))
        if line.cells and not is_remark:
            lines.append(line)
    margin = min((next(i for i, c in enumerate(line.cells) if c) for line in lines), default=0)
    return delimiter, [Line(line.number, line.cells[margin:]) for line in lines]


def _delimiter(rows: list[str]) -> str:
    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, row)) for row in rows) >= max(len(rows), 1)

    for delimiter in ";|":
        if most(re.escape(delimiter)):
            return delimiter
    if most(r"[^,\s] *\t+ *[^,\s]"):
        return "\t"
    return "," if most(",") and not most(r"^[^a-zA-Z]*\d +[+-]?\d") else " "


def _cells(row: str, delimiter: str) -> Iterator[str]:
    if delimiter == " ":
        row = row.replace("\t", " ").strip()
    for cell in next(csv.reader([row], delimiter=delimiter, skipinitialspace=True), []):
        yield cell.strip()


def _positions(preamble: list[Line], columns: Sequence[Column]) -> tuple[list[int], int]:
    """Where each column is, and how many cells a row may have."""
    in_order = list(range(len(columns)))
    for line in reversed(preamble):
        names = [re.sub(r"[\W_]+", "", _UNIT.sub("", cell)).lower() for cell in line.cells]
        found = [[at for at, name in enumerate(names) if name in c.names] for c in columns]
        if all(len(places) == 1 for places in found):
            return [at for (at,) in found], len(names)
        misplaced = any(places and at not in places for at, places in enumerate(found))
        if len(names) == len(columns) and not any(found) and re.search(r"\d", names[0]):
            raise InputError(
                f"line {line.number}: it is neither a header nor a row of {_describe(columns)}"
            )
        if misplaced and len(names) == len(columns):
            raise InputError(
                f"line {line.number}: the header does not show which column is which; "
                f"call them {_describe(columns)}"
            )
    return in_order, len(columns)


def _require_one_decimal_mark(body: list[Line], positions: list[int], delimiter: str) -> None:
    cells = [(line.number, line.cells[at]) for line in body for at in positions]
    with_comma = [(number, cell) for number, cell in cells if "," in cell]
    if not with_comma:
        return
    number, cell = with_comma[0]
    for other_number, other in cells:
        if "." in other:
            raise InputError(
                f"line {number}: {cell!r} has a comma, but {other!r} on line {other_number} has a "
                "point; use one decimal mark and no thousands separator"
            )
    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    if delimiter != ";" and all(_GROUPED.fullmatch(each) for _, each in with_comma):
        raise InputError(
            f"line {number}: the comma in {cell!r} may mark decimals or thousands; "
            "use a decimal point and no thousands separator"
        )


def _value(line: Line, at: int, column: Column) -> Any:
    cell = line.cells[at]
    if column.type is str and cell:
        return cell
    if _NUMBER.fullmatch(cell):
        if column.type is int and cell.lstrip("+-").isdigit() and len(cell) < 100:
            return int(cell)
        value = float(re.sub("[dD]", "e", cell).replace(",", "."))
        if math.isfinite(value) and (column.type is float or value.is_integer()):
            return column.type(value)
    wanted = {int: "a whole number", float: "a finite number", str: "a name"}[column.type]
    raise InputError(f"line {line.number}: {column.names[0]} must be {wanted}, not {cell!r}")
