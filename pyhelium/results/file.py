"""The HDF5 result file. docs/results.md gives its layout.

Only the first rank touches the file, and it holds one channel at a time.
"""

import json
import math
import platform
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from pyhelium.analysis.state import State
from pyhelium.arrays import Complexes
from pyhelium.basis.channels import Channel, Channels
from pyhelium.basis.splines import Splines
from pyhelium.engines.local import LocalEngine
from pyhelium.errors import CalculationError, InputError
from pyhelium.results.atomic import check_writable, draft_of, publish

FORMAT = "pyhelium result"
FORMAT_VERSION = 1

T = TypeVar("T")

_UNITS = {"initial_energy": "hartree", "step": "au", "seconds": "s", "phase_seconds": "s"}
_UNIT_SUFFIXES = {"cm2": "cm^2", "cm4s": "cm^4 s"}


def write(
    path: Path, given: Mapping[str, Any], answers: Mapping[str, Any], state: State, overwrite: bool
) -> None:
    on_first = state._space.engine.on_first
    on_first(partial(check_writable, path, overwrite))
    writer = _Writer(path)
    try:
        on_first(partial(writer.begin, given, answers, state))
        for index, channel in enumerate(state.channels):
            on_first(partial(writer.add, index, state.coefficients(*channel)))
        on_first(writer.finish)
    except OSError as error:
        raise CalculationError(f"{path}: could not be written: {error}") from None
    finally:
        writer.discard()


def read(path: Path, build: Callable[..., T]) -> T:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        with h5py.File(path, "r") as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise InputError(f"{path}: this HDF5 file is not a pyhelium result")
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path}: a newer pyhelium wrote this file; upgrade to read it")
            given = json.loads(file["input"].asstr()[()])
            return build(_read_tree(file["answers"]), input=given, state=_read_state(file["state"]))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path}: not a pyhelium result, or a damaged one: {error}") from None


class _Writer:
    def __init__(self, path: Path) -> None:
        self._path, self._draft = path, draft_of(path)
        self._file: Any = None

    def begin(self, given: Mapping[str, Any], answers: Mapping[str, Any], state: State) -> None:
        self._file = file = h5py.File(self._draft, "w-")
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
        file["input"] = json.dumps(given, indent=1)
        file.create_group("versions").attrs.update(
            {name: version(name) for name in ("numpy", "scipy", "h5py")},
            pyhelium=version("pyhelium-tdse"),
            python=platform.python_version(),
        )
        _write_tree(file.create_group("answers"), answers)
        group = file.create_group("state")
        group.attrs.update(order=state.order, spin=state._space.channels.spin)
        group["breakpoints"] = state.breakpoints
        group["breakpoints"].attrs["unit"] = "bohr"
        group["channels"] = np.array(state.channels)
        group["channels"].attrs["columns"] = "L, l1, l2"
        n = state._space.splines.size
        shape = len(state.channels), n, n
        chunks = 1, min(n, math.ceil(2**18 / n)), n
        group.create_dataset("coefficients", shape, complex, chunks=chunks, fletcher32=True)
        group["coefficients"].attrs["unit"] = "1/bohr"

    def add(self, index: int, matrix: Complexes) -> None:
        self._file["state/coefficients"][index] = matrix

    def finish(self) -> None:
        self._file.close()
        publish(self._draft, self._path)

    def discard(self) -> None:
        if self._file is not None:
            with suppress(OSError, RuntimeError):  # the write has failed already
                self._file.close()
        self._draft.unlink(missing_ok=True)


def _write_tree(group: h5py.Group, tree: Mapping[str, Any]) -> None:
    for key, value in tree.items():
        if value is None:
            continue
        if isinstance(value, Mapping):
            _write_tree(group.create_group(key), value)
        else:
            group[key] = np.array(value, h5py.string_dtype()) if isinstance(value, list) else value
        if unit := _UNITS.get(key) or _UNIT_SUFFIXES.get(key.rpartition("_")[2]):
            group[key].attrs["unit"] = unit


def _read_tree(node: h5py.Group | h5py.Dataset) -> Any:
    if isinstance(node, h5py.Group):
        return {key: _read_tree(item) for key, item in node.items()}
    return np.asarray((node.asstr() if h5py.check_string_dtype(node.dtype) else node)[()]).tolist()


def _read_state(group: h5py.Group) -> State:
    splines = Splines(group["breakpoints"][()], int(group.attrs["order"]))
    stored = [Channel(*row) for row in group["channels"][()].tolist()]
    space = LocalEngine().space(splines, Channels(stored, int(group.attrs["spin"])))
    whole, scale = np.zeros(space.whole.size, complex), np.outer(splines.scale, splines.scale)
    for channel in space.whole.channels.leading:
        space.whole.set_matrix(whole, channel, group["coefficients"][stored.index(channel)] / scale)
    return State(space, space.from_whole(whole))
