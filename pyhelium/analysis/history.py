"""What is followed in time."""

from dataclasses import dataclass

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.base import Space
from pyhelium.model.field import Field
from pyhelium.operators.dipole import dipole_operator
from pyhelium.operators.hamiltonian import Hamiltonian


@dataclass(frozen=True)
class History:
    """Arrays of one length, in atomic units."""

    time: Reals
    electric_field: Reals
    vector_potential: Reals
    norm: Reals
    initial_population: Reals  # in the run's gauge, which matters while the field is on
    dipole: Reals  # ⟨z1 + z2⟩


class Recorder:
    def __init__(self, space: Space, hamiltonian: Hamiltonian, initial: Complexes) -> None:
        self.samples: list[list[float]] = []  # time, norm, population, dipole
        self._space, self._initial = space, initial
        self._overlap = space.product(hamiltonian.overlap)
        dipole = dipole_operator(space.splines, space.channels, "length")
        self._dipole = space.product(dipole) if dipole.static else None  # one L alone has none

    def record(self, time: float, state: Complexes) -> None:
        images = np.zeros((2, len(state)), complex)
        self._overlap(state, images[0])
        if self._dipole is not None:
            self._dipole(state, images[1])
        norm, dipole = self._space.inner_products(state[None], images)[0].real
        survival = self._space.inner_products(self._initial[None], images[:1])[0, 0]
        self.samples.append([time, norm, abs(survival) ** 2, dipole])

    def history(self, field: Field) -> History:
        time, norm, population, dipole = np.array(self.samples).T.copy()
        return History(
            time, field.electric_field(time), field.vector_potential(time), norm, population, dipole
        )
