"""The warnings that follow from a run's measured errors, and the settings that would cure them."""

import math
from collections.abc import Iterator

from pyhelium import calibration, units
from pyhelium.accuracy.errors import YIELDS, Errors
from pyhelium.analysis.electrons.energies import ROUNDING
from pyhelium.analysis.yields import Yields
from pyhelium.problem import Problem
from pyhelium.solvers.schedule import Schedule

_CAUSES = {
    "propagation.step": "the time step is too long for the absorbed energy",
    "propagation.tolerance": "the solver's tolerance is too loose",
    "propagation.after": "it has not settled: the electrons are still close together, or in a "
    "doubly excited state",
    "basis.r_max": "the wall reflects electrons, or the box is too small for the levels",
    "basis.splines": "the grid is too coarse at the nucleus, or reflects the fast electrons",
    "basis.l_max": "the highest l is too low for the correlation, or for the field",
    "basis.l_corner_max": "the highest l near the nucleus is too low for the correlation",
    "basis.total_l_max": "the highest L is too low for the number of absorbed photons",
    "basis.r_inner": "the second electron reaches r_inner, by shake-up or double ionization",
    "basis.l_inner_max": "the ion has too few l for the field and the outgoing electron",
    "absorber.start": "the electrons still repel each other when the first one is at the surface",
}
_ABSORBER = "the absorber overlaps Rydberg states or the initial level, or reflects electrons"


def misses(errors: Errors, yields: Yields) -> dict[str, tuple[str, float]]:
    """Return each key whose part is too large, with the yield that suffers most and that part."""
    names = [own for own in YIELDS if (getattr(yields.probability, own) or 0) > ROUNDING]
    found = {}
    for key, part in errors.parts.items() if names else ():
        worst = max(names, key=lambda name: getattr(part, name))
        if not getattr(part, worst) <= calibration.WARN_ERROR:
            found[key] = worst, getattr(part, worst)
    return dict(sorted(found.items(), key=lambda pair: -pair[1][1]))


def cure(key: str, part: float, problem: Problem, schedule: Schedule, yields: Yields) -> float:
    """Return the value of a key that should bring its part of the error down to the aim."""
    basis, excess = problem.basis, min(part / calibration.AIMED_ERROR, 1e4)
    if key == "propagation.step":
        return schedule.longest_taken / excess ** (0.5 / schedule.stages) / (1 + min(part, 1))
    if key == "propagation.tolerance":
        return max(1e-20, schedule.tolerance / excess)
    if key == "propagation.after":
        return schedule.after + max(yields.rewind_time, 1) * (min(excess, 100) ** 0.75 - 1)
    inner = basis.inner
    return {
        "basis.r_max": math.ceil(basis.r_max * min(excess ** (2 / 3), 3)),
        "basis.splines": math.ceil((basis.size + 2) * min(excess**0.125, 2)),
        "basis.l_max": math.ceil((basis.l_max + 1) * min(excess ** (1 / 3), 2)) - 1,
        "basis.l_corner_max": math.ceil((inner.corner_l_max if inner else 0) * 1.5) + 2,
        "basis.total_l_max": basis.total_l_max + 1 + basis.total_l_max // 3,
        "basis.r_inner": math.ceil(1.5 * basis.r_inner),
        "basis.l_inner_max": (inner.l_max if inner else basis.lower_l_max) + 1,
        "absorber.start": math.ceil((problem.surface or 0) * min(excess**0.75, 3)),
    }[key]


def check_errors(
    errors: Errors, problem: Problem, schedule: Schedule, yields: Yields
) -> Iterator[str]:
    if len(yields.continuum.space.channels.multiplets) == 1:
        yield (
            "the basis has one L, so the field does nothing and the yields are rounding noise; "
            "raise basis.l_max and basis.total_l_max to 1 or more"
        )
    for key, (name, part) in misses(errors, yields).items():
        value = cure(key, part, problem, schedule, yields)
        advice = {
            "propagation.step": f"lower {key} to {value:.2g} au",
            "propagation.tolerance": f"lower {key} to {value:.1g}",
            "propagation.after": f"raise {key} to {value * units.FEMTOSECOND:.2g} fs, "
            "in a box that holds the electrons",
        }.get(key, f"raise {key} to {value:g}")
        cause = _CAUSES[key]
        if key == "basis.r_max" and problem.absorber is not None:
            cause, advice = _ABSORBER, f"{advice}, and absorber.start with it"
        if key == "absorber.start":
            advice += ", and basis.r_max with it if you gave that"
        if key == "basis.r_inner":
            advice += ', or set basis.ionization = "double"'
        size = f"{part:.1%}" if part < 1 else "more than itself"
        yield f"{name} ionization may be off by {size}, as {cause}; {advice}"
