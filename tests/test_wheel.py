import json
import os
import subprocess
import sys
from pathlib import Path

from support import KINSIM, ROOT


def test_a_wheel_outside_the_checkout_runs_a_bundled_case():
    def call(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(Path("site").absolute())}
        return subprocess.check_output(arguments, env=environment, text=True)

    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", ROOT)
    [wheel] = Path("dist").glob("*.whl")
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "-t", "site", wheel)
    assert call(sys.executable, "-c", "import kinsim; print(kinsim)").count(str(Path.cwd())) == 1
    call(*KINSIM, "new", "landau")
    report = json.loads(call(*KINSIM, "run", "landau.toml", "--json"))
    assert [verdict["passed"] for verdict in report["expectations"]] == [True] * 3
