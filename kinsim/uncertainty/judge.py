"""Which values of an uncertain run to doubt, and what in them is only rounding or noise."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from kinsim.case.tables import probes_of
from kinsim.numerics.arrays import Array
from kinsim.protocol import Record, Solver
from kinsim.uncertainty.chaos import NEGLIGIBLE, Chaos
from kinsim.uncertainty.convergence import rows_read, tolerated_of_mean, unconverged_share

_ROUNDING = 1e-14  # of a value's scale
_SMOOTH = 0.1  # Rounding seldom leaves so little of its deviation in the highest degrees.
# A summary value has the linear solver's error, of its scale, and the cloud's, of its mean.
_SOLVER_ERROR, _CLOUD_ERROR = 1e-6, 1e-3


class Judge:
    """Its shares are those of `unconverged_share`, by the name of the value."""

    def __init__(self, central: Solver[Any], chaos: Chaos) -> None:
        self.central, self.chaos, self.probes = central, chaos, probes_of(central.case)

    def series_shares(
        self, record: Record, noise_share: Callable[[str], float]
    ) -> dict[str, float]:
        """Of the leading series, the probes, and the rows that each measure reads."""
        layout, t = self.central.layout(), record("t")
        plain = [name for name, quantity in layout.series.items() if not quantity.axes]
        plain += [name for name, probe in self.probes.items() if probe.of in layout.fields]
        nodal = {name: record(f"nodes/{name}").T for name in plain}
        sizes = {name: np.abs(values).max(axis=0) for name, values in nodal.items()}
        scales, largest = self._scales(sizes), np.max([0 * t, *sizes.values()], axis=0)

        def noise(name: str) -> Array:
            scale = np.maximum(scales.get(name, largest), sizes[name])
            return np.asarray(scale * noise_share(name))

        shares = {
            name: unconverged_share(self.chaos, nodal[name], noise(name))
            for name in plain
            if name == plain[0] or name in self.probes
        }
        for measure in self.central.case.measure.values():
            name = measure.of if measure.of in nodal else measure.of.removesuffix("_std")
            if name in nodal and not measure.each:  # That is judged by its own values.
                rows, weights = rows_read(measure, t, record(measure.of))
                read = nodal[name][:, rows], noise(name)[rows], tolerated_of_mean(measure), weights
                shares[name] = shares.get(name) or unconverged_share(self.chaos, *read)
        return shares

    def summary_shares(self, summary: Mapping[str, Array]) -> dict[str, float]:
        """Of the probes among these values, and of all the answers of a steady solver."""
        layout = self.central.layout()
        sizes = {n: np.abs(v).max() for n, v in summary.items() if not n.endswith("_seconds")}
        answers = () if layout.series else layout.answers or sizes
        noise = {name: _SOLVER_ERROR * scale for name, scale in self._scales(sizes).items()}
        unscaled = NEGLIGIBLE * max(sizes.values(), default=0)
        return {
            name: unconverged_share(self.chaos, values, noise.get(name, unscaled), _CLOUD_ERROR)
            for name, values in summary.items()
            if name in answers or name in self.probes
        }

    def _scales(self, sizes: Mapping[str, Any]) -> dict[str, Any]:
        """A probe has that of its field."""
        scales = dict(self.central.scales(sizes))
        return scales | {name: scales[p.of] for name, p in self.probes.items() if p.of in scales}

    def rounding(self, names: Sequence[str], columns: Array, modes: Array) -> Array:
        """By column, each of a named series. Without a scale, it is what is tiny and rough."""
        sizes = np.abs(columns).max(axis=0).tolist()
        scales, largest = self._scales(dict(zip(names, sizes, strict=True))), max(sizes)
        rounding = _ROUNDING * np.array([scales.get(name, largest) for name in names])
        if unscaled := [column for column, name in enumerate(names) if name not in scales]:
            is_rough = self.chaos.tail(modes) > _SMOOTH * np.linalg.norm(modes[1:], axis=0)
            rounding[unscaled] *= is_rough[unscaled]
        return rounding
