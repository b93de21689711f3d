"""Tell a resonance from the rotated continuum, and warn if complex scaling is not converged."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pyhelium import calibration, units
from pyhelium.analysis.doubts import name_ranges
from pyhelium.arrays import Complexes, Reals
from pyhelium.model.atom import Atom
from pyhelium.stationary.answers import Photoionization

_CURE = "raise basis.splines, basis.r_max or basis.l_max"


def stands_still(atom: Atom, energy: complex, slope: complex) -> bool:
    """Tell whether dE/dθ is far below that of any continuum, which is 2 |E - threshold|."""
    return abs(slope) < calibration.RESONANCE_SLOPE * _to_threshold(atom, energy)


def turns_as_a_continuum(atom: Atom, energy: complex, slope: complex) -> bool:
    """A state that only the box or the grid holds turns at least as fast as a potential does."""
    return abs(slope) > calibration.CONTINUUM_SLOPE * _to_threshold(atom, energy)


def lies_under_a_continuum(atom: Atom, angle: float, energy: complex) -> bool:
    """Tell whether an energy is on or behind a rotated continuum, where no resonance shows."""
    below = -np.angle(energy - atom.thresholds)
    least, most = calibration.HIDDEN_SECTOR
    return bool(np.any((least * angle < below) & (below < most)))


def _to_threshold(atom: Atom, energy: complex) -> float:
    return float(abs(energy - atom.thresholds).min())


def check_resonances(
    atom: Atom, target: float, count: int, values: Complexes, errors: Complexes
) -> Iterator[str]:
    target += atom.nuclear_repulsion
    if len(values) < count:
        yield (
            f"only {len(values)} of {count} resonances were found near {target:.6g} hartree; for "
            "more, try another energy, or raise basis.r_max and basis.splines"
        )
    for value, error in zip(values, errors, strict=True):
        is_open = value.real > atom.ion_energy and -value.imag > 3 * error.imag
        is_loose = is_open and not error.imag < calibration.WARN_SCALED_SHARE * -value.imag
        if is_loose or not error.real < calibration.WARN_RESONANCE_ERROR * -atom.ion_energy:
            position = value.real + atom.nuclear_repulsion
            yield (
                f"the resonance at {position:.6f} hartree is uncertain by {error.real:.1g} in "
                f"its position and {2 * error.imag:.1g} in its width; {_CURE}"
            )
            return


def check_response(photon_energy: Reals, values: Complexes, errors: Complexes) -> Iterator[str]:
    """Judge the polarizability as a whole, and its imaginary part by itself."""
    allowed = calibration.WARN_SCALED_SHARE
    is_good = (abs(errors) <= allowed * abs(values)) & (errors.imag <= allowed * values.imag)
    if not is_good.all():
        yield (
            f"{_points(photon_energy[~is_good])} changes by over {allowed:.0%} with the scaling "
            "angle, as it does at a zero, just below a threshold or in a poor basis; raise "
            "basis.r_max and basis.splines"
        )


def check_photoionization(found: Photoionization) -> Iterator[str]:
    """Judge the total, the first two shells and double ionization. The others are faint."""
    parts = {f"the ion's n = {n}": own for n, own in found.shells.items() if n < 3}
    pairs = {k: (own.cross_section_cm2, own.cross_section_error_cm2) for k, own in parts.items()}
    pairs["the total"] = found.cross_section_cm2, found.cross_section_error_cm2
    pairs["double ionization"] = found.double_cm2, found.double_error_cm2
    order, allowed = np.argsort(found.photon_energy), calibration.WARN_PARTIAL_SHARE
    how = (
        f"is uncertain by over {allowed:.0%}, as it is near a threshold, on a narrow resonance or "
        f"in a poor basis; {_CURE}"
    )
    for name, (value, error) in pairs.items():
        is_poor = ~(error <= allowed * value)[order]
        yield from name_ranges(
            f"the cross section of {name}", found.photon_energy[order], is_poor, how
        )


def lies_in_cut_series(atom: Atom, radius: float, energies: Reals) -> NDArray[np.bool_]:
    """Tell which total energies are among Rydberg states that are larger than the box."""
    gaps = atom.thresholds[: calibration.WARN_SERIES_SHELL, None] - energies
    charge = max(atom.outer_charge, 0)
    charge *= atom.reduced_mass
    shell = charge / np.sqrt(2 * atom.reduced_mass * np.where(gaps > 0, gaps, np.inf).min(axis=0))
    return 2 * shell**2 + calibration.WARN_SERIES_TAIL * shell > charge * radius


def check_series(atom: Atom, radius: float, initial: float, photon_energy: Reals) -> Iterator[str]:
    """A box cuts a Rydberg series short, and the angle does not show that."""
    is_cut = lies_in_cut_series(atom, radius, initial + photon_energy)
    if is_cut.any():
        yield (
            f"{_points(photon_energy[is_cut])} lies among Rydberg states that the box does not "
            "hold, so it is only a mean over those; raise basis.r_max and basis.splines"
        )


def lies_near_threshold(atom: Atom, gap: float) -> bool:
    """Tell whether an energy so far below a threshold is beyond the fifth shell of its series."""
    return 2 * 5**2 * gap < max(atom.outer_charge, 0) ** 2


def check_wave_series(needed: int, is_mean: bool, is_averaged: bool) -> Iterator[str]:
    """Warn if the most photons that cannot ionize, or the `needed` ones, end in a cut series.

    Scaling turns the states that the basis lacks into a continuum. In the first case the width is
    then a mean rate of excitation, which is no ionization at all.
    """
    among = "photon(s) end among Rydberg states that the basis does not hold"
    if is_mean:
        yield (
            f"pulse.photon_energy: {needed - 1} {among}, just below the threshold, so no rate is "
            "given; the limit is the mean rate of exciting them; move away from the threshold, or "
            "run a pulse"
        )
    if is_averaged:
        yield (
            f"pulse.photon_energy: {needed} {among}, below a level of the ion, so the rate is only "
            "a mean over those resonances; raise basis.r_max and basis.splines"
        )


def _points(photon_energy: Reals) -> str:
    low, high = photon_energy.min() * units.EV, photon_energy.max() * units.EV
    where = f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
    return f"the response at {where} eV" + f" ({len(photon_energy)} points)" * (
        len(photon_energy) > 1
    )


def check_rate(rate: float | None, error: float, likeness: float) -> Iterator[str]:
    if rate is not None and not error < calibration.WARN_RATE_SHARE * rate:
        yield (
            f"the rate is uncertain by {error / rate:.0%}; raise basis.splines, basis.l_max and "
            "basis.total_l_max"
        )
    if not likeness > calibration.WARN_LIKENESS:
        yield (
            f"the field mixes the level with others, so that only {likeness:.0%} of this state is "
            "that level; another state may count as much, and a pulse may lead to either"
        )
