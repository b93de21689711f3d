"""Import PETSc and SLEPc, and check that they are the right kind."""

from collections.abc import Iterator
from contextlib import contextmanager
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
    "check_index",
    "has_options",
    "new_shell",
    "new_view",
    "set_defaults",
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

# PETSc frees its copy of the communicator with the last object on it. The ranks drop their objects
# at different times, and would hang at the exit if only some had to make that copy again.
_ANCHOR = PETSc.Vec().createMPI(COMM.size, comm=PETSc.COMM_WORLD)

MAX_INDEX = int(np.iinfo(PETSc.IntType).max)


def check_index(count: int, what: str) -> None:
    if count > MAX_INDEX:
        raise InputError(f"basis: {count:,} {what} need a PETSc built --with-64-bit-indices")


def new_view(size: int, comm: Any = None) -> Any:
    """Make a vector for `wrap_array`. Its own array is never touched, so it takes no memory."""
    own = np.empty(size, complex)
    return PETSc.Vec().createWithArray(own, (size, PETSc.DECIDE), comm=comm or PETSc.COMM_WORLD)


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
    matrix = PETSc.Mat().createPython(((size, PETSc.DECIDE),) * 2, context, PETSc.COMM_WORLD)
    matrix.setUp()
    return matrix


def has_options(*prefixes: str) -> bool:
    """Say whether the user has set a PETSc option that starts with one of these."""
    return any(name.lower().startswith(prefixes) for name in PETSc.Options().getAll())


@contextmanager
def set_defaults(**values: object) -> Iterator[None]:
    """Set options that petsc4py has no call for, unless the user has."""
    options = PETSc.Options()
    ours = [name for name in values if name not in options]
    for name in ours:
        options[name] = values[name]
    try:
        yield
    finally:
        for name in ours:
            del options[name]
