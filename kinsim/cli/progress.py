"""Show a run's progress, notices and warnings on standard error."""

import sys
import time
from typing import TYPE_CHECKING, Self

from kinsim.cli.terminal import complain, harmless, is_terminal
from kinsim.runner.observer import Observer

if TYPE_CHECKING:
    from rich.progress import Progress

REDRAW_SECONDS = 0.1
LOG_SECONDS = 30.0


class TerminalObserver(Observer):
    """A bar on a terminal. In a log, a plain line now and then."""

    def __init__(
        self, label: str, quiet: bool = False, prefix: str = "", first_line: float | None = None
    ) -> None:
        self.label, self.quiet, self.prefix = harmless(label), quiet, prefix
        self._animated = is_terminal(sys.stderr)
        self._bar: Progress | None = None
        self._show_at = time.monotonic() + (0 if self._animated else first_line or LOG_SECONDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def notice(self, text: str) -> None:
        if not self.quiet:
            complain("note", self.prefix + text)

    def warning(self, text: str) -> None:
        complain("warning", self.prefix + text)

    def progress(self, step: int, steps: int) -> None:
        if self.quiet or time.monotonic() < self._show_at:
            return
        if self._animated:
            self._bar = self._bar or self._start_bar(step)
            self._bar.update(self._bar.task_ids[0], completed=step, total=steps, refresh=True)
        else:
            print(f"{self.label}: {step} of {steps}", file=sys.stderr, flush=True)
        self._show_at = time.monotonic() + (REDRAW_SECONDS if self._animated else LOG_SECONDS)

    def _start_bar(self, step: int) -> "Progress":
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self.label, completed=step, total=None)
        bar.start()
        return bar
