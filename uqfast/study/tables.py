"""One reader for every table, as spreadsheets and people save them."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from unicodedata import normalize

from uqfast.errors import InputError, unknown

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)
_BROKEN_NUMBER = re.compile(
    r"[-+.,<>~]*\d\S*|#.*|nan?|n/a|[-+]?inf(?:inity)?|null|none", re.IGNORECASE
)
# A spreadsheet's error in the first cell does not make its row a comment.
_COMMENT = re.compile(r"\s*#(?!N/A|NV\b|NAME\?|[A-Z/0¡]+!|#{2,9}(?:[,;\t]|\s*$))")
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


def read_column(text: str, choice: str | int | None) -> list[float]:
    """The numbers in the column with that heading or number, or in the only one."""
    delimiter, lines = _split(text, widths_are_known=False)
    start = next((i for i, line in enumerate(lines) if _is_data(line, lines[-1])), None)
    if start is None:
        raise InputError("no row holds a number")
    body, width = lines[start:], max(len(line.cells) for line in lines[max(start - 1, 0) :])
    headings = lines[start - 1].cells if start else []
    if isinstance(choice, str):
        named = (line.cells for line in reversed(lines[:start]) if _places_of(choice, line.cells))
        places = _places_of(choice, next(named, []))
        if len(places) != 1:
            raise InputError(
                f"{len(places)} columns are called {choice!r}"
                if places
                else unknown("column", choice, headings)
            )
        at = places[0]
    elif choice is None and max(len(line.cells) for line in body) > 1:
        raise InputError(f"it has {width} columns; choose one with 'column', by name or number")
    else:
        at = (choice or 1) - 1
    broken = [
        line
        for line in lines[:start]
        if any(map(_BROKEN_NUMBER.fullmatch, line.cells[at : at + 1]))
    ]
    body = broken + body
    for line in body:
        if at >= len(line.cells) or (headings and len(line.cells) > max(len(headings), at + 1)):
            raise InputError(
                f"line {line.number}: it has {len(line.cells)} cells, which do not fit the columns"
            )
    _require_one_decimal_mark(body, [at], delimiter)
    return [_value(line, at, Column((f"column {at + 1}",))) for line in body]


def _is_data(line: Line, last: Line) -> bool:
    """Whether a line has a number in one of the places where the last line has one."""
    pairs = zip(line.cells, last.cells, strict=False)
    return any(_NUMBER.fullmatch(cell) and _NUMBER.fullmatch(model) for cell, model in pairs)


def _plain_name(heading: str) -> str:
    return re.sub(r"[\W_]+", "", _UNIT.sub("", normalize("NFKC", heading))).lower()


def _places_of(name: str, headings: list[str]) -> list[int]:
    exact = [at for at, heading in enumerate(headings) if heading == name]
    return exact or [
        at for at, each in enumerate(headings) if _plain_name(each) == _plain_name(name)
    ]


def _describe(columns: Sequence[Column]) -> str:
    return ", ".join(column.names[0] for column in columns)


def _numbers_in(line: Line) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in line.cells)


def _split(text: str, widths_are_known: bool = True) -> tuple[str, list[Line]]:
    numbered = enumerate(text.translate(_TIDY).split("\n"), 1)
    rows = [(number, row) for number, row in numbered if row.strip()]
    # A header is often written as a comment, so comments count until the data start.
    data = [row for _, row in rows if not _COMMENT.match(row)]
    delimiter = _delimiter(data[-200:])
    if not widths_are_known and _is_one_column(data):
        delimiter = ";" if any(";" in row for row in data) else "\t"
    lines: list[Line] = []
    for number, row in rows:
        commented = bool(_COMMENT.match(row))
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


def _is_one_column(rows: list[str]) -> bool:
    """Whether every row from the first number on is one number, perhaps with a decimal comma."""
    is_number = [bool(_NUMBER.fullmatch(row.strip(' \t;"'))) for row in rows]
    start = is_number.index(True) if any(is_number) else len(rows)
    if start == len(rows) or not all(is_number[start:]):
        return False
    if not all("," in row for row in rows[start:]):
        return True
    # 1,198 may be two cells as well as one number, and only a header can tell.
    if not start:
        raise InputError(f"{rows[0].strip()!r} may be one number or two; add a header line")
    return "," not in rows[start - 1]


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
        names = [_plain_name(cell) for cell in line.cells]
        found = [[at for at, name in enumerate(names) if name in c.names] for c in columns]
        if all(len(places) == 1 for places in found):
            return [at for (at,) in found], len(names)
        misplaced = any(places and at not in places for at, places in enumerate(found))
        is_unnamed = len(names) == len(columns) and not any(found) and re.search(r"\d", names[0])
        if is_unnamed or _is_damaged_row(line, is_first=line is preamble[0]):
            raise InputError(
                f"line {line.number}: it is neither a header nor a row of {_describe(columns)}"
            )
        if misplaced and len(names) == len(columns):
            raise InputError(
                f"line {line.number}: the header does not show which column is which; "
                f"call them {_describe(columns)}"
            )
    return in_order, len(columns)


def _is_damaged_row(line: Line, is_first: bool) -> bool:
    """A number beside a gap or a NaN. One that stands alone at the top is a count or a title."""
    words = [cell for cell in line.cells if cell and not _BROKEN_NUMBER.fullmatch(cell)]
    return bool(_numbers_in(line)) and not words and (len(line.cells) > 1 or not is_first)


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
