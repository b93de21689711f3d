"""A two-electron wave function, as users see it."""

import numpy as np

from pyhelium.analysis import arguments
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import InputError
from pyhelium.signatures import readable


@readable
class State:
    """A wave function, Ψ = Σ c[L, M, l1, l2][i, j] B_i(r1)/r1 B_j(r2)/r2 Y(L, M, l1, l2).

    The B_i are B-splines, and Y couples two spherical harmonics. pyhelium makes these objects, as
    `Result.state` and `Solver.state`. While the field is on, the state is in the run's gauge.
    """

    def __init__(self, packed: PackedState) -> None:
        self._packed = packed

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
