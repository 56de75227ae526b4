import importlib.metadata
import json
import os
import subprocess
import sys
from pathlib import Path

import kinsim
from support import KINSIM, ROOT


def test_a_wheel_outside_the_checkout_runs_a_bundled_case():
    def call(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(Path("site").absolute())}
        return subprocess.check_output(arguments, env=environment, text=True)

    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", ROOT)
    [wheel] = Path("dist").glob("*.whl")
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "-t", "site", wheel)
    assert call(sys.executable, "-c", "import kinsim; print(kinsim)").count(str(Path.cwd())) == 1
    [installed] = importlib.metadata.distributions(name="kinsim", path=["site"])
    assert installed.metadata["License-Expression"] == "MIT"
    assert "the kinsim authors" in installed.read_text("licenses/LICENSE")
    assert Path("site/kinsim/py.typed").is_file()
    call(*KINSIM, "new", "two_stream")
    report = json.loads(call(*KINSIM, "run", "landau", "--json"))
    assert [verdict["passed"] for verdict in report["expectations"]] == [True] * 3


def test_the_citation_names_this_version():
    assert f"version: {kinsim.__version__}" in (ROOT / "CITATION.cff").read_text().splitlines()
