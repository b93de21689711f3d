"""The warnings that no finer basis would remove: about the theory, the light and the regime."""

import math
from collections.abc import Iterator

from pyhelium import calibration
from pyhelium.diagnostics import pulses, theory
from pyhelium.estimates.escape import estimate_ion_loss
from pyhelium.estimates.one_outgoing import OneOutgoing
from pyhelium.estimates.two_through_surface import TwoThroughSurface
from pyhelium.model.field import largest_sum, peak_integral
from pyhelium.model.pulse import Pulse
from pyhelium.problem import Problem


def check_input(problem: Problem, binding: float, pulse: Pulse | None) -> list[str]:
    """`binding` frees both electrons. `pulse` is the one that has cross sections, if any."""
    found, regime = check_theory(problem, binding), problem.regime(binding)
    found += pulses.check_field(problem.field)
    if isinstance(regime, OneOutgoing):
        found += _check_one_outgoing(problem, regime)
    if isinstance(regime, OneOutgoing | TwoThroughSurface):
        found += _check_surface(problem, regime)
    if pulse:
        found += pulses.check_spectrum(problem.atom, pulse, -binding, regime.electrons == 2)
    return found


def check_theory(problem: Problem, binding: float) -> list[str]:
    """List the ways in which a run lies outside the equation that is solved."""
    atom, lit = problem.atom, [pulse for pulse in problem.field.pulses if pulse.peak_field]
    hardest = max((pulse.photon_energy for pulse in lit), default=0.0)
    freed = math.sqrt(2 * max(hardest - atom.ionization_potential(binding), 0))
    drift = largest_sum(lit, lambda pulse: pulse.peak_field**2 / pulse.photon_energy**3)
    light = theory.check_light(atom, hardest, freed + peak_integral(lit, 1), drift)
    return [*theory.check_atom(atom), *light]


def check_saved_wave(problem: Problem, reach: float) -> list[str]:
    """Warn if the electrons that `initial.file` brings along would get as far as the wall."""
    if problem.absorber is not None or reach <= problem.basis.r_max:
        return []
    return [
        f"the electrons that initial.file brings along travel {reach:.0f} bohr in a box of "
        f"{problem.basis.r_max:g}; raise basis.r_max in both runs"
    ]


def _check_one_outgoing(problem: Problem, regime: OneOutgoing) -> Iterator[str]:
    """Warn of what this regime leaves out, which its wave therefore cannot show."""
    if (loss := estimate_ion_loss(problem.atom, regime.light)) > calibration.WARN_ION_LOSS:
        yield (
            f"the pulses would ionize roughly {min(loss, 1):.0%} of the ions too, which this basis "
            'leaves out; set basis.ionization = "double"'
        )


def _check_surface(problem: Problem, regime: OneOutgoing | TwoThroughSurface) -> Iterator[str]:
    escape = regime.escape
    if problem.absorber is not None and problem.absorber.start < 2 * escape.quiver:
        yield (
            f"the absorber takes electrons that the field would bring back from "
            f"{2 * escape.quiver:.0f} bohr; raise absorber.start and basis.r_max"
        )
    error = escape.flux_error(problem.atom.outer_charge, problem.surface or math.inf)
    if error > calibration.WARN_FLUX_ERROR:
        yield (
            f"the flux is taken so near the ion that the spectra may be {min(error, 1):.0%} off; "
            "raise absorber.start and basis.r_max"
        )
