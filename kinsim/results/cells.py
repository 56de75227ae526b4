"""The cells of a result on a cloud."""

from kinsim.numerics.arrays import Indices
from kinsim.numerics.triangulation import simplices_of
from kinsim.results.reader import Result, at_the_end


def cells_of(result: Result) -> Indices:
    """Those that it stores, or else ones built from its last positions and its normals."""
    fields = at_the_end(result).fields
    if "cells" in fields:
        return fields["cells"]
    return simplices_of(fields["position"], fields["normal"])
