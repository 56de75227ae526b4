"""What the audit may turn in the medium."""

from typing import Any

from kinsim.protocol import Knob
from kinsim.solvers.membrane.schema import Membrane


def medium_knobs(membrane: Membrane) -> list[Knob]:
    def widened(factor: float) -> dict[str, Any]:
        """With elements of the same size."""
        elements = max(1, round(membrane.elements * factor))
        radius = membrane.radius * elements / membrane.elements
        return {"membrane.radius": radius, "membrane.elements": elements}

    return [
        Knob.count("membrane.elements", membrane.elements, order=4, cost=0.5, ratio=1.5),
        Knob("membrane.radius", widened, order=2, cost=0.5, ratio=1.5),
    ]
