"""Import PETSc and SLEPc, and check that they are the right kind."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.engines.petsc.world import INSTALL_HINT, world
from pyhelium.errors import InputError

__all__ = [
    "COMM",
    "MAX_INDEX",
    "PETSc",
    "SLEPc",
    "among",
    "check_index",
    "current",
    "describe_options",
    "given_options",
    "new_shell",
    "new_view",
    "refusal",
    "set_defaults",
    "set_options",
    "wrap_array",
]

COMM = world()
try:
    from petsc4py import PETSc

    if not np.issubdtype(PETSc.ScalarType, np.complex128):
        raise InputError(
            f"solver.engine: this PETSc has {np.dtype(PETSc.ScalarType)} scalars. Install one "
            f"configured --with-scalar-type=complex, in double precision. {INSTALL_HINT}"
        )
    from slepc4py import SLEPc
except ImportError as error:
    raise InputError(
        f"solver.engine: petsc needs petsc4py and slepc4py: {error}. {INSTALL_HINT}"
    ) from None
if PETSc.COMM_WORLD.size != COMM.size:
    raise InputError("solver.engine: PETSc and mpi4py must be built against the same MPI library")

# PETSc frees its copy of a communicator with the last object on it. The ranks drop their objects
# at different times, and would hang at the exit if only some had to make that copy again.
_ANCHORS = [PETSc.Vec().createMPI(COMM.size, comm=COMM)]
_current = COMM

MAX_INDEX = int(np.iinfo(PETSc.IntType).max)


def current() -> Any:
    """Return the communicator that new engines and their objects get."""
    return _current


@contextmanager
def among(groups: int) -> Iterator[int]:
    """Part the world into groups of neighbours while the block runs, and give this rank's."""
    global _current
    group = COMM.rank * groups // COMM.size
    _current = _part_of_world(groups, group)
    try:
        yield group
    finally:
        _current = COMM


@cache
def _part_of_world(groups: int, group: int) -> Any:
    comm = COMM.Split(group)
    _ANCHORS.append(PETSc.Vec().createMPI(comm.size, comm=comm))
    return comm


def check_index(count: int, what: str) -> None:
    if count > MAX_INDEX:
        raise InputError(f"basis: {count:,} {what} need a PETSc built --with-64-bit-indices")


def new_view(size: int, comm: Any = None) -> Any:
    """Make a vector for `wrap_array`. Its own array is never touched, so it takes no memory."""
    own = np.empty(size, complex)
    return PETSc.Vec().createWithArray(own, (size, PETSc.DECIDE), comm=comm or _current)


@contextmanager
def wrap_array(view: Any, array: Complexes) -> Iterator[Any]:
    """Let a vector use a NumPy array, with no copy and no new parallel object."""
    if not array.flags.c_contiguous or array.dtype != np.complex128:
        raise ValueError("PETSc would work on a copy of this array")
    view.placeArray(array.reshape(-1))
    try:
        yield view
    finally:
        view.resetArray()


def new_shell(size: int, context: object) -> Any:
    matrix = PETSc.Mat().createPython(((size, PETSc.DECIDE),) * 2, context, _current)
    matrix.setUp()
    return matrix


def given_options(*prefixes: str) -> dict[str, str]:
    """Return those of the user's PETSc options that start with one of these."""
    given = {name.lower(): value for name, value in PETSc.Options().getAll().items()}
    return {name: value for name, value in given.items() if name.startswith(prefixes)}


def describe_options(*prefixes: str) -> str:
    return " ".join(f"-{k} {v or ''}".strip() for k, v in given_options(*prefixes).items())


def refusal(error: Exception, *prefixes: str) -> Exception:
    """Put PETSc's error down to the user's options, if any start with one of these."""
    if not given_options(*prefixes):
        return error
    lines = [line.partition("] ")[2] for line in str(error).splitlines()]
    reasons = "; ".join(line for line in lines if line.strip() and "() at " not in line)
    return InputError(f"PETSc cannot work with {describe_options(*prefixes)}: {reasons or error}")


@contextmanager
def set_options(**values: object) -> Iterator[None]:
    """Set options that petsc4py has no call for, and then put back the user's."""
    options, given = PETSc.Options(), given_options(*values)
    for name, value in values.items():
        options[name] = value
    try:
        yield
    finally:
        for name in values:
            del options[name]
            if name in given:
                options[name] = given[name] or None


def set_defaults(**values: object) -> AbstractContextManager[None]:
    """Do `set_options` for those that the user has not set."""
    return set_options(**{k: value for k, value in values.items() if k not in PETSc.Options()})
