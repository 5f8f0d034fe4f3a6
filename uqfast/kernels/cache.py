"""A disk cache for kernels that is never stale and never fatal.

numba's own cache misses an edit to a callee in another file, raises on a truncated file, and
keeps one index per function, which jobs on different CPUs can corrupt by writing it together.
Here each compiled variant is one checksummed file, named after everything that it depends on.
"""

import hashlib
import logging
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


@cache
def _source_stamp() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return _digest(b"".join(path.read_bytes() for path in sources))


@cache
def _announce_compilation() -> None:
    logging.getLogger("uqfast").info("compiling kernels for this CPU; later runs reuse them")


class _KernelFiles:
    """Stands in for numba's index and data files of one function."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder = Path(folder)
        self._name = name

    def _path(self, key: object) -> Path:
        build = (key, numba.__version__, sys.version, numba.config.BOUNDSCHECK, numba.config.OPT)
        variant = _digest(repr(build).encode())
        return self._folder / f"{self._name}-{_source_stamp()}-{variant}.kernel"

    def load(self, key: object) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            checksum, payload = content[:_CHECKSUM_SIZE], content[_CHECKSUM_SIZE:]
            if hashlib.sha256(payload).digest() == checksum:
                return pickle.loads(payload)
        _announce_compilation()
        return None

    def save(self, key: object, data: Any) -> None:
        payload = serialize.dumps(data)
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)
        for path in self._folder.glob(f"{self._name}-*.kernel"):
            if _source_stamp() not in path.name:
                path.unlink(missing_ok=True)


class _KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__}.{function.__name__}"
        self._cache_file = _KernelFiles(self.cache_path, name)

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):  # A full disk costs the next run a compilation, nothing more.
            super().save_overload(sig, data)


class _NoCache(caching.NullCache):
    def load_overload(self, sig: object, target_context: object) -> None:
        _announce_compilation()


def cache_for(function: Callable[..., Any]) -> object:
    """The cache of one kernel, or none where no folder is writable."""
    try:
        return _KernelCache(function)
    except RuntimeError:
        return _NoCache()
