"""Text from a case is never taken for markup, a formula or a path."""

import csv
from pathlib import Path
from xml.etree import ElementTree

from kinsim.errors import CaseError
from kinsim.studies.junit import write_junit
from kinsim.studies.verify import Verification
from support import command

MARKUP = "[/b] [red]<a>&$\\frac{$"


def test_junit():
    error = CaseError(MARKUP + "]]>\x01")
    write_junit([Verification(Path('"<b>.toml'), 0, error=error)], Path("report.xml"))
    [case] = ElementTree.parse("report.xml").iter("testcase")
    assert (case.get("name"), case.find("error").text) == ('"<b>.toml', MARKUP + "]]>\ufffd")


def test_the_terminal_the_table_and_the_file_names_of_a_sweep(toy):
    titles = f"title='=A1','../../up','{MARKUP}'"
    done = command("sweep", toy, "--vary", titles, "--set", "time.step=0.5", "-o", "out")
    assert done.returncode == 0, done.stderr
    assert MARKUP in done.stdout and "\x1b" not in done.stdout + done.stderr
    rows = list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))
    assert [row["title"] for row in rows[:3]] == ["'=A1", "../../up", MARKUP]
    assert all(Path("out", row["output"]) in Path("out").iterdir() for row in rows)
