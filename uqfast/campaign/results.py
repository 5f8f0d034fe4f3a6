"""A result file as rows, verdicts and arrays."""

import math
import os
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from uqfast.analyses.rows import Bounds
from uqfast.arrays import Floats
from uqfast.campaign.comparison import judge
from uqfast.campaign.records import Comparison, Row, TaskStatus
from uqfast.campaign.store.layout import ATTAINED, State, TaskEntry
from uqfast.campaign.store.reader import Contents, Source, read, read_array
from uqfast.errors import InputError, listed, unknown

_STATES: Any = {State.PENDING: "pending", State.DONE: "done", State.FAILED: "failed"}


def load(path: str | os.PathLike[str]) -> "Results":
    """Read a result file, finished or not."""
    return Results(Path(path).absolute())


class Results:
    """What `run` and `load` return.

    Attributes:
        title: The study's title.
        rows: The bounds of every finished task.
        comparisons: Each estimator's rows against each reference's.
        tasks: The state and cost of each method on each case.
        notes: Warnings about the study and its results.
        failures: The cause of each failed task.
        finished: Whether every task is done.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        contents = read(source)
        self._header = header = contents.header
        self.title: str = header.title
        self.rows: list[Row] = [
            self._row(task, bounds)
            for task, own in zip(header.tasks, contents.bounds, strict=True)
            for bounds in own
        ]
        self.comparisons: list[Comparison] = list(self._compare(contents))
        self.tasks: list[TaskStatus] = list(self._statuses(contents))
        self.notes: list[str] = header.notes + self._task_notes(contents, failed=False)
        self.failures: list[str] = self._task_notes(contents, failed=True)
        self.finished: bool = all(state == State.DONE for state in contents.states)

    def __repr__(self) -> str:
        state = "finished" if self.finished else "partial"
        return f"<Results {self.title!r}: {len(self.rows)} rows, {state}>"

    def row(self, case: Mapping[str, Any] | None = None, **keys: Any) -> Row:
        """The one row with these values of `Row`'s fields, and of the variables in `case`."""
        for key in keys.keys() - Row.__dataclass_fields__.keys():
            raise InputError(unknown("key", key, Row.__dataclass_fields__))
        found = [
            row
            for row in self.rows
            if all(getattr(row, key) == value for key, value in keys.items())
            and _matches(row.case, case)
        ]
        return _only(found, "rows")

    def array(self, name: str, case: Mapping[str, Any] | None = None, **keys: str) -> Floats:
        """A method's array, such as "covariance". Select it by `case`, `analysis` and `method`."""
        for key in keys.keys() - {"analysis", "method"}:
            raise InputError(unknown("key", key, ("case", "analysis", "method")))
        names = {each for task in self._header.tasks for each in task.arrays} - {ATTAINED}
        if name not in names:
            raise InputError(unknown("array", name, sorted(names)))
        found = [
            task
            for task, status in zip(self._header.tasks, self.tasks, strict=True)
            if name in task.arrays
            and status.state == "done"
            and all(getattr(task, key) == value for key, value in keys.items())
            and _matches(status.case, case)
        ]
        return read_array(self._source, _only(found, "finished tasks"), name)

    def _keys(self, task: TaskEntry, bounds: Bounds) -> tuple[Any, ...]:
        case = self._header.cases[task.case]
        return case, task.analysis, task.method, bounds.response, bounds.quantity, bounds.at

    def _row(self, task: TaskEntry, bounds: Bounds) -> Row:
        names = self._header.coordinates[task.case]
        attained = None
        if bounds.attained is not None:
            places = (dict(zip(names, end, strict=True)) for end in bounds.attained.tolist())
            attained = dict(zip(("lower", "upper"), places, strict=True))
        lower, upper = (end if math.isfinite(end) else None for end in (bounds.lower, bounds.upper))
        values = (lower, upper, bounds.kind, bounds.standard_error, attained, bounds.remark or None)
        return Row(*self._keys(task, bounds), *values)  # type: ignore[call-arg]

    def _compare(self, contents: Contents) -> Iterator[Comparison]:
        tasks = zip(self._header.tasks, contents.bounds, strict=True)
        for _, group in groupby(tasks, key=lambda pair: (pair[0].case, pair[0].analysis)):
            methods = list(group)
            references = [
                (task, {(each.response, each.quantity, each.at): each for each in own})
                for task, own in methods
                if task.is_reference
            ]
            estimates = (
                (task, each) for task, own in methods if not task.is_reference for each in own
            )
            for task, estimate in estimates:
                for reference, truths in references:
                    if truth := truths.get((estimate.response, estimate.quantity, estimate.at)):
                        judgement = judge(estimate, truth, task.tolerance, reference.samples)
                        yield Comparison(*self._keys(task, estimate), reference.method, *judgement)  # type: ignore[call-arg]

    def _statuses(self, contents: Contents) -> Iterator[TaskStatus]:
        for index, task in enumerate(self._header.tasks):
            yield TaskStatus(
                self._header.cases[task.case],
                task.analysis,
                task.method,
                _STATES[contents.states[index]],
                task.items,
                int(contents.items_done[task.first_item :][: task.items].sum()),
                contents.seconds[index],
                task.vertices,
                task.samples,
                int(task.solves),
                task.solver,
            )

    def _task_notes(self, contents: Contents, failed: bool) -> list[str]:
        """Each distinct note once, with the cases that it holds for unless that is all of them."""
        cases: dict[tuple[str, str], list[int]] = {}
        for task, state, notes in zip(
            self._header.tasks, contents.states, contents.notes, strict=True
        ):
            own = notes if (state == State.FAILED) == failed else []
            for note in own if failed else task.notes + own:
                cases.setdefault((f"{task.analysis}, {task.method}", note), []).append(task.case)
        swept = varying(self._header.cases)
        found = []
        for (place, note), numbers in cases.items():
            labels = (f"({case_label(self._header.cases[n], swept)})" for n in numbers)
            where = "" if len(numbers) == len(self._header.cases) else f" {listed(labels, 3)}"
            found.append(f"{place}{where}: {note}")
        return found


def varying(cases: list[dict[str, Any]]) -> list[str]:
    """The variables that differ between cases."""
    return [name for name, first in cases[0].items() if any(case[name] != first for case in cases)]


def case_label(case: Mapping[str, Any], names: list[str]) -> str:
    return ", ".join(f"{name} = {case[name]}" for name in names)


def _matches(case: Mapping[str, Any], wanted: Mapping[str, Any] | None) -> bool:
    return all(name in case and case[name] == value for name, value in (wanted or {}).items())


def _only(found: list[Any], what: str) -> Any:
    if len(found) != 1:
        advice = "check the names" if not found else "give more keys, or a case"
        raise InputError(f"{len(found)} {what} match, not one; {advice}")
    return found[0]
