"""Charts of a scan: its spectra against its key, and the fits of its delays."""

import numpy as np

from pyhelium import units
from pyhelium.analysis.delays import SidebandPhase, StreakingDelay
from pyhelium.errors import InputError
from pyhelium.plots.charts import Fit, Map, Quantity
from pyhelium.plots.fields import MEGABARN, photon_energy_axis
from pyhelium.results.file import read_header
from pyhelium.results.key_names import as_text, axis_label
from pyhelium.results.trace import Trace


def photoelectron_trace(
    trace: Trace,
    n: int | None = None,
    theta: float | str | None = None,
    phi: float | str | None = None,
    log: bool = False,
) -> Map:
    found = trace.photoelectrons(n=n, theta=theta, phi=phi)
    names = "dP/dE", "1/eV", r"$dP/dE$ (eV$^{-1}$)"
    if theta is not None:
        names = "dP/dE dOmega", "1/eV/sr", r"$dP/dE\,d\Omega$ (eV$^{-1}$ sr$^{-1}$)"
    energy = Quantity("energy", "eV", "Photoelectron energy (eV)", found.energy * units.EV)
    return _map(trace, energy, Quantity(*names, found.signal / units.EV), 3 if log else None)


def absorption_trace(trace: Trace, log: bool = False) -> Map:
    found = trace.absorption()
    area = Quantity("cross section", "Mb", "Cross section (Mb)", found.signal / MEGABARN)
    return _map(trace, photon_energy_axis(found.energy), area, 3 if log else None)


def delay_fit(trace: Trace, fit: StreakingDelay | SidebandPhase) -> Fit:
    if not (
        isinstance(fit, StreakingDelay | SidebandPhase) and len(fit.signal) == len(trace.values)
    ):
        raise InputError("fit: must be from streaking_delay or sideband_phase of this trace")
    signal, attoseconds = np.array(fit.signal), 1e3 * units.FEMTOSECOND
    if isinstance(fit, StreakingDelay):
        y = Quantity("momentum shift", "au", "Shift of the mean momentum (a.u.)", signal)
        title = rf"Delay ${fit.delay * attoseconds:.2f} \pm {fit.error * attoseconds:.2f}$ as"
    else:
        y = Quantity("sideband", "", "Yield of the sideband", signal)
        title = rf"Phase ${fit.phase:.4f} \pm {fit.error:.4f}$ rad"
    axis, ticks = _axis(trace)
    return Fit(axis, y, np.array(fit.curve), title, ticks)


def _map(trace: Trace, energy: Quantity, signal: Quantity, decades: int | None) -> Map:
    axis, ticks = _axis(trace)
    return Map(axis, energy, signal, decades, is_square=False, x_ticks=ticks)


def _axis(trace: Trace) -> tuple[Quantity, list[str] | None]:
    """The key is the user's text, so the CSV file's header has only the word `value` for it."""
    is_counted = not trace.unit and np.array_equal(trace.values, range(len(trace.values)))
    pulses = trace.on_first_rank(lambda: read_header(trace.paths[0]).input["pulse"])
    label = axis_label(trace.key, None if is_counted else trace.unit, pulses)
    ticks = list(map(as_text, trace.labels)) if is_counted else None
    return Quantity("value", "", label, trace.values), ticks
