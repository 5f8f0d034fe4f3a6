"""Joining the shards of a job array: a run whose workers only look their items up."""

import json
import os
from collections.abc import Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from uqfast.analyses.method import Method, Record
from uqfast.campaign.existing import differences, is_same_plan
from uqfast.campaign.planning import lay_out, one_blas_thread
from uqfast.campaign.results import Results
from uqfast.campaign.runner import complete, conclude
from uqfast.campaign.store.layout import Header
from uqfast.campaign.store.reader import read, read_sources
from uqfast.campaign.store.shard import ShardFile
from uqfast.campaign.workers.base import Attempt, Workers
from uqfast.errors import InputError, listed
from uqfast.study.study import Study
from uqfast.study.tasks import Tasks


def merge(
    shards: Sequence[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    study: Study | None = None,
) -> Results:
    """Join all the shards of a run, in any order, into the file that one run would have written.

    Args:
        shards: Their files, which hold the study and its input files.
        output: The new file. An interrupted merge into it is continued.
        overwrite: Replace whatever is in `output`.
        study: Needed only if the study holds Python objects, such as SciPy distributions.

    Raises:
        InputError: Shards are missing, repeated, unfinished, or of another study.
        SolveError: Some tasks failed. The others are in `output`, and in the error's `results`.
    """
    if isinstance(shards, str | os.PathLike) or not shards:
        raise InputError("give a list of the shards' files")
    paths, path = [Path(each) for each in shards], Path(output)
    if path.resolve() in {each.resolve() for each in paths}:
        raise InputError(f"{path}: that is one of the files to merge; write the results elsewhere")
    stored, files = _complete_set(paths)
    with one_blas_thread():
        tasks, header = _planned_again(stored, files[0].path, study)
        complete(tasks, header, path, lambda: _Shards(header, files), not overwrite, overwrite)
    return conclude(Results(path.absolute()))


def _complete_set(paths: list[Path]) -> tuple[Header, list[ShardFile]]:
    """The header of one, and all in the order of their numbers."""
    first = read(paths[0]).header
    count = first.shard.count if first.shard else 0
    found: dict[int, ShardFile] = {}
    foreign, repeated, unfinished = [], [], []
    for path in paths:
        contents = read(path, with_extents=True)
        header, shard = contents.header, contents.header.shard
        if shard is None:
            raise InputError(f"{path}: it holds a whole run, not a shard from --shard")
        if header.fingerprint != first.fingerprint:
            foreign.append(f"{path} ({differences(first, header)})")
        elif shard.count != count:
            foreign.append(f"{path} (it is one of {shard.count}, not of {count})")
        elif not is_same_plan(first, header):
            foreign.append(f"{path} (another installation of uqfast wrote it)")
        elif shard.index in found:
            repeated.append(f"{shard} in {found[shard.index].path} and {path}")
        else:
            found[shard.index] = ShardFile(path, contents)
            unfinished += [str(path)] * (not found[shard.index].is_finished)
    faults = {
        f"not of the same run as {paths[0]}": foreign,
        "repeated": repeated,
        "missing": [f"{index}/{count}" for index in range(count) if index not in found],
        "unfinished, so run them again with --resume": unfinished,
    }
    if named := [f"{what}: {listed(which, 20)}" for what, which in faults.items() if which]:
        raise InputError(f"cannot merge the shards; {'; '.join(named)}")
    return first, [found[index] for index in range(count)]


def _planned_again(stored: Header, first: Path, study: Study | None) -> tuple[Tasks, Header]:
    if study is None and stored.has_objects:
        raise InputError(
            "the study holds Python objects, which a file cannot; merge in Python, with study=..."
        )
    tasks = Tasks(study or Study(**json.loads(stored.study)), read_sources(first))
    header = lay_out(tasks)
    if header.fingerprint != stored.fingerprint:
        raise InputError(f"the shards hold another study ({differences(stored, header)})")
    if not is_same_plan(stored, header):
        raise InputError(
            f"uqfast {stored.versions['uqfast']} wrote the shards, and this one may divide the "
            "work differently; merge them with the installation that wrote them"
        )
    return tasks, header


class _Shards(Workers):
    def __init__(self, header: Header, files: list[ShardFile]) -> None:
        self._files, self._first_holders = files, header.first_holders

    @property
    def window(self) -> int:
        return 1

    def submit(self, task: int, method: Method[Any], item: int) -> Future[Attempt[Record]]:
        count = len(self._files)
        holder = self._files[(self._first_holders[task] + item) % count]
        future: Future[Attempt[Record]] = Future()
        future.set_result(Attempt(*holder.item(task, item // count, method.plan.record)))
        return future
