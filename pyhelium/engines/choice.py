"""Choose the engine, from the input and from how the process was started."""

import importlib.util
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict

from pyhelium.engines.base import Engine, Methods
from pyhelium.engines.gpu.engine import GpuEngine
from pyhelium.engines.launcher import find_launch, how_to_run_alone, launch_in_environment
from pyhelium.engines.local import LocalEngine
from pyhelium.engines.petsc import options
from pyhelium.engines.petsc.world import check_not_forked, may_use_mpi, world
from pyhelium.errors import InputError

_log = logging.getLogger("pyhelium")


def start_engine(solver: Methods) -> Engine:
    special, is_alone = _needing_petsc(solver), solver.engine in ("local", "gpu")
    if not (special or may_use_mpi()):
        return _sole(solver)  # It gives the same answers.
    check_not_forked()
    launcher = _launcher_of_several()
    if is_alone and launcher:
        raise InputError(
            f"solver.engine: an MPI launcher started several ranks (it set {launcher}), and "
            f"{solver.engine} would run one copy on every rank; use petsc, or start without the "
            "launcher. " + how_to_run_alone()
        )
    asked_by_options = options.from_command_line and importlib.util.find_spec("slepc4py")
    if is_alone or not (solver.engine or special or launcher or asked_by_options):
        if options.from_command_line:
            ignored = " ".join(options.from_command_line)
            _log.warning(f"the {solver.engine or 'local'} engine ignores PETSc's {ignored}")
        return _sole(solver)
    importlib.import_module("pyhelium.engines.petsc.library")  # Its error says what is missing.
    from pyhelium.engines.petsc.engine import PetscEngine

    return PetscEngine(solver)


def lone_engine(solver: Methods, place: int | None = None) -> Engine:
    """Start the engine of a worker, which takes no notice of any ranks around it.

    `place` is its number among the workers of its machine, by which it takes one of the cards.
    """
    if not (_needing_petsc(solver) or solver.engine == "petsc"):
        return _alone(solver, place)
    if launch_in_environment():
        raise InputError(
            "solver: under an MPI launcher, a worker cannot use PETSc by itself; keep to the "
            "[solver] defaults, or give jobs and no executor"
        )
    return start_engine(solver)


@contextmanager
def in_groups(world: Engine, groups: int) -> Iterator[tuple[int, Callable[[Methods], Engine]]]:
    """Part the ranks. Give this rank's group, and a function that starts that group's engine."""
    from pyhelium.engines.petsc.engine import PetscEngine
    from pyhelium.engines.petsc.library import among, current

    place = world.from_node(world.rank).index(world.rank)

    def start(solver: Methods) -> Engine:
        if current().size == 1 and not (_needing_petsc(solver) or solver.engine == "petsc"):
            return _alone(solver, place)
        return PetscEngine(solver)

    with among(groups) as group:
        yield group, start


def _needing_petsc(solver: Methods) -> list[str]:
    """List the keys whose values only PETSc has."""
    chosen = {key: value for key, value in asdict(solver).items() if key != "engine"}
    special = [key for key, value in chosen.items() if value not in (getattr(Methods, key), "own")]
    if special and solver.engine in ("local", "gpu"):
        key = special[0]
        raise InputError(f'solver.{key}: {chosen[key]} needs solver.engine = "petsc"')
    return special


def _alone(solver: Methods, place: int | None = None) -> Engine:
    return GpuEngine(place) if solver.engine == "gpu" else LocalEngine()


def _sole(solver: Methods) -> Engine:
    """Workers would contend for a card, so only a job's sole process takes one unasked."""
    engine = _alone(solver)
    engine.may_take_card = solver.engine is None
    return engine


def _launcher_of_several() -> str | None:
    """Name the variable that shows this process to be one of several ranks, if it is one."""
    launch = find_launch()
    if launch is None:
        return None
    if launch.ranks is None and not launch.has_others:
        try:
            return launch.variable if world().size > 1 else None
        except InputError:  # There is no MPI to ask. If there is a rank 1, it will refuse.
            return None
    return launch.variable if launch.has_others else None
