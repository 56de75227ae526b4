"""The kernels at their edges, compiled with numba's bounds checks on.

That setting is read when numba is imported, so the cases run in a process of their own, which is
this file as a script. A case may be refused or fail; it must not index outside an array.
"""

import subprocess
import sys
import warnings

import numba
import numpy as np
import pytest

import kinsim
from kinsim.case.deck import Deck
from kinsim.runner.plan import prepare
from support import CONFIGS, ROOT, environment

SHORT = {"time": {"step": 0.1, "end": 0.3}, "measure": {}, "expect": {}, "reference": {}}
WALLS, HOT = {"domain.boundary": "reflecting"}, {"collisions.frequency": 50}
LUMP = {"initial.0.density": "where(abs(x - 3) < 0.5, 1, 0)"}
GAS = [{}, LUMP, {"initial.0.drift": 1e4}, {"initial.0.temperature": 1e-12}]
GAS += [{"time": {"step": 1e3, "end": 2e3}}]
GRIDS = [{}, {"domain.cells": 1}, {"domain.cells": 2}, {"domain.cells": 5}, {"domain.cells": 8}]


def each(*lists):
    """Every combination of one change from each list."""
    return [a | b for a in lists[0] for b in each(*lists[1:])] if lists else [{}]


def ruined(values):
    return [{"ruin": value} for value in values]


def plasma_particles():
    ways = [{}, WALLS, HOT, HOT | WALLS | {"domain.velocity_dimensions": 3}]
    counts = [{"particles.count": count} for count in (1, 3, 1031)]
    shapes = [{"particles.shape": shape} for shape in ("linear", "cubic")]
    edges = [*GAS, *GRIDS, *ruined(["ends", 1e17, np.inf, np.nan])]
    return "landau.toml", each(ways, shapes, counts[-1:], edges) + each(ways, counts, GRIDS)


def plasma_particles_that_scatter_or_gyrate():
    start = [{"domain.velocity_dimensions": 3, "particles.count": 1031, "domain.cells": 2}]
    coulomb, diffusive = (HOT | {"collisions.operator": o} for o in ("landau", "fokker-planck"))
    ways = [coulomb, coulomb | WALLS, diffusive, {"external.magnetic": [1, 2, 3]}]
    edges = [*GAS, {"domain.cells": 1}, {"domain.cells": 64}, {"particles.count": 3}]
    edges += ruined(["ends", np.inf, np.nan])
    kinds = {"e": {"charge": -1}, "i": {"mass": 4}}
    mixed = {"species": kinds, "initial": [{"species": name, "temperature": 1} for name in kinds]}
    ions = [{"species.i.count": count} for count in (1, 250, 1031)]
    flat = diffusive | {"domain.velocity_dimensions": 1}
    mixtures = each([coulomb | mixed], ions, [{}, LUMP | {"domain.cells": 8}])
    return "landau.toml", each(start, [*each(ways, edges), *mixtures, flat])


def plasma_particles_with_open_walls():
    inflow = [{"wall": "left", "density": 3}, {"wall": "right", "drift": -1e3, "temperature": 0}]
    start = [{"domain.boundary": "open", "inflow": inflow[:1], "particles.count": 1031}]
    ways = [
        {"inflow": inflow},
        {"wall.right.reflect": True},
        HOT | {"domain.velocity_dimensions": 3},
    ]
    edges = [*GAS, *GRIDS, {"initial": []}, {"particles.count": 1}, *ruined([np.inf, np.nan])]
    return "landau.toml", each(start, ways, edges)


def plasma_grid():
    schemes = [{"grid.scheme": scheme} for scheme in ("lagrange5", "pfc")]
    narrow = [{"grid.v_cells": cells} for cells in (1, 2, 5, 8)]
    edges = [*GAS, *GRIDS, *narrow, {"external.field": 1e18}, {"external.field": "1/(t - 0.2)"}]
    fed = {"domain.boundary": "open", "inflow": [{"wall": "left", "density": "1 + t"}]}
    opened = [fed, fed | {"wall.right.reflect": True}]
    start = [{"solver": "plasma-grid", "grid": {"v_max": 6, "v_cells": 16}}]
    ways = [{}, WALLS, HOT, HOT | {"collisions.operator": "fokker-planck"}, *opened]
    return "landau.toml", each(start, ways, schemes, edges)


def plasma_fluid():
    schemes = [{"fluid.scheme": scheme} for scheme in ("weno5", "lax-friedrichs")]
    edges = [{}, LUMP, {"initial.0.drift": "20*sign(x - 6)"}, *GRIDS]
    return "landau.toml", each([{"solver": "plasma-fluid"}], [{}, WALLS], schemes, edges)


def membrane_particles():
    places = [{"particles.position": [x]} for x in (-10, 10, np.nextafter(-10, -11), -1e-17, 1e6)]
    speeds = [{"particles.velocity": [v]} for v in (0, 1e4, 1e150, 1e308)]
    small = [{"membrane.elements": 1}, {"membrane.dimension": 1}, *GRIDS]
    return "friction.toml", each([{"membrane.elements": 8}], [*each(places, speeds), *small])


def membrane_grid():
    start = [{"membrane.elements": 8, "domain.cells": 16, "grid.v_cells": 16}]
    edges = [*GAS, *GRIDS, {"grid.v_cells": 2}, {"external.potential": "1e18*x"}]
    return "membrane/membrane_instability.toml", each(start, edges)


def meshless():
    counts = [{"cloud.count": count} for count in (1, 9, 40, 60)]
    layouts = [{"cloud.layout": layout} for layout in ("grid", "random")]
    ways = [{"solver": "meshless-strong"}, {"solver": "meshless-strong", "stencil.degree": 2}]
    ways += [{"solver": "meshless-strong", "stencil.basis": "monomial"}]
    ways += [{}, {"operators": {"compatibility": "shift", "max_moves": 3, "support": 10}}]
    for gradient in ("sph", "adami", "r1"):
        shifting = {"gradient": gradient, "rate": 0.1, "relax": 2}
        ways += [{"solver": "meshless-advection", "shifting": shifting, "flow.velocity": [9, 9]}]
    return "meshless/halton_compatibility.toml", each(ways, layouts, counts)


def galerkin():
    counts = [{"cloud.count": count} for count in (1, 9, 40, 60)]
    ways = [{}, {"elasticity.plane": "strain", "elasticity.poisson_ratio": 0.4999}]
    ways += [{"linear_solver.method": "amg"}, {"elasticity.young": "where(x < 2, 1, 9)"}]
    return "meshless/nafems_le1.toml", each(
        ways, [{}, {"cloud.layout": "random"}], counts[1:]
    ) + counts


def run_ruined(path, overrides, ruin):
    """Put particles on the ends of the box and a rounding error outside, or give them a speed."""
    solver = prepare(Deck.open(path, overrides)).solver
    (particles,), cells = solver.load(), float(solver.case.domain.cells)
    for first in (0, -4):  # in the vector loop, and in its remainder
        chosen = slice(first, first + 4 or None)
        if ruin == "ends":
            particles.x[chosen] = 0, -1e-17, cells, np.nextafter(cells, np.inf)
        particles.v[chosen] = 0 if ruin == "ends" else (ruin, -ruin, ruin, 0)
    with np.errstate(all="ignore"):
        solver.start_from([particles])
        for step in range(3):
            solver.advance(step)
            solver.fields()
    energy = "energy_balance" if solver.is_open else "kinetic_energy"  # with those that have left
    assert np.isfinite(solver.series()[energy]) == (ruin == "ends")


def compile_in_series():
    """numba drops the checks, and the errors, within a parallel loop."""
    njit = numba.njit
    numba.njit = lambda *given, **options: njit(*given, **options | {"parallel": False})


def main(family):
    compile_in_series()
    warnings.simplefilter("ignore")
    name, changes = FAMILIES[family]()
    finished = 0
    for change in changes:
        print(change, flush=True)
        overrides = SHORT | {key: value for key, value in change.items() if key != "ruin"}
        try:
            if "ruin" in change:
                run_ruined(CONFIGS / name, overrides, change["ruin"])
            else:
                kinsim.run(CONFIGS / name, "edge.h5", overrides, force=True)
            finished += 1
        except (kinsim.CaseError, kinsim.RunError) as error:
            print("  ", error)
    assert finished > len(changes) / 2, f"only {finished} of {len(changes)} reached the kernels"


FAMILIES = {
    family.__name__: family
    for family in (
        plasma_particles,
        plasma_particles_that_scatter_or_gyrate,
        plasma_particles_with_open_walls,
        plasma_grid,
        plasma_fluid,
        membrane_particles,
        membrane_grid,
        meshless,
        galerkin,
    )
}


@pytest.mark.parametrize("family", FAMILIES)
def test_no_kernel_leaves_its_arrays(family, cache):
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0"}
    checked["NUMBA_CACHE_DIR"] = str(cache.mkdir("checked-kernels"))
    done = subprocess.run(
        [sys.executable, __file__, family],
        env=environment(**checked, PYTHONPATH=str(ROOT / "tests")),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-600:] + done.stderr[-3000:]


if __name__ == "__main__":
    main(sys.argv[1])
