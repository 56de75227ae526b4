"""Input past the limits is refused before anything large is built."""

import os
import re
import subprocess
import sys
from pathlib import Path

from small_cases import MESHLESS, SOLVERS, TIMED, text
from support import environment

# One process tries them all, since starting Python costs more than the refusals do.
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.runner.plan import prepare
for path in sys.argv[1:]:
    try:
        prepare(Deck.open(path))
        print("accepted")
    except CaseError as error:
        print(*error.problems)
"""
MEMORY = "needs about .* the limit here is"
LAWS = {f"parameters.u{index}": {"uniform": [0, 1]} for index in range(30)}
BALL = {"ball": {"center": [0, 0], "radius": 1}}
SAMPLED = {"parameters.u": {"uniform": [0, 1]}, "uncertainty.method": "sampling"}
CONTROL = {"uncertainty.control": {"samples": 100_001, "set": {"domain.cells": 8}}}
CUBE = {"box": {"low": [0, 0, 0], "high": [1, 1, 1]}}
VAST = [
    {"box": {"low": [0.5, -1000, -1000], "high": [1000, 1000, 1000]}},
    {"cylinder": {"start": [0.5, 0.5, -1], "end": [0.5, 0.5, 1e7], "radius": 0.2}},
]
ENDLESS = {"box": {"low": [0, 0], "high": [0.5, 1e300]}, "subtract": True}
ROWS = [
    ([name for name in SOLVERS if name not in MESHLESS], {"domain.cells": 1e12}, MEMORY),
    (["plasma-particles"], {"particles.count": 1e9}, MEMORY),
    (["plasma-particles", "plasma-grid", "membrane-grid"], {"grid.v_cells": 1e9}, MEMORY),
    (["membrane-particles", "membrane-grid"], {"membrane.elements": 1e9}, MEMORY),
    (["plasma-grid"], {"reference.domain.cells": 1e9}, MEMORY),
    (MESHLESS, {"cloud.count": 1e9}, MEMORY),
    (MESHLESS, {"cloud.relax": 1e9}, "limit of 1000"),
    (MESHLESS, {"shape": [BALL] * 1001}, "shape: .*1001.* 1000"),
    *(
        (["meshless-strong"], {"shape": [CUBE, cut | {"subtract": True}]}, "times as large")
        for cut in VAST
    ),
    (["meshless-strong"], {"shape": [BALL, ENDLESS]}, "shape.1: rounding hides it, or the rest"),
    (["meshless-strong"], {"stencil.size": 1e9}, f"{MEMORY}|at most 1000"),
    (["meshless-strong"], {"stencil.degree": 1e9}, "below 12"),
    (["meshless-strong"], {"shape": [], "cloud": {"file": "huge"}}, "limit is 256,000,000"),
    (TIMED, {"time.end": 1e18}, "limit of 1e"),
    (SOLVERS, {"parameters.u": {"uniform": [0, 1]}, "uncertainty.order": 1e9}, "limit of 100 "),
    (SOLVERS, LAWS, "10,000 in all"),
    (["plasma-grid"], {"species": {f"s{i}": {} for i in range(65)}}, "species: has 65 .* most 64"),
    (["plasma-grid"], {"inflow": [{"wall": "left"}] * 1001}, "inflow: has 1001 .* most 1000"),
    (
        SOLVERS[:1],
        {"probe": {f"p{i}": {"of": "u"} for i in range(1001)}},
        "probe: has 1001 .* 1000",
    ),
    (MESHLESS[:1], {"shape": [{"polygon": {"points": [[0, 0]] * 10_001}}]}, "limit is 10000"),
    (["meshless-galerkin"], {"shape": [], "cloud": {"file": "groups.msh"}}, "limit is 10,000"),
    (SOLVERS[:1], SAMPLED | {"uncertainty.samples": 100_001}, "take 2 to 100,000"),
    (["plasma-grid"], SAMPLED | CONTROL, "at most 100,000"),
    (
        SOLVERS[:1],
        SAMPLED | {f"parameters.u{i}": {"normal": [0, 1]} for i in range(50)},
        "limit of 50",
    ),
    (SOLVERS[:1], {"title": "a" * 10**6}, "limit is 1,000,000"),
]


def test_huge_input_is_refused_under_a_memory_cap():
    Path("huge").touch()
    os.truncate("huge", 10**10)
    cells = "".join(f"{tag} 1 2 {tag} 1 1 2\n" for tag in range(1, 10_002))
    Path("groups.msh").write_text(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n2\n1 0 0 0\n2 1 0 0\n$EndNodes\n"
        f"$Elements\n10001\n{cells}$EndElements\n"
    )
    wanted = {"huge": "10,000,000,000 bytes"}
    for index, (solvers, overrides, message) in enumerate(ROWS):
        for solver in solvers:
            Path(f"{index}-{solver}.toml").write_text(text(solver, overrides))
            wanted[f"{index}-{solver}.toml"] = message
    command = [sys.executable, "-c", CAPPED, *wanted]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    said = dict(zip(wanted, done.stdout.splitlines(), strict=True))
    assert not {name: line for name, line in said.items() if not re.search(wanted[name], line)}
