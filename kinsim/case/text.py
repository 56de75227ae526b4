"""Read a text file in the encodings that people's editors save."""

import codecs
import os
import re
from contextlib import suppress
from pathlib import Path

from kinsim.errors import CaseError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LEGACY = "cp1252"  # a guess, since no file marks its code page
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HDF5_MESHES = (".med", ".cgns", ".h5m", ".hmf", ".e", ".exo", ".ex2")


def with_companions(path: Path) -> list[Path]:
    """The file, and those that hold the rest of its data: XDMF's arrays, or TetGen's other half."""
    others = []
    if path.suffix.lower() in (".xdmf", ".xmf"):
        with path.open("rb") as stream:
            names = re.findall(rb">\s*([^<>]+?\.(?:h5|hdf5?|bin))\s*[:<]", stream.read(1_000_000))
        others = [path.parent / os.fsdecode(name) for name in sorted(set(names))]
    elif path.suffix in (".node", ".ele"):
        others = [path.with_suffix(".ele" if path.suffix == ".node" else ".node")]
    return [path, *filter(Path.is_file, others)]


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Refuses what is missing or too large."""
    try:
        with path.open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except IsADirectoryError:
        raise CaseError("this is a folder; name a file in it") from None
    except FileNotFoundError:
        raise CaseError("there is no such file; check the path") from None
    except OSError as error:
        raise CaseError(f"cannot be read ({error.strerror}); check the path") from None
    if data.startswith(_HDF5_SIGNATURE) and path.suffix.lower() not in _HDF5_MESHES:
        raise CaseError("this is an HDF5 result file; `kinsim show --case` prints its case")
    if len(data) > max_bytes:
        size = max(path.stat().st_size, len(data))
        raise CaseError(f"has {size:,} bytes and the limit is {max_bytes:,}; is it the right file?")
    return data


def read_with_encoding(path: Path, max_bytes: int) -> tuple[str, str]:
    """The text has plain newlines. Refuses what is missing, too large or binary."""
    text, encoding = _decode(read_bytes(path, max_bytes))
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")
    return text, encoding


def _decode(data: bytes) -> tuple[str, str]:
    for encoding in _candidates(data):
        with suppress(UnicodeDecodeError):
            if "\0" not in (text := data.decode(encoding)):
                return text, encoding
    raise CaseError("this is not a text file; save it as UTF-8")


def _candidates(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8", LEGACY]
