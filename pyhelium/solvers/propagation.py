"""Carry an eigenstate through a pulse."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.engines.base import Space
from pyhelium.model.pulse import Pulse
from pyhelium.operators.dipole import channel_phase
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.collocation import Stepper
from pyhelium.solvers.schedule import Schedule


def propagate(
    space: Space,
    hamiltonian: Hamiltonian,
    pulse: Pulse,
    initial: Complexes,
    energy: float,
    schedule: Schedule,
    stages: int,
    tolerance: float,
    report: Callable[[int], None],
) -> tuple[Complexes, int]:
    """The final state, and how many products with H it took.

    Energies are measured from the initial state's, which keeps that state still and the rest slow.
    """
    gauge = hamiltonian.gauge
    strength = pulse.vector_potential if gauge == "velocity" else pulse.electric_field
    phases = np.empty(space.rows.size, complex)
    for total_l in space.channels.total_ls:
        part = replace(space.rows, channels=space.channels.with_total_l(total_l))
        phases[space.rows.places(part)] = channel_phase(gauge, total_l)

    state = initial / phases
    stepper = Stepper(space, replace(hamiltonian, zero=energy), strength, stages, tolerance, state)
    for done, (time, step) in enumerate(schedule, start=1):
        stepper.advance(state, time, step)
        report(done)
    return state * phases * np.exp(-1j * energy * schedule.edges[-1]), stepper.applications
