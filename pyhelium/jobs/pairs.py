"""The second pass of a run whose pairs have crossed an open boundary."""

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
    return PairGrid(problem.atom, guesses.light, problem.spheres[0], top, span).made()


def find_crossing(
    problem: Problem,
    hamiltonian: Hamiltonian,
    schedule: Schedule,
    binding: float,
    recorder: PairRecorder,
    engine: Engine,
    progress: Progress,
) -> Crossing:
    """Raise the grid's top or its fineness, for as long as the pairs show a need for it."""
    assert problem.absorber is not None
    limit = engine.agreed(highest_free_energy(hamiltonian.ion))
    given = engine, hamiltonian, problem.absorber, schedule, recorder.spheres, recorder.saved()
    grid = engine.on_first(lambda: first_grid(problem, schedule, binding, limit))
    for _ in range(calibration.PAIR_ATTEMPTS):
        with progress.phase("pairs", _PERCENT) as report:
            found = PairFlux(*given, grid).crossing(
                lambda done: report(max(1, int(_PERCENT * done)))
            )
        is_cut = found.tables[0].left_above > calibration.PAIR_TAIL and 1.1 * grid.top < limit
        if engine.agreed(is_cut):
            grid = replace(grid, top=min(1.5 * grid.top, limit))
        elif engine.agreed(found.unresolved > calibration.PAIR_ROUGHNESS):
            grid = replace(grid, fineness=1.6 * grid.fineness)
        else:
            break
        grid = engine.on_first(grid.made)
    return found
