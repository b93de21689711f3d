"""Levels with a PETSc whose integers are said to hold the unknowns, but not many times as much."""

import json
import sys

import pyhelium
from pyhelium.engines.petsc import eigen, library

library.MAX_INDEX = eigen.MAX_INDEX = 1000
library.PETSc.Options()["eps_view"] = None
found = [
    pyhelium.levels(sys.argv[1], {"solver.eigensolver": name}, count=1)[0].energy
    for name in ("davidson", "shift-invert")
]
try:
    pyhelium.levels(sys.argv[1], {"solver.operator": "assembled", "solver.sparse_product": "petsc"})
except pyhelium.InputError as error:
    found.append(str(error))
if library.COMM.rank == 0:
    print(json.dumps(found))
