"""The basis in a result or a checkpoint.

Each channel has its own M, parity and radial extents there. This release writes M = 0 and the whole
grid, and refuses a file that needs more than that.
"""

import h5py
import numpy as np

from pyhelium.basis.channels import Channel
from pyhelium.engines.base import Space
from pyhelium.results import hdf5


def write_basis(space: Space, group: h5py.Group) -> None:
    members, splines = space.channels.members, space.splines
    group.attrs.update(order=splines.order, spin=space.channels.spin)
    group["breakpoints"] = splines.breakpoints
    group["breakpoints"].attrs["unit"] = "bohr"
    tables = {
        "channels": ("L, l1, l2", [c.label for c in members]),
        "symmetries": ("M, parity", [(c.symmetry.total_m, c.symmetry.parity) for c in members]),
        "extents": ("splines of r1, splines of r2", [(splines.size,) * 2] * len(members)),
    }
    for name, (columns, rows) in tables.items():
        group[name] = np.array(rows)
        group[name].attrs["columns"] = columns


def read_channels(group: h5py.Group) -> list[Channel]:
    """Return the stored channels. Formats 1 and 2 have neither symmetries nor extents."""
    size = len(group["breakpoints"]) + int(group.attrs["order"]) - 4
    if "symmetries" in group and (
        group["symmetries"][:, 0].any() or (group["extents"][()] != size).any()
    ):
        raise hdf5.too_new(group)
    return [Channel.labelled(*row) for row in group["channels"][()].tolist()]
