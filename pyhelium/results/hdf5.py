"""What result and checkpoint files share. Only the first rank writes, and a piece at a time."""

import io
import json
import platform
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pyhelium.engines.base import Engine
from pyhelium.errors import CalculationError, Damaged, InputError
from pyhelium.results.safe_write import draft_of, publish
from pyhelium.version import __version__

# Every rank calls this with an action, and the first rank applies the action to the file.
Edit = Callable[[Callable[[h5py.File], object]], None]

_UNITS = {"seconds": "s", "phase_seconds": "s", "step": "au", "history": "au"} | dict.fromkeys(
    ("initial_energy", "highest_energy"), "hartree"
)
_UNIT_SUFFIXES = {"cm2": "cm^2", "cm4s": "cm^4 s"}


class TooNew(Exception):
    """The open file holds what this release cannot read. `opening` tells the user which file."""


class _PatientFile(io.FileIO):
    """This hides a failed write from HDF5, which could not close the file and would crash."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        try:
            left = view
            while left:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self.failure = error
        return size or 0


@contextmanager
def creating(
    path: Path, engine: Engine, kind: str, format_version: int, given: Mapping[str, Any]
) -> Iterator[Edit]:
    """The file appears whole at the end, or what was there before stays."""
    draft = draft_of(path)
    opened: list[tuple[h5py.File, _PatientFile]] = []

    def begin() -> None:
        raw = _PatientFile(draft, "x+")
        opened.append((file := h5py.File(raw, "w"), raw))
        file.attrs.update(format=f"pyhelium {kind}", format_version=format_version)
        file["input"] = json.dumps(given, indent=1)
        file.create_group("versions").attrs.update(
            {name: version(name) for name in ("numpy", "scipy", "h5py")} | engine.versions(),
            pyhelium=__version__,
            python=platform.python_version(),
        )

    def edit(action: Callable[[h5py.File], object]) -> None:
        def act() -> None:
            file, raw = opened[0]
            try:
                action(file)
            finally:
                if raw.failure is not None:
                    raise raw.failure

        engine.on_first(act)

    try:
        engine.on_first(begin)
        yield edit
        edit(h5py.File.close)
        engine.on_first(lambda: publish(draft, path))
    except (OSError, RuntimeError) as error:  # A failure in h5py may be either.
        raise CalculationError(f"{path}: could not be written: {error}") from None
    finally:
        for file, raw in opened:
            with raw, suppress(OSError, RuntimeError):
                file.close()
        draft.unlink(missing_ok=True)


@contextmanager
def opening(path: Path, kind: str, newest_version: int) -> Iterator[h5py.File]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        raw = path.open("rb")
    except OSError as error:
        raise Damaged(f"{path}: cannot be read: {error.strerror}") from None
    try:
        # Given a name, HDF5 takes a lock, which many cluster file systems refuse. A published file
        # never changes, so it needs none. With locking=False it would clash with the same file
        # opened by the user, and HDF5_USE_FILE_LOCKING would overrule it.
        with raw, h5py.File(raw, "r") as file:
            if str(file.attrs.get("format")) != f"pyhelium {kind}":
                raise InputError(f"{path}: this HDF5 file is not a pyhelium {kind}")
            if file.attrs["format_version"] > newest_version:
                raise TooNew
            yield file
    except TooNew:
        raise InputError(f"{path}: a newer pyhelium wrote this file; upgrade to read it") from None
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise Damaged(f"{path}: not a pyhelium {kind}, or a damaged one: {error}") from None


def is_of_kind(path: Path, kind: str) -> bool:
    """A file that cannot be read is of none, and its reader then says why."""
    with (
        suppress(OSError, ValueError, RuntimeError),
        path.open("rb") as raw,
        h5py.File(raw) as file,
    ):
        return str(file.attrs.get("format")) == f"pyhelium {kind}"
    return False


def read_arrays(group: Mapping[str, h5py.Dataset]) -> dict[str, Any]:
    return {name: dataset[()] for name, dataset in group.items()}


def read_input_of(file: h5py.File) -> dict[str, Any]:
    return json.loads(file["input"].asstr()[()])


def write_tree(group: h5py.Group, tree: Mapping[str, Any]) -> None:
    """A mapping is a group, a list of mappings is a table, and None is left out."""
    for key, value in tree.items():
        if value is None:
            continue
        if isinstance(value, Mapping):
            write_tree(group.create_group(key), value)
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            columns = [(name, _column_type(item)) for name, item in value[0].items()]
            group[key] = np.array([tuple(row.values()) for row in value], columns)
        else:
            group[key] = np.array(value, h5py.string_dtype()) if isinstance(value, list) else value
        if unit := _UNITS.get(key) or _UNIT_SUFFIXES.get(key.rpartition("_")[2]):
            group[key].attrs["unit"] = unit


def read_tree(node: h5py.Group | h5py.Dataset) -> Any:
    if isinstance(node, h5py.Group):
        return {key: read_tree(item) for key, item in node.items()}
    if node.dtype.names:
        rows = (
            [x.decode() if isinstance(x, bytes) else x for x in row] for row in node[()].tolist()
        )
        return [dict(zip(node.dtype.names, row, strict=True)) for row in rows]
    return np.asarray((node.asstr() if h5py.check_string_dtype(node.dtype) else node)[()]).tolist()


def _column_type(item: Any) -> Any:
    return h5py.string_dtype() if isinstance(item, str) else type(item)
