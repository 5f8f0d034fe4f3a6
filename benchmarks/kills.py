"""Kill runs at random moments, and check their files. Usage: kills.py [RUNS]

Each run is a fork of this process, so that the moments fall in the work and not in the imports.
Every other run commits after each item, to put more of the kills between two writes.
"""

import logging
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
from harness import example

import uqfast
from uqfast.arrays import Bools, Floats
from uqfast.campaign import scheduler


def _items(path: Path) -> tuple[Bools, list[Floats]]:
    with h5py.File(path, locking=False) as file:
        sizes = np.repeat(file["tasks"]["values_per_item"], file["tasks"]["items"])
        return file["items/done"][()] != 0, np.split(file["items/values"][()], sizes.cumsum()[:-1])


def _kill_a_run(study: uqfast.Study, path: Path, after: float, commits_often: bool) -> Bools | None:
    """Which items were seen to be committed just before the kill."""
    if not (child := os.fork()):
        scheduler.COMMIT_SECONDS *= not commits_often
        uqfast.run(study, path, resume=True)
        os._exit(0)
    time.sleep(after)
    seen = _items(path)[0] if path.exists() else None
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    return seen


def main(runs: int, folder: Path) -> None:
    study = uqfast.Study(**example("frame", a0=np.linspace(0.1, 0.4, 24)))
    uqfast.run(study)
    start = time.perf_counter()
    expected = uqfast.run(study, folder / "whole.h5").rows
    length, (_, values) = time.perf_counter() - start, _items(folder / "whole.h5")
    path, moments, found = folder / "killed.h5", random.Random(0), Counter[str]()
    for number in range(runs):
        seen = _kill_a_run(study, path, moments.uniform(0, length), number % 2 == 0)
        if seen is None and not path.exists():
            found["before the file existed"] += 1
            continue
        results, (done, stored) = uqfast.load(path), _items(path)
        is_lost = seen is not None and (seen & ~done).any()
        is_wrong = any(stored[i].tobytes() != values[i].tobytes() for i in np.flatnonzero(done))
        if is_lost or is_wrong or any(row not in expected for row in results.rows):
            sys.exit(f"After kill {number + 1}, an item or a row is lost or wrong.")
        found["after the last commit" if results.finished else "during the work"] += 1
        if results.finished or number % 3 == 2:
            if uqfast.run(study, path, resume=True).rows != expected:
                sys.exit(f"After kill {number + 1}, the resumed run has other results.")
            path.unlink()
    print(f"{runs} kills: " + ", ".join(f"{count} {when}" for when, count in found.items()))
    print("Every file opened, no committed item was lost, and resumed runs gave the same bits.")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 200, Path(scratch))
