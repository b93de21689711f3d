"""Print the ranks' cuts through a run, and how far a resumed run ends from the unbroken one."""

import json
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

import pyhelium
from pyhelium.solvers.collocation import Stepper

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import flat, stop_after

given = {
    "basis": {"r_max": 130, "splines": 130, "l_max": 1, "total_l_max": 2},
    "pulse": {"photon_energy": "50 eV", "intensity": "1e13 W/cm2", "duration": "1.5 fs"},
}
solver, output = {"solver.krylov": sys.argv[1]}, Path(sys.argv[2]) / "run.h5"
cuts, make = [], Stepper.__init__


def noted(self, space, *others):
    cuts.append(space.cuts)
    make(self, space, *others)


Stepper.__init__ = noted
whole = pyhelium.run(given, solver)
Stepper.__init__ = make
stop_after(whole.numerics.steps * 2 // 3, given, solver, output)
resumed = pyhelium.run(given, solver, output=output, resume=True)
gap = float(np.abs(flat(resumed.state) - flat(whole.state)).max())
if MPI.COMM_WORLD.rank == 0:
    double = whole.probability.double
    print(json.dumps({"input": given, "cuts": cuts, "resumed": gap, "double": double}))
