"""All the plots of a result, as files."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from pyhelium.errors import CalculationError, Damaged, InputError
from pyhelium.input.fields import suggestion
from pyhelium.plots import double, fields, final_state, output, single
from pyhelium.plots.charts import Chart, Curves, Overlaid, Polar
from pyhelium.plots.output import FileName, Owner
from pyhelium.results.average import Average, parts_of_average
from pyhelium.results.measured_curve import MeasuredCurve
from pyhelium.results.result import Result
from pyhelium.results.safe_write import make_folder
from pyhelium.signatures import readable

_CHARTS: dict[str, Callable[[Any], Chart]] = {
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
# Without a state, each of these pictures needs an observable that was kept.
_OF_KEPT = {
    **dict.fromkeys(
        ("photoelectron_spectrum", "photoelectron_angles", "momentum_map"), "photoelectrons"
    ),
    **{name: name for name in ("joint_energy", "harmonic_spectrum")},
}


@readable
def save_all(
    result: Result | Average,
    folder: FileName,
    *,
    pdf: bool = False,
    csv: bool = False,
    measured: Mapping[str, FileName] | None = None,
) -> list[Path]:
    """Write NAME.png for every plot that the result defines.

    It needs no display, and replaces files of the same names. It leaves out what does not apply:
    double ionization with one outgoing electron, and the absorption cross section of strong light.
    If any other plot is skipped, the `pyhelium` logger gives the reason. Under MPI all ranks must
    call it, and the first one writes.

    Parameters
    ----------
    result : Result or Average
        A run's result, fresh or loaded. An average has the pictures of the electrons that it kept.
    folder : str or path
        The folder for the files. It is made if it does not exist.
    pdf : bool, default False
        Whether to write NAME.pdf as well.
    csv : bool, default False
        Whether to write each plot's numbers to NAME.csv, with their units in the header.
    measured : mapping of str to path, optional
        Files of measured curves by the names of their plots, as in ``{"photoelectron_spectrum":
        "counts.csv"}``. Each is drawn as `measured` does.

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
    charts: dict[str, Callable[[], Chart]] = {
        name: partial(_CHARTS[name], result) for name in _fitting(result)
    }
    for name, path in (measured or {}).items():
        if name not in charts:
            raise InputError(f"measured: there is no plot {name!r}; {suggestion(name, charts)}")
        with _warnings_about(name):
            chart = charts[name]()
        if not isinstance(chart, Curves | Polar):
            raise InputError(f"measured: {name} is a map, and has no curve")
        charts[name] = partial(Overlaid, chart, MeasuredCurve.read(Path(path)))
    return save_charts(charts, result, Path(folder), pdf, csv)


def _fitting(result: Result | Average) -> list[str]:
    if isinstance(result, Average):
        kept = parts_of_average(result)[0].tables
        names = [name for name, source in _OF_KEPT.items() if source in kept]
    else:
        lit = sum(pulse.peak_field > 0 for pulse in result.field.pulses)
        is_strong = 0 < len(fields.strong_pulses(result)) == lit
        names = [name for name in _CHARTS if not (is_strong and name == "absorption_spectrum")]
    return [own for own in names if result.probability.inner_edge is None or own not in _OF_PAIRS]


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
