"""The ranks of an MPI job as an executor. Rank 0 plans and writes, and the others compute."""

import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import NoReturn

from uqfast.errors import InputError


@contextmanager
def mpi_executor() -> Iterator[Executor | None]:
    """On every rank but the first, it is None, and comes only when all the work is over."""
    try:
        from mpi4py import MPI
        from mpi4py.futures import MPICommExecutor
    except (ImportError, RuntimeError, OSError):
        raise InputError(
            "--executor mpi needs mpi4py and an MPI library: pip install 'uqfast[mpi]', and load "
            "your cluster's MPI or pip install mpich"
        ) from None
    if MPI.COMM_WORLD.size == 1:
        raise InputError("--executor mpi needs two ranks or more; start it with mpiexec -n N")
    if MPI.COMM_WORLD.rank:
        # If a worker ended first, the launcher would kill rank 0 before it had committed.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
    with MPICommExecutor(MPI.COMM_WORLD, root=0) as executor:
        yield executor


def abort(status: int) -> NoReturn:
    """End all ranks, without waiting for their items."""
    from mpi4py import MPI

    sys.stderr.flush()
    MPI.COMM_WORLD.Abort(status)
    sys.exit(status)
