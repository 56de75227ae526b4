"""A moving cloud's result, as the figures and the export of a steady one take it."""

from dataclasses import replace

from kinsim.results.reader import Result


def at_the_end(result: Result) -> Result:
    """A moving cloud's last snapshot, laid out as a steady result is."""
    timed = [path for path, axes in result.axes.items() if axes[:2] == ("snapshot", "node")]
    datasets = result.datasets | {path: result[path][-1] for path in timed}
    return replace(
        result, datasets=datasets, axes=result.axes | {p: result.axes[p][1:] for p in timed}
    )
