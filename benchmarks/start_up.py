"""The command as a whole process: on first use, which compiles, and afterwards."""

import os
import tempfile
from pathlib import Path

from harness import command, report

_EXAMPLES = ("frame", "grid", "five-bar-interval", "wind-truss", "pbox-bar", "maxent-spring")


def main() -> None:
    report("--help", min(command("--help") for _ in range(5)).seconds, "s", most=0.3)
    for name in _EXAMPLES:
        with tempfile.TemporaryDirectory() as folder:
            run = ("run", f"example:{name}", "--overwrite", "-o", Path(folder) / "out.h5")
            environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
            report(
                f"{name}: first run", command(*run, environment=environment).seconds, "s", most=15
            )
            warm = min(command(*run, environment=environment) for _ in range(4))
            most = {"frame": 1.5, "grid": 2.0}.get(name, float("inf"))
            report(f"  later runs, in {warm.megabytes:.0f} MB", warm.seconds, "s", most=most)
    with tempfile.TemporaryDirectory() as folder:
        run = ("run", "example:grid", "--overwrite", "-o", Path(folder) / "out.h5")
        command(*run)
        long = command(*run, "--set", "samples=3000000")
    report("grid: peak memory with 100 times the samples", long.megabytes, "MB", most=400)
