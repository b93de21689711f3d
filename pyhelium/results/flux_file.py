"""The surface flux in a result or a checkpoint."""

import h5py

from pyhelium.analysis.surface import Flux
from pyhelium.results import hdf5


def write_flux(flux: Flux | None, file: h5py.File) -> None:
    if flux is not None:
        group = file.create_group("flux")
        for name, value in vars(flux).items():
            group.create_dataset(name, data=value, fletcher32=not isinstance(value, float))


def read_flux(file: h5py.File) -> Flux | None:
    return Flux(**hdf5.read_arrays(file["flux"])) if "flux" in file else None
