"""The command under mpiexec, with the rank known only from the variable that is named first."""

import os
import sys

from pyhelium.cli import main
from pyhelium.engines import launcher

name = sys.argv.pop(1)
os.environ[name] = os.environ["PMIX_RANK"]
launcher._VARIABLES = [row for row in launcher._VARIABLES if row[0] == name]
main()
