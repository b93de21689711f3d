"""Open a saved run, whether it has its state or only what was kept of it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyhelium.engines.base import Engine
from pyhelium.results import file, hdf5
from pyhelium.results.provenance import Header
from pyhelium.results.result import Result

if TYPE_CHECKING:
    from pyhelium.results.average import Average


def has_state(path: Path) -> bool:
    return not hdf5.is_of_kind(path, "average")


def read_either(path: Path, engine: Engine) -> "Result | Average":
    if engine.on_first(lambda: has_state(path)):
        return Result.of(file.read(path, engine))
    from pyhelium.results import average, average_file  # They need much of SciPy.

    return average.Average(engine.on_first(lambda: average_file.read(path)), engine)


def read_header(path: Path) -> Header:
    if has_state(path):
        return file.read_header(path)
    from pyhelium.results import average_file

    return Header(average_file.read(path, ()).input, None)


def read_answers(path: Path) -> dict[str, Any]:
    """Return the JSON keys, less those that are null."""
    if has_state(path):
        return file.read_answers(path) | {"warnings": file.read_warnings(path)}
    from pyhelium.results import average_file

    return _without_nulls(average_file.read(path, ()).answers)


def _without_nulls(tree: Any) -> Any:
    if not isinstance(tree, dict):
        return tree
    return {key: _without_nulls(own) for key, own in tree.items() if own is not None}
