"""Error bars, from refining each approximation in turn."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis.grids import box_between_levels
from pyhelium.diagnostics.checks import check_theory
from pyhelium.errors import CalculationError, InputError
from pyhelium.estimates.one_outgoing import LEAVING_TIME
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import MAX_L
from pyhelium.jobs.calculation import Calculation
from pyhelium.jobs.initial import BoundCache
from pyhelium.jobs.progress import Progress
from pyhelium.jobs.run import run_to_end
from pyhelium.jobs.session import Session
from pyhelium.jobs.stored import Request, make_request
from pyhelium.problem import Problem
from pyhelium.resolve.resolution import resolve
from pyhelium.results.answers import Numerics
from pyhelium.results.result import Result
from pyhelium.signatures import readable

# A refinement that halves an error changes the answer by half of it. The slowest do about that.
_SAFETY = 2.0
# A spectrum is compared at these angles from z, and at these azimuths.
_THETA, _PHI = np.linspace(0, np.pi, 13)[:, None], np.linspace(0, 2 * np.pi, 13)[:-1]


@readable
@dataclass(frozen=True)
class ErrorBar:
    """How far a probability may be from its converged value.

    Attributes
    ----------
    value : float
        The probability, with the input as it is. For a spectrum it is the peak, in 1/(hartree sr),
        and each change is the largest at any energy and angle.
    error : float
        The estimate of its absolute error: twice the sum of the sizes of the changes.
    limited_by : str
        The name of the largest change.
    changes : dict of str to float
        What refining the ``step``, ``total_l_max``, ``l_max``, ``grid``, ``box`` and ``wait`` each
        added to the value. With one outgoing electron there is also ``inner``, for the inner
        electron's radius and its l. With an open boundary, ``box`` moves the surface too.
    """

    value: float
    error: float
    limited_by: str
    changes: dict[str, float]


@readable
def converge(
    source: Source, overrides: Mapping[str, Any] | None = None, *, progress: bool = False
) -> dict[str, ErrorBar]:
    """Give the probabilities of single and of double ionization an error bar each.

    It makes the run and six or seven more, each with one approximation refined. That costs about
    fifteen times the run. A cross section has the same relative error as its probability.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    progress : bool
        Show the time that is left, on standard error.

    Returns
    -------
    dict of str to ErrorBar
        With the keys ``"single"`` and ``"double"``. With ``basis.ionization = "single"`` they are
        ``"single"`` and ``"depletion"``, which is one less the probability of the initial state.
        An open boundary adds ``"spectrum"``, for the photoelectrons' dP/dE dΩ from the flux.

    Raises
    ------
    InputError
        If the input is bad, or starts from a saved state, whose basis cannot be refined.
    CalculationError
        If a solver does not converge, or an absorber spoils a yield.
    """
    given, cache = read_input(source, overrides), BoundCache()
    request = make_request(given)
    if request.problem.initial.file is not None:
        raise InputError("initial.file: a saved state has one basis, which cannot be refined")
    with Session(request.problem.methods, given) as session:
        problem = session.engine.agreed(request.problem)
        session.engine.warn(check_theory(problem, problem.estimated_binding()))

        def run(changed: Request, label: str) -> Result:
            display = Progress(session.engine, progress, label)
            calculation = Calculation(changed, session.engine, None, display, cache, quiet=True)
            return run_to_end(calculation, session)

        result = run(request, "as given")
        # A second attempt may have taken other settings. Each refinement changes one of those.
        step, tolerance = result.numerics.step, result.numerics.tolerance
        same = {"propagation.step": f"{step!r} au", "propagation.tolerance": tolerance}
        problem = session.engine.agreed(resolve(read_input(result.input, same)))
        measure = _measure(problem, result)
        values, refinements = measure(result), _refinements(problem, result.numerics)
        del result
        refined = {
            name: measure(run(make_request(read_input(problem.input, keys)), name))
            for name, keys in refinements.items()
        }
    bars = {}
    for name, value in values.items():
        changes = {key: found[name] - value for key, found in refined.items()}
        changes["wait"] -= changes["box"]
        own = {key: float(change.flat[np.abs(change).argmax()]) for key, change in changes.items()}
        limit = max(own, key=lambda key: abs(own[key]))
        bars[name] = ErrorBar(float(value.max()), _SAFETY * sum(map(abs, own.values())), limit, own)
    return session.engine.agreed(bars)


def _measure(problem: Problem, first: Result) -> Callable[[Result], dict[str, Reals]]:
    """Return a function that gives what gets an error bar. A spectrum has the first's energies."""
    names = "single", "double" if problem.basis.inner is None else "depletion"
    energy = None
    if problem.surface is not None:
        with suppress(CalculationError):  # An initial level beyond the surface leaves no spectrum.
            # These energies are even. On a narrow line, its least move would be the whole error.
            energy = first.observables.without_wait.photoelectrons().energy[:-1]

    def measure(result: Result) -> dict[str, Reals]:
        if reason := result.probability.withheld:
            raise CalculationError(reason)
        found = asdict(result.probability) | {"depletion": 1 - result.probability.initial}
        values = {name: np.array([found[name]]) for name in names}
        if energy is not None:
            values["spectrum"] = result.observables.photoelectrons(energy).angular(_THETA, _PHI)
        return values

    return measure


def _refinements(problem: Problem, numerics: Numerics) -> dict[str, dict[str, Any]]:
    """Return the overrides of each refinement, in an order that reuses the bound states.

    The longer wait has the larger box, or it would measure what comes back from the wall.
    """
    points, field, after = problem.basis.breakpoints, problem.field, problem.stepping.after
    l_max, total_l_max = problem.basis.l_max, problem.basis.total_l_max

    count = len(points) - 1
    finer = np.interp(
        np.linspace(0, count, math.ceil(1.5 * count) + 1), np.arange(count + 1), points
    )
    charge = problem.atom.charge if problem.basis.inner is None else problem.atom.outer_charge
    wall = box_between_levels(1.5 * points[-1], charge)
    added = math.ceil((wall - points[-1]) / (points[-1] - points[-2]))
    wider = np.r_[points, np.linspace(points[-1], wall, added + 1)[1:]]
    explicit = dict.fromkeys(f"basis.{key}" for key in ("r_max", "splines", "grid", "linear_from"))
    box = explicit | {"basis.breakpoints": wider}
    refinements: dict[str, dict[str, Any]] = {
        "step": {
            "propagation.step": f"{numerics.step / 1.5} au",
            "propagation.tolerance": max(1e-20, numerics.tolerance / 10),
        },
        "total_l_max": {"basis.total_l_max": total_l_max + 1},
        "l_max": {"basis.l_max": l_max + 2},
        "grid": explicit | {"basis.breakpoints": finer},
        "box": box,
        "wait": box | {"propagation.after": f"{2 * after + field.end / 2} au"},
    }
    if problem.records_pairs:
        return _for_open_pairs(problem, refinements)
    return refinements if problem.basis.inner is None else _for_single(problem, refinements)


def _for_open_pairs(
    problem: Problem, refinements: dict[str, dict[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Move the surface out with the wall, and give the pairs the time to get there."""
    basis, absorber, (radius, _) = problem.basis, problem.absorber, problem.spheres
    assert absorber is not None
    further = float(refinements["box"]["basis.breakpoints"][-1]) - basis.r_max
    after = problem.stepping.after + 2 * further / problem.atom.charge
    moved = {"absorber.start": absorber.start + further, "propagation.after": f"{after} au"}
    box, more = refinements["box"] | moved, 1 + basis.total_l_max // 5
    l_max = min(MAX_L, max(basis.l_max, basis.total_l_max + more))
    found: dict[str, dict[str, Any]] = refinements | {
        "total_l_max": {"basis.total_l_max": basis.total_l_max + more, "basis.l_max": l_max},
        "box": box,
        "wait": box | {"propagation.after": f"{after + 2 * radius / problem.atom.charge} au"},
    }
    if basis.lower_l_max < basis.l_max:
        found["inner"] = {"basis.l_inner_max": basis.lower_l_max + 1}
    return found


def _for_single(
    problem: Problem, refinements: dict[str, dict[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Adapt the refinements to one outgoing electron.

    A strong field needs several more L to show a change, and the outer l must keep up with them.
    `l_max` also refines the correlation in the corner. An absorber moves out with the wall, and the
    surface of the flux with it.
    """
    basis, absorber, inner = problem.basis, problem.absorber, problem.basis.inner
    assert inner is not None
    more = 1 + basis.total_l_max // 5
    box = refinements["box"]
    if absorber is not None:
        box = box | {"absorber.start": absorber.start + box["basis.breakpoints"][-1] - basis.r_max}
    # The inner electron must end an interval or two before the surface.
    room = math.inf if absorber is None else absorber.start - 2 * np.diff(basis.breakpoints).max()
    r_inner = max(basis.r_inner, min(1.5 * basis.r_inner, room))
    # Only the electrons that are still at the ion need the wait, however long the pulse is.
    wait = problem.stepping.after + 2 * LEAVING_TIME * (2 / problem.atom.ion_charge) ** 2
    return refinements | {
        "total_l_max": {
            "basis.total_l_max": basis.total_l_max + more,
            "basis.l_max": min(MAX_L, basis.l_max + more * (basis.l_max > basis.total_l_max)),
        },
        "l_max": {
            "basis.l_max": min(MAX_L, basis.l_max + 2),
            "basis.l_corner_max": inner.corner_l_max + 2,
        },
        "box": box,
        "wait": box | {"propagation.after": f"{wait} au"},
        "inner": {"basis.r_inner": r_inner, "basis.l_inner_max": inner.l_max + 1},
    }
