"""Uncertainty for any solver: one copy at each Gauss node, reported as statistics."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

import numpy as np

from kinsim.errors import CaseError, RunError
from kinsim.numerics.arrays import Array
from kinsim.protocol import Layout, Noise, Record, Solver, State, Values
from kinsim.uncertainty.chaos import NEGLIGIBLE, Chaos
from kinsim.uncertainty.convergence import (
    order_warnings,
    unconverged_share,
)
from kinsim.uncertainty.ensemble_layout import uncertain_layout
from kinsim.uncertainty.judge import Judge

Member = TypeVar("Member", bound=Solver[Any])

_SHARE = "unconverged_share"


class Ensemble(Solver[Any], Generic[Member]):
    """Stochastic collocation. A solver whose nodes interact names a subclass of this."""

    def __init__(self, central: Member, members: Sequence[Member], chaos: Chaos) -> None:
        """`central` has the parameters at their means. It gives the theory, and never starts."""
        super().__init__(central.case)
        self.central, self.members, self.chaos = central, members, chaos
        self.rule, self.split_arrays = chaos.rule, central.split_arrays
        # What reports for each member. The runner may put one there that adds probes.
        self.reporters: Sequence[Solver[Any]] = members
        self._samples = self.rule.samples
        self._field_share = 0.0  # the leading field's worst `unconverged_share` so far
        self._summary_shares: dict[str, float] = {}
        self.nodal_summary: dict[str, Array] = {}  # what `summary` last found, by node
        self._judge = Judge(central, chaos)

    def layout(self) -> Layout:
        return uncertain_layout(self.member_layout(), self.chaos, certain=self.central.theory())

    def member_layout(self) -> Layout:
        first, *others = (own.layout() for own in self.reporters)
        for other in others:
            for name, axis in first.axes.items():
                if not np.array_equal(axis.values, other.axes[name].values):
                    raise CaseError(
                        f"parameters.{next(iter(self.rule.laws))}: a law may not change the "
                        f"grid, but the axis '{name}' differs between the nodes; use a fixed value"
                    )
        return first

    def warnings(self) -> list[str]:
        found = self.first_of_each_key(own.warnings() for own in self.reporters)
        return found + order_warnings(self._summary_shares)

    def review(self, record: Record) -> list[str]:
        reviews = (own.review(self.of_node(record, node)) for node, own in enumerate(self.members))
        return self.first_of_each_key(reviews)

    @staticmethod
    def of_node(record: Record, node: int) -> Record:
        return lambda name: record("t") if name == "t" else record(f"nodes/{name}")[:, node]

    def review_expansion(self, record: Record) -> list[str]:
        """Apart from `review`, since it reads every series, and an old result may lack some."""
        leading = dict.fromkeys(list(self.central.layout().fields)[:1], self._field_share)
        return order_warnings(leading | self._judge.series_shares(record, self.noise_share))

    def noise_share(self, name: str) -> float:
        """The part of this series' scale that may be noise, which no order resolves."""
        return NEGLIGIBLE

    def noise(self) -> Mapping[Noise, Values]:
        """The nodes share their random numbers, so their noise does not average out."""
        reports = [own.noise() for own in self.reporters]
        return {kind: self._moments([own.get(kind, {}) for own in reports]) for kind in Noise}

    def first_of_each_key(self, reports: Iterable[list[str]]) -> list[str]:
        """For each key, the warnings of the first node that has any."""
        by_key: dict[str, list[str]] = {}
        for texts, sample in zip(reports, self._samples, strict=True):
            own: dict[str, list[str]] = {}
            for text in texts:
                own.setdefault(text.partition(":")[0], []).append(f"{text} {_place(sample)}")
            by_key = own | by_key
        return [text for texts in by_key.values() for text in texts]

    def theory(self) -> Mapping[str, float]:
        return self.central.theory()

    def start(self) -> None:
        self.each(lambda member: member.start())

    def rehearse(self) -> None:
        self.each(lambda member: member.rehearse())

    def advance(self, step: int) -> None:
        self.each(lambda member: member.advance(step))

    def outgrown_bytes(self) -> int:
        return sum(member.outgrown_bytes() for member in self.members)

    def each(self, action: Callable[[Member], None]) -> None:
        for member, sample in zip(self.members, self._samples, strict=True):
            with at_node(sample):
                action(member)

    def series(self) -> Values:
        nodal = _by_node([own.series() for own in self.reporters])
        if not nodal:
            return {}
        # All series go through the statistics as one matrix, since this runs at every step.
        columns = np.hstack([values.reshape(len(values), -1) for values in nodal.values()])
        mean, std = self.rule.mean_and_std(columns)
        modes = self.chaos.coefficients(columns)
        names = [name for name, values in nodal.items() for _ in range(values[0].size)]
        first, total = self.chaos.sobol_indices(modes, self._judge.rounding(names, columns, modes))
        statistics = {"{}": mean, "{}_std": std, "nodes/{}": columns, "chaos/{}": modes}
        statistics |= {"sobol/first/{}": first, "sobol/total/{}": total}
        row, start = {}, 0
        for name, values in nodal.items():
            span, start = slice(start, start + values[0].size), start + values[0].size
            for path, table in statistics.items():
                row[path.format(name)] = table[..., span].reshape(
                    table.shape[:-1] + values.shape[1:]
                )
        return row

    def fields(self) -> Values:
        reports = [member.fields() for member in self.members]
        for name in list(reports[0])[:1]:
            values = np.array([own[name] for own in reports], float)
            share = unconverged_share(self.chaos, values, NEGLIGIBLE)
            self._field_share = max(self._field_share, share)
        return self._moments(reports)

    def final_fields(self) -> Values:
        return self._moments([member.final_fields() for member in self.members])

    def summary(self) -> Mapping[str, float]:
        reports = [own.summary() for own in self.reporters]
        summary: dict[str, float] = {}
        self.nodal_summary = _by_node(reports)
        for name, values in self.nodal_summary.items():
            mean, std = self.rule.mean_and_std(values)
            if name.endswith("_seconds"):
                summary[name] = float(values.sum())
            else:
                summary |= {
                    name: float(mean) if std else reports[0][name],
                    f"{name}_std": float(std),
                }
        self._summary_shares = self._judge.summary_shares(self.nodal_summary)
        return summary

    def state(self) -> State:
        states = enumerate(member.state() for member in self.members)
        own = {f"{node}/{name}": array for node, state in states for name, array in state.items()}
        return own | {_SHARE: np.array([self._field_share])}

    def restore(self, state: State, step: int) -> None:
        states: list[dict[str, Any]] = [{} for _ in self.members]
        for path, array in state.items():
            node, _, name = path.partition("/")
            if path == _SHARE:
                self._field_share = float(array[0])
            else:
                states[int(node)][name] = array
        for member, own in zip(self.members, states, strict=True):
            member.restore(own, step)

    def _moments(self, reports: Sequence[Values]) -> Values:
        moments = {}
        for name, values in _by_node(reports).items():
            moments[name], moments[f"{name}_std"] = self.rule.mean_and_std(values)
        return moments


@contextmanager
def at_node(sample: Mapping[str, float]) -> Iterator[None]:
    """Make an error say at which node it arose."""
    try:
        yield
    except CaseError as error:
        problems = (f"{problem} {_place(sample)}" for problem in error.problems)
        raise CaseError(*problems, source=error.source) from None
    except RunError as error:
        raise RunError(f"{error} {_place(sample)}") from error


def _place(sample: Mapping[str, float]) -> str:
    return "(at the Gauss node " + ", ".join(f"{k} = {v:.6g}" for k, v in sample.items()) + ")"


def _by_node(reports: Sequence[Values]) -> dict[str, Array]:
    """The values that every node reports."""
    shared = (name for name in reports[0] if all(name in report for report in reports))
    return {name: np.array([report[name] for report in reports], float) for name in shared}
