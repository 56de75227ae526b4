"""Turn a stop signal into a request that the time loop honours between steps."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from kinsim.errors import Interrupted

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class StopRequest:
    def __init__(self) -> None:
        self.signal_number = 0
        self._deferring = False
        self._first_at = 0.0

    def __call__(self, number: int, _frame: object) -> None:
        if not self.signal_number:
            self.signal_number, self._first_at = number, time.monotonic()
        # Launchers often deliver one signal twice, so only a later Ctrl-C means impatience.
        impatient = number == signal.SIGINT and time.monotonic() > self._first_at + 1
        if impatient or not self._deferring:
            raise Interrupted(number)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Outside this there is no state to save, so a signal stops the run at once."""
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False


@contextmanager
def catching_stop_signals() -> Iterator[StopRequest]:
    request = StopRequest()
    is_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, request) for number in STOP_SIGNALS if is_main}
    try:
        yield request
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
