"""The bound levels of a run's basis, found when they are asked for, and a state's parts in them."""

from collections.abc import Iterator

import numpy as np

from pyhelium.arrays import Complexes, real_times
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

    def weighted(self, state: PackedState) -> Complexes:
        """Return S times a state, which serves the projections on every family."""
        (image,) = self._space.stack(1)
        self._space.product(self.hamiltonian.overlap)(state.vector, image)
        return image

    def amplitudes(
        self, weighted: Complexes, family: Symmetry
    ) -> Iterator[tuple[Eigenstates, Complexes]]:
        """Yield the levels of each M of a family, with a `weighted` state's amplitudes."""
        space = self._space
        for member in space.channels.families[family]:
            levels = self.of(family).with_m(member.total_m)
            own = real_times(levels.states, weighted[levels.places(space.rows)])
            yield levels, space.engine.sum(own)

    def part(self, weighted: Complexes, family: Symmetry, level: int) -> Complexes:
        """Project a `weighted` state on one level, with every M."""
        parts = self.amplitudes(weighted, family)
        return np.sum([c[level] * own.embed(level, self._space.rows) for own, c in parts], axis=0)

    def of(self, family: Symmetry) -> Eigenstates:
        if family not in self._found:
            symmetry = self._space.channels.families[family][0]
            with sharing_cores():
                solver = LevelSolver(self._space.engine, self.hamiltonian, symmetry, FOR_ENERGIES)
                self._found[family] = solver.bound()
        return self._found[family]
