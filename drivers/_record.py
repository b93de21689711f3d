"""Measure the finished runs, and note each one's input, version, cost and warnings."""

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path

import h5py
from _cases import Input
from _table import Row

import pyhelium

Measure = Callable[[str, pyhelium.Result], list[Row]]  # from a point's name and its result
Describe = Callable[[str, Input], list[Row]]  # from a point's name and its input

COST_NOTE = "a run's seconds are wall-clock, and leave out any part before it was resumed"


def record(name: str, path: Path, measure: Measure) -> tuple[list[str], list[Row]]:
    result = pyhelium.load(path)
    with _logged() as logged:
        rows = [{"point": name} | row for row in measure(name, result)]
    with path.open("rb") as raw, h5py.File(raw) as file:  # Given a name, HDF5 would take a lock.
        version = file["versions"].attrs["pyhelium"]
    given = {key: value for key, value in result.input.items() if value and key != "output"}
    numerics = result.numerics
    notes = [
        f"input: {json.dumps(given)}",
        f"version: pyhelium {version}",
        f"cost: {result.seconds:.1f} s on {numerics.ranks} rank(s) of {numerics.threads} "
        f"thread(s); {numerics.unknowns} unknowns, {numerics.steps} steps, "
        f"{result.operator_applications} products with H",
        *(f"warning: {text}" for text in result.warnings + [r.getMessage() for r in logged]),
    ]
    return [f"{name} {note}" for note in notes], rows


def describe(name: str, given: Input, measure: Describe) -> tuple[list[str], list[Row]]:
    """The same as `record`, for a point that needs no run."""
    notes = [f"input: {json.dumps(given)}", f"version: pyhelium {pyhelium.__version__}"]
    rows = [{"point": name} | row for row in measure(name, given)]
    return [f"{name} {note}" for note in notes], rows


@contextmanager
def _logged() -> Iterator[list[logging.LogRecord]]:
    """The observables warn through the logger, as they come after the run."""
    handler, logger = BufferingHandler(capacity=1000), logging.getLogger("pyhelium")
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
