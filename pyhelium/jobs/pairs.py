"""The second pass of a run whose pairs have crossed an open boundary."""

import math
from dataclasses import replace

from pyhelium import calibration
from pyhelium.analysis.electrons.energies import highest_free_energy
from pyhelium.analysis.electrons.pair_flux import Crossing, PairFlux
from pyhelium.analysis.electrons.pair_grid import PairGrid
from pyhelium.analysis.recording.pair_surface import PairRecorder
from pyhelium.engines.base import Engine
from pyhelium.estimates.two_through_surface import TwoThroughSurface
from pyhelium.jobs.progress import Progress
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.problem import Problem
from pyhelium.solvers.schedule import Schedule

_PERCENT = 100


def first_grid(problem: Problem, schedule: Schedule, binding: float, limit: float) -> PairGrid:
    """`limit` is the highest energy that the splines carry."""
    guesses = TwoThroughSurface(problem.atom, problem.field, binding)
    end = schedule.time(len(schedule))
    # An electron from a saved state may be on its way from the start.
    onset = 0.0 if problem.initial.file else guesses.escape.onset
    span = min(end, calibration.PAIR_SPAN_MARGIN * (end - onset))
    top = min(guesses.pair_energy, limit)
    return PairGrid(problem.atom, guesses.light, problem.spheres[0], top, span)


def find_crossings(
    problem: Problem,
    hamiltonian: Hamiltonian,
    schedule: Schedule,
    binding: float,
    recorder: PairRecorder,
    engine: Engine,
    progress: Progress,
) -> list[Crossing]:
    """Return what has crossed each sphere.

    The grid's top or its fineness is raised, for as long as the pairs show a need for it.
    """
    absorber, record = problem.absorber, recorder.saved()
    assert absorber is not None

    def cross(place: int, grid: PairGrid) -> Crossing:
        given = recorder.spheres[place], record.waves[place], grid, not place
        with progress.phase("nearer_pairs" if place else "pairs", _PERCENT) as report:
            found = PairFlux(engine, hamiltonian, absorber, schedule, *given).crossing(
                lambda done: report(math.ceil(_PERCENT * done))
            )
        lost = record.missed if problem.initial.file else 0.0
        return replace(found, flux=replace(found.flux, missed=record.missed), lost=lost)

    limit = engine.agreed(highest_free_energy(hamiltonian.ion))
    grid = engine.on_first(lambda: first_grid(problem, schedule, binding, limit).made())
    # The nearer sphere is the cheaper, as it needs no levels, so it tries each grid first.
    for attempts_left in reversed(range(calibration.PAIR_ATTEMPTS)):
        nearer = cross(1, grid)
        is_cut = nearer.table.left_above > calibration.PAIR_TAIL and 1.1 * grid.top < limit
        is_cut, is_rough = engine.agreed((is_cut, nearer.unresolved > calibration.PAIR_ROUGHNESS))
        if not (attempts_left and (is_cut or is_rough)):
            break
        top, fineness = min(grid.top * 1.5**is_cut, limit), grid.fineness * 1.6**is_rough
        grid = engine.on_first(replace(grid, top=top, fineness=fineness).made)
    return [cross(0, grid), nearer]
