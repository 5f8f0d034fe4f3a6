"""How many threads a run may use."""

import os


def available_threads() -> int:
    """The CPUs that this process may run on, and no more than Slurm has granted."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(cpus, int(granted)) if granted.isdecimal() and int(granted) else cpus
