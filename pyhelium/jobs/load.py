"""Open a saved result."""

import os

from pyhelium.input.schema import SolverInput
from pyhelium.jobs.engine_choice import start_engine
from pyhelium.jobs.session import check_agreement
from pyhelium.results.result import Result, read_result


def load(path: str | os.PathLike[str]) -> Result:
    """Read what `Result.save` or `pyhelium run -o` wrote. Under MPI the ranks share the state."""
    engine = start_engine(SolverInput())
    check_agreement(engine, str(path))
    return read_result(path, engine)
