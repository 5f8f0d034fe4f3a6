"""Stopping in good order on SIGTERM, as on Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_received: list[int] = []


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


def _stop(number: int, _: object) -> None:
    _received.append(number)
    # Launchers and schedulers may both send one, and the second must not cut the commit short.
    if len(_received) == 1 or _received.count(signal.SIGINT) > 2:
        raise Stopped(number)


def raise_if_stopped() -> None:
    """The handler's own exception is lost where it strikes in a callback of the compiler."""
    if _received:
        raise Stopped(_received[0])


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(_received.clear)
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, _stop))
        yield
