"""The example cases that come with the package."""

import os
import tomllib
from pathlib import Path

from kinsim.errors import CaseError, suggestion


def bundled_cases() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel carries configs/ inside the package; a checkout has it alongside.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    paths = sorted(folder.rglob("*.toml"), key=lambda path: (len(path.parts), path))
    return {path.stem: path for path in paths}


def locate(path: Path) -> tuple[Path, tuple[str, ...]]:
    """The file that a path or the name of a bundled case means, and any notice about that.

    A copy that `kinsim new` made here comes before the original, or its edits would be ignored.
    """
    name = str(path)
    is_taken = os.path.lexists(path) and not os.path.isdir(path)  # noqa: PTH112, it never raises
    if is_taken or name not in (cases := bundled_cases()):
        return path, ()
    if os.path.lexists(copy := path.with_suffix(".toml")):
        return copy, (f"using {copy} in this folder, not the bundled case of that name",)
    return cases[name], ()


def copy_bundled(name: str, target: Path | None, force: bool) -> Path:
    cases, stem = bundled_cases(), Path(name.strip().casefold()).name.removesuffix(".toml")
    if stem not in cases:
        raise CaseError(f"there is no bundled case '{name}'; {suggestion(stem, cases)}")
    target = target or Path(cases[stem].name)
    copies = {target: cases[stem].read_bytes()}
    if mesh := tomllib.loads(copies[target].decode()).get("cloud", {}).get("file"):
        source = cases[stem].with_name(mesh)
        for path in (source, source.with_suffix(".geo")):  # the mesh, and the text that makes it
            if not _holds(copy := target.parent / path.name, data := path.read_bytes()):
                copies[copy] = data
    for path in copies:
        if os.path.lexists(path) and not force:
            other = "name" if path == target else "folder"
            fix = f"choose another {other} with -o, or add --force"
            raise CaseError(f"exists already; {fix}", source=str(path))
    for path, data in copies.items():
        try:
            _write_whole(path, data)
        except OSError as error:
            raise CaseError(f"cannot be written ({error.strerror})", source=str(path)) from None
    return target


def _write_whole(path: Path, data: bytes) -> None:
    """A full disk must leave neither half a case nor an emptied one."""
    if path.exists() and not path.is_file():  # such as /dev/stdout
        path.write_bytes(data)
        return
    path = Path(os.path.realpath(path))
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        temporary.write_bytes(data)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.read_bytes() == data
    except OSError:
        return False
