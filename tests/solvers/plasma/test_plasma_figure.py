import numpy as np

import kinsim
from kinsim.runner.figure import draw
from plasma_cases import plasma_document

SPECIES = {"electrons": {"charge": -1}, "ions": {"mass": 4}}
ENTRIES = [
    {"species": name, "density": "1 + 0.1*cos(k*x)" if name == "ions" else 1} for name in SPECIES
]
SHORT = {"species": SPECIES, "time": {"step": 0.1, "end": 0.5}}


def panels_of(*results):
    return {axes.get_title().partition(" at t = 0.5")[0]: axes for axes in draw(results).axes}


def lines_of(axes):
    return {line.get_label(): line.get_ydata() for line in axes.lines}


def test_each_species_has_its_phase_space_and_its_profile(tmp_path):
    tables = SHORT | {"solver": "plasma-grid", "grid": {"v_max": 6, "v_cells": 32}}
    result = kinsim.run(plasma_document(*ENTRIES, **tables), output=tmp_path / "wave.h5")
    panels = panels_of(result)
    assert [title.partition(":")[0] for title in panels if "distribution" in title] == list(SPECIES)
    for name, values in lines_of(panels["density"]).items():
        assert np.array_equal(values, result.fields[f"{name}_density"][-1])
    energies = lines_of(panels["energy, less its value at t = 0"])
    assert list(energies) == ["electrons", "ions", "electric", "total"]


def test_walls_add_the_potential_and_the_fluxes_of_every_result(tmp_path):
    domain = {"x": [0, 10], "cells": 20, "boundary": "open"}
    tables = SHORT | {"solver": "plasma-fluid", "domain": domain, "fluid": {"gamma": 3}}
    results = [
        kinsim.run(
            plasma_document(*ENTRIES, **tables, wall={"right": {"potential": potential}}),
            output=tmp_path / f"{name}.h5",
        )
        for name, potential in (("floating", "floating"), ("biased", -1))
    ]
    panels = panels_of(*results)
    assert {"electric potential", "potential of the right wall"} <= panels.keys()
    fluxes = lines_of(panels["net flux out through each wall"])
    assert len(fluxes) == 8
    assert np.array_equal(fluxes["biased: ions, right"], results[1]["ions_right_flux"][1:])


def test_a_uniform_plasma_shows_its_temperatures_and_its_gyration(tmp_path):
    domain = {"x": [0, 4], "cells": 4, "velocity_dimensions": 3}
    tables = {"domain": domain, "time": SHORT["time"], "particles": {"count": 4096}}
    entry = {"drift": [0, 0, 1], "temperature": [2, 1, 1]}
    document = plasma_document(entry, **tables, external={"magnetic": [2, 0, 0]})
    result = kinsim.run(document, output=tmp_path / "uniform.h5")
    panels, t = panels_of(result), result.fields["snapshot"]
    assert np.allclose(lines_of(panels["mean velocity"])["y"], np.sin(2 * t), atol=0.02)
    assert np.allclose(lines_of(panels["mean temperature"])["x"], 2, atol=0.02)


def test_the_spectrum_of_a_magnetised_wave_peaks_at_its_theory(tmp_path):
    document = plasma_document(
        {"drift": "0.05*sin(k*x)"},
        domain={"x": [0, "2*pi/k"], "cells": 16, "velocity_dimensions": 3},
        external={"magnetic": [0, 0, 1]},
        particles={"count": 8192},
        time={"step": 0.1, "end": 40},
        output={"field_interval": 0.5},
    )
    result = kinsim.run(document, output=tmp_path / "bernstein.h5")
    omega, size = panels_of(result)["spectrum of the field's strongest wave"].lines[0].get_data()
    assert abs(omega[size.argmax()] - result.summary["theory_frequency"]) < 0.02
