"""Plain text that fits a terminal."""

import textwrap
from collections.abc import Sequence

WIDTH = 100


def printable(text: str) -> str:
    """A user's text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)


def wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text), WIDTH, initial_indent=indent, subsequent_indent=indent + "  "
    )


def columns(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """Rows of cells as lines; `alignments` has a < or a > for each column. Empty columns vanish."""
    widths = [max(map(len, column)) if any(column[1:]) else 0 for column in zip(*rows, strict=True)]
    layout = list(zip(alignments, widths, strict=True))
    return [
        "  ".join(
            f"{c:{align}{width}}" for c, (align, width) in zip(row, layout, strict=True) if width
        ).rstrip()
        for row in rows
    ]


def duration(seconds: float) -> str:
    for size, unit in ((86400, "days"), (3600, "h"), (60, "min"), (0.5, "s")):
        if seconds >= 2 * size:
            return f"{seconds / max(size, 1):,.1f} {unit}"
    return f"{seconds * 1e3:.{0 if seconds >= 0.01 else 1}f} ms"


def size(count: int) -> str:
    for scale, unit in ((1e9, "GB"), (1e6, "MB")):
        if count >= scale:
            return f"{count / scale:,.1f} {unit}"
    return f"{count / 1e3:.0f} kB"
