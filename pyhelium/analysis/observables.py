"""What experiments measure, from a run's final state and its history. See docs/observables.md."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyhelium import units
from pyhelium.analysis import arguments, densities, light
from pyhelium.analysis.cross_sections import meaningful, per_probability
from pyhelium.analysis.distributions import (
    Differential,
    JointEnergy,
    Photoelectrons,
    RadialDensity,
    Spectrum,
)
from pyhelium.analysis.double_ionization import DoubleContinuum
from pyhelium.analysis.energies import highest_free_energy
from pyhelium.analysis.history import History
from pyhelium.analysis.single_ionization import SingleContinuum
from pyhelium.arrays import Reals
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import CalculationError, InputError
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.one_electron.hamiltonian import OneElectron

_DOUBLE_PHOTONS = {"one_photon_double_cm2": 1, "two_photon_double_cm4s": 2}


class Observables:
    """Atomic units and radians, except for cross sections. Under MPI, all ranks make each call."""

    def __init__(
        self,
        state: PackedState,
        continuum: PackedState,
        atom: Atom,
        ion: OneElectron,
        field: Field,
        initial_energy: float,
        history: History,
        withheld: str | None = None,
        *,
        from_eigenstate: bool = True,
    ) -> None:
        self._state, self._continuum, self._atom = state, continuum, atom
        self._field, self._initial_energy, self._history = field, initial_energy, history
        self._ion, self._withheld, self._r_max = ion, withheld, ion.splines.breakpoints[-1]
        self._pulse = field.simple if from_eigenstate else None  # cross sections need one

    def radial_density(self, radius: ArrayLike | None = None) -> RadialDensity:
        """dP/dr1 dr2 of the whole final state, at each pair of the radii."""
        if radius is None:
            radius = densities.radial_grid(self._ion.splines.breakpoints)
        radii = arguments.axis("radius", radius, self._r_max, " bohr, the box")
        return RadialDensity(radii, densities.radial_density(self._state, radii))

    def l_shares(self) -> dict[int, float]:
        """The probability of each total angular momentum L. They add up to the norm."""
        shares: dict[int, float] = {}
        for symmetry, weight in densities.symmetry_weights(self._state).items():
            shares[symmetry.total_l] = shares.get(symmetry.total_l, 0.0) + weight
        return shares

    def joint_energy(self, energy: ArrayLike | None = None) -> JointEnergy:
        """dP/dE1 dE2 of double ionization, at each pair of the energies."""
        energies = self._double.energies.copy() if energy is None else self._checked(energy)
        return JointEnergy(energies, self._double.joint(energies))

    def energy_sharing(self, share: ArrayLike) -> Differential:
        """Double ionization against the share E1/(E1 + E2): the singly differential quantities."""
        return self._differential(self._double.sharing(arguments.reals("share", share, 0, 1)))

    def triply_differential(
        self, theta1: ArrayLike, theta2: ArrayLike, phi: ArrayLike = 0.0, *, share: float = 0.5
    ) -> Differential:
        """Double ionization into two directions, with `share` of the energy on electron 1.

        θ is measured from the polarization and φ = φ2 - φ1. The three broadcast together. For a
        coplanar cut, leave φ at zero and let θ run round the whole circle.
        """
        given = {"theta1": theta1, "theta2": theta2, "phi": phi}
        angles = [arguments.reals(name, angle) for name, angle in given.items()]
        arguments.check_broadcast("theta1, theta2 and phi", angles)
        share = arguments.real("share", share, 0, 1)
        return self._differential(self._double.angular(share, *angles))

    def photoelectrons(
        self, energy: ArrayLike | None = None, *, n: int | None = None, l: int | None = None
    ) -> Photoelectrons:
        """Single ionization that leaves the ion in a state (n, l). None sums over that number."""
        shells = self._single.select(n, l)
        energies = self._single.energies.copy() if energy is None else self._checked(energy)
        moments = self._single.moments(shells, energies)
        beta = np.divide(moments, moments[0], out=np.zeros_like(moments), where=moments[0] != 0)
        beta[0] = 1
        speed = 2 * self._r_max / self._history.time[-1]  # to the wall and back
        return Photoelectrons(energies, moments[0], beta, float(speed**2 / 2))

    def single_cross_section(
        self, photons: int, *, n: int | None = None, l: int | None = None
    ) -> float:
        """Of single ionization by one photon (cm²) or by two (cm⁴ s), with the ion in (n, l)."""
        if arguments.whole("photons", photons, 1) > 2:
            raise InputError(f"photons: must be 1 or 2, not {photons}")
        shells, pulse = self._single.select(n, l), self._pulse
        if pulse is None:
            raise InputError(
                "a cross section needs one pulse, with no chirp or table and an intensity above "
                "zero, and a run that starts from a level"
            )
        if not self._history.initial_population[-1] > 0.5:
            raise InputError(
                "pulse.intensity: is too high for a cross section; it empties the level"
            )
        omega, total = pulse.photon_energy, self._initial_energy + photons * pulse.photon_energy
        line = total - self._single.threshold(shells)
        if line <= 0:
            needed = (omega - line / photons) * units.EV
            raise InputError(f"pulse.photon_energy: this process needs more than {needed:.4g} eV")
        if line + min(pulse.bandwidth, omega / 2) > self._single.energies[-1]:
            raise CalculationError(
                f"the grid cannot carry the whole line at {line * units.EV:.3g} eV; add splines"
            )
        # Each photon flips the parity, and the initial level still holds most of the norm.
        weights = densities.symmetry_weights(self._state)
        parity = max(weights, key=weights.__getitem__).parity * (-1) ** photons
        probability = self._single.line(shells, parity, total - omega, total + omega)
        return probability * per_probability(pulse, photons)

    def pulse_spectrum(self) -> Spectrum:
        """The fluence of the field, per unit of photon energy."""
        return light.pulse_spectrum(self._field)

    def harmonic_spectrum(self) -> Spectrum:
        """The energy that the atom radiates, per unit of photon energy."""
        return light.harmonic_spectrum(self._history, self._field)

    def absorption_spectrum(self) -> Spectrum:
        """The cross section for absorption, in cm², at the photon energies that the field holds."""
        return light.absorption_spectrum(self._history, self._field)

    def _checked(self, energy: ArrayLike) -> Reals:
        limit = highest_free_energy(self._ion)
        return arguments.axis("energy", energy, limit, " hartree, which is all the grid carries")

    def _differential(self, density: Reals) -> Differential:
        pulse = self._pulse
        if pulse is not None:
            for name in meaningful(self._atom, pulse, self._initial_energy):
                if photons := _DOUBLE_PHOTONS.get(name):
                    excess = self._initial_energy + photons * pulse.photon_energy
                    cross_section = density * per_probability(pulse, photons) / excess
                    return Differential(density, cross_section, photons)
        return Differential(density, None, None)

    def _rewind_time(self) -> float:
        """The time since the middle of the field. Every spectrum of electrons asks for it."""
        if self._withheld is not None:
            raise CalculationError(self._withheld)
        return float(self._history.time[-1]) - self._field.end / 2

    @cached_property
    def _single(self) -> SingleContinuum:
        return SingleContinuum(self._continuum, self._atom, self._ion, self._rewind_time())

    @cached_property
    def _double(self) -> DoubleContinuum:
        return DoubleContinuum(self._continuum, self._ion, self._rewind_time())
