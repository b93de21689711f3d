"""Print the ranks' cuts through a run, and how far a resumed run ends from the unbroken one."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
from mpi4py import MPI

import pyhelium
from pyhelium import calibration
from pyhelium.solvers.collocation import Stepper

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import flat, stop_after

given = {
    "basis": {"r_max": 130, "splines": 130, "l_max": 1, "total_l_max": 2},
    "pulse": {"photon_energy": "50 eV", "intensity": "1e13 W/cm2", "duration": "1.5 fs"},
}
solver, output = {"solver.krylov": sys.argv[1]}, Path(sys.argv[2]) / "run.h5"
calibration.BALANCE_MOVE_COST = 0
if MPI.COMM_WORLD.size > 2:  # Such dear edges make even a few ranks cut between columns.
    calibration.BALANCE_EDGE_COST, calibration.BALANCE_GAIN = 100, 0.03
    given["pulse"]["duration"] = "0.6 fs"
    calibration.FRONT_FIRST = 48  # The columns then end before the rows do.
cuts, make = [], Stepper.__init__


def noted(self, space, *others):
    cuts.append(asdict(space.cuts))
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
