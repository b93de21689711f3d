"""The absorption spectrum, σ = (4πω/c) Im d·E*/|E|², at the frequencies that the pulses hold."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhelium import units
from pyhelium.analysis import light
from pyhelium.analysis.distributions import Spectrum
from pyhelium.analysis.doubts import name_ranges
from pyhelium.analysis.recording.history import History
from pyhelium.analysis.ringing import Ringing
from pyhelium.arrays import Complexes, Indices, Reals, lengths
from pyhelium.errors import InputError
from pyhelium.model.field import Field, Waveform
from pyhelium.solvers.spectrum import resolving

# The absorption's fade starts once every pulse is below this share of its own peak field.
_DIM = 0.01
# The absorption draws a warning where its relative error is above this.
_ALLOWED = 0.03
# Where the atom hardly absorbs, the error is taken relative to this fraction of |α|, or of the
# strongest absorption.
_CLEAR = 0.1
# A faded dipole has settled where it moves by less than this share of what is allowed.
_SETTLED = 0.3


class Later(NamedTuple):
    """How to go on after the run, between two frequencies."""

    ringing: Callable[[], Ringing]
    lowest: float
    highest: float
    resonant: float  # No resonance lies below this, so there a faded dipole may have settled.


def absorption_spectrum(
    history: History, field: Field, later: Later | None = None
) -> tuple[Spectrum, list[str]]:
    """Return σ in cm². The dipole fades out, except where it rings on `later`.

    The warnings name the frequencies that move if the run ends sooner, or if d comes from the
    velocity.
    """
    end, start = float(history.time[-1]), _dusk(field)
    top = max(light.sampling_limit(history), light.highest_frequency(field))
    grid = light.frequencies(end, top)
    parts = [light.transform(pulse.electric_field, grid, end, top) for pulse in field.pulses]
    total, lit = np.sum(parts, axis=0), np.zeros(len(grid), bool)
    # Each pulse is judged by its own peak, so that a weak probe counts beside a pump.
    for part in map(lengths, parts):
        lit |= np.minimum(part, lengths(total)) > light.LIT * part.max()
    if not lit.any():
        raise InputError("there is no absorption spectrum, as the field is zero")
    lit &= (grid > 0) & (grid <= light.sampling_limit(history))
    if not lit.any():
        raise InputError("propagation.step: is too long to sample the pulse's frequencies")
    omega, total = grid[lit], total[lit]

    def polarizability(values: Reals, fade: tuple[float, float]) -> Complexes:
        dipole, margin = light.faded_dipole(history.time, values, fade)
        return _ratio(light.transform(dipole, grid, end, top, margin)[lit], total)

    found = polarizability(history.dipole_xyz, (start, end))
    floor = _CLEAR * np.maximum(abs(found), abs(omega * found.imag).max() / omega)
    allowed = _ALLOWED * np.maximum(abs(found.imag), floor)
    # A dipole that is cut off shows only if the cut moves by a good part of its period.
    sooner = end - max((end - start) / 3, np.pi / omega[-1])
    earlier = polarizability(history.dipole_xyz, (min(start, sooner), sooner))
    is_faded = np.ones(len(omega), bool)
    if later is not None:
        is_faded = (omega < later.resonant) & (abs(earlier - found) <= _SETTLED * allowed)
        is_faded |= (omega <= later.lowest) | (omega >= later.highest)
        is_faded |= np.count_nonzero(~is_faded) < 2
    is_unsettled = is_faded & ~(abs((earlier - found).imag) <= allowed)
    warnings = _doubt(omega, is_unsettled, "the dipole still rings", "raise propagation.after")
    if history.velocity_xyz is not None:
        other = polarizability(history.velocity_xyz, (start, end))
        differs = ~(abs((other + 1j * omega * found).real) <= omega * allowed)
        # A dipole that still rings also makes the two forms differ.
        differs &= abs(earlier - found) <= allowed
        cure = "lower propagation.step, or else raise basis.l_max and basis.splines"
        warnings += _doubt(omega, differs, "the dipole and its velocity disagree", cure)
    if later is not None and not is_faded.all():
        ringing = later.ringing()
        tail = ringing.within(omega[~is_faded])
        fine = resolving(omega[~is_faded], tail.poles)
        fine = fine[np.interp(fine, grid, np.isin(grid, omega[~is_faded])) > 0.999]
        stepped = ringing.stepped(fine)
        dipole, margin = light.padded_dipole(history.time, history.dipole_xyz, ringing.guess)
        whole = light.transform(dipole, stepped, end, top, margin) + tail.beyond_guess(fine)
        omega = np.r_[omega[is_faded], fine]
        found = np.r_[found[is_faded], _ratio(whole, light.field_transform(field, stepped))]
        omega, found = np.sort(omega), found[np.argsort(omega)]
    area = 4 * np.pi * omega / units.SPEED_OF_LIGHT * found.imag
    return Spectrum(omega, area * units.CM**2), warnings


def _ratio(dipole: Complexes, field: Complexes) -> Complexes:
    return (dipole * field.conj()).sum(axis=1) / lengths(field) ** 2


def _dusk(field: Field) -> float:
    """Return the time from which every pulse is dim. A Gaussian is so long before its end."""

    def last_bright(pulse: Waveform) -> float:
        t = np.linspace(pulse.edges[0], pulse.edges[-1], 20_001)
        strength = lengths(pulse.electric_field(t))
        return float(t[strength > _DIM * strength.max()].max(initial=0))

    return max(map(last_bright, field.pulses))


def _doubt(omega: Reals, is_doubtful: NDArray[np.bool_], cause: str, cure: str) -> list[str]:
    how = f"is uncertain by over {_ALLOWED:.0%}, as {cause}; {cure}"
    return name_ranges("the absorption", omega, is_doubtful, how)


def gaps(omega: Reals, duration: float) -> Indices:
    """Return the places after which the light of a run's spectrum has a gap."""
    return np.flatnonzero(np.diff(omega) > 1.5 * light.frequencies(duration, omega[-1])[1])
