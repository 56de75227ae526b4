"""The example cases that come with the package."""

from pathlib import Path

from kinsim.errors import CaseError, suggestion


def bundled_cases() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel carries configs/ inside the package; a checkout has it alongside.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    paths = sorted(folder.rglob("*.toml"), key=lambda path: (len(path.parts), path))
    return {path.stem: path for path in paths}


def copy_bundled(name: str, target: Path | None, force: bool) -> Path:
    cases, stem = bundled_cases(), Path(name.strip().casefold()).name.removesuffix(".toml")
    if stem not in cases:
        raise CaseError(f"there is no bundled case '{name}'; {suggestion(stem, cases)}")
    target = target or Path(cases[stem].name)
    try:
        with target.open("wb" if force else "xb") as stream:
            stream.write(cases[stem].read_bytes())
    except FileExistsError:
        raise CaseError(
            "exists already; choose another name with -o, or add --force", source=str(target)
        ) from None
    except OSError as error:
        raise CaseError(f"cannot be written ({error.strerror})", source=str(target)) from None
    return target
