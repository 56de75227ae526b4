"""Write docs/reference/ from the code. With --check, only fail if a page is out of date."""

import sys
from pathlib import Path

from api_reference import api_page
from command_reference import commands_page
from key_reference import keys_page

REFERENCE = Path(__file__).parents[1] / "reference"
NOTE = "<!-- `make docs` writes this page from the code. Edit the code, not the page. -->"

if __name__ == "__main__":
    for name, page in {"keys": keys_page, "commands": commands_page, "api": api_page}.items():
        path, text = REFERENCE / f"{name}.md", f"{page()}\n\n{NOTE}\n"
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path} is out of date; run `make docs` and commit it")
