"""The life of one run: start or restore, step, record, checkpoint, finish."""

import math
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from kinsim.errors import CaseError, Interrupted, RunError
from kinsim.numerics.ranks import current_ranks
from kinsim.protocol import Values
from kinsim.results.atomic import temporary_path
from kinsim.results.checkpoint import Checkpoint, checkpoint_path, save_checkpoint
from kinsim.results.reader import read_series
from kinsim.results.writer import ResultWriter
from kinsim.runner.each import EachRun
from kinsim.runner.each_node import report_nodes
from kinsim.runner.machine import in_bytes, memory_limit
from kinsim.runner.measures import reviewed, take_measures
from kinsim.runner.noise import NoiseLog
from kinsim.runner.observer import Observer, WarningLog
from kinsim.runner.plan import Schedule
from kinsim.runner.resume import Beginning
from kinsim.runner.signals import StopRequest
from kinsim.runner.split_state import gathered, scattered
from kinsim.uncertainty.ensemble import Ensemble

Report = TypeVar("Report", bound=Values)


class Run:
    def __init__(
        self, beginning: Beginning, path: Path, observer: Observer, stop: StopRequest
    ) -> None:
        self.beginning, self.path, self.observer, self.stop = beginning, path, observer, stop
        self.plan, self.solver = beginning.plan, beginning.plan.solver
        checkpoint = beginning.checkpoint
        self.step = checkpoint.step if checkpoint else 0
        self.began_at = time.monotonic() - (checkpoint.run_seconds if checkpoint else 0)
        self.warnings = WarningLog(observer)
        self.ranks = current_ranks()
        self.noise = NoiseLog(self.solver, self.plan.schedule.time) if self.plan.schedule else None
        self.writer: ResultWriter | None = None  # only rank 0 has one
        self._may_leap = True  # until the solver has once declined

    def execute(self) -> None:
        self.warnings.add(*self.plan.warnings())
        schedule = self.plan.schedule
        with ExitStack() as stack, np.errstate(all="ignore"):
            if schedule:
                stack.enter_context(self.stop.deferred())
            failure = self._begin()
            if self.ranks.leads:
                self.writer = stack.enter_context(closing(self._open()))
            try:
                if failure:
                    raise failure
                if schedule:
                    self._march(schedule)
                self._finish()
            except BaseException as error:
                with suppress(OSError):  # the first error is the one to report
                    if self.writer:
                        self.writer.abandon(error)
                if isinstance(error, CaseError):  # too late to be a refusal
                    raise RunError(f"{self._place()}{error}") from None
                raise

    def _begin(self) -> RunError | None:
        """A refusal here leaves no output, whereas a failure is recorded in one."""
        if checkpoint := self.beginning.checkpoint:
            assert self.noise is not None
            try:
                state = self.noise.restore(scattered(checkpoint.state))
                self.solver.restore(state, checkpoint.step)
            except KeyError as error:
                raise CaseError(
                    f"the solver needs {error}, which this checkpoint lacks; resume with the "
                    "version that wrote it, or start anew with --force",
                    source=str(checkpoint_path(self.path)),
                ) from error
            return None
        try:
            self.solver.start()
        except RunError as error:
            return error
        return None

    def _open(self) -> ResultWriter:
        if self.beginning.checkpoint is None:
            checkpoint_path(self.path).unlink(missing_ok=True)
        # What a kill left may be large, and this run might write no checkpoint over it.
        temporary_path(checkpoint_path(self.path)).unlink(missing_ok=True)
        plan = self.plan
        layout = (
            plan.layout if plan.schedule else replace(plan.layout, axes=self.solver.layout().axes)
        )
        kept_rows = self.beginning.kept_rows
        writer = ResultWriter(self.path, layout, plan.blocks, plan.attributes, kept_rows)
        if names := ", ".join(name for name in writer.unrecorded if "/" not in name):
            self.observer.notice(f"the stored rows lack {names}, which will be NaN there")
        return writer

    def _march(self, schedule: Schedule) -> None:
        output, steps = self.plan.case.output, schedule.time.steps
        checkpoint_at = time.monotonic() + 60 * output.checkpoint_minutes
        spare = max(memory_limit() - self.plan.memory_bytes, 0)
        while True:
            self._record(schedule)
            self.observer.progress(self.step, steps)
            if self.step == steps:
                break
            full = self.solver.outgrown_bytes() * self.ranks.neighbours > spare
            stop, due, outgrown = self.ranks.largest(
                self.stop.signal_number, time.monotonic() >= checkpoint_at, full
            )
            if stop:
                self._interrupt(stop)
            if outgrown:
                self._checkpoint()
                raise RunError(
                    f"{self._place()}the inflow would outgrow the memory, which is limited to "
                    f"{in_bytes(memory_limit())}, so the run has stopped with a checkpoint; go on "
                    "with --resume where there is more, or start anew with a lower count"
                )
            if due:
                self._checkpoint()
                checkpoint_at = time.monotonic() + 60 * output.checkpoint_minutes
            self._may_leap = self._may_leap and self._leap(schedule)
            if not self._may_leap:
                self._advance()
        if output.keep_checkpoint:
            self._checkpoint()

    def _leap(self, schedule: Schedule) -> bool:
        """Whether the solver went on, up to the next step at which more than the series is due."""
        assert self.noise is not None
        due = min(schedule.next_due("fields", self.step), self.noise.next_due(self.step))
        if not (rows := self.solver.leap(self.step, due - self.step)):
            return False
        # The last step is recorded like any other. Only it may fail to be finite.
        steps = np.arange(self.step + 1, self.step + len(next(iter(rows.values()))))
        kept = np.flatnonzero(steps % schedule.strides["series"] == 0)
        if self.writer:
            times = np.array([schedule.t(step) for step in steps[kept].tolist()])
            self.writer.extend("series", times, {name: own[kept] for name, own in rows.items()})
        self.step += len(steps) + 1
        self._finite({name: own[-1] for name, own in rows.items()})
        return True

    def _advance(self) -> None:
        self.step += 1
        try:
            self.solver.advance(self.step - 1)
        except RunError as error:
            raise RunError(f"{self._place()}{error}") from error

    def _record(self, schedule: Schedule) -> None:
        for block, report in (("series", self.solver.series), ("fields", self.solver.fields)):
            if schedule.is_due(block, self.step):
                values = self._finite(report())
                if self.writer:
                    self.writer.append(block, schedule.t(self.step), values)
        if self.noise:
            self.noise.sample(self.step)
        if self.writer:
            self.writer.flush_if_due()

    def _checkpoint(self) -> None:
        # A ruined state must not replace a good checkpoint.
        state = gathered(self.solver, self._finite(self.solver.state()))
        if self.writer:
            self.writer.sync()
            seconds = time.monotonic() - self.began_at
            state |= self.noise.state() if self.noise else {}
            save_checkpoint(self.path, Checkpoint(self.step, self.plan.case_text, seconds, state))
        self.ranks.largest(0)  # no rank may leave, and so end the others, before it is saved

    def _finish(self) -> None:
        final = self._finite(self.solver.final_fields())
        if self.writer:
            self.writer.append("final", 0.0, final)
            self.writer.flush()
        values = {**self.solver.theory(), **self.solver.summary()}
        if self.plan.reference:
            self.observer.notice("running the reference")
            errors, profiles = self.plan.reference.run(self._after_reference_step)
            values |= errors
            if self.writer:
                self.writer.append("reference", 0.0, profiles)
        self._finite(values)
        self.warnings.add(*self.plan.warnings())
        if self.writer:
            self._write_summary(self.writer, values)

    def _write_summary(self, writer: ResultWriter, values: dict[str, float]) -> None:
        record = cache(partial(read_series, self.path))
        measures, more = self.plan.case.measure, None
        if isinstance(self.solver, Ensemble):
            each = EachRun(self.plan.case, self.plan.layout)
            statistics, more = report_nodes(
                each, self.solver, record, self.noise, self.warnings.add
            )
            values, measures = statistics | values, each.of_the_mean
        if self.noise:
            values |= take_measures(measures, record, self.warnings.add)
            self.warnings.add(*self.noise.doubts(record), *reviewed(self.solver.review, record))
            if isinstance(self.solver, Ensemble):
                self.warnings.add(*reviewed(self.solver.review_expansion, record))
        values["run_seconds"] = time.monotonic() - self.began_at
        names = self.plan.layout.summary
        summary = {name: (names[name], values[name]) for name in names if name in values}
        writer.finish(summary, self.warnings.texts, more)
        if not self.plan.case.output.keep_checkpoint:
            checkpoint_path(self.path).unlink(missing_ok=True)

    def _after_reference_step(self, step: int, steps: int) -> None:
        """The reference has no checkpoint of its own, so a resume runs it again."""
        self.observer.progress(step, steps)
        if stop := self.ranks.largest(self.stop.signal_number)[0]:
            self._interrupt(stop)

    def _interrupt(self, signal_number: int) -> None:
        assert self.plan.schedule is not None
        self._checkpoint()
        raise Interrupted(signal_number, self.plan.schedule.t(self.step))

    def _finite(self, values: Report) -> Report:
        for name, value in values.items():
            if not _is_finite(value):
                fix = "; check the case's expressions, or take a shorter time.step"
                raise RunError(f"{self._place()}{name} is not finite{fix * bool(self._place())}")
        return values

    def _place(self) -> str:
        schedule = self.plan.schedule
        return f"at step {self.step} (t = {schedule.t(self.step):g}), " if schedule else ""


def _is_finite(value: object) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    # The extremes catch NaN too, and need no temporary of the array's size.
    array = np.asarray(value)
    return array.size == 0 or bool(np.isfinite(array.min()) and np.isfinite(array.max()))
