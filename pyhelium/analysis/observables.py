"""What experiments measure, from a run's final state and its history. See docs/observables.md."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyhelium import units
from pyhelium.analysis import arguments, light
from pyhelium.analysis.cross_sections import meaningful, per_probability
from pyhelium.analysis.distributions import (
    Differential,
    IonDensity,
    JointEnergy,
    MomentumMap,
    Photoelectrons,
    RadialDensity,
    Spectrum,
)
from pyhelium.analysis.doubts import Steps
from pyhelium.analysis.electrons import densities, momentum
from pyhelium.analysis.electrons.double_ionization import DoubleContinuum
from pyhelium.analysis.electrons.energies import ROUNDING, energy_weights, highest_free_energy
from pyhelium.analysis.electrons.single_ionization import SingleContinuum
from pyhelium.analysis.electrons.spherical_harmonics import unit_vectors
from pyhelium.analysis.recording.history import History
from pyhelium.analysis.recording.surface import Flux
from pyhelium.analysis.symmetries import symmetry_shares
from pyhelium.arrays import Reals
from pyhelium.basis.channels import Symmetry
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import CalculationError, InputError
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.quantities import ENERGY, LENGTH, MOMENTUM
from pyhelium.signatures import readable

_DOUBLE_PHOTONS = {"one_photon_double_cm2": 1, "two_photon_double_cm4s": 2}
_MOST_PIXELS = 1000
_EXACT = Steps(1, 0.0, 0.0)
_ONLY_FOR_YIELDS = (
    "l_max was chosen for the yields, so the angles of two electrons can be off by over 5 % of "
    'their peak; set basis.accuracy = "angles"'
)


@readable
class Observables:
    """The spectra and the distributions of a run, which `Result.observables` gives.

    Each is computed when it is asked for, from the final state and the history, and without
    propagating again. Arguments and values are in atomic units and radians, except that cross
    sections are in cm² for one photon and in cm⁴ s for two. An argument may also be text with a
    unit, such as ``"25 eV"``, ``"60 deg"`` or the range ``"10:30:50 eV"``. Under MPI, all ranks
    must make each call.
    """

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
        flux: Flux | None = None,
        only_for_yields: bool = False,
        steps: Steps = _EXACT,
    ) -> None:
        self._steps = steps
        self._state, self._continuum, self._atom, self._flux = state, continuum, atom, flux
        self._field, self._initial_energy, self._history = field, initial_energy, history
        self._ion, self._withheld, self._r_max = ion, withheld, ion.splines.breakpoints[-1]
        # This is true if l_max was chosen for the yields, and not for angles.
        self._only_for_yields = only_for_yields
        # Cross sections need one plain pulse, and a run that starts from a level.
        self._pulse = field.simple if from_eigenstate else None
        self._from_eigenstate, self._logged = from_eigenstate, set[str]()

    def radial_density(self, radius: ArrayLike | None = None) -> RadialDensity:
        """Find dP/dr1 dr2 of the whole final state, at each pair of some radii.

        Parameters
        ----------
        radius : array_like, optional
            The radii in bohr, from 0 to the wall. By default they cover the whole box.

        Returns
        -------
        RadialDensity
            The radii, and the density in 1/bohr².

        Raises
        ------
        InputError
            If a radius lies outside the box.
        """
        if radius is None:
            radius = densities.radial_grid(self._ion.splines.breakpoints)
        radii = arguments.axis("radius", radius, LENGTH, self._r_max, " bohr, the box")
        return RadialDensity(radii, densities.radial_density(self._state, radii))

    def l_shares(self) -> dict[int, float]:
        """Find the probability of each total angular momentum L in the final state.

        Returns
        -------
        dict of int to float
            The probability of each L. They add up to the norm.
        """
        shares: dict[int, float] = {}
        for share in symmetry_shares(self._state):
            shares[share.total_l] = shares.get(share.total_l, 0.0) + share.probability
        return shares

    def joint_energy(self, energy: ArrayLike | None = None) -> JointEnergy:
        """Find dP/dE1 dE2 of double ionization, at each pair of some energies.

        Parameters
        ----------
        energy : array_like, optional
            An electron's energies, in hartree. By default they are even in momentum, and hold
            nearly all of the yield.

        Returns
        -------
        JointEnergy
            The energies, and the density in 1/hartree².

        Raises
        ------
        InputError
            If an energy is negative, or is higher than the grid carries.
        CalculationError
            If an absorber has spoilt a yield, or the grid carries no free electron.
        """
        energies = self._double.energies.copy() if energy is None else self._checked(energy)
        return JointEnergy(energies, self._double.joint(energies))

    def energy_sharing(self, share: ArrayLike) -> Differential:
        """Find how the two electrons share their energy: the singly differential cross section.

        Parameters
        ----------
        share : array_like
            The values of ε = E1/(E1 + E2), from 0 to 1.

        Returns
        -------
        Differential
            dP/dε, and dσ/dE1 where it is defined. Both have the shape of `share`.

        Raises
        ------
        InputError
            If a share lies outside 0 to 1.
        CalculationError
            If an absorber has spoilt a yield, or the grid carries no free electron.
        """
        return self._differential(self._double.sharing(arguments.reals("share", share, None, 0, 1)))

    def triply_differential(
        self,
        theta1: ArrayLike,
        theta2: ArrayLike,
        phi: ArrayLike = 0.0,
        *,
        share: float = 0.5,
        phi1: ArrayLike | None = None,
    ) -> Differential:
        """Find double ionization into two directions: the triply differential cross section.

        The angles broadcast together. For a coplanar cut, leave `phi` at zero and let θ go
        from 0 to 2π.

        Parameters
        ----------
        theta1, theta2 : array_like
            The angles of the two electrons from z, in radians.
        phi : array_like, default 0
            The difference φ2 - φ1 of their azimuths, in radians.
        share : float, default 0.5
            The share ε = E1/(E1 + E2) of the energy that electron 1 has.
        phi1 : array_like, optional
            The azimuth of electron 1 from x, in radians. It may be left out only if the state is
            cylindrically symmetric about z.

        Returns
        -------
        Differential
            dP/dε dΩ1 dΩ2, and dσ/dE1 dΩ1 dΩ2 where it is defined, in the angles' common shape.

        Raises
        ------
        InputError
            If the angles do not broadcast together, `phi1` is needed, or the share is out of range.
        CalculationError
            If an absorber has spoilt a yield, or the grid carries no free electron.
        """
        if phi1 is None:
            arguments.check_round(self._state.space.channels.axis, "phi1", "give this azimuth too")
        given = {
            "theta1": theta1,
            "theta2": theta2,
            "phi": phi,
            "phi1": 0 if phi1 is None else phi1,
        }
        one, two, apart, first = angles = [arguments.angles(*pair) for pair in given.items()]
        arguments.check_broadcast("theta1, theta2 and phi", angles)
        vectors = unit_vectors(one, first), unit_vectors(two, first + apart)
        density = self._double.angular(arguments.real("share", share, None, 0, 1), *vectors)
        self._warn([_ONLY_FOR_YIELDS] * self._only_for_yields)
        return self._differential(density)

    def photoelectrons(
        self, energy: ArrayLike | None = None, *, n: int | None = None, l: int | None = None
    ) -> Photoelectrons:
        """Find the photoelectron spectrum and its anisotropy, for single ionization.

        Parameters
        ----------
        energy : array_like, optional
            The electron's energies, in hartree. By default they are even in momentum.
        n, l : int, optional
            The quantum numbers of the ion that is left. One that is not given is summed over.

        Returns
        -------
        Photoelectrons
            dP/dE in 1/hartree, with the angular distribution and its anisotropy parameters.

        Raises
        ------
        InputError
            If an energy is negative or higher than the grid carries, or if the basis holds no such
            state of the ion.
        CalculationError
            If an absorber has spoilt a yield, or the grid carries no free electron.
        """
        shells = self._single.select(n, l)
        energies = self._single.energies.copy() if energy is None else self._checked(energy)
        wave = self._single.outgoing(shells, energies)
        density, start = wave.density(), self._initial_energy
        self._warn(self._single.check_settled(n))
        self._warn(self._single.check_energies(energies, density, self._steps, start))
        # At this speed, an electron flies to the wall and back during the run.
        speed = np.inf if self._flux else 2 * self._r_max / self._history.time[-1]
        # About this share of the solver's noise lies in each hartree, for helium.
        floor = 0.01 * (self._steps.residual * 2 / self._atom.charge) ** 2
        limits = self._ion.grid_ceiling, floor
        return Photoelectrons(energies, density, float(speed**2 / 2), wave, *limits)

    def momentum_map(
        self,
        highest: float | str | None = None,
        *,
        pixels: int = 200,
        n: int | None = None,
        l: int | None = None,
        projected: bool = True,
        plane: str | Sequence[ArrayLike] | None = None,
    ) -> MomentumMap:
        """Find the photoelectrons' momenta in a plane.

        Parameters
        ----------
        highest : float or str, optional
            The momentum at the map's edges, in atomic units. By default it holds 99.9 % of them.
        pixels : int, default 200
            The number of pixels on each axis, up to 1,000. The time grows as its cube.
        n, l : int, optional
            The quantum numbers of the ion that is left. One that is not given is summed over.
        projected : bool, default True
            Sum over the third component, as a velocity-map image does. Otherwise it is zero, as in
            such an image after its Abel inversion.
        plane : str or pair of array_like, optional
            The map's two axes, as in ``"xy"`` or ``([1, 1, 0], "z")``. If the state is symmetric
            about z it may be left out, and is ``"xz"``.

        Returns
        -------
        MomentumMap
            The pixels' momenta, and the density in atomic units.

        Raises
        ------
        InputError, CalculationError
            If an argument is bad, or as `photoelectrons` does.
        """
        if arguments.whole("pixels", pixels, 2) > _MOST_PIXELS:
            raise InputError(f"pixels: must be at most {_MOST_PIXELS}, not {pixels}")
        if plane is None:
            arguments.check_round(self._state.space.channels.axis, "plane", 'name one, as in "xy"')
        axes, energy = arguments.plane("xz" if plane is None else plane), self._single.energies
        wave = self._single.outgoing(self._single.select(n, l), energy)
        if highest is None:
            highest = momentum.map_radius(energy, wave.density())
        edges = np.linspace(-1, 1, pixels + 1) * arguments.positive("highest", highest, MOMENTUM)
        centres = (edges[1:] + edges[:-1]) / 2
        if projected:
            return MomentumMap(centres, momentum.project(energy, wave, axes, edges), axes)
        return MomentumMap(centres, momentum.cut(energy, wave, axes, centres), axes)

    def ion_density_matrix(self, n_max: int | None = None) -> IonDensity:
        """Find the ion's reduced density matrix after single ionization, at the end of the run.

        Parameters
        ----------
        n_max : int, optional
            The highest shell. By default, every bound state of the ion in the basis is taken.

        Returns
        -------
        IonDensity
            The states and the matrix, with the purity and the entanglement entropy.

        Raises
        ------
        InputError
            If nothing was ionized.
        CalculationError
            As `photoelectrons` does.
        """
        states = self._single.select(None, None)
        if n_max is not None:
            states = [state for state in states if state.n <= arguments.whole("n_max", n_max, 1)]
        states, energy = sorted(states), self._single.energies
        matrix = self._single.outgoing(states, energy).ion_density(energy_weights(energy))
        if not matrix.trace().real > ROUNDING:
            raise InputError("pulse.intensity: nothing was ionized, so there is no ion")
        return IonDensity([(n, l, m) for n, l, m in states], matrix)

    def single_cross_section(
        self, photons: int, *, n: int | None = None, l: int | None = None
    ) -> float:
        """Find the cross section of single ionization by one photon or by two.

        It counts the part of the spectrum that has the parity which these photons give, and a total
        energy within one photon of theirs.

        Parameters
        ----------
        photons : int
            The number of photons, 1 or 2.
        n, l : int, optional
            The quantum numbers of the ion that is left. One that is not given is summed over.

        Returns
        -------
        float
            The cross section, in cm² for one photon and in cm⁴ s for two.

        Raises
        ------
        InputError
            If no cross section is defined. It needs a run that starts from a level, and one pulse
            that is neither chirped, tabulated nor a function. The photons must reach the threshold,
            and more than half of the initial level must be left.
        CalculationError
            If an absorber has spoilt a yield, or the grid cannot carry the whole line.
        """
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
        most = max(symmetry_shares(self._state), key=lambda share: share.probability)
        parity = Symmetry.named(most.total_l, 0, most.parity).parity * (-1) ** photons
        self._warn(self._single.check_settled(n))
        probability = self._single.line(shells, parity, total - omega, total + omega)
        return probability * per_probability(pulse, photons)

    def pulse_spectrum(self) -> Spectrum:
        """Find the fluence of the field per unit of photon energy, dF/dω = c |E(ω)|² / 4π².

        Returns
        -------
        Spectrum
            dF/dω in atomic units, which are 1/bohr². It integrates to the fluence.
        """
        return light.pulse_spectrum(self._field)

    def harmonic_spectrum(self, form: str = "length") -> Spectrum:
        """Find the radiated energy per unit of photon energy, dW/dω = 2 ω⁴ |d(ω)|² / 3πc³.

        The dipole d is faded out after the pulses, over at least the last tenth of the run. The
        spectrum stops at 0.8 π over the time between samples. With ``basis.ionization = "single"``
        the chosen step puts that beyond the cutoff; otherwise set a short `propagation.step`.
        If the acceleration was recorded, a warning names the energies where another form differs.

        Parameters
        ----------
        form : {"length", "velocity", "acceleration"}, default "length"
            Whether ω² d comes from the position, the velocity or the acceleration. The last is
            disturbed least by electrons that have left.

        Returns
        -------
        Spectrum
            dW/dω, which has no unit, and the light's polarization at each ω. It integrates to the
            radiated energy in hartree.

        Raises
        ------
        InputError
            If the form was not recorded, for which there is ``propagation.all_dipoles``.
        """
        is_ringing = not self._from_eigenstate

        def in_form(name: str) -> Spectrum:
            own = light.harmonic_spectrum(self._history, self._field, name, is_ringing)
            floor = light.harmonic_floor(own.photon_energy, name, self._steps, self._atom.charge)
            return replace(own, floor=floor)

        spectrum = in_form(form)
        self._warn([light.RINGING] * is_ringing)
        if form != "acceleration" and self._history.acceleration is not None:
            self._warn(light.check_harmonics(spectrum, in_form("acceleration")))
        return spectrum

    def absorption_spectrum(self) -> Spectrum:
        """Find the cross section for absorption, σ = (4πω/c) Im d(ω)·E(ω)*/|E(ω)|².

        The dipole d is faded out over `propagation.after`, which sets the width of a narrow line.
        A warning names the energies that change with that wait, or with the form of the dipole.

        Returns
        -------
        Spectrum
            σ in cm², where a pulse has at least 5 % of its own peak spectral amplitude. It is
            negative where light is emitted.

        Raises
        ------
        InputError
            If the field is zero, or the time step is too long to sample its frequencies.
        """
        spectrum, warnings = light.absorption_spectrum(self._history, self._field)
        self._warn(warnings)
        return spectrum

    def _checked(self, energy: ArrayLike) -> Reals:
        limit, why = highest_free_energy(self._ion), " hartree, the highest energy on this grid"
        return arguments.axis("energy", energy, ENERGY, limit, why)

    def _differential(self, density: Reals) -> Differential:
        pulse = self._pulse
        if pulse is not None:
            for name in meaningful(self._atom, pulse, self._initial_energy):
                if photons := _DOUBLE_PHOTONS.get(name):
                    excess = self._initial_energy + photons * pulse.photon_energy
                    cross_section = density * per_probability(pulse, photons) / excess
                    return Differential(density, cross_section, photons)
        return Differential(density, None, None)

    def _warn(self, warnings: Iterable[str]) -> None:
        """Log each warning once, however often its observable is asked for."""
        new = [warning for warning in warnings if warning not in self._logged]
        self._logged.update(new)
        self._state.space.engine.warn(new)

    @property
    def _end(self) -> float:
        """Every spectrum of electrons asks for the final time, so one check guards them all."""
        if self._withheld is not None:
            raise CalculationError(self._withheld)
        return float(self._history.time[-1])

    @cached_property
    def _single(self) -> SingleContinuum:
        states = self._state, self._continuum
        return SingleContinuum(*states, self._atom, self._ion, self._field, self._end, self._flux)

    @cached_property
    def _double(self) -> DoubleContinuum:
        if self._state.space.channels.inner is not None:
            raise InputError('basis.ionization: is "single", so there is no double ionization')
        return DoubleContinuum(self._continuum, self._ion, self._field, self._end)
