"""The surface flux in a result or a checkpoint."""

from typing import Any

import h5py
import numpy as np

from pyhelium.analysis.recording.history import as_vectors
from pyhelium.analysis.recording.surface import Flux
from pyhelium.results import hdf5


def write_flux(flux: Flux | None, file: h5py.File) -> None:
    if flux is not None:
        group = file.create_group("flux")
        for name, value in vars(flux).items():
            group.create_dataset(name, data=value, fletcher32=np.ndim(value) > 0)


def read_flux(file: h5py.File) -> Flux | None:
    if "flux" not in file:
        return None
    arrays = hdf5.read_arrays(file["flux"])
    return Flux(**(_from_format_4(arrays) if "states" in arrays else arrays))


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
