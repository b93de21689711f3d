"""Charts of a scan: its spectra against its key, and the fits of its delays."""

from dataclasses import replace

import numpy as np

from pyhelium import units
from pyhelium.analysis.delays import RainbowPhases, SidebandPhase, StreakingDelay
from pyhelium.errors import InputError
from pyhelium.plots.charts import Curves, Fit, Map, Quantity
from pyhelium.plots.fields import MEGABARN, photon_energy_axis
from pyhelium.results.key_names import as_text, axis_label
from pyhelium.results.reading import read_header
from pyhelium.results.trace import Trace

_PHASE = "Phase of the sideband (rad)"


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


def rainbow_phases(found: RainbowPhases) -> Curves:
    """Each direction has a curve, which is unwrapped outwards from the sideband's peak."""
    if not isinstance(found, RainbowPhases):
        raise InputError("found: must be what rainbow_phases of a trace returned")
    arrays = found.phase, found.error, found.contrast, found.density / units.EV
    curves, listed = [], []
    for i, (phase, *others) in enumerate(
        zip(*(x.reshape(len(x), -1).T for x in arrays), strict=True)
    ):
        tag = f" {i + 1}" * (found.phase.ndim > 1)
        peak = others[2].argmax()
        whole = np.unwrap(phase)
        curves.append(
            Quantity(f"phase{tag}", "rad", f"Direction{tag}", whole - whole[peak] + phase[peak])
        )
        names = ("error", "rad"), ("contrast", ""), ("density", "1/eV")
        listed += [Quantity(a + tag, b, "", own) for (a, b), own in zip(names, others, strict=True)]
    if len(curves) == 1:
        curves = [replace(curves[0], label=_PHASE)]
    energy = Quantity("energy", "eV", "Photoelectron energy (eV)", found.energy * units.EV)
    return Curves(energy, curves, _PHASE if curves[1:] else None, style="curves", listed=listed)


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
