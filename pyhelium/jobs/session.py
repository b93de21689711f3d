"""Start the engine that an input asks for."""

import hashlib
import importlib.util
import logging
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from pyhelium.engines.base import Engine, Methods
from pyhelium.engines.launcher import find_launch
from pyhelium.engines.local import LocalEngine
from pyhelium.engines.threads import settle_threads
from pyhelium.errors import InputError
from pyhelium.input.schema import Input, SolverInput

_log = logging.getLogger("pyhelium")


@contextmanager
def session(spec: Input, *arguments: object) -> Iterator[Engine]:
    """`arguments` are the job's own, which like the input must be the same on every rank."""
    engine = start_engine(spec.solver)
    check_agreement(engine, spec, *arguments)
    engine.warnings = settle_threads(engine)
    warn(engine, engine.warnings)
    # The threads are OpenMP's. BLAS threads would spin on the same cores while they wait.
    with threadpool_limits(1, user_api="blas"):
        yield engine


def check_agreement(engine: Engine, *request: object) -> None:
    if len(set(engine.from_all(hashlib.sha256(repr(request).encode()).digest()))) > 1:
        raise InputError(
            "the ranks were given different inputs or arguments, but they share one calculation; "
            "to run several side by side, start each as a job of its own, as scan --part does"
        )


def warn(engine: Engine, warnings: list[str]) -> None:
    for warning in warnings if engine.rank == 0 else ():
        _log.warning(warning)


def start_engine(solver: SolverInput) -> Engine:
    chosen = solver.model_dump(exclude={"engine"})
    special = [key for key, value in chosen.items() if value != getattr(Methods, key)]
    launch = find_launch()
    if solver.engine == "local":
        if special:
            key = special[0]
            raise InputError(f'solver.{key}: {chosen[key]} needs solver.engine = "petsc"')
        if launch is not None and launch.has_others:
            raise InputError(
                "solver.engine: under an MPI launcher, local would run one copy on every rank; "
                "use petsc, or start without the launcher"
            )
    launched = launch is not None and (launch.has_others or importlib.util.find_spec("petsc4py"))
    if solver.engine == "local" or not (solver.engine or special or launched):
        return LocalEngine()
    importlib.import_module("pyhelium.engines.petsc.library")  # it says what is missing
    from pyhelium.engines.petsc.engine import PetscEngine

    return PetscEngine(Methods(**chosen))
