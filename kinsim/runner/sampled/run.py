"""The life of a sampled study: run the samples, then make one result of them."""

import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.protocol import Layout
from kinsim.results.atomic import hdf5_for_reading
from kinsim.results.checkpoint import checkpoint_path
from kinsim.results.reader import read_series
from kinsim.results.writer import ResultWriter
from kinsim.runner.each import EachRun
from kinsim.runner.jobs import Engine, EngineIn, Outcome
from kinsim.runner.measures import take_measures
from kinsim.runner.observer import Observer, WarningLog
from kinsim.runner.plan import Plan
from kinsim.runner.sampled.correction import Correction
from kinsim.runner.sampled.running import clear_samples, run_batch, samples_folder
from kinsim.runner.sampled.statistics import field_paths, series_sizes, write_fields, write_series
from kinsim.runner.sampled.stored import StoredRuns
from kinsim.runner.study import Study
from kinsim.uncertainty.estimate import Estimate


class StudyRun:
    def __init__(self, plan: Plan, path: Path, observer: Observer) -> None:
        assert isinstance(plan.solver, Study)
        self.plan, self.study, self.path, self.observer = plan, plan.solver, path, observer
        self.began_at = time.monotonic()
        self.warnings = WarningLog(observer)
        self.correction: Correction | None = None

    def execute(self, engine_in: EngineIn, resume: bool) -> None:
        self.warnings.add(*self.plan.warnings())
        with engine_in(samples_folder(self.path).absolute()) as engine:
            if not resume:
                clear_samples(self.path)
            checkpoint_path(self.path).unlink(missing_ok=True)
            # An empty result holds the name, and the case that --resume compares with.
            with self._writing(self.plan.layout):
                paths, outcomes = self._run_all(engine)
        with self._writing(self._with_axes_of(paths[0])) as writer:
            self._combine(paths, outcomes, writer)

    def _run_all(self, engine: Engine) -> tuple[list[Path], list[Outcome]]:
        study, place = self.study, (self.plan, self.path, engine, self.observer)
        ours = run_batch(study.batch, *place)
        if study.control:
            cheap = run_batch(study.control.batch, *place)
            self.correction = Correction(
                study.control, study.estimator, ours, cheap, self.warnings.add
            )
        return ours

    @contextmanager
    def _writing(self, layout: Layout) -> Iterator[ResultWriter]:
        plan = self.plan
        with closing(ResultWriter(self.path, layout, plan.blocks, plan.attributes, {})) as writer:
            try:
                yield writer
            except BaseException as error:
                with suppress(OSError):  # the first error is the one to report
                    writer.abandon(error)
                raise

    def _with_axes_of(self, sample: Path) -> Layout:
        """A steady solver's axis may have grown while it solved."""
        axes = dict(self.plan.layout.axes)
        with hdf5_for_reading(sample) as file:
            for name, axis in axes.items():
                stored = None if self.plan.schedule else file.get(f"fields/{name}")
                if stored is not None and len(stored) != len(axis.values):
                    axes[name] = replace(axis, values=np.asarray(stored))
        return replace(self.plan.layout, axes=axes)

    def _combine(self, paths: list[Path], outcomes: list[Outcome], writer: ResultWriter) -> None:
        plan, batch, estimator = self.plan, self.study.batch, self.study.estimator
        beside = len(self.correction.outcomes) if self.correction else 0
        runs = StoredRuns(paths, [*batch.layout.series, *field_paths(batch.layout)], beside)
        field = write_fields(runs, batch.layout, estimator, writer)
        sizes = series_sizes(runs, batch.layout)
        judged = write_series(runs, batch.central, sizes, estimator, writer, self.correction)
        for block in plan.blocks.values():
            if block.clock:  # last: a finite time vouches for its row
                writer.put(block.clock, 0, read_series(paths[0], block.clock))
        each = EachRun(plan.case, plan.layout)
        self.warnings.add(
            *batch.first_of_each_key(list(self._late_warnings(paths, outcomes, each)))
        )
        by_name = _by_name([outcome.summary for outcome in outcomes], each.names)
        others = {name: by_name[name] for name in by_name if name not in each.names}
        values = self._summary(others, judged)
        sizes = sizes or {name: np.abs(own).max() for name, own in by_name.items()}
        scales = batch.central.scales({name: float(np.max(size)) for name, size in sizes.items()})
        correct = self.correction.of_value if self.correction else None
        statistics, more = each.report(by_name, estimator, self.warnings.add, scales, correct)
        record = cache(partial(read_series, self.path))
        values |= statistics | take_measures(each.of_the_mean, record, self.warnings.add)
        self.warnings.add(*estimator.warnings(judged | field))
        values |= self.correction.report() if self.correction else {}
        values["run_seconds"] = time.monotonic() - self.began_at
        names = plan.layout.summary
        summary = {name: (names[name], values[name]) for name in names if name in values}
        writer.finish(summary, self.warnings.texts, more)

    def _late_warnings(
        self, paths: list[Path], outcomes: list[Outcome], each: EachRun
    ) -> Iterator[list[str]]:
        """Of each sample. Its noise bears on a measure of the mean, but its own fit does not."""
        early = set(map(_wording, self.warnings.texts))
        for path, outcome in zip(paths, outcomes, strict=True):
            known: list[str] = []
            keys = {text.partition(":")[0] for text in outcome.warnings}
            doubted = {n: m for n, m in each.of_the_mean.items() if f"measure.{n}" in keys}
            take_measures(doubted, cache(partial(read_series, path)), known.append)
            new = (text for text in outcome.warnings if text not in known)
            yield [text for text in new if _wording(text) not in early]

    def _summary(
        self, by_name: Mapping[str, Array], judged: dict[str, Estimate]
    ) -> dict[str, float]:
        member, estimator = self.study.member_layout(), self.study.estimator
        summary = dict(self.study.theory())
        for name in member.summary:
            if name in summary or name not in by_name or np.isnan(values := by_name[name]).any():
                continue
            if name.endswith("_seconds"):
                summary[name] = float(values.sum())
            elif np.ptp(values) == 0:
                summary |= {name: values[0].item(), f"{name}_std": 0.0}
            else:
                own = values.astype(float)
                estimate = estimator.estimate(own)
                if self.correction:
                    estimate, _ = self.correction.of_value(name, own, estimate)
                summary |= {name: float(estimate.mean), f"{name}_std": float(estimate.std)}
                if name in member.answers and not member.series:
                    judged[name] = estimate
        return summary


def _wording(warning: str) -> str:
    """Without its figures, which differ from sample to sample. Those in names and indices stay."""
    return re.sub(r"(?<![\w.\[])-?\d[\d.,]*(e[-+]?\d+)?", "#", warning)


def _by_name(summaries: Sequence[Mapping[str, float]], wanted: Iterable[str]) -> dict[str, Array]:
    """Each value by run, with NaN where a run lacks it."""
    names = dict.fromkeys(name for summary in (wanted, *summaries) for name in summary)
    return {name: np.array([own.get(name, np.nan) for own in summaries]) for name in names}
