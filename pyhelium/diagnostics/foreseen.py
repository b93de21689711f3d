"""What `plan` expects of the user's own settings, by the rules of the first guesses.

A run needs none of this, as it measures what each setting did.
"""

import math
from collections.abc import Iterator

from pyhelium import units
from pyhelium.diagnostics.basis import check_level, check_nucleus
from pyhelium.estimates.one_outgoing import INNER_L_PER_POTENTIAL, OneOutgoing
from pyhelium.estimates.regime import PHASE_PER_STEP, Flight
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.problem import Problem
from pyhelium.solvers.schedule import Schedule


def foresee(
    problem: Problem, ion: OneElectron, schedule: Schedule, binding: float
) -> Iterator[str]:
    atom, start, regime = problem.atom, problem.initial, problem.regime(binding)
    flight = regime.flight(problem.stepping.after)
    if problem.absorber is None:
        yield from _check_box(flight, problem.basis.r_max)
    yield from check_nucleus(ion)
    yield from _check_grid(ion, flight)
    # With s stages, the error of a step grows as its length to the 2s + 1.
    usual = PHASE_PER_STEP[schedule.stages] / schedule.highest_energy
    if (ratio := schedule.longest_step / usual) ** (2 * schedule.stages + 1) > 25:
        yield (
            f"a step of {schedule.longest_step:.3g} au is {ratio:.1f} times the one that these "
            "pulses need, which can spoil double and then the other yields; "
            f"lower propagation.step to {usual:.3g} au, or leave it out"
        )
    if isinstance(regime, OneOutgoing):
        yield from _check_inner(problem, ion, regime)
    yield from check_level(
        ion, atom, start.symmetry, start.level, atom.ionization_potential(binding)
    )


def _check_box(flight: Flight, r_max: float) -> Iterator[str]:
    if flight.distance > r_max:
        yield (
            f"the wave reaches the wall: electrons of {flight.energy * units.EV:.3g} eV travel "
            f"{flight.distance:.0f} bohr in a box of {r_max:g}; raise basis.r_max"
        )
    elif flight.lone_distance > 2 * r_max:
        yield (
            f"electrons of {flight.lone_energy * units.EV:.3g} eV come back from the wall and free "
            f"the ion's electron, which adds to double; raise basis.r_max to "
            f"{flight.lone_distance / 2:.0f} or more"
        )


def _check_grid(ion: OneElectron, flight: Flight) -> Iterator[str]:
    if flight.energy > (ceiling := ion.grid_ceiling):
        yield (
            f"the grid holds energies up to {ceiling * units.EV:.3g} eV, but electrons leave with "
            f"{flight.energy * units.EV:.3g} eV; raise basis.splines"
        )
    elif flight.lone_energy > (passed := ion.passing_energy):
        yield (
            f"the grid turns back electrons above {max(0, passed) * units.EV:.3g} eV, and those of "
            f"{flight.lone_energy * units.EV:.3g} eV then free the ion's electron, which adds to "
            "double; raise basis.splines"
        )


def _check_inner(problem: Problem, ion: OneElectron, regime: OneOutgoing) -> Iterator[str]:
    inner, atom, start = problem.basis.inner, problem.atom, problem.initial.symmetry
    assert inner is not None
    raised = ion.threshold(start, inner.width) - ion.threshold(start, 2 * inner.width)
    if not raised / -atom.ion_energy < 1e-5:
        name = "2p" if start.lowest_l else "ground state"
        yield (
            f"confining the inner electron raises the ion's {name} by {raised:.1g} hartree; "
            "raise basis.r_inner"
        )
    if any(pulse.bandwidth > 4 * pulse.photon_energy for pulse in regime.light.pulses):
        yield (
            "pulse.file: a pulse spans several colours, but the basis is chosen for one; give each "
            "colour as a pulse of its own"
        )
    escape = regime.escape
    spread = escape.vector_potential / atom.ion_charge if problem.gauge == "velocity" else 0.0
    needed = escape.ion_shell + math.floor(INNER_L_PER_POTENTIAL * spread)
    if min(inner.l_max, problem.basis.l_max) < needed:
        cure = ', or set propagation.gauge = "mixed"' if needed > escape.ion_shell else ""
        key = "basis.l_inner_max" if inner.l_max < needed else "basis.l_max"
        yield f"the ion has too few l for this field; raise {key} to {needed}{cure}"
