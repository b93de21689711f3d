"""Warnings about the pulses: their tables, their ends and their spectra."""

from collections.abc import Iterator

import numpy as np

from pyhelium import calibration, units
from pyhelium.analysis.cross_sections import find_thresholds, meaningful
from pyhelium.analysis.yields import Probability
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, edge_jump
from pyhelium.model.pulse import Pulse


def check_field(field: Field) -> Iterator[str]:
    yield from field.warnings
    jumps = (
        max(map(edge_jump, own)) if isinstance(own[0], Pulse) else edge_jump(*own)
        for own in field.by_origin
    )
    if max(jumps) > calibration.WARN_EDGE_JUMP:
        yield (
            "a pulse's vector potential jumps at its start or end, which adds a broad spectrum "
            "and sets the gauges apart; raise pulse.duration, or let the table end at zero"
        )


def check_spectrum(
    atom: Atom, pulse: Pulse, initial_energy: float, has_double: bool = True
) -> Iterator[str]:
    """Warn if the pulse's spectrum reaches across a threshold, which spoils a cross section."""
    energies = find_thresholds(atom, initial_energy)
    # Each cross section is spoilt by these processes, given by their energy and their photons.
    thresholds = {
        "one_photon_single_cm2": {"single ionization": (energies.single, 1)},
        "one_photon_double_cm2": {"double ionization": (energies.double, 1)},
        "two_photon_double_cm4s": {
            "two-photon double ionization": (energies.double, 2),
            "sequential double ionization": (energies.sequential, 1),
        },
    }
    for name in meaningful(atom, pulse, initial_energy):
        if "double" in name and not has_double:
            continue
        for process, (threshold, photons) in thresholds[name].items():
            spill = _share_beyond(pulse, photons, abs(threshold - photons * pulse.photon_energy))
            if spill > calibration.WARN_SPECTRUM_SPILL:
                yield (
                    f"the cross section {name} is spoilt: {spill:.1%} of the pulse's spectrum "
                    f"crosses the threshold of {process} at {threshold / photons * units.EV:.1f} "
                    "eV; raise pulse.duration or pulse.fwhm"
                )


def check_depletion(probability: Probability) -> Iterator[str]:
    if (lost := 1 - probability.initial) > calibration.WARN_DEPLETION:
        yield (
            f"the cross sections are spoilt by depletion: {lost:.1%} of the initial state is gone; "
            "lower pulse.intensity"
        )


def _share_beyond(pulse: Pulse, photons: int, offset: float) -> float:
    """Return the share of the n-photon spectrum that lies over `offset` above its centre."""
    t, spacing = np.linspace(0, pulse.envelope.duration, 1024, retstep=True)
    power = np.abs(np.fft.fft(pulse.envelope.value(t) ** photons, 2**16)) ** 2
    return float(
        power[2 * np.pi * np.fft.fftfreq(2**16, float(spacing)) > offset].sum() / power.sum()
    )
