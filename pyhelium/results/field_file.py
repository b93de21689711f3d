"""The field in a result file, in atomic units, so that reading it needs no input text."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import h5py
import numpy as np

from pyhelium.arrays import span
from pyhelium.model.envelopes import FlatTop, Gaussian, SinSquared
from pyhelium.model.field import Field, Waveform
from pyhelium.model.pulse import Pulse
from pyhelium.results import hdf5
from pyhelium.tables.pulse import TabulatedPulse

_ENVELOPES: dict[str, Any] = {"sin2": SinSquared, "gaussian": Gaussian, "flat-top": FlatTop}


def write_field(field: Field, group: h5py.Group) -> None:
    """Each pulse is a group, named by its number from 0."""
    for number, pulse in enumerate(field.pulses):
        node = group.create_group(str(number))
        node["polarization"] = np.array(pulse.polarization, complex)
        node.attrs["origin"] = field.origins[number]
        if isinstance(pulse, Pulse):
            names = {kind: name for name, kind in _ENVELOPES.items()}
            node.attrs["kind"] = names[type(pulse.envelope)]
            hdf5.write_tree(node, asdict(pulse) | {"polarization": None})
        elif isinstance(pulse, TabulatedPulse):
            node.attrs["kind"] = "tabulated"
            _write_table(pulse, node)
        else:
            raise TypeError(f"a {type(pulse).__name__} cannot be saved")


def read_field(group: h5py.Group, given: Sequence[dict[str, Any]]) -> Field:
    """`given` has the keys of each [[pulse]]."""
    nodes = [group[str(number)] for number in range(len(group))]
    if "origin" in nodes[0].attrs:
        origins = [int(node.attrs["origin"]) for node in nodes]
    else:
        origins = [number for number, keys in enumerate(given) for _ in range(_count(keys))]
    return Field(tuple(map(_read_pulse, nodes)), origins=tuple(origins))


def _count(keys: dict[str, Any]) -> int:
    """Count the pulses that a [[pulse]] stood for before format 6, which does not record that."""
    if "samples" not in keys:
        return len(keys.get("harmonics", [1])) * keys.get("repeats", 1)
    values = np.array(keys["samples"])[:, 1:]
    return 1 if values.shape[1] == 1 else span(values)[0]


def _read_pulse(node: h5py.Group) -> Waveform:
    kind = node.attrs["kind"]
    if kind not in (*_ENVELOPES, "tabulated"):
        raise hdf5.TooNew
    if not abs(np.linalg.norm(node["polarization"]) - 1) < 1e-9:
        raise ValueError("a pulse's polarization is not a unit vector")
    if kind == "tabulated":
        return _read_table(node)
    values = {each.name: hdf5.read_tree(node[each.name]) for each in fields(Pulse)}
    values["polarization"] = tuple(values["polarization"])
    return Pulse(**values | {"envelope": _ENVELOPES[kind](**values["envelope"])})


def _write_table(pulse: TabulatedPulse, node: h5py.Group) -> None:
    """A(t) is SciPy's BSpline, or its PPoly, with every bit kept."""
    curve = pulse.potential
    if hasattr(curve, "t"):
        arrays = {"knots": curve.t, "degree": curve.k}
    else:
        arrays = {"breakpoints": curve.x}
    arrays |= {"coefficients": curve.c, "edges": pulse.edges, "grid": pulse.grid}
    arrays |= {"spacing": pulse.spacing, "runs": np.array(pulse.runs, int)}
    hdf5.write_tree(node, arrays)


def _read_table(node: h5py.Group) -> TabulatedPulse:
    from scipy.interpolate import BSpline, PPoly  # These are slow to import.

    arrays = {name: dataset[()] for name, dataset in node.items()}
    if "knots" in arrays:
        curve = BSpline(arrays["knots"], arrays["coefficients"], int(arrays["degree"]))
    else:
        curve = PPoly(arrays["coefficients"], arrays["breakpoints"])
    spacing, runs = float(arrays["spacing"]), arrays["runs"].tolist()
    x, y, z = arrays["polarization"].tolist()
    return TabulatedPulse(curve, arrays["edges"], arrays["grid"], spacing, runs, (x, y, z))
