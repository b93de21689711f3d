"""The basis in a result or a checkpoint.

Each channel has its own M, parity and radial extents there. This release writes the whole grid
or one inner region. It refuses a file that needs more than that.
"""

from dataclasses import asdict

import h5py
import numpy as np

from pyhelium.basis.channels import Channel, Channels, Conserved, InnerRegion
from pyhelium.basis.frame import Frame
from pyhelium.engines.base import Space
from pyhelium.results import hdf5


def write_basis(space: Space, group: h5py.Group) -> None:
    members, splines = space.channels.members, space.splines
    group.attrs.update(order=splines.order, spin=space.channels.spin)
    group["breakpoints"] = splines.breakpoints
    group["breakpoints"].attrs["unit"] = "bohr"
    if space.channels.inner is not None:
        group.create_group("inner").attrs.update(asdict(space.channels.inner))
    if space.channels.conserved.is_axial:
        group.create_group("axial").attrs["has_parity"] = space.channels.conserved.has_parity
    tables = {
        "frame": ("x, y, z", space.channels.frame.axes),
        "channels": ("L, l1, l2", [c.label for c in members]),
        "symmetries": ("M, parity", [(c.symmetry.total_m, c.symmetry.parity) for c in members]),
        "extents": ("splines of r1, splines of r2", _extents(space.channels, splines.size)),
    }
    for name, (columns, rows) in tables.items():
        group[name] = np.array(rows)
        group[name].attrs["columns"] = columns


def read_channels(group: h5py.Group) -> Channels:
    """Formats 1 and 2 have neither symmetries nor extents, and those before 5 have no frame."""
    size, inner = len(group["breakpoints"]) + int(group.attrs["order"]) - 4, None
    if "inner" in group:
        inner = InnerRegion(**{key: int(value) for key, value in group["inner"].attrs.items()})
    labels = group["channels"][()]
    total_ms = group["symmetries"][:, 0] if "symmetries" in group else 0 * labels[:, 0]
    if (abs(total_ms) > labels[:, 0]).any():
        raise ValueError("a channel's M is above its L")
    members = [Channel.labelled(*row) for row in np.c_[labels, total_ms].tolist()]
    frame = Frame.of(group["frame"][()]) if "frame" in group else None
    conserved = Conserved()
    if "axial" in group:
        conserved = Conserved(True, bool(group["axial"].attrs["has_parity"]))
    channels = Channels(members, int(group.attrs["spin"]), inner, frame, conserved)
    if "extents" in group and (group["extents"][()] != _extents(channels, size)).any():
        raise hdf5.TooNew
    return channels


def _extents(channels: Channels, size: int) -> list[tuple[int, int]]:
    width = min(size, channels.width)
    return [(size if channels.is_far(channel) else width, width) for channel in channels.members]
