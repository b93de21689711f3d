"""Load the build of the library that suits this processor."""

import importlib
import importlib.util
import os

from _pyhelium_native import cpu

from pyhelium.errors import InputError


def _choose() -> str:
    usable = [
        name for name in cpu.supported() if importlib.util.find_spec(f"_pyhelium_native.{name}")
    ]
    chosen = os.environ.get("PYHELIUM_SIMD", "").strip().lower() or usable[0]
    if chosen not in usable:
        raise InputError(f"PYHELIUM_SIMD: {chosen!r} cannot run here; use {' or '.join(usable)}")
    return chosen


INSTRUCTION_SET = _choose()
bridge = importlib.import_module(f"_pyhelium_native.{INSTRUCTION_SET}").bridge


def has_openmp() -> bool:
    return bridge.thread_count()[0] > 0


def thread_count() -> int:
    return max(1, bridge.thread_count()[0])


def core_count() -> int:
    """The cores that this process is allowed to run on."""
    return bridge.thread_count()[1]


def set_thread_count(threads: int) -> None:
    bridge.set_thread_count(threads)
