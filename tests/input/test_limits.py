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
ROWS = [
    ([name for name in SOLVERS if name not in MESHLESS], {"domain.cells": 1e12}, MEMORY),
    (["plasma-particles"], {"particles.count": 1e9}, MEMORY),
    (["plasma-particles", "plasma-grid", "membrane-grid"], {"grid.v_cells": 1e9}, MEMORY),
    (["membrane-particles", "membrane-grid"], {"membrane.elements": 1e9}, MEMORY),
    (["plasma-grid"], {"reference.domain.cells": 1e9}, MEMORY),
    (MESHLESS, {"cloud.count": 1e9}, MEMORY),
    (MESHLESS, {"cloud.relax": 1e9}, "limit of 1000"),
    (MESHLESS, {"shape": [BALL] * 1001}, "shape: .*1001.* 1000"),
    (["meshless-strong"], {"stencil.size": 1e9}, f"{MEMORY}|at most 1000"),
    (["meshless-strong"], {"stencil.degree": 1e9}, "below 12"),
    (["meshless-strong"], {"shape": [], "cloud": {"file": "huge"}}, "limit is 256,000,000"),
    (TIMED, {"time.end": 1e18}, "limit of 1e"),
    (SOLVERS, {"parameters.u": {"uniform": [0, 1]}, "uncertainty.order": 1e9}, "limit of 100 "),
    (SOLVERS, LAWS, "10,000 in all"),
    (SOLVERS[:1], {"title": "a" * 10**6}, "limit is 1,000,000"),
]


def test_huge_input_is_refused_under_a_memory_cap():
    Path("huge").touch()
    os.truncate("huge", 10**10)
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
