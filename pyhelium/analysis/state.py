"""A two-electron wave function, as users see it."""

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.engines.packed_state import PackedState


class State:
    """A wave function, Ψ = Σ c[L, l1, l2][i, j] B_i(r1)/r1 B_j(r2)/r2 Y(L, l1, l2), with M = 0.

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
        """The (L, l1, l2) of each channel of the basis."""
        return [channel.label for channel in self._packed.space.channels.members]

    def coefficients(self, total_l: int, l1: int, l2: int) -> Complexes:
        """Give one channel's matrix of coefficients. Under MPI, all ranks must call it.

        Parameters
        ----------
        total_l : int
            The total angular momentum L.
        l1, l2 : int
            The angular momenta of the two electrons.

        Returns
        -------
        numpy.ndarray
            The complex c[i, j] in 1/bohr, on the plain B-splines less the first and the last.

        Raises
        ------
        KeyError
            If the basis has no such channel.
        """
        channel = Channel.labelled(total_l, l1, l2)
        if channel not in self._packed.space.channels.index:
            raise KeyError(f"the basis has no channel (L, l1, l2) = {channel.label}")
        return self._packed.coefficients(channel)
