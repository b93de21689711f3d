"""Error bars, from refining each approximation in turn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhelium import problem
from pyhelium.arrays import Reals
from pyhelium.errors import CalculationError, InputError
from pyhelium.input.quantities import pulse_time
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.run import BoundCache, Run
from pyhelium.jobs.session import session
from pyhelium.jobs.stored import make_request
from pyhelium.resolve.auto_basis import box_between_levels, complete
from pyhelium.results.answers import Numerics

# A refinement that halves an error changes the answer by half of it. The slowest do about that.
_SAFETY = 2.0


@dataclass(frozen=True)
class ErrorBar:
    value: float  # with the input as it is
    error: float
    limited_by: str
    changes: dict[str, float]  # what each refinement added to the value


def converge(
    source: Source, overrides: Mapping[str, Any] | None = None, *, progress: bool = False
) -> dict[str, ErrorBar]:
    """The error of `single` and of `double`. It costs about fifteen times the run."""
    spec = complete(read_input(source, overrides))
    if spec.initial.file is not None:
        raise InputError("initial.file: a saved state has one basis, which cannot be refined")
    cache: BoundCache = {}
    with session(spec) as engine:

        def yields(changed: Input, label: str) -> tuple[Reals, Numerics]:
            result = Run(make_request(changed), engine, progress, label, cache).finish(quiet=True)
            if reason := result.probability.withheld:
                raise CalculationError(reason)
            return np.array([result.probability.single, result.probability.double]), result.numerics

        values, numerics = yields(spec, "as given")
        changes = {
            name: yields(read_input(spec.as_dict(), keys), name)[0] - values
            for name, keys in _refinements(spec, numerics).items()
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


def _refinements(spec: Input, numerics: Numerics) -> dict[str, dict[str, Any]]:
    """In an order that reuses the bound states.

    The longer wait has the larger box, or it would measure what comes back from the wall.
    """
    points, field = problem.make_breakpoints(spec.basis, spec.atom.charge), problem.make_field(spec)
    l_max, total_l_max = spec.basis.angular_limits
    after = pulse_time(str(spec.propagation.after), field.pulses[0].photon_energy)

    count = len(points) - 1
    finer = np.interp(
        np.linspace(0, count, math.ceil(1.5 * count) + 1), np.arange(count + 1), points
    )
    wall = box_between_levels(1.5 * points[-1], problem.make_atom(spec))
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
