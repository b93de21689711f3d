"""Warnings about the pulses: their tables, their ends and their spectra."""

from collections.abc import Iterator

import numpy as np

from pyhelium import units
from pyhelium.analysis.cross_sections import meaningful
from pyhelium.analysis.yields import Probability
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, edge_jump
from pyhelium.model.pulse import Pulse

_DEPLETION = 0.02
_SPILL = 1e-3  # of the spectrum, across a threshold
_JUMP = 1e-3  # of the peak of A


def check_field(field: Field) -> Iterator[str]:
    yield from field.warnings
    if max(map(edge_jump, field.pulses)) > _JUMP:
        yield (
            "a pulse's vector potential jumps at its start or end, which adds a broad spectrum "
            "and sets the gauges apart; raise pulse.duration, or let the table end at zero"
        )


def check_spectrum(atom: Atom, pulse: Pulse, initial_energy: float) -> Iterator[str]:
    to_ion, to_nucleus = atom.ion_energy - initial_energy, -initial_energy
    thresholds = {  # each with its number of photons
        "one_photon_single_cm2": {"single ionization": (to_ion, 1)},
        "one_photon_double_cm2": {"double ionization": (to_nucleus, 1)},
        "two_photon_double_cm4s": {
            "two-photon double ionization": (to_nucleus, 2),
            "sequential double ionization": (max(to_ion, -atom.ion_energy), 1),
        },
    }
    for name in meaningful(atom, pulse, initial_energy):
        for process, (threshold, photons) in thresholds[name].items():
            spill = _share_beyond(pulse, photons, abs(threshold - photons * pulse.photon_energy))
            if spill > _SPILL:
                yield (
                    f"{name} is spoilt: {spill:.1%} of the pulse's spectrum crosses the threshold "
                    f"of {process} at {threshold / photons * units.EV:.1f} eV; raise pulse.duration"
                )


def check_depletion(probability: Probability) -> Iterator[str]:
    if (lost := 1 - probability.initial) > _DEPLETION:
        yield (
            f"the cross sections are spoilt by depletion: {lost:.1%} of the initial state is gone; "
            "lower pulse.intensity"
        )


def _share_beyond(pulse: Pulse, photons: int, offset: float) -> float:
    """The part of the n-photon spectrum that lies more than `offset` to one side of its centre."""
    t, spacing = np.linspace(0, pulse.envelope.duration, 1024, retstep=True)
    power = np.abs(np.fft.fft(pulse.envelope.value(t) ** photons, 2**16)) ** 2
    return float(
        power[2 * np.pi * np.fft.fftfreq(2**16, float(spacing)) > offset].sum() / power.sum()
    )
