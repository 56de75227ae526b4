"""A case at each of some samples of its laws, checked without keeping a solver for any."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from kinsim.case.deck import Deck
from kinsim.case.syntax import canonical_name
from kinsim.errors import CaseError
from kinsim.protocol import Layout
from kinsim.runner.probes.probed import with_probes
from kinsim.runner.registry import solver_and_case

Sample: TypeAlias = Mapping[str, float]

MAX_LISTED = 5
_REHEARSED = 3
OF_THE_STUDY = ("uncertainty", "expect", "reference")


class Batch:
    """Building one refuses it if any sample is invalid."""

    def __init__(self, deck: Deck, samples: Sequence[Sample], name: str = "sample") -> None:
        self.deck, self.samples, self.name = deck, samples, name
        self._class, case = solver_and_case(deck)
        self.central = with_probes(self._class(case), uncertain=True)
        self.layout: Layout = self.central.layout()  # cut below to what every sample reports
        self.memory_bytes = 0  # of the largest run
        self._shared = self._class.shared_by_samples(case)
        self._check_all()

    def deck_of(self, index: int) -> Deck:
        """An ordinary case, with a number in place of each law."""
        document = {k: v for k, v in self.deck.document.items() if k not in OF_THE_STUDY}
        document["parameters"] = {
            name: self.samples[index].get(canonical_name(name), written)
            for name, written in document["parameters"].items()
        }
        measures = document.get("measure", {}).items()  # one run has no deviation to measure
        document["measure"] = {n: m for n, m in measures if m["of"] in self.layout.series}
        return Deck(document, self.deck.path).anchored().with_overrides(self._shared)

    def place(self, index: int) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.samples[index].items())
        return f"{self.name} {index}: {values}"

    def first_of_each_key(self, reports: Sequence[Sequence[str]]) -> list[str]:
        """For each key, the warnings of the first sample that has any, and how many have."""
        by_key: dict[str, dict[int, list[str]]] = {}
        for index, texts in enumerate(reports):
            for text in texts:
                by_key.setdefault(text.partition(":")[0], {}).setdefault(index, []).append(text)
        return [
            f"{text} (in {len(found)} of {len(reports)} runs, first at {self.place(min(found))})"
            for found in by_key.values()
            for text in found[min(found)]
        ]

    def rehearse(self) -> None:
        """The first few samples only, since it may cost as much as their runs."""
        for index in range(min(len(self.samples), _REHEARSED)):
            try:
                self._class(self.deck_of(index).validate(self._class.schema)).rehearse()
            except CaseError as error:
                place = self.place(index)
                raise CaseError(*(f"{text} (at {place})" for text in error.problems)) from None

    def _check_all(self) -> None:
        refused: dict[int, list[str]] = {}
        for index in range(len(self.samples)):
            try:
                self._check(index)
            except CaseError as error:
                refused[index] = error.problems
        problems = [
            f"{problem} (at {self.place(index)})"
            for index in list(refused)[:MAX_LISTED]
            for problem in refused[index]
        ]
        if len(refused) > MAX_LISTED:
            problems.append(
                f"parameters: {len(refused)} of the {len(self.samples)} samples are invalid; "
                "narrow the laws, or take bounded ones"
            )
        if problems:
            raise CaseError(*problems)

    def _check(self, index: int) -> None:
        case = self.deck_of(index).validate(self._class.schema)
        self.memory_bytes = max(self.memory_bytes, self._class.memory_bytes(case))
        solver = with_probes(self._class(case))
        own, common = solver.layout(), self.layout
        for name, axis in common.axes.items():
            if name in own.axes and not np.array_equal(axis.values, own.axes[name].values):
                raise CaseError(
                    f"parameters: a law may not change the grid, but the axis '{name}' differs "
                    "between the samples; use a fixed value"
                )
        self.layout = replace(
            common,
            series=_shared(common.series, own.series),
            fields=_shared(common.fields, own.fields),
            final_fields=_shared(common.final_fields, own.final_fields),
        )


def _shared(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in ours.items() if name in theirs}
