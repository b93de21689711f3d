"""Print how far the ranks' product is from one process's, in slabs thick enough to have rims."""

import json

import numpy as np

from pyhelium.engines.local import LocalEngine
from pyhelium.engines.petsc import partition
from pyhelium.input.reader import read_input
from pyhelium.jobs.session import Session
from pyhelium.resolve.resolution import resolve

basis = {"r_max": 150, "splines": 190, "l_max": 1, "total_l_max": 1}
pulse = {"photon_energy": "45 eV", "intensity": "1e13 W/cm2", "duration": "1 fs"}
problem = resolve(read_input({"basis": basis, "pulse": pulse}))
hamiltonian = problem.hamiltonian(problem.channels())
splines, channels = hamiltonian.splines, hamiltonian.channels
with Session(problem.methods) as session:
    engine = session.engine
    local, spread = LocalEngine().space(splines, channels), engine.space(splines, channels)
    x, y = np.random.default_rng(1).normal(size=(2, 2 * local.rows.size)).view(complex)
    own = slice(spread.rows.first_index, spread.rows.first_index + spread.rows.size)
    found = y[own].copy()
    spread.product(hamiltonian.operator)(x[own], found, (1, 0.3), add=True)
    local.product(hamiltonian.operator)(x, y, (1, 0.3), add=True)
    rims = partition.split_rims(spread.rows, splines.size, splines.order)[1]
    error = abs(found - y[own]).max() / abs(y[own]).max()
    answers = engine.from_all([[rim.stop - rim.start for rim in rims], error])
    if engine.rank == 0:
        print(json.dumps(answers))
