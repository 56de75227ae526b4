"""An Abaqus input file, reworded so that meshio reads its sets right.

meshio keeps only the last of several sets of one name, and gives the sets of *ELEMENT lines to the
wrong cells unless each such line has its own. So every set gets a number, which is dropped again.
"""

import itertools
import re
from collections import defaultdict

import meshio
import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Indices

_ANY_LINE = re.IGNORECASE | re.MULTILINE
_MARK = "-"
# Only the shape of an element matters here, and meshio knows few of the names for each.
_SHAPES = {
    r"(CP[SE]|DC2D)3[A-Z]*": "CPS3",
    r"(CP[SE]|DC2D)6[A-Z]*": "CPE6",
    r"D?C3D4[A-Z]*": "C3D4",
    r"D?C3D10[A-Z]*": "C3D10",
    r"(CP[SE]|DC2D)4[A-Z]*": "CPS4",
    r"(CP[SE]|DC2D)8[A-Z]*": "S8R",
}
_REFUSED = {
    r"^\*include": "includes another file; paste that file's text in its place",
    r"^\*node\s*(,|$)[\s\S]*^\*node\s*(,|$)": "has several *NODE blocks; export a single part",
    r"^\*instance.*\n\s*[-+.\d]": "moves its part in an *INSTANCE; export it without parts",
    r"^\*(el|n)set.*\n\s*[a-z_\"]": "has a set made of other sets; list its members by number",
}


def plain(data: bytes) -> bytes:
    text = data.decode(errors="replace").replace("\r\n", "\n")
    text = re.sub(r"^\*\*.*\n", "", text, flags=re.MULTILINE)
    for pattern, problem in _REFUSED.items():
        if re.search(pattern, text, _ANY_LINE):
            raise CaseError(problem)
    numbers = itertools.count()

    def reworded(line: re.Match[str]) -> str:
        pairs = (word.partition("=") for word in line[2].split(",") if word.strip())
        options = {key.strip().upper(): value.strip(' "') for key, _, value in pairs}
        key = "NSET" if line[1].upper() == "NSET" else "ELSET"
        # As hexadecimal, a name survives whichever encoding meshio opens the file with.
        options[key] = f"{options.get(key, '').encode().hex()}{_MARK}{next(numbers)}"
        if kind := options.get("TYPE", "").upper():
            options["TYPE"] = next((v for k, v in _SHAPES.items() if re.fullmatch(k, kind)), kind)
        return ", ".join([f"*{line[1]}", *(f"{k}={v}" if v else k for k, v in options.items())])

    text = re.sub(r"^\*(element|elset|nset)\s*,(.*)", reworded, text, flags=_ANY_LINE)
    return text.encode("ascii", "replace")


def groups(mesh: meshio.Mesh) -> tuple[list[str], list[tuple[str, int, Indices]]]:
    """The cells of each set in each block. The mesh's point sets get their names back."""
    points = defaultdict(list)
    for key, nodes in mesh.point_sets.items():
        points[_name(key)].append(nodes)
    mesh.point_sets = {name: np.concatenate(parts) for name, parts in points.items()}
    return [], [
        (_name(key), index, chosen)
        for key, by_block in mesh.cell_sets.items()
        for index, chosen in enumerate(by_block)
        if _name(key)
    ]


def _name(key: str) -> str:
    return bytes.fromhex(key.partition(_MARK)[0]).decode()
