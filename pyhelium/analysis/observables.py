"""What experiments measure, from a run's final state and its history. See docs/observables.md."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyhelium import units
from pyhelium.analysis import arguments, light, spectrum_checks
from pyhelium.analysis.cross_sections import at_energy, meaningful, per_probability
from pyhelium.analysis.distributions import (
    AxialMomenta,
    Differential,
    IonDensity,
    JointEnergy,
    MomentumMap,
    Photoelectrons,
    RadialDensity,
    Spectrum,
)
from pyhelium.analysis.electrons import momentum
from pyhelium.analysis.electrons.energies import ROUNDING, energy_weights, highest_free_energy
from pyhelium.analysis.electrons.spherical_harmonics import unit_vectors
from pyhelium.analysis.finished_run import FinishedRun
from pyhelium.analysis.state import State
from pyhelium.analysis.symmetries import symmetry_shares
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.basis.channels import Symmetry
from pyhelium.errors import CalculationError, InputError
from pyhelium.quantities import ENERGY, PHOTON_ENERGY
from pyhelium.signatures import readable

_DOUBLE_PHOTONS = {"one_photon_double_cm2": 1, "two_photon_double_cm4s": 2}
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

    The spectra of single ionization and of absorption are those after an endless wait. If the
    wave has not settled, the first of each takes a solve of some seconds or minutes.
    """

    def __init__(
        self, run: FinishedRun, *, from_eigenstate: bool = True, only_for_yields: bool = False
    ) -> None:
        self._run, self._state, self._atom, self._ion = run, run.state, run.atom, run.ion
        self._field = run.field
        self._initial_energy = run.initial_energy
        self._history = run.history
        # This is true if l_max was chosen for the yields, and not for angles.
        self._only_for_yields = only_for_yields
        # Cross sections need one plain pulse, and a run that starts from a level.
        self._pulse = run.field.simple if from_eigenstate else None
        self._from_eigenstate, self._logged = from_eigenstate, set[str]()

    @cached_property
    def without_wait(self) -> "Observables":
        """The same observables as the final state has them, with no endless wait."""
        return Observables(
            replace(self._run, is_endless=False),
            from_eigenstate=self._from_eigenstate,
            only_for_yields=self._only_for_yields,
        )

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
        return State(self._state, self._run.levels).radial_density(radius)

    def l_shares(self) -> dict[int, float]:
        """Find the probability of each total angular momentum L in the final state.

        Returns
        -------
        dict of int to float
            The probability of each L. They add up to the norm.
        """
        return State(self._state, self._run.levels).l_shares()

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
        energies = self._run.double.energies.copy() if energy is None else self._checked(energy)
        return JointEnergy(energies, self._run.double.joint(energies))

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
        shares = arguments.reals("share", share, None, 0, 1)
        return replace(self._differential(self._run.double.sharing(shares)), at={"share": shares})

    def triply_differential(
        self,
        theta1: ArrayLike,
        theta2: ArrayLike,
        phi: ArrayLike = 0.0,
        *,
        share: float = 0.5,
        phi1: ArrayLike | None = None,
        energies: ArrayLike | None = None,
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
        energies : array_like, optional
            The energies of the two electrons, in hartree, as in ``"10,10 eV"``. They take the place
            of `share`, and the cross section is then that of the photons which give their sum.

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
        at = dict(zip(given, angles, strict=True))
        if energies is None:
            density = self._run.double.angular(arguments.real("share", share, None, 0, 1), *vectors)
            self._warn([_ONLY_FOR_YIELDS] * self._only_for_yields)
            return replace(self._differential(density), at=at, unit="1/sr^2")
        if len(pair := self._checked(energies, "energies")) != 2 or share != 0.5:
            raise InputError("energies: give one for each of the two electrons, and no share")
        density = np.abs(self._pair_amplitude(pair, *vectors)) ** 2
        found = Differential(density, None, None, at, "1/(hartree^2 sr^2)")
        if not self._from_eigenstate:
            return found
        left = self._run.double.repulsion_left(pair, *vectors)
        excess = pair.sum() - self._initial_energy, left
        factor, photons = at_energy(self._atom, self._field, self._initial_energy, *excess)
        return replace(found, cross_section=density * factor if photons else None, photons=photons)

    def pair_amplitude(self, k1: ArrayLike, k2: ArrayLike) -> Complexes:
        """Find the complex amplitude of double ionization, at the two electrons' momenta.

        It is the overlap with two Coulomb waves that have incoming waves, times exp(iEt) for the
        total energy E. The phase that the repulsion adds without end is taken off.

        Parameters
        ----------
        k1, k2 : array_like
            The momentum vectors in atomic units, as [..., axis]. They broadcast together.

        Returns
        -------
        numpy.ndarray
            The amplitude, in the vectors' common shape less the axis. Its square is dP/d³k1 d³k2,
            in atomic units, which integrates to `probability.double`.

        Raises
        ------
        InputError
            If a momentum is no vector, is zero, or is higher than the grid carries.
        CalculationError
            If an absorber has spoilt a yield, or the grid carries no free electron.
        """
        highest = math.sqrt(2 * highest_free_energy(self._ion))
        vectors = [arguments.momenta(*each, highest) for each in (("k1", k1), ("k2", k2))]
        arguments.check_broadcast("k1 and k2", vectors)
        first, second = np.broadcast_arrays(*vectors)
        sizes = np.array([lengths(first), lengths(second)])
        directions = first / sizes[0, ..., None], second / sizes[1, ..., None]
        return self._pair_amplitude(sizes**2 / 2, *directions) / np.sqrt(sizes.prod(axis=0))

    def correlated_momenta(
        self, highest: float | str | None = None, *, pixels: int = 200
    ) -> AxialMomenta:
        """Find the two electrons' momenta along the polarization, in double ionization.

        Parameters
        ----------
        highest : float or str, optional
            The momentum at the map's edges, in atomic units. By default it holds nearly all.
        pixels : int, default 200
            The number of pixels on each axis, up to 1,000.

        Returns
        -------
        AxialMomenta
            The pixels' momenta, and dP/dp1 dp2 in atomic units, summed over the other components.

        Raises
        ------
        InputError
            If an argument is bad, or the light is not polarized along one axis.
        CalculationError
            If an absorber has spoilt a yield, or the grid carries no free electron.
        """
        if not self._state.space.channels.frame.is_along_z(self._field.directions):
            raise InputError(
                "pulse.polarization: these momenta need all the light along one axis, which must "
                "be a molecule's too"
            )
        if highest is None:
            highest = math.sqrt(2 * self._run.double.energies[-1])
        edges = momentum.pixel_edges(highest, pixels)
        density = self._run.double.along_axis(edges) / (edges[1] - edges[0]) ** 2
        self._warn([_ONLY_FOR_YIELDS] * self._only_for_yields)
        return AxialMomenta((edges[1:] + edges[:-1]) / 2, density)

    def recoil_momentum(self) -> AxialMomenta:
        """Find the bare ion's momentum along the polarization, -(p1 + p2), in double ionization.

        Returns
        -------
        AxialMomenta
            The momenta, and dP/dp in atomic units.

        Raises
        ------
        InputError, CalculationError
            As `correlated_momenta` does.
        """
        return momentum.recoil(self.correlated_momenta())

    def photoelectrons(
        self,
        energy: ArrayLike | None = None,
        *,
        n: int | None = None,
        l: int | None = None,
        m: int | None = None,
    ) -> Photoelectrons:
        """Find the photoelectron spectrum and its anisotropy, for single ionization.

        Parameters
        ----------
        energy : array_like, optional
            The electron's energies, in hartree. By default they are even in momentum, with more of
            them on each resonance.
        n, l, m : int, optional
            The quantum numbers of the ion that is left. One that is not given is summed over. Only
            a molecule takes m, which is |m| about its axis: 2pπu has n = 2, l = 1 and m = 1.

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
        shells = self._run.single.select(n, l, m)
        energies = self._run.single.energies.copy() if energy is None else self._checked(energy)
        wave = self._run.single.outgoing(shells, energies)
        density = wave.density()
        self._warn(spectrum_checks.check_whole(self._run))
        self._warn(spectrum_checks.check_settled(self._run, n))
        self._warn(spectrum_checks.check_pseudostates(self._run, n, energies, density))
        self._warn(spectrum_checks.check_energies(self._run, energies, density))
        # At this speed, an electron flies to the wall and back during the run.
        speed = (
            np.inf
            if self._run.flux
            else 2 * self._ion.splines.breakpoints[-1] / self._history.time[-1]
        )
        # About this share of the solver's noise lies in each hartree, for helium.
        floor = 0.01 * (self._run.steps.residual * 2 / self._atom.tightness) ** 2
        limits = self._ion.grid_ceiling, floor + self._run.single.noise
        return Photoelectrons(energies, density, float(speed**2 / 2), wave, *limits)

    def momentum_map(
        self,
        highest: float | str | None = None,
        *,
        pixels: int = 200,
        n: int | None = None,
        l: int | None = None,
        m: int | None = None,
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
        n, l, m : int, optional
            The quantum numbers of the ion that is left, as for `photoelectrons`.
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
        self._run.check_momenta("maps of momenta")
        energy = self._run.single.energies
        wave = self._run.single.outgoing(self._run.single.select(n, l, m), energy)
        return momentum.momentum_map(energy, wave, highest, pixels, projected, plane)

    def ion_density_matrix(self, n_max: int | None = None) -> IonDensity:
        """Find the ion's reduced density matrix after single ionization.

        It is that of the electrons which have left after an endless wait. Its phases are those at
        the end of the run.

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
        states = self._run.single.select(None, None)
        if n_max is not None:
            states = [state for state in states if state.n <= arguments.whole("n_max", n_max, 1)]
        states, energy = sorted(states), self._run.single.energies
        matrix = self._run.single.outgoing(states, energy).ion_density(energy_weights(energy))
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
        shells, pulse = self._run.single.select(n, l), self._pulse
        if pulse is None:
            raise InputError(
                "a cross section needs one pulse, with no chirp or table and an intensity above "
                "zero, and a run that starts from a level"
            )
        self._check_weak()
        omega, total = pulse.photon_energy, self._initial_energy + photons * pulse.photon_energy
        line = total - self._run.single.threshold(shells)
        if line <= 0:
            needed = (omega - line / photons) * units.EV
            raise InputError(f"pulse.photon_energy: this process needs more than {needed:.4g} eV")
        if line + min(pulse.bandwidth, omega / 2) > self._run.single.energies[-1]:
            raise CalculationError(
                f"the grid cannot carry the whole line at {line * units.EV:.3g} eV; add splines"
            )
        # Each photon flips the parity, and the initial level still holds most of the norm.
        most = max(symmetry_shares(self._state), key=lambda share: share.probability)
        parity = Symmetry.named(most.total_l, 0, most.parity).parity * (-1) ** photons
        self._warn(spectrum_checks.check_settled(self._run, n))
        kept = parity if self._state.space.channels.conserved.has_parity else None
        probability = self._run.single.line(shells, kept, total - omega, total + omega)
        return probability * per_probability(pulse, photons)

    def cross_section_spectrum(
        self,
        photon_energy: ArrayLike | None = None,
        *,
        n: int | None = None,
        l: int | None = None,
        double: bool = False,
    ) -> Spectrum:
        """Find the cross section of one photon at each energy that the pulses hold.

        It is dP/dE at that total energy, over the photons' fluence per unit of energy. So it holds
        only if the electrons there come from one photon, as they do in a weak pulse.

        Parameters
        ----------
        photon_energy : array_like, optional
            In hartree. By default they cover the spectrum above the threshold.
        n, l : int, optional
            The quantum numbers of the ion that is left. One that is not given is summed over.
        double : bool, default False
            Give double ionization, in place of single.

        Returns
        -------
        Spectrum
            σ in cm². It is NaN where the light has under 5 % of its peak spectral amplitude.

        Raises
        ------
        InputError
            If the run does not start from a level or empties it, if the light lies below the
            threshold, or as `photoelectrons` does.
        CalculationError
            If an absorber has spoilt a yield, or the grid carries no free electron.
        """
        if not self._from_eigenstate:
            raise InputError("initial.file: a cross section needs a run that starts from a level")
        if double and (n, l) != (None, None):
            raise InputError("n and l: double ionization leaves no electron in the ion")
        self._check_weak()
        states, zero = [] if double else self._run.single.select(n, l), self._initial_energy
        if photon_energy is None:
            lowest = 0.0 if double else self._run.single.threshold(states)
            omega = lowest - zero + (self._run.double if double else self._run.single).energies[1:]
            omega = omega[(omega > 0) & (light.photons_per_energy(self._field, abs(omega)) > 0)]
            if not len(omega := self._state.space.engine.agreed(omega)):
                raise InputError("pulse.photon_energy: one photon cannot reach this threshold")
        else:
            highest = highest_free_energy(self._ion) + self._atom.ion_energy - zero
            why = " hartree, the highest energy on this grid"
            omega = arguments.axis("photon_energy", photon_energy, PHOTON_ENERGY, highest, why)
        if double:
            density = self._run.double.by_total(zero + omega)
        else:
            density = self._run.single.by_total(states, zero + omega)
            kinetic = zero + omega - self._run.single.threshold(states)
            self._warn(spectrum_checks.check_pseudostates(self._run, n, kinetic, density))
            self._warn(spectrum_checks.check_whole(self._run))
        photons = light.photons_per_energy(self._field, omega)
        return Spectrum(omega, density / np.where(photons > 0, photons, np.nan))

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
            floor = light.harmonic_floor(
                own.photon_energy, name, self._run.steps, self._atom.tightness
            )
            charge = self._atom.dipole_charge
            amplitude = None if own.amplitude is None else charge * own.amplitude
            return replace(own, value=charge**2 * own.value, amplitude=amplitude, floor=floor)

        spectrum = in_form(form)
        self._warn([light.RINGING] * is_ringing)
        if form != "acceleration" and self._history.acceleration is not None:
            self._warn(light.check_harmonics(spectrum, in_form("acceleration")))
        return spectrum

    def absorption_spectrum(self) -> Spectrum:
        """Find the cross section for absorption, σ = (4πω/c) Im d(ω)·E(ω)*/|E(ω)|².

        Above the threshold of ionization, the dipole d rings on for ever, so a resonance has its
        true shape. Below it, d is faded out over `propagation.after`, which sets a line's width.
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
        spectrum, warnings = self._run.absorption
        self._warn(warnings)
        return replace(
            spectrum, photon_energy=spectrum.photon_energy.copy(), value=spectrum.value.copy()
        )

    def _check_weak(self) -> None:
        if not self._history.initial_population[-1] > 0.5:
            raise InputError(
                "pulse.intensity: is too high for a cross section; it empties the level"
            )

    def _pair_amplitude(self, energies: Reals, first: Reals, second: Reals) -> Complexes:
        """`energies` is [electron, ...], and the unit vectors are [..., axis]."""
        first, second = np.broadcast_arrays(first, second)
        shape = first.shape[:-1]
        pairs = np.array([np.broadcast_to(own, shape).ravel() for own in energies])
        found = self._run.double.amplitude(pairs, first.reshape(-1, 3), second.reshape(-1, 3))
        self._warn([_ONLY_FOR_YIELDS] * self._only_for_yields)
        return found.reshape(shape)

    def _checked(self, energy: ArrayLike, name: str = "energy") -> Reals:
        limit, why = highest_free_energy(self._ion), " hartree, the highest energy on this grid"
        return arguments.axis(name, energy, ENERGY, limit, why)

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
