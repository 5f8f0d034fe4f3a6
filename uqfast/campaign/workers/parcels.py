"""A method on its way to another process, which fetches and unpacks it only once."""

import hashlib
import pickle
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from uqfast.analyses.method import Method, Record
from uqfast.campaign.planning import one_blas_thread
from uqfast.campaign.workers.base import Attempt, UndeliveredError, compute_item
from uqfast.version import __version__

_KEPT = 8

_unpacked: dict[str, Method[Any]] = {}
_lock = threading.Lock()


class Parcel(NamedTuple):
    digest: str
    fetch: Callable[[], bytes]
    version: str


def pack(method: Method[Any]) -> tuple[str, bytes]:
    """Its digest and its content."""
    import cloudpickle  # A study from Python may hold lambdas.

    content = cloudpickle.dumps(method)
    return hashlib.sha256(content).hexdigest(), content


def compute_from(parcel: Parcel, item: int) -> Attempt[Record]:
    if parcel.version != __version__:
        raise RuntimeError(f"it has uqfast {__version__}, and the run has {parcel.version}")
    with _lock:
        method = _unpacked.pop(parcel.digest, None) or _unpack(parcel)
        _unpacked[parcel.digest] = method
        if len(_unpacked) > _KEPT:
            del _unpacked[next(iter(_unpacked))]
    return compute_item(method, item)


def _unpack(parcel: Parcel) -> Method[Any]:
    try:
        content = parcel.fetch()
    except OSError:
        raise UndeliveredError from None
    if hashlib.sha256(content).hexdigest() != parcel.digest:
        raise UndeliveredError
    method: Method[Any] = pickle.loads(content)
    method.prepare()
    one_blas_thread()  # For good, and only now that the method's libraries are loaded.
    return method
