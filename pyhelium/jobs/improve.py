"""A second attempt, if a setting that pyhelium chose has missed its aim and the cure is cheap."""

import math
from dataclasses import replace
from typing import Any

from pyhelium import calibration, units
from pyhelium.accuracy.errors import Errors
from pyhelium.analysis.yields import Yields
from pyhelium.diagnostics.measured import cure, misses
from pyhelium.errors import InputError
from pyhelium.input.reader import read_input
from pyhelium.jobs.stored import Request, make_request
from pyhelium.problem import Problem
from pyhelium.solvers.schedule import Schedule

# Python's overhead in a product with H costs as much as this many unknowns.
_OVERHEAD = 3e4
# A part is left alone if it is below this share of its error, which other settings then limit.
_WORTHWHILE = 0.3


def improved_request(
    request: Request,
    errors: Errors,
    yields: Yields,
    problem: Problem,
    schedule: Schedule,
    products_per_step: float,
) -> Request | None:
    """Return the request with all the cures that are cheap together, or None if there is none."""
    if not request.attempts_left or request.notes:
        return None
    found, cures = None, dict[str, float]()
    for key, (name, part) in misses(errors, yields).items():
        if _is_ours(key, request) and part > _WORTHWHILE * getattr(errors, name):
            more = cures | {key: cure(key, part, problem, schedule, yields)}
            try:
                better = _with(request, more)
                own = better.problem
            except InputError:  # The cure is beyond its key's limits, or clashes with another key.
                continue
            steps = len(own.schedule(own.estimated_binding()))
            work = steps * products_per_step * (own.channels().unknowns(own.basis.size) + _OVERHEAD)
            if work < calibration.CHEAP_WORK:
                found, cures = better, more
    return found


def _is_ours(key: str, request: Request) -> bool:
    """A saved state fixes the basis, and a longer wait needs a larger box."""
    chosen, given = request.provenance.chosen, request.spec.propagation
    if key in ("propagation.step", "propagation.tolerance"):
        return getattr(given, key.partition(".")[2]) is None
    # The surface's cure is seldom cheap, and needs a new wait too.
    if key == "absorber.start" or request.is_shared:
        return False
    needed = {key}
    if key in ("basis.r_max", "propagation.after"):
        needed |= {
            "basis.r_max",
            "basis.splines",
            *["absorber.start"] * bool(request.spec.absorber),
        }
    return request.spec.initial.file is None and needed <= {*chosen}


def _with(request: Request, cures: dict[str, Any]) -> Request:
    """Choose the other keys again, so that they suit the cures.

    The cure of the splines is kept as a factor on those that are chosen, as the box may change.
    """
    finer = request.cures.get("finer", 1.0)
    if "basis.splines" in cures:
        finer *= cures["basis.splines"] / request.spec.basis.splines
    cures = request.cures | {key: cures[key] for key in cures if key != "basis.splines"}
    keys = {key: value for key, value in cures.items() if key.startswith("basis.")}
    if "propagation.after" in cures:
        keys["propagation.after"] = f"{cures['propagation.after'] * units.FEMTOSECOND:.3g} fs"
    freed = dict.fromkeys(
        "absorber" if key == "absorber.start" else key
        for key in request.provenance.chosen
        if key.startswith(("basis.", "absorber.start")) and key != "basis.boundary"
    )
    spec = request.spec
    if not request.is_shared:
        spec = make_request(read_input(spec.as_dict(), freed | keys)).spec
    if finer > 1:
        spec = read_input(
            spec.as_dict(), {"basis.splines": math.ceil(finer * (spec.basis.splines or 0))}
        )
    attempts_left = request.attempts_left - 1
    return replace(request, spec=spec, cures=cures | {"finer": finer}, attempts_left=attempts_left)
