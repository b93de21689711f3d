"""The HDF5 file of an average, or of a scan's point without its state. See docs/results.md."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from pyhelium.analysis.kept import Kept
from pyhelium.analysis.kept_observables import Tables
from pyhelium.engines.base import Engine
from pyhelium.results import hdf5

FORMAT_VERSION = 1
KIND = "average"


@dataclass(frozen=True)
class Stored:
    input: dict[str, Any]
    answers: dict[str, Any]  # This is what --json prints.
    tables: Tables


def write(path: Path, stored: Stored, engine: Engine) -> None:
    with hdf5.creating(path, engine, KIND, FORMAT_VERSION, stored.input) as edit:
        edit(partial(_write, stored))


def read(path: Path, only: Collection[str] | None = None) -> Stored:
    with hdf5.opening(path, KIND, FORMAT_VERSION) as file:
        groups = file["observables"]
        tables = {
            name: _read_table(groups[name]) for name in groups if only is None or name in only
        }
        return Stored(hdf5.read_input_of(file), json.loads(file["answers"].asstr()[()]), tables)


def read_names(path: Path) -> set[str]:
    with hdf5.opening(path, KIND, FORMAT_VERSION) as file:
        return set(file["observables"])


def _write(stored: Stored, file: h5py.File) -> None:
    file["answers"] = json.dumps(stored.answers, indent=1)
    groups = file.create_group("observables")
    for name, kept in stored.tables.items():
        group = groups.create_group(name)
        if isinstance(kept, str):
            group.attrs["missing"] = kept
            continue
        group.attrs.update(kind=kept.name, notes=json.dumps(kept.notes))
        hdf5.write_tree(group, {"axis": kept.axis, "warnings": list(kept.warnings)})
        group.create_dataset("values", data=kept.stack, compression="gzip", fletcher32=True)


def _read_table(group: h5py.Group) -> Kept | str:
    if "missing" in group.attrs:
        return str(group.attrs["missing"])
    warnings, notes = tuple(hdf5.read_tree(group["warnings"])), json.loads(group.attrs["notes"])
    return Kept(str(group.attrs["kind"]), group["axis"][()], group["values"][()], warnings, notes)
