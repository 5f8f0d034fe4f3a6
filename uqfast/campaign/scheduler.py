"""Feeding work items to an executor, and their results to the store."""

import queue
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from uqfast.analyses.method import Method, Record
from uqfast.campaign.progress import Progress
from uqfast.campaign.store.layout import State
from uqfast.campaign.store.writer import Writer
from uqfast.errors import SolveError
from uqfast.kernels.jit import working_clock
from uqfast.study.tasks import Task

Value = TypeVar("Value")

COMMIT_SECONDS = 1.0


class Attempt(NamedTuple, Generic[Value]):
    value: Value | None
    seconds: float
    failure: str = ""


def _attempt(work: Callable[[], Value]) -> Attempt[Value]:
    """A method's failure is a result, so that whatever a future raises is the executor's own."""
    start = working_clock()
    try:
        return Attempt(work(), working_clock() - start)
    except SolveError as error:
        return Attempt(None, 0.0, str(error))
    except Exception as error:
        return Attempt(None, 0.0, f"{type(error).__name__}: {error}")


def compute_item(method: Method[Any], item: int) -> Attempt[Record]:
    return _attempt(lambda: method.compute(item))


@dataclass
class _Open:
    """A task that has items outstanding."""

    index: int
    method: Method[Any]
    outstanding: int
    failed: bool = False


class Scheduler:
    def __init__(self, writer: Writer, executor: Executor, window: int, progress: Progress) -> None:
        """At most `window` items are in flight, which bounds memory."""
        self._writer = writer
        self._executor = executor
        self._window = window
        self._progress = progress
        self._in_flight: dict[Future[Attempt[Record]], tuple[_Open, int]] = {}
        self._finished: queue.SimpleQueue[Future[Attempt[Record]]] = queue.SimpleQueue()
        self._last_commit = time.monotonic()

    def run(self, tasks: Iterable[tuple[int, Task]]) -> None:
        try:
            for index, task in tasks:
                if self._writer.contents.states[index] != State.DONE:
                    self._submit(index, task.method)
            while self._in_flight:
                self._collect()
        finally:
            for future in self._in_flight:
                future.cancel()

    def _submit(self, index: int, method: Method[Any]) -> None:
        missing = self._writer.missing_items(index)
        task = _Open(index, method, len(missing))
        if not len(missing):
            self._combine(task)
            return
        method.prepare()
        for item in map(int, missing):
            while len(self._in_flight) >= self._window:
                self._collect()
            if task.failed:
                return
            future = self._executor.submit(compute_item, method, item)
            self._in_flight[future] = task, item
            future.add_done_callback(self._finished.put)

    def _collect(self) -> None:
        """Store one finished item, if one comes soon, and commit when that is due."""
        try:
            future = self._finished.get(timeout=COMMIT_SECONDS / 4)
        except queue.Empty:
            pass
        else:
            self._store(*self._in_flight.pop(future), future.result())
        if time.monotonic() - self._last_commit >= COMMIT_SECONDS:
            self._writer.commit()
            self._last_commit = time.monotonic()

    def _store(self, task: _Open, item: int, attempt: Attempt[Record]) -> None:
        if task.failed:
            return
        if attempt.value is None:
            task.failed = True
            self._writer.put_failure(task.index, attempt.failure)
            return
        self._writer.put_item(task.index, item, attempt.value, attempt.seconds)
        self._progress.advance(task.method.plan.seconds / task.method.plan.items)
        task.outstanding -= 1
        if not task.outstanding:
            self._combine(task)

    def _combine(self, task: _Open) -> None:
        records = self._writer.records(task.index, task.method.plan.record)
        outcome, seconds, failure = _attempt(lambda: task.method.combine(records))
        if outcome is None:
            self._writer.put_failure(task.index, failure)
        else:
            self._writer.put_outcome(task.index, outcome, seconds)
