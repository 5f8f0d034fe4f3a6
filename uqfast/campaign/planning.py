"""Checking a whole study, and laying out its result file, before any work starts."""

import platform
from functools import cache
from importlib import import_module

from threadpoolctl import threadpool_limits

from uqfast.campaign.store.layout import ATTAINED, Header, TaskEntry
from uqfast.study.tasks import Task, Tasks
from uqfast.version import __version__


def one_blas_thread() -> threadpool_limits:
    """Work items are the unit of parallelism, and threaded BLAS would change the last bits."""
    return threadpool_limits(1)


@cache
def _versions() -> dict[str, str]:
    libraries = {name: import_module(name).__version__ for name in ("numpy", "scipy", "numba")}
    return {"uqfast": __version__, "python": platform.python_version(), **libraries}


def lay_out(tasks: Tasks) -> Header:
    header = Header(tasks.title, study=tasks.document, versions=_versions(), cases=tasks.cases)
    for task in tasks:
        problem = task.method.problem
        if task.case == len(header.coordinates):
            header.coordinates.append(list(problem.coordinates))
            longest = max(len(response.name.encode()) for response in problem.responses)
            header.name_bytes = max(header.name_bytes, longest)
        header.tasks.append(_entry(task, *header.ends))
    header.inputs, header.fingerprint = tasks.inputs, tasks.fingerprint
    header.notes = list(tasks.notes)
    return header


def _entry(task: Task, first_item: int, first_value: int, first_row: int) -> TaskEntry:
    method, plan = task.method, task.method.plan
    arrays = {**plan.arrays, ATTAINED: (plan.rows, 2, len(method.problem.coordinates))}
    return TaskEntry(
        case=task.case,
        analysis=task.analysis,
        type=task.type,
        method=method.name,
        is_reference=method.is_reference,
        tolerance=task.tolerance,
        vertices=plan.vertices,
        samples=plan.samples,
        solves=float(plan.solves),
        solver=plan.solver,
        predicted_seconds=plan.seconds,
        first_item=first_item,
        items=plan.items,
        first_value=first_value,
        values_per_item=plan.record.itemsize // 8,
        first_row=first_row,
        rows=plan.rows,
        arrays={name: list(shape) for name, shape in arrays.items()},
        notes=list(plan.notes),
    )
