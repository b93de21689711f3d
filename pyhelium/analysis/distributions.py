"""The classes that the observables return. docs/observables.md gives each one's normalisation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, eval_legendre

from pyhelium.analysis import arguments
from pyhelium.arrays import Complexes, Reals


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


@dataclass(frozen=True, eq=False)
class JointEnergy:
    """The distribution of the two electrons' energies in double ionization.

    Attributes
    ----------
    energy : numpy.ndarray
        The energies of both axes, in hartree. The default ones are even in momentum.
    density : numpy.ndarray
        dP/dE1 dE2 in 1/hartree², as [E1, E2]. It integrates to `probability.double`.
    """

    energy: Reals
    density: Reals


@dataclass(frozen=True, eq=False)
class Differential:
    """Double ionization at a share ε = E1/(E1 + E2), integrated over the total energy.

    The electrons keep their labels, so dσ/dE1 gives σ when it is integrated from 0 to the whole
    excess energy. Work that integrates to half of that energy has twice these values.

    Attributes
    ----------
    density : numpy.ndarray
        dP/dε from `energy_sharing`, or dP/dε dΩ1 dΩ2 in 1/sr² from `triply_differential`.
    cross_section : numpy.ndarray or None
        dσ/dE1, or dσ/dE1 dΩ1 dΩ2 (per sr²). It is in cm²/hartree for one photon and in cm⁴
        s/hartree for two. It is None where no cross section is defined, as when the pulse is
        chirped or the electrons can leave in turn.
    photons : int or None
        The number of photons that `cross_section` is for, or None if there is none.
    """

    density: Reals
    cross_section: Reals | None
    photons: int | None


@dataclass(frozen=True, eq=False)
class Photoelectrons:
    """The energies and the directions of the electrons from single ionization.

    Attributes
    ----------
    energy : numpy.ndarray
        The electron's energies, in hartree. The default ones are even in momentum.
    density : numpy.ndarray
        dP/dE, in 1/hartree. For all the ion's states, it integrates to `probability.single`.
    beta : numpy.ndarray
        The anisotropy parameters β_j, as [j, E] for j = 0 to 2 l_max. β_0 is 1, and `beta[2]` is
        the usual β.
    wall_energy : float
        An electron with more than this energy, in hartree, has had the time to fly to the box's
        wall and back. It can then scatter at the nucleus and spoil the spectrum. It is infinite
        for a spectrum from the flux.
    """

    energy: Reals
    density: Reals
    beta: Reals
    wall_energy: float

    def angular(self, theta: ArrayLike) -> Reals:
        """Evaluate the angular distribution, dP/dE dΩ = (dP/dE) Σ β_j P_j(cos θ) / 4π.

        Parameters
        ----------
        theta : array_like
            The angles from the polarization, in radians.

        Returns
        -------
        numpy.ndarray
            dP/dE dΩ in 1/(hartree sr), as [E, θ].

        Raises
        ------
        InputError
            If the angles are not finite real numbers.
        """
        cosine = np.cos(arguments.reals("theta", theta))
        legendre = [eval_legendre(j, cosine) for j in range(len(self.beta))]
        values = np.tensordot(self.beta * self.density, legendre, (0, 0)) / (4 * np.pi)
        # Rounding may take a node below zero.
        return np.maximum(values, 0)


@dataclass(frozen=True, eq=False)
class MomentumMap:
    """The momenta of the electrons from single ionization, in a plane with the polarization z.

    Attributes
    ----------
    momentum : numpy.ndarray
        The centres of the pixels on both axes, in atomic units.
    density : numpy.ndarray
        As [px, pz], in atomic units: dP/dpx dpz for a projection, and dP/d³p for a cut.
    """

    momentum: Reals
    density: Reals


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
    """

    values: Reals
    energy: Reals
    signal: Reals


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A quantity of the light, against the photon energy.

    Attributes
    ----------
    photon_energy : numpy.ndarray
        The photon energies ω, in hartree.
    value : numpy.ndarray
        The quantity at each ω. It is dF/dω in 1/bohr² for `pulse_spectrum`, dW/dω with no unit for
        `harmonic_spectrum`, and σ in cm² for `absorption_spectrum`.
    """

    photon_energy: Reals
    value: Reals
