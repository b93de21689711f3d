"""The observables of an `Average`, which come from its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from pyhelium.analysis import arguments
from pyhelium.analysis.distributions import (
    AxialMomenta,
    JointEnergy,
    MomentumMap,
    Photoelectrons,
    Spectrum,
)
from pyhelium.analysis.electrons import momentum
from pyhelium.analysis.kept import Kept
from pyhelium.arrays import Reals
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.quantities import ENERGY
from pyhelium.signatures import readable

# Each observable has its table, or else the reason why it could not be found.
Tables = Mapping[str, Kept | str]


def name_in_shell(n: int | None) -> str:
    return "photoelectrons" if n is None else f"photoelectrons_n{n}"


@readable
class KeptObservables:
    """The spectra and the maps that an `Average` has kept.

    The methods are those of `Observables`, with the same units. Values between the kept ones are
    interpolated. Each raises `InputError` if its observable was not kept.
    """

    def __init__(self, tables: Tables, engine: Engine) -> None:
        self._tables, self._engine, self._logged = tables, engine, set[str]()

    def photoelectrons(
        self, energy: ArrayLike | None = None, *, n: int | None = None, l: int | None = None
    ) -> Photoelectrons:
        """Give the photoelectron spectrum, with its angles and its β, but with no amplitudes.

        Parameters
        ----------
        energy : array_like, optional
            The electron's energies, in hartree. By default they are those that were kept.
        n, l : int, optional
            The shell of the ion that is left, up to 3. Its l is always summed over.

        Returns
        -------
        Photoelectrons
            dP/dE in 1/hartree, and its error.
        """
        return _at(self._electrons(n, l), energy).electrons()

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
        """Give the photoelectrons' momenta in a plane.

        Parameters
        ----------
        highest, pixels, projected, plane
            As for `Observables.momentum_map`.
        n, l : int, optional
            As for `photoelectrons`.

        Returns
        -------
        MomentumMap
            The density in atomic units, and its error.
        """
        kept = self._electrons(n, l)
        if highest is None:
            highest = momentum.map_radius(kept.axis, kept.moments(kept.stack[0]).density())

        def image(values: Reals) -> MomentumMap:
            given = highest, pixels, projected, plane
            return momentum.momentum_map(kept.axis, kept.moments(values), *given)

        return replace(image(kept.stack[0]), error=kept.error(lambda own: image(own).density))

    def joint_energy(self, energy: ArrayLike | None = None) -> JointEnergy:
        """Give dP/dE1 dE2 of double ionization.

        Parameters
        ----------
        energy : array_like, optional
            An electron's energies, in hartree. By default they are those that were kept.

        Returns
        -------
        JointEnergy
            The density in 1/hartree², and its error.
        """
        kept = _at(self._table("joint_energy"), energy)
        return JointEnergy(kept.axis.copy(), kept.stack[0].copy(), kept.error())

    def correlated_momenta(self) -> AxialMomenta:
        """Give the two electrons' momenta along the polarization.

        Returns
        -------
        AxialMomenta
            dP/dp1 dp2 in atomic units, and its error.
        """
        kept = self._table("correlated_momenta")
        return AxialMomenta(kept.axis.copy(), kept.stack[0].copy(), kept.error())

    def recoil_momentum(self) -> AxialMomenta:
        """Give the bare ion's momentum along the polarization, from `correlated_momenta`.

        Returns
        -------
        AxialMomenta
            dP/dp in atomic units, and its error.
        """
        kept = self._table("correlated_momenta")

        def recoil(values: Reals) -> AxialMomenta:
            return momentum.recoil(AxialMomenta(kept.axis, values))

        return replace(recoil(kept.stack[0]), error=kept.error(lambda own: recoil(own).density))

    def harmonic_spectrum(self) -> Spectrum:
        """Give the radiated energy of a scan's point, in the length form.

        Returns
        -------
        Spectrum
            dW/dω, which has no unit.
        """
        kept = self._table("harmonic_spectrum")
        value, floor = kept.stack[0].copy()
        return Spectrum(kept.axis.copy(), value, floor=floor, unit="1")

    def absorption_spectrum(self) -> Spectrum:
        """Give the cross section for absorption of a scan's point.

        Returns
        -------
        Spectrum
            σ in cm².
        """
        kept = self._table("absorption_spectrum")
        return Spectrum(kept.axis.copy(), kept.stack[0, 0].copy())

    def _electrons(self, n: int | None, l: int | None) -> Kept:
        if l is not None:
            raise InputError("l: the spectra were kept by the ion's shell n alone")
        total = self._table(name_in_shell(None))
        if n is not None and name_in_shell(arguments.whole("n", n, 1)) not in self._tables:
            raise InputError(f"n: no spectrum was kept for the ion's shell {n}")
        return total if n is None else self._table(name_in_shell(n))

    def _table(self, name: str) -> Kept:
        found = self._tables.get(name, f"it was not kept; add {name} to keep")
        if isinstance(found, str):
            raise InputError(f"{name}: {found}")
        self._engine.warn(text for text in found.warnings if text not in self._logged)
        self._logged.update(found.warnings)
        return found


def _at(kept: Kept, energy: ArrayLike | None) -> Kept:
    return kept if energy is None else kept.at(arguments.axis("energy", energy, ENERGY))
