"""On every rank: how far each of the petsc engine's products is from the local engine's."""

import json
from itertools import product

import numpy as np

from pyhelium.engines.base import Methods
from pyhelium.engines.local import LocalEngine
from pyhelium.engines.petsc.engine import PetscEngine
from pyhelium.input.reader import read_input
from pyhelium.resolve.resolution import resolve

METHODS = (
    Methods(),
    Methods(operator="assembled", sparse_product="fortran"),
    Methods(operator="assembled", sparse_product="petsc"),
)
PULSE = {"photon_energy": "45 eV", "intensity": "1e13 W/cm2", "duration": "1 fs"}

errors = []
for spin, gauge, methods in product(("singlet", "triplet"), ("velocity", "length"), METHODS):
    basis = {
        "r_max": 20,
        "splines": 24,
        "order": 4 + (spin == "singlet"),
        "l_max": 2,
        "total_l_max": 3,
    }
    given = {"atom": {"spin": spin}, "basis": basis, "pulse": PULSE, "absorber": {"start": 12}}
    problem = resolve(read_input(given, {"propagation.gauge": gauge}))
    hamiltonian = problem.hamiltonian()
    images = []
    for engine in (LocalEngine(), PetscEngine(methods)):
        space = engine.space(hamiltonian.splines, hamiltonian.channels)
        own = np.arange(space.rows.size) + space.rows.first_index
        x, y = np.sin(own**2) + 1j * np.cos(own), np.full(len(own), np.nan, complex)
        space.solver_product(hamiltonian.operator)(x, y, (1, 0.3 + 0.1j, -1j))
        space.solver_product(hamiltonian.overlap)(x, y, add=True)
        images.append(y)
    error = np.linalg.norm(images[1] - images[0][own]) / np.linalg.norm(images[0])
    errors.append(float(engine.sum(np.array([error]))[0]))
if engine.rank == 0:
    print(json.dumps(errors))
