"""The surface flux in a result or a checkpoint, and the table of pairs that comes of it."""

from dataclasses import asdict, fields
from typing import Any

import h5py
import numpy as np

from pyhelium.analysis.electrons.pair_table import PairPoints, PairTable
from pyhelium.analysis.recording.history import as_vectors
from pyhelium.analysis.recording.pair_surface import PairRecord
from pyhelium.analysis.recording.surface import Flux
from pyhelium.basis.channels import Channel, Channels
from pyhelium.results import hdf5

_SPHERES = "outer", "nearer"


def write_flux(flux: Flux | PairRecord | None, file: h5py.File) -> None:
    if isinstance(flux, PairRecord):
        waves = dict(zip(_SPHERES, flux.waves, strict=True))
        _write_arrays(file.create_group("spheres"), waves | {"missed": flux.missed})
    elif flux is not None:
        _write_arrays(file.create_group("flux"), vars(flux))


def read_flux(file: h5py.File) -> Flux | None:
    if "flux" not in file:
        return None
    arrays = hdf5.read_arrays(file["flux"])
    return Flux(**(_from_format_4(arrays) if "states" in arrays else arrays))


def read_pair_record(file: h5py.File) -> PairRecord | None:
    if "spheres" not in file:
        return None
    arrays = hdf5.read_arrays(file["spheres"])
    return PairRecord(float(arrays["missed"]), [arrays[name] for name in _SPHERES])


def write_pairs(table: PairTable | None, file: h5py.File) -> None:
    if table is not None:
        labels = [(*c.label, c.symmetry.total_m) for c in table.channels.leading]
        own = {"channels": np.array(labels), "time": table.time, "radius": table.radius}
        arrays = asdict(table.points) | own | {"amplitudes": table.amplitudes}
        _write_arrays(group := file.create_group("pairs"), arrays)
        group["channels"].attrs["columns"] = "L, l1, l2, M"


def read_pairs(file: h5py.File, run: Channels) -> PairTable | None:
    if "pairs" not in file:
        return None
    arrays = hdf5.read_arrays(file["pairs"])
    leading = [Channel.labelled(*row) for row in arrays["channels"].tolist()]
    channels = run.only({*leading, *(channel.swapped for channel in leading)})
    points = PairPoints(*(arrays[own.name] for own in fields(PairPoints)))
    return PairTable(points, channels, arrays["amplitudes"], arrays["time"], arrays["radius"])


def _write_arrays(group: h5py.Group, arrays: dict[str, Any]) -> None:
    for name, value in arrays.items():
        group.create_dataset(name, data=value, fletcher32=np.ndim(value) > 0 and np.size(value) > 0)


def _from_format_4(arrays: dict[str, Any]) -> dict[str, Any]:
    """That format has M = 0, waves as [time, 2, state, l], and no negative m, as ±m are equal."""
    states, waves = arrays.pop("states").tolist(), arrays["waves"]
    exits = [
        (n, l, m, outer, -m)
        for n, l in dict.fromkeys((n, l) for n, l, _ in states)
        for m in range(-l, l + 1)
        for outer in range(abs(m), waves.shape[3])
    ]
    places = [states.index([n, l, abs(m)]) for n, l, m, *_ in exits]
    return arrays | {
        "exits": np.array(exits),
        "is_along_z": True,
        "excursion": as_vectors(arrays["excursion"]),
        "waves": waves[:, :, places, [row[3] for row in exits]],
    }
