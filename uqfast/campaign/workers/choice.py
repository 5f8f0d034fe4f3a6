"""The workers for a user's executor."""

from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from uqfast.campaign.workers.base import Workers
from uqfast.campaign.workers.dask import Dask
from uqfast.campaign.workers.remote import Remote
from uqfast.campaign.workers.threads import Threads, available_threads
from uqfast.errors import InputError


def require_executor(executor: Any) -> None:
    if not (executor is None or isinstance(executor, Executor) or _is_dask_client(executor)):
        raise InputError(
            f"an executor is a concurrent.futures.Executor or a Dask Client, not {executor!r}"
        )


def _is_dask_client(executor: Any) -> bool:
    return hasattr(executor, "get_executor")


def workers_for(executor: Any, count: int | None, output: Path) -> Workers:
    if _is_dask_client(executor):
        return Dask(executor, output)
    # The interface of executors has no size; these are the names of mpi4py and of Python's own.
    known = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
    count = count or known or available_threads()
    if executor is None or isinstance(executor, ThreadPoolExecutor):
        return Threads(count, executor)
    return Remote(executor, count, output)
