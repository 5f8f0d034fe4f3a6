"""Reading the work items of a shard back, with little memory for each of many shards."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uqfast.campaign.store.layout import State
from uqfast.campaign.store.reader import Contents


class ShardFile:
    def __init__(self, path: Path, contents: Contents) -> None:
        self.path = path
        self.is_finished = State.PENDING not in contents.states
        self._extents = contents.extents
        self._starts = np.array([(t.first_item, t.first_value) for t in contents.header.tasks])
        self._failures = {
            task: " ".join(contents.notes[task])
            for task, state in enumerate(contents.states)
            if state == State.FAILED
        }

    def item(
        self, task: int, slot: int, record: np.dtype[Any]
    ) -> tuple[NDArray[Any] | None, float, str]:
        """The record and the time of a task's item number `slot` here, or why there is none."""
        if task in self._failures:
            return None, 0.0, self._failures[task]
        first_item, first_value = self._starts[task].tolist()
        with self.path.open("rb", buffering=0) as file:
            file.seek(self._extents["items/seconds"].offset + 8 * (first_item + slot))
            (seconds,) = np.frombuffer(file.read(8), "<f8")
            file.seek(self._extents["items/values"].offset + 8 * first_value)
            (values,) = np.fromfile(file, record, 1, offset=slot * record.itemsize)
        return np.asarray(values), float(seconds), ""
