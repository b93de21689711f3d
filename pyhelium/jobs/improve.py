"""A second attempt, if a setting that pyhelium chose has missed its aim and the cure is cheap."""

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

# Python's own work in a product is that of this many unknowns.
_OVERHEAD = 3e4
# A part is left alone if it is below this share of its error, which other settings then limit.
_WORTHWHILE = 0.3
# These keep their values, because a box that is given would change how they are chosen.
_KEPT = "basis.boundary", "propagation.after"
_GRID = "basis.r_max", "basis.linear_from", "absorber", "propagation.after"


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
            except InputError:  # The cure lies beyond the limits of its key.
                continue
            own = better.problem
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
    needed = {key, "basis.r_max", "basis.splines"} if key in ("basis.r_max", *_KEPT) else {key}
    return request.spec.initial.file is None and needed <= {*chosen}


def _with(request: Request, cures: dict[str, Any]) -> Request:
    """Choose the other keys again, so that they suit the cures."""
    cures = request.cures | cures
    keys = {key: value for key, value in cures.items() if key.startswith("basis.")}
    if "propagation.after" in cures:
        keys["propagation.after"] = f"{cures['propagation.after'] * units.FEMTOSECOND:.3g} fs"
    chosen = request.provenance.chosen
    freed = dict.fromkeys(
        "absorber" if key.startswith("absorber.") else key
        for key in chosen
        if key.startswith(("basis.", "absorber.start")) and key not in _KEPT
    )
    if "basis.splines" in keys:  # That number is for this box and this shape of the grid.
        freed = {key: None for key in freed if key not in _GRID}
        keys = {key: value for key, value in keys.items() if key not in _GRID}
    spec = make_request(read_input(request.spec.as_dict(), freed | keys)).spec
    return replace(request, spec=spec, cures=cures, attempts_left=request.attempts_left - 1)
