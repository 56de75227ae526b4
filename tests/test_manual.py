"""The manual: its `sh` and `python` blocks run. `bash` ones install things or need a cluster."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import kinsim
from support import CONFIGS, ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = ROOT / "docs" / "example"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def with_examples():
    """The page of sweeps takes over a minute, and the guides together half of one."""
    for page in filter(blocks, PAGES):
        is_slow = page.stem == "batches" or page.parent.name == "guides"
        yield pytest.param(page, id=page.stem, marks=[pytest.mark.slow] * is_slow)


@pytest.mark.parametrize("page", list(with_examples()))
def test_the_examples_of_a_page_run_in_order(page):
    Path("configs").symlink_to(CONFIGS)
    Path("bin").mkdir()
    Path("bin/kinsim").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m kinsim "$@"\n')
    Path("bin/kinsim").chmod(0o755)
    variables = os.environ | {"PATH": f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}"}
    for language, text in blocks(page):
        if language == "toml" and "solver" in tomllib.loads(text):
            Path(re.search(r"Save this as `(.*?)`", page.read_text())[1]).write_text(text)
        elif language == "sh" or (language == "python" and "import kinsim" in text):
            runner = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
            done = subprocess.run([*runner, text], env=variables, capture_output=True, text=True)
            assert done.returncode == 0, text + done.stderr
            assert "FAIL" not in done.stdout, text + done.stdout
            assert "warning" not in done.stderr, text + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_reference_is_that_of_the_code():
    script = ROOT / "docs" / "tools" / "write_reference.py"
    done = subprocess.run([sys.executable, script, "--check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_example_solver_installs_and_gets_everything():
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--target", "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *offline, EXAMPLE], check=True)
    case = EXAMPLE / "heat.toml"
    for arguments in (["run", case], ["run", case, "--resume", "--set", "time.end=3"]):
        done = command(*arguments, PYTHONPATH="site")
        assert done.returncode == 0, done.stderr
        assert "pass" in done.stdout
    result = kinsim.load("results/heat.h5")
    assert result["spread_std"][-1] / result["spread"][-1] == pytest.approx(0.0684, rel=0.02)
    assert command("plot", result.path).returncode == 0


def test_each_picture_of_the_gallery_leads_to_its_case_and_command():
    text = (ROOT / "docs" / "index.md").read_text()
    pictures = re.findall(r"figures/small/(\w+)\.png\)<br>(.*?)\]", text)
    assert pictures
    for name, heading in pictures:
        section = text.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
        assert f"(figures/{name}.png)" in section
        assert f"/{name}.toml)" in section
        assert f"kinsim run {name} --plot\n" in section
