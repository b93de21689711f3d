"""The classes that the observables return. docs/observables.md gives each one's normalisation."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, eval_legendre, roots_legendre

from pyhelium.analysis import arguments
from pyhelium.analysis.electrons.moments import Moments
from pyhelium.analysis.electrons.outgoing import OutgoingWave
from pyhelium.analysis.electrons.spherical_harmonics import harmonics, sphere_rule, unit_vectors
from pyhelium.arrays import Complexes, Reals
from pyhelium.errors import InputError
from pyhelium.signatures import readable


@readable
@dataclass(frozen=True, eq=False)
class RadialDensity:
    """The probability density of the two electrons' distances from the nucleus.

    Attributes
    ----------
    radius : numpy.ndarray
        The radii of both axes, in bohr.
    density : numpy.ndarray
        dP/dr1 dr2 in 1/bohr², as [r1, r2]. Over the whole box it integrates to the norm.
    """

    radius: Reals
    density: Reals


@readable
@dataclass(frozen=True, eq=False)
class JointEnergy:
    """The distribution of the two electrons' energies in double ionization.

    Attributes
    ----------
    energy : numpy.ndarray
        The energies of both axes, in hartree. The default ones are even in momentum.
    density : numpy.ndarray
        dP/dE1 dE2 in 1/hartree², as [E1, E2]. It integrates to `probability.double`.
    error : numpy.ndarray or None
        For an `Average`, the error of `density` from its sampling.
    """

    energy: Reals
    density: Reals
    error: Reals | None = None


@readable
@dataclass(frozen=True, eq=False)
class Differential:
    """Double ionization at a share ε = E1/(E1 + E2), integrated over the total energy.

    The electrons keep their labels, so dσ/dE1 gives σ when it is integrated from 0 to the whole
    excess energy. Work that integrates to half of that energy has twice these values.

    Attributes
    ----------
    density : numpy.ndarray
        dP/dε from `energy_sharing`, or dP/dε dΩ1 dΩ2 in 1/sr² from `triply_differential`. At given
        energies of both electrons, that gives dP/dE1 dE2 dΩ1 dΩ2 in 1/(hartree sr)².
    cross_section : numpy.ndarray or None
        dσ/dE1, or dσ/dE1 dΩ1 dΩ2 (per sr²). It is in cm²/hartree for one photon and in cm⁴
        s/hartree for two. It is None where no cross section is defined, as when the pulse is
        chirped or the electrons can leave in turn.
    photons : int or None
        The number of photons that `cross_section` is for, or None if there is none.
    at : dict of str to numpy.ndarray
        The shares, or the angles in radians, by the names of their arguments.
    unit : str
        That of `density`.
    """

    density: Reals
    cross_section: Reals | None
    photons: int | None
    at: dict[str, Reals] = field(default_factory=dict)
    unit: str = "1"


@readable
@dataclass(frozen=True, eq=False)
class Photoelectrons:
    """The energies and the directions of the electrons from single ionization.

    Attributes
    ----------
    energy : numpy.ndarray
        The electron's energies, in hartree. The default ones are even in momentum, with more of
        them on each resonance.
    density : numpy.ndarray
        dP/dE, in 1/hartree. For all the ion's states, it integrates to `probability.single`.
    wall_energy : float
        An electron with more than this energy, in hartree, has had the time to fly to the box's
        wall and back. It can then scatter at the nucleus and spoil the spectrum. It is infinite
        for a spectrum from the flux.
    grid_energy : float
        Up to this energy, in hartree, the grid has the true density of states.
    floor : float
        A dP/dE below about this, in 1/hartree, is the solver's noise.
    error : numpy.ndarray or None
        For an `Average`, the error of `density` from its sampling.
    """

    energy: Reals
    density: Reals
    wall_energy: float
    _wave: OutgoingWave | Moments = field(repr=False)
    grid_energy: float = np.inf
    floor: float = 0.0
    error: Reals | None = None

    @cached_property
    def beta(self) -> Reals:
        """The anisotropy parameters β_j, as [j, E] for j = 0 to 2 l_max. `beta[2]` is the usual β.

        They give dP/dE dΩ = (dP/dE) Σ β_j P_j(cos θ) / 4π. If the state is not cylindrically
        symmetric about z, this raises `InputError`.
        """
        arguments.check_round(self._wave.axis, "beta", "use beta_lm(l, m)")
        j = np.arange(2 * self._wave.l_max + 1)[:, None]
        x, weights = roots_legendre(len(j))
        moments = eval_legendre(j, x) * weights @ self.angular(np.arccos(x)).T
        beta = self._per_density(2 * np.pi * (2 * j + 1) * moments)
        beta[0] = 1
        return beta

    def beta_lm(self, l: int, m: int) -> Complexes:
        """Find an anisotropy parameter of dP/dE dΩ = (dP/dE) Σ β_lm C_lm(θ, φ) / 4π.

        C_lm is Y_lm √(4π/(2l + 1)), with Condon-Shortley phases, so β_l0 is the usual β_l.

        Parameters
        ----------
        l, m : int
            The order of the harmonic, with m from -l to l.

        Returns
        -------
        numpy.ndarray
            The complex β_lm at each energy. It has no unit.

        Raises
        ------
        InputError
            If l is negative, or m lies beyond it.
        """
        if arguments.whole("m", m, -arguments.whole("l", l, 0)) > l:
            raise InputError(f"m: must be at most l, which is {l}")
        if l > 2 * self._wave.l_max:
            return np.zeros(len(self.energy), complex)
        vectors, weights = sphere_rule(l + 2 * self._wave.l_max)
        moment = self._wave.angular(vectors) @ (weights * harmonics([(l, m)], vectors)[0].conj())
        return self._per_density(np.sqrt(4 * np.pi * (2 * l + 1)) * moment)

    def angular(self, theta: ArrayLike, phi: ArrayLike | None = None) -> Reals:
        """Evaluate the angular distribution.

        Parameters
        ----------
        theta : array_like
            The angles from z, in radians.
        phi : array_like, optional
            The azimuths from x, in radians, which broadcast with `theta`. They may be left out only
            if the state is cylindrically symmetric about z.

        Returns
        -------
        numpy.ndarray
            dP/dE dΩ in 1/(hartree sr), as [E, angles].

        Raises
        ------
        InputError
            If the angles are not finite real numbers, or `phi` is needed.
        """
        return self._wave.angular(self._directions(theta, phi))

    @property
    def states(self) -> list[tuple[int, int, int]]:
        """The (n, l, m) of the ion's states, in the order of `amplitude`."""
        return [(n, l, m) for n, l, m in sorted(self._pure.waves)]

    def amplitude(self, theta: ArrayLike, phi: ArrayLike | None = None) -> Complexes:
        """Evaluate the complex amplitude for each state of the ion.

        It is the overlap with the scattering state that has incoming waves, times exp(iEt) for the
        total energy E. So it depends on neither the wait nor the gauge.

        Parameters
        ----------
        theta, phi : array_like
            The directions, as for `angular`. A `phi` that is left out is zero.

        Returns
        -------
        numpy.ndarray
            The amplitudes in 1/√(hartree sr), as [state, E, angles], for the ion's `states`. Their
            squares add up to `angular`.

        Raises
        ------
        InputError
            As `angular` does, or if this is a mean, or was kept without the state.
        """
        return self._pure.amplitude(self._directions(theta, phi))

    @property
    def _pure(self) -> OutgoingWave:
        if isinstance(self._wave, Moments):
            raise InputError("amplitude: needs a run's state, and only its spectra were kept")
        return self._wave

    def _directions(self, theta: ArrayLike, phi: ArrayLike | None) -> Reals:
        if phi is None:
            arguments.check_round(self._wave.axis, "phi", "give the azimuth too")
        angles = [
            arguments.angles("theta", theta),
            arguments.angles("phi", 0 if phi is None else phi),
        ]
        arguments.check_broadcast("theta and phi", angles)
        return unit_vectors(*angles)

    def _per_density(self, moments: Any) -> Any:
        return np.divide(moments, self.density, out=np.zeros_like(moments), where=self.density != 0)


@readable
@dataclass(frozen=True, eq=False)
class MomentumMap:
    """The momenta of the electrons from single ionization, in a plane.

    Attributes
    ----------
    momentum : numpy.ndarray
        The centres of the pixels on both axes, in atomic units.
    density : numpy.ndarray
        As [first axis, second axis], in atomic units: dP/d²p for a projection, dP/d³p for a cut.
    plane : numpy.ndarray
        The unit vectors of the two axes, as rows. By default they are x and z.
    error : numpy.ndarray or None
        For an `Average`, the error of `density` from its sampling.
    """

    momentum: Reals
    density: Reals
    plane: Reals
    error: Reals | None = None


@readable
@dataclass(frozen=True, eq=False)
class AxialMomenta:
    """The momenta along the polarization, in double ionization.

    Attributes
    ----------
    momentum : numpy.ndarray
        The centres of the bins, in atomic units.
    density : numpy.ndarray
        The mean in each bin of dP/dp1 dp2 as [p1, p2], or of the ion's dP/dp, in atomic units. It
        integrates to `probability.double`.
    error : numpy.ndarray or None
        For an `Average`, the error of `density` from its sampling.
    """

    momentum: Reals
    density: Reals
    error: Reals | None = None


@readable
@dataclass(frozen=True, eq=False)
class IonDensity:
    """The state of the ion at the end of the run, once the electron that left is traced out.

    Attributes
    ----------
    states : list of tuple of int
        The (n, l, m) of each row and column.
    matrix : numpy.ndarray
        The complex reduced density matrix ρ. Its trace is the probability of these states.
    """

    states: list[tuple[int, int, int]]
    matrix: Complexes

    @property
    def purity(self) -> float:
        """Tr ρ² / (Tr ρ)². It is 1 if the ion and the electron are not entangled."""
        return float(np.sum(self._weights**2))

    @property
    def entropy(self) -> float:
        """The entanglement entropy in bits, -Σ p log2 p over ρ/Tr ρ. The spins are not counted."""
        return float(np.sum(entr(self._weights)) / np.log(2))

    @property
    def _weights(self) -> Reals:
        values = np.maximum(np.linalg.eigvalsh(self.matrix), 0)
        return values / values.sum()


@readable
@dataclass(frozen=True, eq=False)
class Spectrogram:
    """A spectrum for each value of a scan.

    Attributes
    ----------
    values : numpy.ndarray
        The values of the scan's key, as in `Trace.values`.
    energy : numpy.ndarray
        The energies of the electron or of the photon, in hartree.
    signal : numpy.ndarray
        The spectra, as [value, energy].
    unit : str
        That of `signal`.
    key, key_unit : str
        The scan's key, and the unit of its values.
    """

    values: Reals
    energy: Reals
    signal: Reals
    unit: str = ""
    key: str = ""
    key_unit: str = ""


@readable
@dataclass(frozen=True, eq=False)
class Spectrum:
    """A quantity of the light, against the photon energy.

    Attributes
    ----------
    photon_energy : numpy.ndarray
        The photon energies ω, in hartree.
    value : numpy.ndarray
        The quantity at each ω. It is dF/dω in 1/bohr² for `pulse_spectrum`, dW/dω with no unit for
        `harmonic_spectrum`, and σ in cm² for `absorption_spectrum` and `cross_section_spectrum`.
    amplitude : numpy.ndarray or None
        The light's complex field as [ω, axis], for a time factor exp(-iωt), and scaled so that its
        squared length is `value`. It is None for a cross section.
    floor : numpy.ndarray or None
        For `harmonic_spectrum`, a `value` below about this is the solver's noise.
    unit : str
        That of `value`.
    """

    photon_energy: Reals
    value: Reals
    amplitude: Complexes | None = None
    floor: Reals | None = None
    unit: str = "cm^2"
