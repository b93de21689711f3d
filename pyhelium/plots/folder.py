"""All the plots of a result, as files."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pyhelium.errors import CalculationError, InputError
from pyhelium.plots import double, fields, final_state, output, single
from pyhelium.plots.charts import Chart
from pyhelium.plots.output import FileName
from pyhelium.results.result import Result

_CHARTS: dict[str, Callable[[Result], Chart]] = {
    "pulse": fields.pulse,
    "pulse_spectrum": fields.pulse_spectrum,
    "populations": fields.populations,
    "dipole": fields.dipole,
    "harmonic_spectrum": fields.harmonic_spectrum,
    "absorption_spectrum": fields.absorption_spectrum,
    "radial_density": final_state.radial_density,
    "l_shares": final_state.l_shares,
    "photoelectron_spectrum": single.photoelectron_spectrum,
    "photoelectron_angles": single.photoelectron_angles,
    "joint_energy": double.joint_energy,
    "energy_sharing": double.energy_sharing,
    "coplanar_cut": double.coplanar_cut,
}


def save_all(
    result: Result, folder: FileName, *, pdf: bool = False, csv: bool = False
) -> list[Path]:
    """Write NAME.png for every plot that the result defines, and return the files' paths."""
    paths, warn = [], logging.getLogger("pyhelium").warning
    kinds = [kind for kind, wanted in (("png", True), ("pdf", pdf), ("csv", csv)) if wanted]
    result.on_first_rank(partial(output.make_folder, Path(folder)))
    for name, make in _CHARTS.items():
        try:
            chart = make(result)
        except (InputError, CalculationError) as reason:
            result.on_first_rank(partial(warn, "%s is not drawn: %s", name, reason))
            continue
        for kind in kinds:
            paths.append(Path(folder) / f"{name}.{kind}")
            output.write(chart, result, paths[-1], kind)
    return paths
