"""Reasons not to trust a number. Each names the key that cures it."""

from collections.abc import Iterator

import numpy as np

from pyhelium import units
from pyhelium.analysis.cross_sections import meaningful
from pyhelium.analysis.yields import Yields
from pyhelium.basis.channels import Channels
from pyhelium.diagnostics.basis import check_box, check_grid
from pyhelium.diagnostics.propagation import check_step
from pyhelium.estimates.flight import Flight
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, edge_jump
from pyhelium.model.pulse import Pulse
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.schedule import Schedule

_TOP_SHARE = 0.02  # of a yield, in the highest l or L
_DEPLETION = 0.02
_SPILL = 1e-3  # of the spectrum, across a threshold
_JUMP = 1e-3  # of the peak of A


def check_input(
    hamiltonian: Hamiltonian,
    schedule: Schedule,
    pulse: Pulse | None,
    binding: float,
    flight: Flight,
    ceiling: float,
) -> list[str]:
    """Those that need no propagation. `pulse` is the one that has cross sections, if any."""
    splines, atom = hamiltonian.splines, hamiltonian.atom
    r_max, absorbs = float(splines.breakpoints[-1]), hamiltonian.absorber is not None
    return [
        *check_box(flight, r_max, absorbs),
        *check_grid(splines, atom.charge, flight, ceiling),
        *check_step(schedule),
        *check_field(schedule.field),
        *(check_spectrum(atom, pulse, -binding) if pulse else ()),
    ]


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


def check_yields(channels: Channels, yields: Yields, has_cross_sections: bool) -> Iterator[str]:
    if len(channels.total_ls) == 1:
        yield (
            "the basis has one L, so the field does nothing and the yields are rounding noise; "
            "raise basis.l_max and basis.total_l_max to 1 or more"
        )
    total_ls, l1s, _ = np.array(channels.leading).T
    single, double = yields.by_channel.T
    checks = (
        ("l", "basis.l_max", l1s, "double ionization", double),
        ("L", "basis.total_l_max", total_ls, "ionization", single + double),
    )
    for symbol, key, values, process, weights in checks:
        top = weights[values == values.max()].sum()
        if top > _TOP_SHARE * weights.sum() > 1e-28:
            yield (
                f"the highest {symbol}, {values.max()}, carries {top / weights.sum():.1%} of the "
                f"{process}; raise {key}"
            )
    if has_cross_sections and (lost := 1 - yields.probability.initial) > _DEPLETION:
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
