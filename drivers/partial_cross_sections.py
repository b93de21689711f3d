"""Helium's cross section, β and Wigner delay for each shell of the ion, from 25 to 200 eV.

python drivers/partial_cross_sections.py
"""

from _experiment import Experiment, rows_of
from _measures import EV, FS, MEGABARN
from matplotlib.figure import Figure

import pyhelium
import pyhelium.plots

QUICK = {"basis.l_max": 2, "basis.r_max": 20}


def main() -> None:
    experiment = Experiment("partial_cross_sections", __doc__, {})
    keys, energies = (QUICK, "40,85,100 eV") if experiment.quick else ({}, "25:200:351 eV")
    found = pyhelium.photoionization({}, keys, photon_energy=energies)
    columns = {
        "photon_ev": found.photon_energy * EV,
        "total_mb": found.cross_section_cm2 / MEGABARN,
        "double_mb": found.double_cm2 / MEGABARN,
        "double_error_mb": found.double_error_cm2 / MEGABARN,
    }
    for n in (1, 2, 3):
        shell = found.shells[n]
        columns |= {
            f"n{n}_mb": shell.cross_section_cm2 / MEGABARN,
            f"n{n}_error_mb": shell.cross_section_error_cm2 / MEGABARN,
            f"n{n}_beta": shell.beta,
            f"n{n}_delay_as": shell.wigner_delay * 1e3 * FS,
            f"n{n}_delay_error_as": shell.wigner_delay_error * 1e3 * FS,
        }
    notes = "delay_as: Wigner's, along the polarization; nan: the shell is closed"
    experiment.write(f"{notes}\nversion: pyhelium {pyhelium.__version__}", rows_of(**columns))

    figure = Figure((12, 3.8), layout="constrained")
    for ax, name in zip(
        figure.subplots(1, 3), ("cross_section", "beta", "wigner_delay"), strict=True
    ):
        pyhelium.plots.photoionization(found, ax, quantity=name)
    experiment.draw(figure)


if __name__ == "__main__":
    main()
