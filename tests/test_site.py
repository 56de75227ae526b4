"""A site with the manual's settings sets formulas, and refuses what is broken."""

from pathlib import Path

import pytest

from support import ROOT

pytest.importorskip("material")

from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort


def built(text):
    Path("docs").mkdir()
    Path("docs/index.md").write_text(f"# Title\n\n{text}\n")
    folders = {"docs_dir": str(Path("docs").absolute()), "site_dir": str(Path("site").absolute())}
    build(load_config(str(ROOT / "mkdocs.yml"), nav=["index.md"], **folders))
    return Path("site/index.html").read_text()


def test_formulas_are_set_when_the_site_is_built():
    page = built("If $a < b$, see `$HOME` and [this](#title).\n\n$$\n\\frac{a}{b}\n$$")
    assert page.count("<math") == 2
    assert "<mfrac>" in page
    assert 'src="http' not in page


@pytest.mark.parametrize(
    "text", [r"$\nonsense x$", r"$\frac{a}{b$", "$x^$", "$x + y", "[a](#none)", "[a](none.md)"]
)
def test_a_broken_formula_or_link_fails_the_build(text):
    with pytest.raises(Abort):
        built(text)
