"""Observables and scans as xarray datasets, whose axes have names and units."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pyhelium.analysis import distributions as found
from pyhelium.analysis.absorption import gaps
from pyhelium.analysis.kept import OF_ELECTRONS, SHELLS, Kept, common_axis
from pyhelium.analysis.kept_observables import name_in_shell
from pyhelium.analysis.recording.history import History
from pyhelium.errors import InputError
from pyhelium.jobs.scan import ScanPoint
from pyhelium.quantities import convert
from pyhelium.results import average_file, scan_table
from pyhelium.signatures import readable

# These are a variable's dimensions, its values and its unit.
Variables = dict[str, tuple[tuple[str, ...], Any, str]]

_UNITS = {"initial_energy": "hartree", "seconds": "s", "cm2": "cm^2", "cm4s": "cm^4 s"}
_PURE = "norm", "initial_population"
_OF_LIGHT = "harmonic_spectrum", "absorption_spectrum"
# Each kept observable has its axes, their unit and its own.
_KEPT = {
    "photoelectrons": (["energy"], "hartree", "1/hartree"),
    "joint_energy": (["energy1", "energy2"], "hartree", "1/hartree^2"),
    "correlated_momenta": (["p1", "p2"], "au", "au"),
    "harmonic_spectrum": (["emitted_energy"], "hartree", "1"),
    "absorption_spectrum": (["absorbed_energy"], "hartree", "cm^2"),
}


@readable
def to_xarray(what: Any) -> Any:
    """Convert an observable or a scan to an `xarray.Dataset`. It needs the extra ``xarray``.

    Each variable and each coordinate has the attribute ``units``. The values keep their units, so
    are mostly in atomic units.

    Parameters
    ----------
    what : object
        What a method of ``observables`` or of a `Trace` returned, a result's `history`, or the list
        from `scan`. A scan gets a dimension for each axis of its grid, and has the table's numbers
        and the spectra that were kept. A point that is not done is NaN.

    Returns
    -------
    xarray.Dataset
        A copy, with named axes.

    Raises
    ------
    InputError
        If xarray is missing, or `what` is none of these.
    """
    try:
        import xarray
    except ImportError:
        raise InputError("to_xarray: needs xarray; install pyhelium-tdse[xarray]") from None
    is_scan = isinstance(what, list) and what and all(isinstance(own, ScanPoint) for own in what)
    axes, data = _of_scan(what) if is_scan else _of_observable(what)

    def labelled(variables: Variables) -> dict[str, Any]:
        return {
            name: (dims, np.array(values), {"units": unit})
            for name, (dims, values, unit) in variables.items()
            if values is not None
        }

    return xarray.Dataset(labelled(data), labelled(axes))


def _of_observable(what: Any) -> tuple[Variables, Variables]:
    match what:
        case found.Photoelectrons():
            axes, data = _densities(what, what.energy, ["energy"], "hartree")
            with suppress(InputError):  # It has no β unless it is round about z.
                data["beta"] = ("order", "energy"), what.beta, "1"
                axes["order"] = ("order",), range(len(what.beta)), "1"
            return axes, data
        case found.JointEnergy():
            return _densities(what, what.energy, ["energy1", "energy2"], "hartree")
        case found.RadialDensity():
            return _densities(what, what.radius, ["r1", "r2"], "bohr")
        case found.MomentumMap():
            names = [
                "p" + "xyz"[own.argmax()] if own.max() == 1 else f"p{i}"
                for i, own in enumerate(what.plane, 1)
            ]
            return _densities(what, what.momentum, names, "au")
        case found.AxialMomenta():
            names = ["p1", "p2"] if what.density.ndim == 2 else ["momentum"]
            return _densities(what, what.momentum, names, "au")
        case found.Spectrum():
            along = ("photon_energy",)
            data = {name: (along, getattr(what, name), what.unit) for name in ("value", "floor")}
            return {along[0]: (along, what.photon_energy, "hartree")}, data
        case found.Spectrogram():
            key, energy = what.key, "photon_energy" if what.unit == "cm^2" else "energy"
            axes = {key: ((key,), what.values, what.key_unit or "1")}
            axes[energy] = (energy,), what.energy, "hartree"
            return axes, {"signal": ((key, energy), what.signal, what.unit)}
        case found.Differential():
            return _of_differential(what)
        case found.IonDensity():
            names = [f"{n} {l} {m}" for n, l, m in what.states]
            axes = {own: ((own,), names, "n l m") for own in ("row", "column")}
            return axes, {"matrix": (("row", "column"), what.matrix, "1")}
        case History():
            series = {name: own for name, own in vars(what).items() if own is not None}
            data = {
                name: (("time", "axis")[: own.ndim], own, "1" if name in _PURE else "au")
                for name, own in series.items()
            }
            return {"time": data.pop("time"), "axis": (("axis",), list("xyz"), "1")}, data
    raise InputError(f"what: must be an observable or a scan's points, not {type(what).__name__}")


def _densities(what: Any, axis: Any, names: list[str], unit: str) -> tuple[Variables, Variables]:
    per = unit if unit == "au" else f"1/{unit}" + "^2" * (len(names) - 1)
    data = {own: (tuple(names), getattr(what, own, None), per) for own in ("density", "error")}
    return {name: ((name,), axis, unit) for name in names}, data


def _of_differential(what: found.Differential) -> tuple[Variables, Variables]:
    """An argument that alone changes along an axis gives it its name."""
    shape = np.shape(what.density)
    spread = {name: np.broadcast_to(own, shape) for name, own in what.at.items()}
    along = {
        k: [i for i in range(len(shape)) if np.diff(x, axis=i).any()] for k, x in spread.items()
    }
    dims = tuple(
        next((name for name, own in along.items() if own == [i]), f"point{i}")
        for i in range(len(shape))
    )
    axes: Variables = {}
    for name, values in spread.items():
        own = values[tuple(slice(None) if i in along[name] else 0 for i in range(len(shape)))]
        axes[name] = tuple(dims[i] for i in along[name]), own, "1" if name == "share" else "rad"
    area = ("cm^2" if what.photons == 1 else "cm^4 s") + "/hartree" + "/sr^2" * ("sr" in what.unit)
    data = {
        "density": (dims, what.density, what.unit),
        "cross_section": (dims, what.cross_section, area),
    }
    return axes, data


def _of_scan(points: Sequence[ScanPoint]) -> tuple[Variables, Variables]:
    rows = [scan_table.row(p.values, p.status, p.answers, p.message, p.path) for p in points]
    axes, shape = _grid(points, rows)
    dims, varied = tuple(shape), len(points[0].values)

    def variable(values: Any, unit: str, *more: str) -> tuple[tuple[str, ...], Any, str]:
        return (*dims, *more), np.reshape(values, (*shape.values(), *np.shape(values)[1:])), unit

    data = {"status": variable([point.status for point in points], "1")}
    for name in list(dict.fromkeys(name for line in rows for name in line))[3 * varied :]:
        if any(isinstance(line.get(name), float) for line in rows):
            unit = _UNITS.get(name) or _UNITS.get(name.rpartition("_")[2], "1")
            data[name] = variable(np.array([line.get(name) for line in rows], float), unit)
    kept = [_tables(point.path) if point.status == "done" else {} for point in points]
    for name in (*OF_ELECTRONS, *map(name_in_shell, SHELLS), *_OF_LIGHT):
        if not (known := [own[name] for own in kept if name in own]):
            continue
        names, unit, per = _KEPT[known[0].name]
        # The shells share the energies of their sum.
        axis = _axis_for([own[known[0].name] for own in kept if known[0].name in own])
        values = [_on_axis(own[name], axis) if name in own else None for own in kept]
        blank = np.full((len(axis),) * len(names), np.nan)
        data[name] = variable([blank if own is None else own for own in values], per, *names)
        axes |= {own: ((own,), axis, unit) for own in names}
    return axes, data


def _tables(path: Path) -> dict[str, Kept]:
    kept = path.with_suffix(".kept")
    tables = average_file.read(kept).tables if kept.exists() else {}
    return {name: own for name, own in tables.items() if isinstance(own, Kept)}


def _axis_for(tables: Sequence[Kept]) -> Any:
    axes = [own.axis for own in tables]
    if tables[0].name in OF_ELECTRONS:
        return common_axis(tables[0].name, axes)
    step = min(np.median(np.diff(own)) for own in axes)
    low, high = min(own[0] for own in axes), max(own[-1] for own in axes)
    return np.linspace(low, high, min(round((high - low) / step), 4 * max(map(len, axes))) + 1)


def _on_axis(kept: Kept, axis: Any) -> Any:
    if kept.name == "photoelectrons":
        return kept.at(axis).electrons().density
    if kept.name in OF_ELECTRONS:
        return kept.at(axis).stack[0]
    # A spectrum of light is NaN beyond its ends and in its gaps.
    ends = 1 + gaps(kept.axis, kept.notes["duration"])
    places = np.insert(kept.axis, ends, (kept.axis[ends] + kept.axis[ends - 1]) / 2)
    return np.interp(axis, places, np.insert(kept.stack[0, 0], ends, np.nan), np.nan, np.nan)


def _grid(
    points: Sequence[ScanPoint], rows: Sequence[scan_table.Row]
) -> tuple[Variables, dict[str, int]]:
    """Find the grid's axes again. A key that changes only where the last does moves with it."""
    axes: Variables = {}
    shape, block = dict[str, int](), len(points)
    for key, tag in zip(points[0].values, scan_table.tags(rows[0]), strict=True):
        texts = [str(point.values[key]) for point in points]
        stride = math.gcd(block, *(i for i in range(1, len(texts)) if texts[i] != texts[i - 1]))
        if stride < block or not shape or len(set(texts)) == 1:
            shape[key] = block // stride
        dim, block = list(shape)[-1], stride
        own = rows[: block * shape[dim] : block]
        try:
            unit = own[0][f"unit{tag}"]
            values = [convert(float(x[f"value{tag}"]), x[f"unit{tag}"], unit) for x in own]
            axes[key] = (dim,), values, unit or "1"
        except (TypeError, ValueError):
            axes[key] = (dim,), texts[: block * shape[dim] : block], "1"
    if block > 1:  # Every value was given several times.
        shape["repeat"] = block
    return axes, shape
