"""A two-electron wave function, as users see it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pyhelium.analysis import arguments
from pyhelium.analysis.bound_levels import BoundLevels
from pyhelium.analysis.expectation import expectation
from pyhelium.analysis.symmetries import symmetry_shares
from pyhelium.analysis.yields import Population, populations_of
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import InputError
from pyhelium.quantities import LENGTH
from pyhelium.signatures import readable

if TYPE_CHECKING:
    from pyhelium.analysis.distributions import RadialDensity


@readable
class State:
    """A wave function, Ψ = Σ c[L, M, l1, l2][i, j] B_i(r1)/r1 B_j(r2)/r2 Y(L, M, l1, l2).

    The B_i are B-splines, and Y couples two spherical harmonics. pyhelium makes these objects, as
    `Result.state` and `Solver.state`. While the field is on, the state is in the run's gauge,
    on which its populations and its energy depend, but not its densities. Under MPI, all ranks
    must make each call.
    """

    def __init__(self, packed: PackedState, levels: BoundLevels) -> None:
        self._packed, self._levels = packed, levels

    @property
    def breakpoints(self) -> Reals:
        """The grid of the B-splines, in bohr, from 0 to the wall."""
        return self._packed.space.splines.breakpoints.copy()

    @property
    def order(self) -> int:
        """The order of the B-splines, which is their degree plus one."""
        return self._packed.space.splines.order

    @property
    def channels(self) -> list[tuple[int, int, int]]:
        """The (L, l1, l2) of each channel of the basis. One stands for all its M."""
        return list(dict.fromkeys(c.label for c in self._packed.space.channels.members))

    def coefficients(self, total_l: int, l1: int, l2: int, total_m: int | None = None) -> Complexes:
        """Give one channel's matrix of coefficients. Under MPI, all ranks must call it.

        Parameters
        ----------
        total_l : int
            The total angular momentum L.
        l1, l2 : int
            The angular momenta of the two electrons.
        total_m : int, optional
            The component M along the input's z. It may be left out only if the state has one M.

        Returns
        -------
        numpy.ndarray
            The complex c[i, j] in 1/bohr, on the plain B-splines less the first and the last.

        Raises
        ------
        KeyError
            If the basis has no such channel.
        InputError
            If `total_m` is needed, or lies beyond L.
        """
        channels, label = self._packed.space.channels, (total_l, l1, l2)
        if label not in self.channels:
            raise KeyError(f"the basis has no channel (L, l1, l2) = {label}")
        multiplet = Channel.labelled(*label).symmetry
        members, rows = channels.multiplets[multiplet], channels.to_input_axes(multiplet)
        if total_m is None:
            if len({m for own in channels.multiplets for m in channels.to_input_axes(own)}) > 1:
                raise InputError("total_m: this state has several M along z, so give one")
            (total_m,) = rows
        if arguments.whole("total_m", total_m, -total_l) > total_l:
            raise InputError(f"total_m: must be at most total_l, which is {total_l}")
        matrices = [self._packed.coefficients(Channel(own, l1, l2)) for own in members]
        return np.tensordot(rows.get(total_m, np.zeros(len(members))), matrices, 1)

    def radial_density(self, radius: ArrayLike | None = None) -> "RadialDensity":
        """Find dP/dr1 dr2, at each pair of some radii.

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
        from pyhelium.analysis.distributions import RadialDensity  # It needs much of SciPy.
        from pyhelium.analysis.electrons import densities

        points = self.breakpoints
        given = densities.radial_grid(points) if radius is None else radius
        radii = arguments.axis("radius", given, LENGTH, points[-1], " bohr, the box")
        return RadialDensity(radii, densities.radial_density(self._packed, radii))

    def electron_density(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Reals:
        """Find the density of the electrons at some points. It integrates to twice the norm.

        Parameters
        ----------
        x, y, z : array_like
            The coordinates in bohr, which broadcast together.

        Returns
        -------
        numpy.ndarray
            The density in 1/bohr³, in the coordinates' common shape. It is zero beyond the wall.

        Raises
        ------
        InputError
            If the coordinates are not real numbers, or do not broadcast together.
        """
        from pyhelium.analysis.electrons import densities  # It needs much of SciPy.

        given = [arguments.reals(*each, LENGTH) for each in (("x", x), ("y", y), ("z", z))]
        arguments.check_broadcast("x, y and z", given)
        return densities.electron_density(self._packed, np.stack(np.broadcast_arrays(*given), -1))

    def l_shares(self) -> dict[int, float]:
        """Find the probability of each total angular momentum L.

        Returns
        -------
        dict of int to float
            The probability of each L. They add up to the norm.
        """
        shares: dict[int, float] = {}
        for share in symmetry_shares(self._packed):
            shares[share.total_l] = shares.get(share.total_l, 0.0) + share.probability
        return shares

    def populations(self) -> list[Population]:
        """Project the state on the bound levels of the bare atom, which the first call finds.

        Returns
        -------
        list of Population
            The probability of each level that the box holds, in the order of `Result.populations`.
        """
        found, weighted = [], self._levels.weighted(self._packed)
        for own in self._packed.space.channels.families:
            parts = self._levels.amplitudes(weighted, own)
            weights = np.sum([np.abs(amplitudes) ** 2 for _, amplitudes in parts], axis=0)
            atom, energies = self._levels.hamiltonian.atom, self._levels.of(own).energies
            found += populations_of(atom, own, energies, weights)
        return found

    def expectation(
        self, operator: str | Callable[[Reals], ArrayLike], *, rank: int = 0, component: int = 0
    ) -> float:
        """Find an expectation value ⟨ψ|O|ψ⟩, which is not divided by the norm.

        Parameters
        ----------
        operator : str or callable
            ``"norm"``; ``"energy"``, of the bare atom; ``"1/r12"``; ``"cos_theta12"``, of the angle
            between the electrons; or ``"x"``, ``"y"``, ``"z"`` or ``"r"``, each summed over both
            electrons. A function f of an array of radii in bohr stands for f(r1) + f(r2).
        rank, component : int, default 0
            These multiply a function f by a real spherical harmonic, as those of a ``[[term]]`` do.

        Returns
        -------
        float
            The value, in atomic units.

        Raises
        ------
        InputError
            If there is no such operator, or the function does not give one real number for each r.
        """
        return expectation(self._packed, self._levels.hamiltonian, operator, rank, component)
