"""The HDF5 checkpoint file. docs/results.md gives its layout.

Vectors are stored in packed order, of which every rank holds one contiguous part. So any number of
ranks, on either engine, can read what any other wrote.
"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pyhelium.analysis.recording.pair_surface import PairRecord
from pyhelium.analysis.recording.surface import Flux
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.slab import Slab
from pyhelium.engines.base import Space
from pyhelium.results import hdf5
from pyhelium.results.basis_file import read_channels, write_basis
from pyhelium.results.flux_file import read_flux, read_pair_record, write_flux
from pyhelium.results.old_formats import checkpoint_1_or_2
from pyhelium.results.provenance import Header, header_of, write_provenance

FORMAT_VERSION = 11


@dataclass(frozen=True)
class PredictorCache:
    """It saves a resumed run a few iterations, and may be left out."""

    stages: list[Complexes]
    # This has a matrix for each zone and symmetry. Formats before 11 lack the first axis, and
    # those before 6 the second too.
    fit: Complexes
    cuts: Cuts | None = None  # These are the ranks' parts. They are kept from format 6.


@dataclass(frozen=True)
class Checkpoint:
    values: dict[str, Any]  # These are numbers, which are the same on every rank.
    initial: Complexes
    state: Complexes
    history: dict[str, Reals]
    observed: dict[str, Any]
    cache: PredictorCache | None
    flux: Flux | PairRecord | None = None


def path_beside(result: Path) -> Path:
    return result.with_name(result.name + ".checkpoint")


def write(path: Path, space: Space, header: Header, checkpoint: Checkpoint) -> None:
    stacks = {"vectors/initial": [checkpoint.initial], "vectors/state": [checkpoint.state]}
    if checkpoint.cache is not None:
        stacks["cache/stages"] = checkpoint.cache.stages
    with hdf5.creating(path, space.engine, "checkpoint", FORMAT_VERSION, header.input) as edit:
        edit(partial(write_provenance, header.provenance))
        edit(partial(_lay_out, checkpoint, space, stacks))
        for name, vectors in stacks.items():
            for index, vector in enumerate(vectors):
                start = 0
                for piece in space.engine.pieces(np.asarray(vector, complex)):
                    edit(partial(_write_piece, name, index, start, piece))
                    start += len(piece)


def read_header(path: Path) -> Header:
    with hdf5.opening(path, "checkpoint", FORMAT_VERSION) as file:
        return header_of(file)


def read(path: Path, space: Space) -> Checkpoint:
    own = slice(space.rows.first_index, space.rows.first_index + space.rows.size)
    with hdf5.opening(path, "checkpoint", FORMAT_VERSION) as file:
        values = hdf5.read_tree(file["values"])
        initial, state = (file["vectors"][name][0, own] for name in ("initial", "state"))
        if file.attrs["format_version"] < 3:
            state, history, stages = checkpoint_1_or_2(file, space.rows, own, values, state)
            old = PredictorCache(stages, np.array(values["fit"])) if stages else None
            return Checkpoint(values, initial, state, history, {}, old)
        stored = read_channels(file["basis"])
        if not stored.equals(space.channels):
            raise hdf5.TooNew
        cache = None
        if "cache" in file:
            stages, fit = list(file["cache/stages"][:, own]), file["cache/fit"][()]
            cache = PredictorCache(stages, fit, _read_cuts(file["cache"]))
        history, observed = (hdf5.read_arrays(file[name]) for name in ("history", "observed"))
        flux = read_flux(file) or read_pair_record(file)
        return Checkpoint(values, initial, state, history, observed, cache, flux)


def _read_cuts(cache: h5py.Group) -> Cuts | None:
    if "cuts" not in cache:
        return None
    cuts = Cuts.between(cache["cuts"][()].tolist())
    if "column_cuts" in cache:
        cuts = replace(cuts, columns=tuple(cache["column_cuts"][()].tolist()))
    return replace(cuts, width=int(cache["width"][()])) if "width" in cache else cuts


def _lay_out(
    checkpoint: Checkpoint, space: Space, stacks: dict[str, list[Complexes]], file: h5py.File
) -> None:
    hdf5.write_tree(file, {"values": checkpoint.values, "history": checkpoint.history})
    file.create_group("observed").update(checkpoint.observed)
    write_flux(checkpoint.flux, file)
    write_basis(space, file.create_group("basis"))
    if checkpoint.cache is not None:
        file["cache/fit"] = checkpoint.cache.fit
        if cuts := checkpoint.cache.cuts:
            file["cache/cuts"], file["cache/column_cuts"] = cuts.rows, cuts.columns
            if cuts.width < cuts.front:
                file["cache/width"] = cuts.width
    size = Slab(space.channels, 0, space.splines.size).size
    for name, vectors in stacks.items():
        shape, chunks = (len(vectors), size), (1, min(size, 2**16))
        file.create_dataset(name, shape, complex, chunks=chunks, fletcher32=True)


def _write_piece(name: str, index: int, start: int, piece: Complexes, file: h5py.File) -> None:
    file[name][index, start : start + len(piece)] = piece
