"""Running a study from start to end."""

import logging
import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from uqfast.campaign.existing import open_for_run
from uqfast.campaign.planning import lay_out, one_blas_thread
from uqfast.campaign.progress import Progress
from uqfast.campaign.results import Results
from uqfast.campaign.scheduler import Scheduler
from uqfast.campaign.store.layout import State
from uqfast.campaign.store.writer import Writer
from uqfast.campaign.threads import available_threads
from uqfast.errors import InputError, SolveError, listed
from uqfast.study.study import Study
from uqfast.study.tasks import Task, Tasks

_ITEMS_PER_WORKER = 4
_log = logging.getLogger("uqfast")


def run(
    study: Study | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    *,
    threads: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Run a study, and return what `load` would read from its result file.

    Args:
        study: A `Study`, the path of a study file, or "example:NAME".
        output: The HDF5 file to stream into. Without one, no file is left behind. If it already
            holds this study's finished results, they are returned and nothing is computed.
        executor: Computes the work items. The default is a pool of threads.
        threads: The size of that pool; by default, the number of CPUs granted to this process.
        resume: Continue the unfinished run in `output`, or start one if there is no such file.
        overwrite: Replace whatever is in `output`.
        progress: Show progress on stderr.

    Raises:
        InputError: The study or the output is at fault. Nothing was computed or replaced.
        SolveError: Some tasks failed. The others finished, and are in the error's `results`.

    Warnings go to the logger "uqfast", and stay in `Results.notes`.
    """
    if resume and overwrite:
        raise InputError("resume and overwrite contradict each other; choose one")
    if threads is not None and threads < 1:
        raise InputError(f"the number of threads must be positive, not {threads}")
    tasks = Tasks(study if isinstance(study, Study) else Study.from_file(study))
    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        header = lay_out(tasks)
        if output is None:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "results.h5"
        else:
            path = Path(output)
            tasks.require_not_an_input(path)
        writer = open_for_run(path, header, resume, overwrite)
        if writer is None:
            _log.info("%s already holds these results", path)
        else:
            with writer:
                _work(tasks, writer, executor, threads or available_threads(), progress)
        results = Results(path.read_bytes() if output is None else path.absolute())
    for note in results.notes:
        _log.warning("%s", note)
    if results.failures:
        raise SolveError(listed(results.failures, 3), results)
    return results


def _work(
    tasks: Tasks, writer: Writer, executor: Executor | None, threads: int, shown: bool
) -> None:
    entries = writer.contents.header.tasks
    total = sum(entry.predicted_seconds for entry in entries)
    left = sum(
        entry.predicted_seconds * len(writer.missing_items(index)) / entry.items
        for index, entry in enumerate(entries)
    )
    with ExitStack() as stack:
        if executor is None:
            executor = pool = ThreadPoolExecutor(threads, thread_name_prefix="uqfast")
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        progress = stack.enter_context(Progress(total, total - left, shown))
        scheduler = Scheduler(writer, executor, _ITEMS_PER_WORKER * threads, progress)
        scheduler.run(_unfinished(tasks, writer))


def _unfinished(tasks: Tasks, writer: Writer) -> Iterator[tuple[int, Task]]:
    """The tasks of the cases that have work left, each with its place in the file."""
    indices: dict[int, list[int]] = {}
    for index, entry in enumerate(writer.contents.header.tasks):
        indices.setdefault(entry.case, []).append(index)
    for case, own in indices.items():
        if any(writer.contents.states[index] != State.DONE for index in own):
            yield from zip(own, tasks.of_case(case), strict=True)
