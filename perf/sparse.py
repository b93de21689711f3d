"""The time of one product with H: matrix-free, and assembled for Fortran and for PETSc.

    OMP_NUM_THREADS=1 .venv/bin/python perf/sparse.py FILE

It also runs under mpiexec, and with more threads.
"""

import sys
import timeit
from functools import partial

from pyhelium.engines.base import Methods
from pyhelium.engines.petsc.engine import PetscEngine
from pyhelium.input.reader import read_input
from pyhelium.resolve.resolution import resolve

PRODUCTS = {
    "matrix-free": Methods(),
    "assembled, fortran": Methods(operator="assembled", sparse_product="fortran"),
    "assembled, petsc": Methods(operator="assembled", sparse_product="petsc"),
}


def main() -> None:
    problem = resolve(read_input(sys.argv[1]))
    hamiltonian = problem.hamiltonian()
    for name, methods in PRODUCTS.items():
        engine = PetscEngine(methods)
        space = engine.space(hamiltonian.splines, hamiltonian.channels)
        product = partial(
            space.solver_product(hamiltonian.operator), *(space.stack(2) + 1), (1, 0.1)
        )
        seconds = min(timeit.repeat(product, number=1, repeat=30))
        if engine.rank == 0:
            print(f"{name:20}{seconds * 1e3:8.2f} ms")


if __name__ == "__main__":
    main()
