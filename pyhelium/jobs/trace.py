"""Open a scan, to set its spectra against its key."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pyhelium.engines.base import Methods
from pyhelium.engines.choice import start_engine
from pyhelium.jobs.session import check_agreement
from pyhelium.results import scan_table
from pyhelium.results.detector import Detector
from pyhelium.results.trace import Trace
from pyhelium.signatures import readable


@readable
def trace(
    table: str | os.PathLike[str],
    *,
    where: Mapping[str, Any] | None = None,
    detector: Detector | None = None,
) -> Trace:
    """Open the finished points of a scan, for spectrograms and for fits of delays.

    A warning names the points that are left out, because they failed or have not been run.

    Parameters
    ----------
    table : str or os.PathLike
        The CSV file that `scan` wrote, with its folder ``TABLE.points`` beside it.
    where : mapping, optional
        For a grid, the values of its other keys, as in ``{"pulse.1.intensity": "1e12 W/cm2"}``.
    detector : Detector, optional
        The spectrograms are those that it would record. The fits see its resolution and its
        acceptance. Delays and photon energies too near an end for its blur are NaN.

    Returns
    -------
    Trace
        It computes each spectrogram and each fit when it is asked for.

    Raises
    ------
    InputError
        If the file is not a scan's table, or none of its points is done.

    Examples
    --------
    >>> delays = ["0 fs", "0.5 fs", "1 fs", "1.5 fs"]
    >>> pyhelium.scan("streaking.toml", key="pulse.0.delay", values=delays, output="delays.csv")
    >>> print(pyhelium.trace("delays.csv").streaking_delay(n=1))
    """
    engine = start_engine(Methods())
    check_agreement(engine, str(table))
    axis, paths, missing = engine.on_first(lambda: scan_table.read(Path(table), where or {}))
    if missing:
        engine.warn([f"{table}: these points are not done, and are left out: {', '.join(missing)}"])
    return Trace(axis, paths, engine, detector)
