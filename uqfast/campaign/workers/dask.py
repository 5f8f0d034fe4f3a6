"""Dask's workers, which fetch methods from their scheduler and so need no shared folder."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from uqfast.campaign.workers.base import ITEMS_PER_WORKER
from uqfast.campaign.workers.remote import Remote
from uqfast.errors import InputError

_RECOUNT_SECONDS = 5.0


class Dask(Remote):
    def __init__(self, client: Any, output: Path) -> None:
        super().__init__(client.get_executor(pure=False), 0, output)
        self._client, self._counted = client, -_RECOUNT_SECONDS
        self._variables: dict[int, Any] = {}

    @property
    def window(self) -> int:
        """Workers come and go."""
        if time.monotonic() - self._counted >= _RECOUNT_SECONDS:
            self._count, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return ITEMS_PER_WORKER * max(self._count, 1)

    def _deposit(self, task: int, content: bytes) -> Callable[[], bytes]:
        from distributed import Variable

        variable = self._variables[task] = Variable(f"uqfast-{uuid.uuid4()}", self._client)
        variable.set(content)
        return _Fetch(variable.name)

    def _withdraw(self, task: int) -> None:
        self._variables.pop(task).delete()

    def __exit__(self, *_: object) -> None:
        for task in list(self._variables):
            with suppress(Exception):  # The scheduler may be gone.
                self._withdraw(task)


class _Fetch:
    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self) -> bytes:
        from distributed import Variable, get_client

        return bytes(Variable(self._name, get_client()).get(timeout=60))


@contextmanager
def dask_client(address: str | None, processes: int) -> Iterator[Any]:
    """Of the scheduler at `address`, or else of a new cluster that listens on loopback only."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("--executor dask needs Dask: pip install 'uqfast[dask]'") from None
    with ExitStack() as stack:
        if address is None:
            cluster = LocalCluster(
                n_workers=processes,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            )
            stack.callback(_close, cluster)
        try:
            client = Client(address or cluster, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        stack.callback(client.close)
        if not client.nthreads():
            logging.getLogger("uqfast").warning("the Dask scheduler has no workers yet; waiting")
        yield client


def _close(cluster: Any) -> None:
    with suppress(Exception):  # Busy workers do not close in time, and are killed instead.
        cluster.close(timeout=3)
