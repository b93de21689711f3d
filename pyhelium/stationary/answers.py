"""What the jobs by complex scaling return."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyhelium.arrays import Complexes, Reals
from pyhelium.errors import InputError
from pyhelium.signatures import readable


@readable
@dataclass(frozen=True)
class Resonance:
    """A state with the complex energy E - iΓ/2.

    Attributes
    ----------
    energy, width : float
        The total energy E and the full width Γ, in hartree. A bound level has a width of zero.
    energy_error, width_error : float
        Their errors, in hartree, from the changes with the angle, the grid and l.
    total_l : int
        The total angular momentum L, or a molecule's Λ.
    parity : str
        ``"even"`` or ``"odd"``, or ``"none"`` for HeH⁺.
    name : str
        For a molecule, the term symbol, as in ``"1Sigma_u+"``.
    """

    energy: float
    width: float
    energy_error: float
    width_error: float
    total_l: int
    parity: str
    name: str = ""


@readable
@dataclass(frozen=True)
class FanoProfile:
    """A resonance as absorption shows it: σ = σ_a (q + ε)²/(1 + ε²) + σ_b, with ε = 2 (ω - ω0)/Γ.

    Attributes
    ----------
    total_l : int
        The resonance's angular momentum L, or a molecule's Λ.
    photon_energy, width : float
        Its position ω0 and its full width Γ, in hartree, in the basis of the spectrum.
    q : float
        Fano's parameter.
    strength : float
        The oscillator strength that it adds to the background, which is negative for a window.
    """

    total_l: int
    photon_energy: float
    width: float
    q: float
    strength: float


@readable
@dataclass(frozen=True, eq=False)
class Response:
    """How a bound level answers to weak light.

    Attributes
    ----------
    photon_energy : numpy.ndarray
        In hartree.
    polarizability : numpy.ndarray
        The complex α(ω), in atomic units.
    cross_section_cm2 : numpy.ndarray
        The total photoabsorption, in cm². Below the threshold it is zero, between the lines.
    polarizability_error, cross_section_error_cm2 : numpy.ndarray
        Their changes with the scaling angle and with the basis, which allow for all the higher l.
    initial_energy : float
        The level's total energy, in hartree.
    fano : list of FanoProfile
        The resonances that were asked for, with one for each L that the light leads to.
    """

    photon_energy: Reals
    polarizability: Complexes
    cross_section_cm2: Reals
    polarizability_error: Reals
    cross_section_error_cm2: Reals
    initial_energy: float
    fano: list[FanoProfile]

    def as_dict(self) -> dict[str, Any]:
        """Return what `pyhelium response --json` prints."""
        columns = {
            "photon_energy": self.photon_energy,
            "polarizability_real": self.polarizability.real,
            "polarizability_imaginary": self.polarizability.imag,
            "cross_section_cm2": self.cross_section_cm2,
            "polarizability_error": self.polarizability_error,
            "cross_section_error_cm2": self.cross_section_error_cm2,
        }
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return {
            "points": [dict(zip(columns, row, strict=True)) for row in rows],
            "initial_energy": self.initial_energy,
            "fano": [asdict(profile) for profile in self.fano],
        }


@readable
@dataclass(frozen=True, eq=False)
class PartialCrossSection:
    """Photoionization that leaves the ion in one shell, or in one level. Arrays go along ω.

    `beta` and `wigner_delay` are NaN where no electron leaves, and for a shell that is too large
    for the box. `wigner_delay` is also NaN where none leaves along z.

    Attributes
    ----------
    cross_section_cm2 : numpy.ndarray
        σ, in cm². It is zero below the threshold.
    beta : numpy.ndarray
        The β of dσ/dΩ = σ (1 + β P2(cos θ) + …) / 4π, with θ from the polarization.
    wigner_delay : numpy.ndarray
        The derivative in energy of the amplitude's whole phase, along the polarization, in atomic
        units. For several states of the ion it is their mean, weighted by their yields there.
    cross_section_error_cm2, beta_error, wigner_delay_error : numpy.ndarray
        Their changes with the radius of the matching and with the basis, which allow for all the
        higher l.
    """

    cross_section_cm2: Reals
    beta: Reals
    wigner_delay: Reals
    cross_section_error_cm2: Reals
    beta_error: Reals
    wigner_delay_error: Reals


class MolecularFrame(NamedTuple):
    numbers: Mapping[str, tuple[int, ...]]  # These are the n, l and |m| of each state of the ion.
    total_m: int  # This is the initial level's.


@readable
@dataclass(frozen=True, eq=False)
class Photoionization:
    """What one photon does to a bound level. The arrays go along `photon_energy`.

    Attributes
    ----------
    photon_energy : numpy.ndarray
        In hartree.
    cross_section_cm2, cross_section_error_cm2 : numpy.ndarray
        The total cross section and its error, in cm².
    double_cm2, double_error_cm2 : numpy.ndarray
        The cross section of double ionization and its error, in cm².
    shells : dict of int to PartialCrossSection
        Each shell n of the ion that is open at some energy, up to n = 12.
    levels : dict of (int, int) to PartialCrossSection
        Each level (n, l) of the ion, in the shells that the box holds.
    amplitudes, amplitude_errors : dict of (int, int, int, int) to numpy.ndarray
        The complex dipole amplitudes of those levels and their errors, in atomic units. A key has
        the ion's n and l, the electron's l, and the total L. σ is 4π²ω/c times the sum of their
        squares, and docs/observables.md gives their phases. For a molecule, a key has the ion's n,
        l and m and the electron's l and m, about the axis, as docs/molecules.md explains.
    initial_energy : float
        The level's total energy, in hartree.
    states : dict of str to PartialCrossSection
        Each state of a molecule's ion, such as ``"2p_sigma_u"``, in the shells that the box holds.
    averaged : Photoionization or None
        For a molecule, the same as a mean over its orientations, with no amplitudes.
    """

    photon_energy: Reals
    cross_section_cm2: Reals
    cross_section_error_cm2: Reals
    double_cm2: Reals
    double_error_cm2: Reals
    shells: dict[int, PartialCrossSection]
    levels: dict[tuple[int, int], PartialCrossSection]
    amplitudes: dict[tuple[int, ...], Complexes]
    amplitude_errors: dict[tuple[int, ...], Reals]
    initial_energy: float
    states: dict[str, PartialCrossSection] = field(default_factory=dict)
    averaged: "Photoionization | None" = None
    _frame: MolecularFrame | None = field(default=None, repr=False)

    def angular(
        self, state: str, theta: ArrayLike, phi: ArrayLike = 0.0, polarization: Any = "z"
    ) -> Reals:
        """Evaluate the electrons' directions in a molecule's own frame, for any polarization.

        Parameters
        ----------
        state : str
            The state in which the ion is left, as one of the keys of `states`.
        theta, phi : array_like
            The angles from the molecule's axis and about it, in radians. They broadcast together.
        polarization : str or array_like
            In the frame whose z is that axis: ``"z"``, ``"x"``, or three numbers, which may be
            complex.

        Returns
        -------
        numpy.ndarray
            dσ/dΩ in cm²/sr, as [photon energy, angles].

        Raises
        ------
        InputError
            If this is not a molecule's, there is no such state, or an argument is bad.
        """
        from pyhelium.stationary.molecular_frame import angular  # It needs much of SciPy.

        if self._frame is None or state not in self._frame.numbers:
            known = (
                f"one of {', '.join(self.states)}" if self._frame else "that of a fixed molecule"
            )
            raise InputError(f"state: must be {known}, not {state!r}")
        given = self._frame.numbers[state], self._frame.total_m, theta, phi, polarization
        return angular(self.photon_energy, self.amplitudes, *given)

    def as_dict(self) -> dict[str, Any]:
        """Return what `pyhelium photoionization --json` prints. A point lists only open shells."""
        points = list(map(self._point, range(len(self.photon_energy))))
        return {"points": points, "initial_energy": self.initial_energy}

    def _point(self, i: int) -> dict[str, Any]:
        def numbers(source: object) -> dict[str, float | None]:
            arrays = {k: v for k, v in vars(source).items() if isinstance(v, np.ndarray)}
            return {k: None if np.isnan(v[i]) else float(v[i]) for k, v in arrays.items()}

        def waves(level: tuple[int, int]) -> list[dict[str, Any]]:
            names = ("ion_m", "l", "m") if self._frame else ("l", "total_l")
            return [
                dict(zip(names, key[2:], strict=True))
                | {
                    "real": a[i].real,
                    "imaginary": a[i].imag,
                    "error": self.amplitude_errors[key][i],
                }
                for key, a in self.amplitudes.items()
                if key[:2] == level
            ]

        def levels(n: int) -> list[dict[str, Any]]:
            return [
                {"l": key[1], **numbers(own), "amplitudes": waves(key)}
                for key, own in self.levels.items()
                if key[0] == n and own.cross_section_cm2[i] > 0
            ]

        opened = (n for n, own in self.shells.items() if own.cross_section_cm2[i] > 0)
        shells = [{"n": n, **numbers(self.shells[n]), "levels": levels(n)} for n in opened]
        found: dict[str, Any] = {**numbers(self), "shells": shells}
        if self.states or self.averaged:
            states = ((k, own) for k, own in self.states.items() if own.cross_section_cm2[i] > 0)
            found["states"] = [{"name": name, **numbers(own)} for name, own in states]
        return found | (
            {"averaged": Photoionization._point(self.averaged, i)} if self.averaged else {}
        )


@readable
@dataclass(frozen=True)
class Rate:
    """A level in a static field or a cw field. All is in atomic units.

    Attributes
    ----------
    energy : float
        The total energy, or in a wave the quasi-energy that goes over into the level's.
    rate : float or None
        The rate Γ of ionization. It is None if it is below what the basis can resolve, or if
        some photons end among Rydberg states that the basis does not hold.
    shift : float
        The Stark shift, which is more accurate than `energy`.
    rate_error, shift_error : float
        Their changes with the angle and the basis. The first is None if `rate` is.
    rate_below : float or None
        If `rate` is None, a limit that it lies below.
    field, photon_energy : float
        The field's amplitude, and its frequency, which is zero for a static one.
    """

    energy: float
    rate: float | None
    shift: float
    rate_error: float | None
    shift_error: float
    rate_below: float | None
    field: float
    photon_energy: float
