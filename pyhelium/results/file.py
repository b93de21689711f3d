"""The HDF5 result file. docs/results.md gives its layout."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pyhelium.analysis.recording.history import history_of
from pyhelium.analysis.symmetries import symmetry_shares
from pyhelium.arrays import Complexes
from pyhelium.basis.channels import Channel, Channels
from pyhelium.basis.splines import Splines
from pyhelium.engines.base import Engine, Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.input.reader import read_input
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.resolve.laser import make_field
from pyhelium.resolve.target import make_atom
from pyhelium.results import hdf5
from pyhelium.results.answers import answers_from
from pyhelium.results.basis_file import read_channels, write_basis
from pyhelium.results.contents import Contents
from pyhelium.results.field_file import read_field, write_field
from pyhelium.results.flux_file import read_flux, read_pairs, write_flux, write_pairs
from pyhelium.results.old_formats import ONLY_BOX_SUM, upgrade_answers, upgrade_tables
from pyhelium.results.provenance import Header, header_of, write_provenance
from pyhelium.results.safe_write import check_writable

FORMAT_VERSION = 9


def write(path: Path, contents: Contents, overwrite: bool) -> None:
    space = contents.state.space
    space.engine.on_first(partial(check_writable, path, overwrite))
    with hdf5.creating(path, space.engine, "result", FORMAT_VERSION, contents.input) as edit:
        edit(partial(_write_small_parts, contents))
        for name, state in (("coefficients", contents.state), ("continuum", contents.continuum)):
            for index, channel in enumerate(space.channels.members):
                matrix = state.coefficients(channel, space.channels.width)
                rows = None if space.channels.is_far(channel) else space.channels.width
                edit(partial(_write_channel, name, index, matrix[:rows]))


def read(path: Path, engine: Engine, also: Sequence[Channel] = ()) -> Contents:
    """Each rank reads the channels that are its own. `also` adds empty channels."""
    with hdf5.opening(path, "result", FORMAT_VERSION) as file:
        group, header = file["state"], header_of(file)
        splines = Splines(group["breakpoints"][()], int(group.attrs["order"]))
        stored = read_channels(group)
        space = engine.space(splines, stored.only({*stored.members, *also}))
        given = upgrade_tables(header.input)
        atom, field = engine.on_first(partial(_read_problem, file, given))
        answers, state = (
            answers_from(_answers_of(file)),
            _read_state(space, stored, group["coefficients"]),
        )
        if not answers.symmetries:  # Formats before 5 do not have them.
            answers = replace(answers, symmetries=symmetry_shares(state))
        return Contents(
            input=given,
            provenance=header.provenance,
            atom=atom,
            field=field,
            from_eigenstate="file" not in given["initial"],
            answers=answers,
            history=history_of(hdf5.read_arrays(file["history"])),
            observed=hdf5.read_arrays(file.get("observed", {})),
            ion=OneElectron.in_ion(atom, splines),
            state=state,
            continuum=_read_state(space, stored, group["continuum"]),
            flux=read_flux(file),
            pairs=read_pairs(file, stored),
        )


def read_header(path: Path) -> Header:
    with hdf5.opening(path, "result", FORMAT_VERSION) as file:
        return header_of(file)


def read_answers(path: Path) -> dict[str, Any]:
    with hdf5.opening(path, "result", FORMAT_VERSION) as file:
        return _answers_of(file)


def read_warnings(path: Path) -> list[str]:
    """Return the warnings that are repeated whenever a saved result is shown."""
    answers = read_answers(path)
    is_box_sum = read_header(path).provenance is None and "double" in answers["probability"]
    return [*answers["warnings"], *[ONLY_BOX_SUM] * is_box_sum]


def state_digest(path: Path) -> str:
    """Return the SHA-256 of the final state's grid, channels and coefficients."""
    digest = hashlib.sha256()
    with hdf5.opening(path, "result", FORMAT_VERSION) as file:
        group = file["state"]
        digest.update(group["breakpoints"][()].tobytes() + group["channels"][()].tobytes())
        channels = read_channels(group)
        if channels.frame.is_turned or any(own.total_m for own in channels.symmetries):
            digest.update(group["frame"][()].tobytes() + group["symmetries"][()].tobytes())
        for matrix in group["coefficients"]:
            digest.update(matrix.tobytes())
    return digest.hexdigest()


def target_of(given: Mapping[str, Any]) -> Atom:
    """A stored input has the samples of every potential, and so the whole target."""
    sections = (name for name in ("atom", "molecule", "term") if name in given)
    return make_atom(read_input({name: given[name] for name in sections}))


def _is_beyond_a_bare_nucleus(given: Mapping[str, Any]) -> bool:
    further = (given.get("atom", {}).get(key) for key in ("mass", "debye_length", "potential"))
    return any(own is not None for own in (*further, given.get("molecule"))) or "term" in given


def _answers_of(file: h5py.File) -> dict[str, Any]:
    return upgrade_answers(hdf5.read_tree(file["answers"]), file.attrs["format_version"])


def _read_problem(file: h5py.File, given: dict[str, Any]) -> tuple[Atom, Field]:
    if file.attrs["format_version"] >= 3:
        field = read_field(file["problem/pulses"], given["pulse"])
        is_plain = not _is_beyond_a_bare_nucleus(given)
        return Atom(**hdf5.read_tree(file["problem/atom"])) if is_plain else target_of(given), field
    spec = read_input(given)  # Formats 1 and 2 have only the input's text.
    return make_atom(spec), make_field(spec)


def _write_small_parts(contents: Contents, file: h5py.File) -> None:
    tree = {"answers": contents.answers.as_dict(), "history": asdict(contents.history)}
    plain = {key: getattr(contents.atom, key) for key in ("charge", "spin", "repulsion")}
    hdf5.write_tree(file, tree | {"problem": {"atom": plain}})
    write_field(contents.field, file.create_group("problem/pulses"))
    write_provenance(contents.provenance, file)
    write_flux(contents.flux, file)
    write_pairs(contents.pairs, file)
    file.create_group("observed").update(contents.observed)
    space, group = contents.state.space, file.create_group("state")
    write_basis(space, group)
    n = space.splines.size
    width = min(n, space.channels.width)
    # A chunk that is never written takes no room, which spares the channels that end in the corner.
    shape, chunks = (
        (len(space.channels), n, width),
        (1, min(4 * width, n, math.ceil(2**18 / width)), width),
    )
    for name in ("coefficients", "continuum"):
        group.create_dataset(name, shape, complex, chunks=chunks, fletcher32=True)
        group[name].attrs["unit"] = "1/bohr"


def _write_channel(name: str, index: int, matrix: Complexes, file: h5py.File) -> None:
    file["state"][name][index, : len(matrix)] = matrix


def _read_state(space: Space, stored: Channels, matrices: h5py.Dataset) -> PackedState:
    whole, channels = np.zeros(space.whole.size, complex), space.whole.channels
    scale = np.outer(space.splines.scale, space.splines.scale[: stored.width])
    # A whole matrix holds its partner's too, but its first columns do not.
    for channel in channels.leading if stored.inner is None else channels.members:
        if channel in stored.index:
            space.whole.set_matrix(whole, channel, matrices[stored.index[channel]] / scale)
    return PackedState(space, space.from_whole(whole))
