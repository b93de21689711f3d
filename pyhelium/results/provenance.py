"""What a file records of where it came from, besides its input."""

from dataclasses import dataclass
from typing import Any

import h5py

from pyhelium.results import hdf5


@dataclass(frozen=True)
class Provenance:
    chosen: tuple[str, ...]  # the keys that the user left out, and pyhelium chose
    initial_digest: str | None  # of the state in `initial.file`, where that is known


@dataclass(frozen=True)
class Header:
    """What says which calculation a result or a checkpoint belongs to."""

    input: dict[str, Any]  # with what was chosen
    provenance: Provenance | None  # None if a release that wrote format 1 made the run


def write_provenance(provenance: Provenance | None, file: h5py.File) -> None:
    if provenance is not None:
        tree = {"chosen": list(provenance.chosen), "initial_digest": provenance.initial_digest}
        hdf5.write_tree(file, {"provenance": tree})


def header_of(file: h5py.File) -> Header:
    given = hdf5.read_input_of(file)
    if "provenance" not in file:
        return Header(given, None)
    tree = hdf5.read_tree(file["provenance"])
    return Header(given, Provenance(tuple(tree["chosen"]), tree.get("initial_digest")))
