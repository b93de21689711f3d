"""Print how far the ranks' product and preconditioner are from one process's, in each precision."""

import json

import numpy as np

from pyhelium.engines.local import LocalEngine
from pyhelium.input.reader import read_input
from pyhelium.jobs.session import Session
from pyhelium.operators.fast_diagonalisation import FastDiagonalisation
from pyhelium.operators.windows import lay_out_windows, window_reach
from pyhelium.resolve.resolution import resolve

basis = {"r_max": 150, "splines": 190, "l_max": 1, "total_l_max": 1}
pulse = {"photon_energy": "45 eV", "intensity": "1e13 W/cm2", "duration": "1 fs"}
problem = resolve(read_input({"basis": basis, "pulse": pulse}))
hamiltonian = problem.hamiltonian()
splines, channels = hamiltonian.splines, hamiltonian.channels
with Session(problem.methods) as session:
    engine = session.engine
    local, spread = LocalEngine().space(splines, channels), engine.space(splines, channels)
    own = slice(spread.rows.first_index, spread.rows.first_index + spread.rows.size)
    coupling = np.array([[0.1j, 0.2j], [0, 0.3j]])
    layout = lay_out_windows(hamiltonian, window_reach(hamiltonian, coupling), spread.cuts)
    inverse = FastDiagonalisation(hamiltonian, coupling, layout)
    stacks = np.random.default_rng(1).normal(size=(2, 2, 2 * local.rows.size)).view(complex)

    def images(space, x, y):
        product = y[0].copy()
        space.product(hamiltonian.plus_overlap)(tuple(x), product, (1, 0.3), add=True)
        space.windowed_solver(inverse)(x, y)
        return product, y

    expected = images(local, *stacks.copy())
    errors = [
        [
            float(abs(found - whole[..., own]).max() / abs(whole).max())
            for found, whole in zip(images(spread, *parts), expected, strict=True)
        ]
        for parts in (stacks[..., own].astype(dtype) for dtype in (complex, np.complex64))
    ]
    answers = engine.from_all(errors)
    if engine.rank == 0:
        print(json.dumps(answers))
