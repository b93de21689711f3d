"""Read text files in any of the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from pyhelium.errors import InputError

_LARGEST_FILE = 2**24


def read_lines(path: Path, kind: str) -> list[str]:
    """Return a file's lines. `kind` says what it should be, for the message if it is not text."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    text = _decode(content)
    if len(content) > _LARGEST_FILE or "\0" in text:
        raise InputError(f"{path}: this is not {kind}")
    return re.split("\r\n|\r|\n", text.replace("\xa0", " "))


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        # Outside comments the only other characters are those of units, such as ² and °.
        return content.decode("cp1252", errors="replace")
