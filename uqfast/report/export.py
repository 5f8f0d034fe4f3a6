"""Results as JSON and CSV."""

import csv
import io
import json
import math
from typing import Any

from uqfast.campaign.results import Results


def to_json(results: Results) -> str:
    document = {
        "title": results.title,
        "finished": results.finished,
        "shard": results.shard,
        "results": [vars(row) for row in results.rows],
        "comparisons": [vars(each) for each in results.comparisons],
        "gaps": [vars(each) for each in results.gaps],
        "tasks": [vars(task) for task in results.tasks],
        "notes": results.notes,
        "descriptions": results.descriptions,
        "failures": results.failures,
    }
    return json.dumps(_finite(document), allow_nan=False)


def _finite(value: Any) -> Any:
    """JSON has no infinities, so a variable that holds one is spelled out."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


_ROW_FIELDS = ("analysis", "method", "response", "quantity", "at", "lower", "upper", "kind")
_OTHER_FIELDS = (
    *("lower_standard_error", "upper_standard_error", "remark"),
    *("reference", "lower_error", "upper_error", "encloses", "verdict", "samples_needed"),
)


def to_csv(results: Results) -> str:
    """One line for each row; an estimator's row stands once for each of its references."""

    def key(record: Any) -> tuple[Any, ...]:
        return id(record.case), *(getattr(record, name) for name in _ROW_FIELDS[:5])

    judged: dict[tuple[Any, ...], list[list[Any]]] = {}
    for each in results.comparisons:
        cells = [each.reference, *each.error, each.encloses, each.verdict, each.samples_needed]
        judged.setdefault(key(each), []).append(cells)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        [*(f"case.{name}" for name in results.tasks[0].case), *_ROW_FIELDS, *_OTHER_FIELDS]
    )
    for row in results.rows:
        own = [*row.case.values(), *(getattr(row, name) for name in _ROW_FIELDS)]
        own += [*(row.standard_error or (None, None)), row.remark]
        for verdict in judged.get(key(row), [[None] * 6]):
            writer.writerow(map(_inert, own + verdict))
    return text.getvalue().rstrip("\n")


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    if isinstance(cell, list | dict):
        return json.dumps(cell)
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
