"""Results as JSON and CSV."""

import csv
import io
import json
import math
from typing import Any

from uqfast.campaign.records import columns_of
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


def to_csv(results: Results) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns_of(results.tasks[0].case))
    writer.writerows(map(_inert, record.values()) for record in results.records())
    return text.getvalue().rstrip("\n")


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    if isinstance(cell, list | dict):
        return json.dumps(cell)
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
