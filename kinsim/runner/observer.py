"""How a run tells its caller what is happening."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


class KinsimWarning(UserWarning):
    """A doubt about a result that does not stop the run."""


class Observer:
    """For a caller in Python: warnings become Python warnings, and the rest is silent."""

    def notice(self, text: str) -> None:
        pass

    def warning(self, text: str) -> None:
        warnings.warn(text, KinsimWarning, stacklevel=2)

    def progress(self, step: int, steps: int) -> None:
        pass


class Silent(Observer):
    """For a worker or a rank whose warnings reach the user through the result."""

    def warning(self, text: str) -> None:
        pass


class WarningLog:
    """A run's warnings, which its observer hears once each and its result keeps."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self.texts: list[str] = []

    def add(self, *texts: str) -> None:
        for text in texts:
            if text not in self.texts:
                self.texts.append(text)
                self._observer.warning(text)


def announcing_compilation(observer: Observer) -> AbstractContextManager[None]:
    text = "compiling the kernels that this case needs; later runs skip this"
    return on_first_compilation(lambda: observer.notice(text))


@contextmanager
def on_first_compilation(action: Callable[[], None]) -> Iterator[None]:
    from numba.core import event

    pending = [action]

    class FirstCompilation(event.Listener):
        def on_start(self, _: Any) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: Any) -> None:
            pass

    try:
        with event.install_listener("numba:compile", FirstCompilation()):
            yield
    finally:
        pending.clear()  # A class lives on until a collection, and must not keep the run alive.
