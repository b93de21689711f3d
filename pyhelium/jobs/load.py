"""Open a saved result."""

import os
from pathlib import Path
from typing import Any

from pyhelium.engines.base import Methods
from pyhelium.engines.choice import start_engine
from pyhelium.jobs.session import check_agreement
from pyhelium.results.reading import read_either
from pyhelium.results.result import Result
from pyhelium.signatures import readable


@readable
def load(path: str | os.PathLike[str]) -> Result | Any:
    """Read a saved result, of this release or of any earlier one.

    Under MPI, all ranks must call it, and they share the state.

    Parameters
    ----------
    path : str or os.PathLike
        The HDF5 file that `Result.save` or ``pyhelium run -o`` wrote. It may also be that of
        `average`, or of a scan's point.

    Returns
    -------
    Result or Average
        The same as the run returned. A file with no state gives an `Average`.

    Raises
    ------
    InputError
        If the file is missing, damaged, or not a result.
    """
    engine = start_engine(Methods())
    check_agreement(engine, str(path))
    return read_either(Path(path), engine)
