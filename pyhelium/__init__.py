"""The two-electron time-dependent Schrödinger equation for helium, after arXiv:1004.3216.

The names in `__all__` are the public interface. Every submodule is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pyhelium.errors import CalculationError, InputError

if TYPE_CHECKING:
    from pyhelium.jobs.levels import Level, Line, levels, lines
    from pyhelium.jobs.load import load
    from pyhelium.jobs.run import run
    from pyhelium.results.result import Result
    from pyhelium.version import __version__

__all__ = [
    "CalculationError",
    "InputError",
    "Level",
    "Line",
    "Result",
    "__version__",
    "levels",
    "lines",
    "load",
    "run",
]

# Imported on first use, so that the command line answers at once.
_HOMES = {
    "Level": "jobs.levels",
    "Line": "jobs.levels",
    "levels": "jobs.levels",
    "lines": "jobs.levels",
    "run": "jobs.run",
    "Result": "results.result",
    "load": "jobs.load",
    "__version__": "version",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pyhelium' has no attribute {name!r}")
    return getattr(importlib.import_module(f"pyhelium.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
