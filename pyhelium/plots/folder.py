"""All the plots of a result, as files."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from pyhelium.errors import CalculationError, Damaged, InputError
from pyhelium.plots import double, fields, final_state, output, single
from pyhelium.plots.charts import Chart
from pyhelium.plots.output import FileName, Owner
from pyhelium.results.result import Result
from pyhelium.results.safe_write import make_folder
from pyhelium.signatures import readable

_CHARTS: dict[str, Callable[[Result], Chart]] = {
    "pulse": fields.pulse,
    "pulse_spectrum": fields.pulse_spectrum,
    "populations": fields.populations,
    "dipole": fields.dipole,
    "harmonic_spectrum": fields.harmonic_spectrum,
    "absorption_spectrum": partial(fields.absorption_spectrum, only_weak=True),
    "radial_density": final_state.radial_density,
    "l_shares": final_state.l_shares,
    "photoelectron_spectrum": single.photoelectron_spectrum,
    "photoelectron_angles": single.photoelectron_angles,
    "momentum_map": single.momentum_map,
    "joint_energy": double.joint_energy,
    "energy_sharing": double.energy_sharing,
    "coplanar_cut": double.coplanar_cut,
}
_OF_PAIRS = {"joint_energy", "energy_sharing", "coplanar_cut"}


@readable
def save_all(
    result: Result, folder: FileName, *, pdf: bool = False, csv: bool = False
) -> list[Path]:
    """Write NAME.png for every plot that the result defines.

    It needs no display, and replaces files of the same names. It leaves out what does not apply:
    double ionization with one outgoing electron, and the absorption cross section of strong light.
    If any other plot is skipped, the `pyhelium` logger gives the reason. Under MPI all ranks must
    call it, and the first one writes.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    folder : str or path
        The folder for the files. It is made if it does not exist.
    pdf : bool, default False
        Whether to write NAME.pdf as well.
    csv : bool, default False
        Whether to write each plot's numbers to NAME.csv, with their units in the header.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Raises
    ------
    InputError
        If the folder cannot be made or written to.
    CalculationError
        If writing a file fails, as on a full disk.
    """
    unfit = set() if result.probability.inner_edge is None else set(_OF_PAIRS)
    if 0 < len(fields.strong_pulses(result)) == sum(p.peak_field > 0 for p in result.field.pulses):
        unfit.add("absorption_spectrum")
    charts = {name: partial(make, result) for name, make in _CHARTS.items() if name not in unfit}
    return save_charts(charts, result, Path(folder), pdf, csv)


def save_charts(
    charts: Mapping[str, Callable[[], Chart]], owner: Owner, folder: Path, pdf: bool, csv: bool
) -> list[Path]:
    """Make and write each chart, and skip with a warning those that are not defined."""
    paths, warn = [], logging.getLogger("pyhelium").warning
    kinds = [kind for kind, wanted in (("png", True), ("pdf", pdf), ("csv", csv)) if wanted]
    owner.on_first_rank(partial(make_folder, folder))
    for name, make in charts.items():
        try:
            with _warnings_about(name):
                chart = make()
        except Damaged:  # One rank alone may have met it, and must not go on as if all had.
            raise
        except (InputError, CalculationError) as reason:
            owner.on_first_rank(partial(warn, "%s is not drawn: %s", name, reason))
            continue
        for kind in kinds:
            paths.append(folder / f"{name}.{kind}")
            output.write(chart, owner, paths[-1], kind)
    return paths


@contextmanager
def _warnings_about(name: str) -> Iterator[None]:
    """Start each warning with the picture that it concerns, as the others are not affected."""

    def rename(record: logging.LogRecord) -> bool:
        record.msg, record.args = f"{name}.png: {record.getMessage()}", ()
        return True

    logger = logging.getLogger("pyhelium")
    logger.addFilter(rename)
    try:
        yield
    finally:
        logger.removeFilter(rename)
