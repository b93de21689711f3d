"""The time step's preconditioner: (S + τ H)⁻¹ by fast diagonalisation, on overlapping windows.

Without 1/r12, the field and the absorber, each channel has the matrix

    M = S ⊗ S + τ (h_l1 ⊗ S + S ⊗ h_l2).

With h U = S U e and Uᵀ S U = 1, its inverse is (U1 ⊗ U2) [1 + τ (e1 + e2)]⁻¹ (U1 ⊗ U2)ᵀ.
fortran/fast_diagonalisation.f90 applies that on the windows which windows.py lays out, and keeps
each answer on the window's interior. docs/time-step.md has a picture.

The absorber, and the A² of the mixed gauge, change slowly across a window. So they are put back as
first-order shifts of its levels e.
"""

import math
from itertools import pairwise

import numpy as np

from pyhelium.arrays import Complexes, Integers
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import WindowLayout
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import dense, real_parts
from pyhelium.engines.kernels import HOST, Kernels
from pyhelium.native.kernels import Ghosted, Modes, Windows
from pyhelium.native.pool import in_threads
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.windows import padded


class FastDiagonalisation:
    """An approximate inverse of S + coupling ⊗ H, for stacks of one vector for each stage."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        coupling: Complexes,
        layout: WindowLayout,
        negligible: float = 0.0,
        in_single: bool = False,
        kernels: Kernels = HOST,
    ) -> None:
        """It may err by about `negligible`, and with `in_single` also by rounding to that."""
        channels, (edges, extents) = hamiltonian.channels, layout
        self.stages, self.layout, self.negligible = len(coupling), layout, negligible
        self._in_single, self.kernels = in_single, kernels
        self.set_coupling(coupling)
        if channels.inner is None:
            self._columns, for_inner = len(extents), []
            tiles = len(extents) ** 2 * len(channels) / 2
        else:
            self._columns, for_inner = 1, [(0, channels.width)]
            tiles = len(extents) * len(channels.far)
        interiors = [*pairwise(edges), *for_inner]
        self._windows = _diagonalise(hamiltonian, interiors, [*extents, *for_inner])
        self._energies = self._windows.energies
        # Only these groups shift the levels, and they have these coefficients now.
        self._shifting = np.flatnonzero(hamiltonian.diagonal_bands.any(axis=(1, 2, 3)))
        self._field = np.zeros(len(self._shifting), complex)
        self._shifts = _first_order_shifts(
            hamiltonian.diagonal_bands[self._shifting], self._windows
        )
        # A tile sleeps until its part of x exceeds this, which is its budget for the error.
        self._least = negligible / math.sqrt(tiles)
        self._awake: dict[Channels, Integers] = {}
        self._labels: dict[Channels, Integers] = {}
        # If this is ±1, only the channels of that parity are solved.
        self.parity: int | None = None

    def set_coupling(self, coupling: Complexes) -> None:
        """Change the step. The windows' eigenvectors do not depend on it."""
        self.coupling, self._modes = coupling, Modes.of(coupling)

    def set_field(self, coefficients: Complexes) -> None:
        """Shift the windows' levels by the groups with these f_g, to first order."""
        if (field := coefficients[1:][self._shifting]).tobytes() != self._field.tobytes():
            energies = self._energies + np.tensordot(field, self._shifts, 1)
            self._field, self._windows = field, self._windows._replace(energies=energies)

    def sleep(self) -> None:
        """Let every tile sleep again, until its part of x is large enough."""
        for awake in self._awake.values():
            awake[:] = 0

    def apply(self, held: Slab, x: Complexes | Ghosted, rows: Slab, y: Complexes) -> None:
        """Set y = M⁻¹ x on its `rows`, which must be whole interiors.

        `held` has the rows of x, and must cover their windows.
        """
        channels, count = held.channels, len(self.layout.extents)
        if channels not in self._awake:
            self._awake[channels] = self.kernels.zeros(
                len(channels), count, self._columns, dtype=np.int32
            )
            self._awake[channels][:, 0, 0] = 1
            labels = [(channel.l1, channel.symmetry.parity) for channel in channels.members]
            self._labels[channels] = np.array(labels, np.int32).T.copy()
        l1, parities = self._labels[channels]
        if self.parity is not None:
            l1 = np.where(parities == self.parity, l1, -1)
        arguments = held, x, rows, y, self._least, self._awake[channels]
        self.kernels.solve_separable(self._windows, self._modes, l1, *arguments, self._in_single)


def _diagonalise(
    hamiltonian: Hamiltonian, interiors: list[tuple[int, int]], extents: list[tuple[int, int]]
) -> Windows:
    """Find the eigenstates of h on each window and for each l, padded with zeros."""
    width = padded(max(stop - start for start, stop in extents))
    shape = len(extents), len(hamiltonian.one_electron), width
    energies, vectors = np.zeros(shape, complex), np.zeros((*shape, width))

    def solve(window: int) -> None:
        start, stop = extents[window]
        values, states = hamiltonian.window_states(start, stop)
        energies[window, :, : stop - start] = values
        vectors[window, :, : stop - start, : stop - start] = states.swapaxes(1, 2)

    in_threads(solve, range(len(extents)), hamiltonian.splines.is_large)
    # Fortran counts from 1, and its ranges include their last element.
    from_one = np.array([1, 0], np.int32)
    return Windows(
        interior=np.array(interiors, np.int32) + from_one,
        extent=np.array(extents, np.int32) + from_one,
        energies=energies,
        vectors=vectors,
        transposed=np.ascontiguousarray(vectors.swapaxes(2, 3)),
    )


def _first_order_shifts(by_group: Complexes, windows: Windows) -> Complexes:
    """Return ⟨u|O_g|u⟩ of one electron from its bands, as [group, window, l, state]."""
    shifts = np.zeros((len(by_group), *windows.energies.shape), complex)
    for own, bands in zip(shifts, by_group, strict=True):
        for unit, part in real_parts(bands):
            for window, (first, stop) in enumerate(windows.extent):
                u = windows.vectors[window, :, :, : stop - first + 1]
                own[window] += unit * (u @ dense(part[:, first - 1 : stop]) * u).sum(axis=2)
    return shifts
