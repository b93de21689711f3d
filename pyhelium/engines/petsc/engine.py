"""The engine itself: sums over the ranks, and what only the first does."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import mpi4py
import numpy as np
from mpi4py import MPI

from pyhelium.arrays import Complexes
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.splines import Splines
from pyhelium.engines import base
from pyhelium.engines.petsc.library import PETSc, SLEPc, current
from pyhelium.engines.petsc.partition import row_cuts
from pyhelium.engines.petsc.space import PetscSpace
from pyhelium.engines.petsc.world import check_not_forked


class PetscEngine(base.Engine):
    name = "petsc"

    def __init__(self, methods: base.Methods) -> None:
        self.methods, self._group = methods, current().py2f()
        self.rank, self.ranks = self._comm.rank, self._comm.size

    @property
    def _comm(self) -> Any:
        """Only its number is kept, as a communicator cannot be pickled."""
        return MPI.Intracomm(MPI.Comm.f2py(self._group))

    def space(self, splines: Splines, channels: Channels, cuts: Cuts | None = None) -> base.Space:
        cuts = cuts or self.on_first(lambda: row_cuts(channels, splines.size, self.ranks))
        return PetscSpace(self, splines, channels, cuts)

    def sum(self, values: base.Summable) -> base.Summable:
        check_not_forked()
        total = np.array(values, order="C")
        self._comm.Allreduce(MPI.IN_PLACE, total)
        return total

    def on_first(self, action: Callable[[], base.T]) -> base.T:
        check_not_forked()
        outcome: Any = None
        failure = None
        if self.rank == 0:
            try:
                outcome = action()
            except Exception as error:
                failure = error
        outcome, shared = self._comm.bcast((outcome, failure))
        if shared is not None:
            raise failure or shared
        return outcome

    def pieces(self, x: Complexes) -> Iterator[Complexes]:
        for rank, size in enumerate(self._comm.allgather(len(x))):
            piece = np.empty(size if self.rank == 0 else 0, complex)
            if rank == 0:
                piece = x
            elif self.rank == rank:
                self._comm.Send(x, 0)
            elif self.rank == 0:
                self._comm.Recv(piece, rank)
            yield piece

    def from_node(self, value: base.T) -> list[base.T]:
        return _node(self._group).allgather(value)

    def from_all(self, value: base.T) -> list[base.T]:
        check_not_forked()
        return self._comm.allgather(value)

    def versions(self) -> dict[str, str]:
        return {
            "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
            "slepc": ".".join(map(str, SLEPc.Sys.getVersion())),
            "mpi4py": mpi4py.__version__,
        }

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        with _stage(name):
            yield
        self.tidy()

    def tidy(self) -> None:
        for _ in range(2):  # A shell's context drops more objects when the shell is freed.
            PETSc.garbage_cleanup(self._comm)


@cache
def _node(group: int) -> Any:
    return MPI.Comm.f2py(group).Split_type(MPI.COMM_TYPE_SHARED)


@cache
def _stage(name: str) -> Any:
    return PETSc.Log.Stage(name.replace("_", " "))
