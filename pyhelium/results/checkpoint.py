"""The HDF5 checkpoint file. docs/long-runs.md gives its layout.

Vectors are stored in packed order, of which every rank holds one run. So any number of ranks, on
either engine, can read what any other wrote.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from pyhelium.arrays import Complexes
from pyhelium.basis.slab import Slab
from pyhelium.engines.base import Space
from pyhelium.results import hdf5
from pyhelium.results.provenance import Header, header_of, write_provenance

FORMAT_VERSION = 2


@dataclass(frozen=True)
class Checkpoint:
    values: dict[str, Any]  # numbers and small arrays, the same on every rank
    vectors: dict[str, list[Complexes]]


def path_beside(result: Path) -> Path:
    return result.with_name(result.name + ".checkpoint")


def write(path: Path, space: Space, header: Header, checkpoint: Checkpoint) -> None:
    size = Slab(space.channels, 0, space.splines.size).size
    with hdf5.creating(path, space.engine, "checkpoint", FORMAT_VERSION, header.input) as edit:
        edit(partial(write_provenance, header.provenance))
        edit(partial(_lay_out, checkpoint, size))
        for name, vectors in checkpoint.vectors.items():
            for index, vector in enumerate(vectors):
                start = 0
                for piece in space.engine.pieces(vector):
                    edit(partial(_write_piece, name, index, start, piece))
                    start += len(piece)


def read_header(path: Path) -> Header:
    with hdf5.opening(path, "checkpoint", FORMAT_VERSION) as file:
        return header_of(file)


def read(path: Path, space: Space) -> Checkpoint:
    own = slice(space.rows.first_index, space.rows.first_index + space.rows.size)
    with hdf5.opening(path, "checkpoint", FORMAT_VERSION) as file:
        vectors = {name: list(stack[:, own]) for name, stack in file["vectors"].items()}
        return Checkpoint(hdf5.read_tree(file["values"]), vectors)


def _lay_out(checkpoint: Checkpoint, size: int, file: h5py.File) -> None:
    hdf5.write_tree(file, {"values": checkpoint.values})
    for name, vectors in checkpoint.vectors.items():
        shape, chunks = (len(vectors), size), (1, min(size, 2**16))
        file.create_dataset(f"vectors/{name}", shape, complex, chunks=chunks, fletcher32=True)


def _write_piece(name: str, index: int, start: int, piece: Complexes, file: h5py.File) -> None:
    file["vectors"][name][index, start : start + len(piece)] = piece
