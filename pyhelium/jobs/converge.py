"""Error bars, from refining each approximation in turn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.errors import CalculationError, InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.calculation import Calculation
from pyhelium.jobs.initial import BoundCache
from pyhelium.jobs.progress import Progress
from pyhelium.jobs.run import run_to_end
from pyhelium.jobs.session import Session
from pyhelium.jobs.stored import Request, make_request
from pyhelium.problem import Problem
from pyhelium.resolve.auto_basis import box_between_levels
from pyhelium.results.answers import Numerics

# A refinement that halves an error changes the answer by half of it. The slowest do about that.
_SAFETY = 2.0


@dataclass(frozen=True)
class ErrorBar:
    """How far a probability may be from its converged value.

    Attributes
    ----------
    value : float
        The probability, with the input as it is.
    error : float
        The estimate of its absolute error: twice the sum of the sizes of the changes.
    limited_by : str
        The name of the largest change.
    changes : dict of str to float
        What refining the ``step``, ``total_l_max``, ``l_max``, ``grid``, ``box`` and ``wait`` each
        added to the value.
    """

    value: float
    error: float
    limited_by: str
    changes: dict[str, float]


def converge(
    source: Source, overrides: Mapping[str, Any] | None = None, *, progress: bool = False
) -> dict[str, ErrorBar]:
    """Give the probabilities of single and of double ionization an error bar each.

    It makes the run and six more, each with one approximation refined. That costs about fifteen
    times the run. A cross section has the same relative error as its probability.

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
        With the keys ``"single"`` and ``"double"``.

    Raises
    ------
    InputError
        If the input is bad, or starts from a saved state, whose basis cannot be refined.
    CalculationError
        If a solver does not converge, or an absorber spoils a yield.
    """
    request, cache = make_request(read_input(source, overrides)), BoundCache()
    problem = request.problem
    if problem.initial.file is not None:
        raise InputError("initial.file: a saved state has one basis, which cannot be refined")
    with Session(problem.methods, request.spec) as session:

        def yields(changed: Request, label: str) -> tuple[Reals, Numerics]:
            display = Progress(session.engine, progress, label)
            calculation = Calculation(changed, session.engine, None, display, cache, quiet=True)
            result = run_to_end(calculation, session)
            if reason := result.probability.withheld:
                raise CalculationError(reason)
            return np.array([result.probability.single, result.probability.double]), result.numerics

        values, numerics = yields(request, "as given")
        changes = {
            name: yields(make_request(read_input(problem.input, keys)), name)[0] - values
            for name, keys in _refinements(problem, numerics).items()
        }
        changes["wait"] -= changes["box"]
    bars = {}
    for index, name in enumerate(("single", "double")):
        own = {key: float(change[index]) for key, change in changes.items()}
        limit = max(own, key=lambda key: abs(own[key]))
        bars[name] = ErrorBar(
            float(values[index]), _SAFETY * sum(map(abs, own.values())), limit, own
        )
    return bars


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
    wall = box_between_levels(1.5 * points[-1], problem.atom)
    added = math.ceil((wall - points[-1]) / (points[-1] - points[-2]))
    wider = np.r_[points, np.linspace(points[-1], wall, added + 1)[1:]]
    explicit = dict.fromkeys(f"basis.{key}" for key in ("r_max", "splines", "grid", "linear_from"))
    box = explicit | {"basis.breakpoints": wider}
    return {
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
