"""Rows that a study gives inline, or as the path of a table."""

from collections.abc import Sequence
from typing import Any

from uqfast.errors import InputError, located
from uqfast.study.fields import integer, number, shown
from uqfast.study.files import Files
from uqfast.study.tables import Column, read_table


def read_rows(source: str | list[Any], columns: Sequence[Column], files: Files) -> list[list[Any]]:
    if isinstance(source, str):
        with located(source):
            return read_rows(read_table(files.text(source), columns), columns, files)
    readers = [{int: integer, float: number, str: _name}[column.type] for column in columns]
    rows = []
    for position, row in enumerate(source, 1):
        try:
            if not isinstance(row, list) or len(row) != len(columns):
                raise InputError(f"must hold {', '.join(each.names[0] for each in columns)}")
            rows.append([read(cell) for read, cell in zip(readers, row, strict=True)])
        except InputError as error:
            raise InputError(f"row {position}, {shown(row)}: {error}") from None
    return rows


def _name(raw: Any) -> str:
    """A section's name, which is a number where the rows come from a NumPy array."""
    return raw if isinstance(raw, str) else str(integer(raw))
