"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Callable
from pathlib import Path

from pyhelium.errors import CalculationError, InputError


def check_writable(
    path: Path, overwrite: bool, cure: str = "pass --overwrite to replace it"
) -> None:
    """Refuse a path that cannot be written, so that the user learns it before the work."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not a plain file; give a file's name")
        if path.exists() and not overwrite:
            raise InputError(f"{path}: exists already; {cure}")
        probe = draft_of(path)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def replace_file(path: Path, write: Callable[[Path], object]) -> None:
    """Write under another name and then rename, so that a failure leaves no partial file."""
    draft = draft_of(path)
    try:
        write(draft)
        publish(draft, path)
    except OSError as error:
        raise CalculationError(f"{path}: could not be written: {error}") from None
    finally:
        draft.unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None


def draft_of(path: Path) -> Path:
    """Return a fresh name beside a file, so that renaming it stays on one file system."""
    return _draft(path, secrets.token_hex(4))


def remove_drafts(*paths: Path) -> None:
    """Remove the drafts of these files that a killed run left behind."""
    patterns = {_draft(path, "") for path in paths}
    for folder in {pattern.parent for pattern in patterns}:
        for draft in folder.glob(".*." + "[0-9a-f]" * 8 + ".part"):
            if draft.with_stem(draft.stem[:-8]) in patterns:
                draft.unlink(missing_ok=True)


def publish(draft: Path, path: Path) -> None:
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    draft.replace(path.resolve())


def _draft(path: Path, token: str) -> Path:
    real = path.resolve()
    return real.with_name(f".{real.name}.{token}.part")
