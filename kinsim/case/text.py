"""Read a text file in the encodings that people's editors save."""

import codecs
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


def read_with_encoding(path: Path, max_bytes: int) -> tuple[str, str]:
    """The text has plain newlines. Refuses what is missing, too large, empty or binary."""
    try:
        with path.open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except IsADirectoryError:
        raise CaseError("this is a folder; name a file in it") from None
    except FileNotFoundError:
        raise CaseError("there is no such file; check the path") from None
    except OSError as error:
        raise CaseError(f"cannot be read ({error.strerror}); check the path") from None
    if data.startswith(_HDF5_SIGNATURE):
        raise CaseError("this is an HDF5 result file; `kinsim show --case` prints its case")
    if len(data) > max_bytes:
        size = max(path.stat().st_size, len(data))
        raise CaseError(f"has {size:,} bytes and the limit is {max_bytes:,}; is it the right file?")
    text, encoding = _decode(data)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")
    if not text.strip():
        raise CaseError("the file is empty; `kinsim new` copies a case to start from")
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
