"""The HDF5 result file. docs/results.md gives its layout."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pyhelium.analysis.history import History
from pyhelium.analysis.state import State
from pyhelium.arrays import Complexes
from pyhelium.basis.channels import Channel, Channels
from pyhelium.basis.splines import Splines
from pyhelium.engines.base import Engine, Space
from pyhelium.results import hdf5
from pyhelium.results.provenance import Header, Provenance, header_of, write_provenance
from pyhelium.results.safe_write import check_writable

FORMAT_VERSION = 2

ONLY_BOX_SUM = (
    "an earlier release made this result, so its double and its cross sections are sums over box "
    "levels, with the box's edge error; run it again to be free of that"
)


@dataclass(frozen=True)
class Contents:
    input: dict[str, Any]
    answers: dict[str, Any]
    history: History
    state: State
    continuum: State
    provenance: Provenance | None


def write(path: Path, contents: Contents, overwrite: bool) -> None:
    engine = contents.state._space.engine
    engine.on_first(partial(check_writable, path, overwrite))
    with hdf5.creating(path, engine, "result", FORMAT_VERSION, contents.input) as edit:
        edit(partial(_write_small_parts, contents))
        for name, state in (("coefficients", contents.state), ("continuum", contents.continuum)):
            for index, channel in enumerate(state.channels):
                edit(partial(_write_channel, name, index, state.coefficients(*channel)))


def read_header(path: Path) -> Header:
    with hdf5.opening(path, "result", FORMAT_VERSION) as file:
        return header_of(file)


def state_digest(path: Path) -> str:
    """SHA-256 of the final state's grid, channels and coefficients."""
    digest = hashlib.sha256()
    with hdf5.opening(path, "result", FORMAT_VERSION) as file:
        group = file["state"]
        digest.update(group["breakpoints"][()].tobytes() + group["channels"][()].tobytes())
        for matrix in group["coefficients"]:
            digest.update(matrix.tobytes())
    return digest.hexdigest()


def read_answers(path: Path) -> dict[str, Any]:
    with hdf5.opening(path, "result", FORMAT_VERSION) as file:
        return _answers_of(file)


def read(path: Path, engine: Engine, also: Sequence[Channel] = ()) -> Contents:
    """Each rank reads the channels that are its own. `also` adds empty ones."""
    with hdf5.opening(path, "result", FORMAT_VERSION) as file:
        group = file["state"]
        splines = Splines(group["breakpoints"][()], int(group.attrs["order"]))
        stored = [Channel(*row) for row in group["channels"][()].tolist()]
        space = engine.space(splines, Channels({*stored, *also}, int(group.attrs["spin"])))
        return Contents(
            hdf5.read_input_of(file),
            _answers_of(file),
            History(**{name: series[()] for name, series in file["history"].items()}),
            _read_state(space, stored, group["coefficients"]),
            _read_state(space, stored, group["continuum"]),
            header_of(file).provenance,
        )


def _answers_of(file: h5py.File) -> dict[str, Any]:
    answers: dict[str, Any] = hdf5.read_tree(file["answers"])
    probability = answers["probability"]
    if file.attrs["format_version"] == 1 and "double" in probability:
        probability["double_box_sum"] = probability["double"]  # That format has only the sum.
    return answers


def _write_small_parts(contents: Contents, file: h5py.File) -> None:
    hdf5.write_tree(file, {"answers": contents.answers, "history": asdict(contents.history)})
    write_provenance(contents.provenance, file)
    state, group = contents.state, file.create_group("state")
    group.attrs.update(order=state.order, spin=state._space.channels.spin)
    group["breakpoints"] = state.breakpoints
    group["breakpoints"].attrs["unit"] = "bohr"
    group["channels"] = np.array(state.channels)
    group["channels"].attrs["columns"] = "L, l1, l2"
    n = state._space.splines.size
    shape, chunks = (len(state.channels), n, n), (1, min(n, math.ceil(2**18 / n)), n)
    for name in ("coefficients", "continuum"):
        group.create_dataset(name, shape, complex, chunks=chunks, fletcher32=True)
        group[name].attrs["unit"] = "1/bohr"


def _write_channel(name: str, index: int, matrix: Complexes, file: h5py.File) -> None:
    file["state"][name][index] = matrix


def _read_state(space: Space, stored: list[Channel], matrices: h5py.Dataset) -> State:
    whole = np.zeros(space.whole.size, complex)
    scale = np.outer(space.splines.scale, space.splines.scale)
    for channel in space.whole.channels.leading:
        if channel in stored:
            space.whole.set_matrix(whole, channel, matrices[stored.index(channel)] / scale)
    return State(space, space.from_whole(whole))
