"""Files that appear whole or not at all."""

import os
import secrets
from pathlib import Path

from pyhelium.errors import InputError


def check_writable(path: Path, overwrite: bool) -> None:
    """Find out now, and not after the work."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not a plain file; give a file's name")
        if path.exists() and not overwrite:
            raise InputError(f"{path}: exists already; choose another name, or pass --overwrite")
        probe = draft_of(path)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def draft_of(path: Path) -> Path:
    """A fresh name beside a file, so that renaming it stays on one file system."""
    real = path.resolve()
    return real.with_name(f".{real.name[:100]}.{secrets.token_hex(4)}.part")


def publish(draft: Path, path: Path) -> None:
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    draft.replace(path.resolve())
