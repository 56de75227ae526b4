"""Turn a stop signal into a request that the time loop honours between steps."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from kinsim.errors import Interrupted

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP)
REPEAT_SECONDS = 1.0


class StopRequest:
    def __init__(self) -> None:
        self.signal_number = 0
        self._deferring = False
        self._first_at = 0.0

    def __call__(self, number: int, _frame: object) -> None:
        if not self.signal_number:
            self.signal_number, self._first_at = number, time.monotonic()
            at_once = not self._deferring
        else:
            # Launchers and shells often deliver one signal twice, which must not cut the tidying
            # short. Only a later Ctrl-C means impatience.
            is_later = time.monotonic() > self._first_at + REPEAT_SECONDS
            at_once = is_later and (number == signal.SIGINT or not self._deferring)
        if at_once:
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
    # `nohup` ignores SIGHUP. Left so, it is ignored in the workers that we start too.
    ignored = [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else []
    caught = [number for number in STOP_SIGNALS if is_main and number not in ignored]
    previous = {number: signal.signal(number, request) for number in caught}
    try:
        yield request
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
