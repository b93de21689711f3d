"""The bound levels of a run's basis, found when they are asked for, and a state's parts in them."""

from collections.abc import Iterator

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.channels import Symmetry
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.engines.threads import sharing_cores
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.levels import FOR_ENERGIES, Eigenstates, LevelSolver


class BoundLevels:
    def __init__(self, space: Space, hamiltonian: Hamiltonian) -> None:
        """`hamiltonian` is that of the bare atom."""
        self._space, self.hamiltonian = space, hamiltonian
        self._found: dict[Symmetry, Eigenstates] = {}

    def amplitudes(
        self, state: PackedState, multiplet: Symmetry
    ) -> Iterator[tuple[Eigenstates, Complexes]]:
        """Yield the levels of each M of a multiplet, with the state's amplitudes on them."""
        space, (image,) = self._space, self._space.stack(1)
        space.product(self.hamiltonian.overlap)(state.vector, image)
        for member in space.channels.multiplets[multiplet]:
            levels = self.of(multiplet).with_m(member.total_m)
            own = image[levels.places(space.rows)]
            yield (
                levels,
                space.engine.sum(levels.states @ own.real + 1j * (levels.states @ own.imag)),
            )

    def part(self, state: PackedState, multiplet: Symmetry, level: int) -> Complexes:
        """Project a state on one level, with every M."""
        parts = self.amplitudes(state, multiplet)
        return np.sum([c[level] * own.embed(level, self._space.rows) for own, c in parts], axis=0)

    def of(self, multiplet: Symmetry) -> Eigenstates:
        if multiplet not in self._found:
            symmetry = self._space.channels.multiplets[multiplet][0]
            with sharing_cores():
                solver = LevelSolver(self._space.engine, self.hamiltonian, symmetry, FOR_ENERGIES)
                self._found[multiplet] = solver.bound()
        return self._found[multiplet]
