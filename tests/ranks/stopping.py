"""A resumed run in which one rank alone gets SIGTERM, during its twelfth step."""

import signal
import sys

import pyhelium
from pyhelium.engines.launcher import find_launch
from pyhelium.jobs.calculation import Calculation

advance = Calculation.step


def interrupted(self):
    advance(self)
    if self.propagation.done == 12 and find_launch().rank == 1:
        signal.raise_signal(signal.SIGTERM)


Calculation.step = interrupted
pyhelium.run(sys.argv[1], {"solver.krylov": "own"}, output=sys.argv[2], resume=True)
