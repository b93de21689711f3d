"""The two-electron time-dependent Schrödinger equation for helium, after arXiv:1004.3216.

The names in `__all__` are the public interface, with `pyhelium.plots`. Other modules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pyhelium.errors import CalculationError, InputError
from pyhelium.system import check_system as _check_system

if TYPE_CHECKING:
    from pyhelium.jobs.average import average
    from pyhelium.jobs.converge import converge
    from pyhelium.jobs.labelled import to_xarray
    from pyhelium.jobs.levels import Level, Line, levels, lines
    from pyhelium.jobs.load import load
    from pyhelium.jobs.photoionization import photoionization
    from pyhelium.jobs.plan import plan
    from pyhelium.jobs.rate import rate
    from pyhelium.jobs.resonances import resonances
    from pyhelium.jobs.response import response
    from pyhelium.jobs.run import run
    from pyhelium.jobs.scan import scan
    from pyhelium.jobs.solver import Solver
    from pyhelium.jobs.trace import trace
    from pyhelium.results.detector import Detector
    from pyhelium.results.result import Result
    from pyhelium.version import __version__

__all__ = [
    "CalculationError",
    "Detector",
    "InputError",
    "Level",
    "Line",
    "Result",
    "Solver",
    "__version__",
    "average",
    "converge",
    "levels",
    "lines",
    "load",
    "photoionization",
    "plan",
    "rate",
    "resonances",
    "response",
    "run",
    "scan",
    "to_xarray",
    "trace",
]

# Imported on first use, so that the command line answers at once.
_JOBS = "average converge levels load photoionization plan rate resonances response run scan trace"
_HOMES = {name: f"jobs.{name}" for name in _JOBS.split()} | {
    "Detector": "results.detector",
    "to_xarray": "jobs.labelled",
    "Level": "jobs.levels",
    "Line": "jobs.levels",
    "lines": "jobs.levels",
    "Solver": "jobs.solver",
    "Result": "results.result",
    "__version__": "version",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pyhelium' has no attribute {name!r}")
    _check_system()
    return getattr(importlib.import_module(f"pyhelium.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
