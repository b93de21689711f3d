"""Refuse an operating system that pyhelium cannot run on."""

import os
import sys

from pyhelium.errors import InputError


def check_system() -> None:
    if sys.platform.startswith("win") or os.name == "nt":
        raise InputError(
            "pyhelium does not run on Windows itself, as it needs POSIX signals and files; "
            "install it in WSL, the Windows Subsystem for Linux (wsl --install)"
        )
