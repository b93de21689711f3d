"""A Gauss-Legendre step for many states of the ion at once, in the eigenstates of h.

Each state is kept without the factor exp(-iEt) of its own energy, so the step solves

    i dy/dt = (h - E + V(t)) y + s(t),

where V is the light, with any part of the potential that is not round, and s is a source. In the
eigenvectors of the Butcher matrix, all but V is diagonal. The stages are split into what they would
be with neither V nor s, and the rest. So the rounding of that rest does not add up over the steps,
and single precision is enough.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby, product
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import Tensor, tensor_matrix
from pyhelium.basis.splines import Splines, dense
from pyhelium.engines.base import NotConverged
from pyhelium.engines.gmres import Gmres
from pyhelium.errors import CalculationError
from pyhelium.native.vectors import combine
from pyhelium.operators.groups import OneBody, Radial, always
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.tableau import Tableau

Waves = Sequence[tuple[int, int]]  # These are the (l, m), in order.


class Block(NamedTuple):
    """The terms from one l to another that have the same radial matrix."""

    ls: tuple[int, int]  # These are the new l and the old one.
    new: slice  # These are their places among the waves.
    old: slice
    band: Reals
    radial: Reals  # This is the band between the levels, as [new, old].
    angular: Complexes  # This is [group, new, old].


class IonStepper:
    """States are [wave, level, state], and their stages have one more axis before those."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        waves: Waves,
        energies: Reals,
        stages: int,
        tolerance: float,
        dtype: DTypeLike = complex,
    ) -> None:
        """`energies` are by state, or by [wave, 1, state].

        `tolerance` bounds the error of a step, as a share of the states' length.
        """
        ion, width = hamiltonian.ion, hamiltonian.channels.width
        levels = np.array([ion.orbitals(l, width).energies for l, _ in waves])
        self._gaps, self._tolerance = levels[..., None] - energies, tolerance
        self.tableau, self._dtype = Tableau(stages), np.dtype(dtype)
        self.blocks = list(_blocks(hamiltonian, waves, np.zeros(0, dtype).real.dtype))
        self.angular: list[Complexes] = []  # This has each block's factors, by stage.
        self._values, modes = np.linalg.eig(self.tableau.matrix)
        self._from_modes, self._to_modes = modes, np.linalg.inv(modes)
        self._to_end = np.linalg.solve(self.tableau.matrix.T, self.tableau.weights)[None]
        self._solve = Gmres((stages, self._gaps.size), self._matrix, _copy, dtype=dtype)
        self._work, self._step = np.zeros((2, stages, self._gaps.size), dtype), 0.0

    def begin(self, coefficients: Complexes, step: float) -> None:
        """Name the next step, with the f_g at its stages. It may go back in time."""
        self.angular = [
            (coefficients @ own.angular.reshape(len(own.angular), -1))
            .reshape(-1, *own.angular.shape[1:])
            .astype(self._dtype)
            for own in self.blocks
        ]
        if not abs(step - self._step) <= 1e-12 * abs(step):
            turns = 1j * step * self._values[:, None]
            inverse = 1 / (1 + turns * self._gaps.ravel())
            free = self._from_modes @ (self._to_modes.sum(axis=1)[:, None] * inverse)
            turn = 1 - 1j * step * self._gaps.ravel() * (self.tableau.weights @ free)
            self._response, self._free, self._turn = (
                own.astype(self._dtype) for own in (turns * inverse, free, turn)
            )
            self._step = step

    def take(self, states: Complexes, source: Complexes | None = None) -> Complexes:
        """Take the step in place, and return the stages."""
        before = states.reshape(-1)
        stages, rest = self._free * before, np.zeros(self._free.shape, self._dtype)
        if source is not None:
            self._respond(source.reshape(rest.shape), rest, sign=-1)
        if any(own.any() for own in self.angular):
            guess, residual = stages + rest, self._solve.residual
            self._respond(self._light(guess), residual)
            size, change = (np.sqrt(np.vdot(x, x).real) for x in (guess, residual))
            try:
                # The solver ends with one more sweep, which gains as much as the first one did.
                self._solve(rest, self._tolerance * size * max(1, size / (change or 1)))
            except NotConverged as error:
                raise CalculationError(
                    f"a time step of the ion did not converge: {error}. Shorten propagation.step"
                ) from None
        before *= self._turn
        combine(self._to_end, rest, before[None], add=True)
        stages += rest
        return stages.reshape(-1, *states.shape)

    def _matrix(self, stages: Complexes, image: Complexes, work: Complexes) -> None:
        self._respond(self._light(stages), image)
        image += stages

    def _respond(self, x: Complexes, y: Complexes, sign: int = 1) -> None:
        """Set y = ±(1 + i h a ⊗ gaps)⁻¹ i h a x, for the Butcher matrix a."""
        modes = self._work[1]
        combine(self._to_modes, x, modes)
        modes *= self._response
        combine(sign * self._from_modes, modes, y)

    def _light(self, stages: Complexes) -> Complexes:
        """Return V at each stage's time, times that stage."""
        y, image = (own.reshape(-1, *self._gaps.shape) for own in (stages, self._work[0]))
        image[:] = 0
        for block, angular in zip(self.blocks, self.angular, strict=True):
            moved = (block.radial @ y[:, block.old].view(block.radial.dtype)).view(y.dtype)
            if angular[0].size == 1:  # A plain product is far quicker than one of such matrices.
                moved *= angular[..., None]
            else:
                moved = (angular @ moved.reshape(*moved.shape[:2], -1)).reshape(
                    len(y), -1, *y.shape[2:]
                )
            image[:, block.new] += moved
        return self._work[0]


def _copy(x: Complexes, y: Complexes) -> None:
    y[:] = x


def _given(band: Reals, splines: Splines) -> Radial:
    return always(band)


def places_by_l(waves: Waves) -> dict[int, slice]:
    counts = {l: len(list(own)) for l, own in groupby(waves, key=lambda wave: wave[0])}
    ends = np.cumsum(list(counts.values())).tolist()
    return {
        l: slice(end - count, end) for (l, count), end in zip(counts.items(), ends, strict=True)
    }


def _blocks(hamiltonian: Hamiltonian, waves: Waves, real: DTypeLike) -> Iterator[Block]:
    """Take the terms of one electron from the atom's groups, less those that miss the ion."""
    ion, width, count = hamiltonian.ion, hamiltonian.channels.width, len(hamiltonian.groups) + 1
    found: dict[object, Block] = {}
    places = places_by_l(waves)
    multipoles = ion.multipoles(2 * max(places) + 1).items()
    static = [OneBody(Tensor(rank, {0: 1}), partial(_given, band)) for rank, band in multipoles]
    for number, parts in enumerate([static, *(group.parts for group in hamiltonian.groups)]):
        for part in (own for own in parts if isinstance(own, OneBody)):
            matrix, radial = tensor_matrix(part.tensor, waves), part.radial(ion.splines)
            for (new_l, new), (l, old) in product(places.items(), repeat=2):
                if matrix[new, old].any() and (inside := dense(radial(new_l, l)[:width])).any():
                    bras, kets = (ion.orbitals(own, width).states[:width] for own in (new_l, l))
                    between = (bras.T @ inside @ kets).astype(real)
                    angular = np.zeros((count, *matrix[new, old].shape), complex)
                    block = Block((new_l, l), new, old, radial(new_l, l), between, angular)
                    block = found.setdefault((new_l, l, inside.tobytes()), block)
                    block.angular[number] += part.prefactor * matrix[new, old]
    yield from found.values()
