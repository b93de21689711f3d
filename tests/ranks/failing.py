"""A script or the command meets a fault inside PETSc's solver, on the ranks that it is told."""

import sys

import pyhelium
from pyhelium.cli import main
from pyhelium.engines.launcher import find_launch
from pyhelium.solvers.collocation import Stepper


def fault(*_):
    raise OSError("a fault on this rank")


if str(find_launch().rank) in sys.argv[2]:
    Stepper._matrix = fault
if sys.argv[3] == "script":
    pyhelium.run(sys.argv[1])
else:
    sys.argv[1:] = "run", sys.argv[1]
    main()
