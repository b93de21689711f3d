"""Figure 1 of arXiv:1004.3216: one-photon double ionization of helium, and its ratio to single.

The basis and the pulse are the paper's: 160 bohr, 311 splines, l_max = 5, and 20 cycles with 4
after. The paper gives no intensity. At the 1e11 W/cm² used here the atom takes one photon, which
leads to L = 1, so L ≤ 1 is kept, and pyhelium's warning that the highest L carries the ionization
is expected. The point `80eV-L2` shows what one more L changes where it matters most: two photons
compete best where one-photon double ionization is weakest.

Twenty cycles are some 6 eV wide at 80 eV, and the threshold is 1 eV below. The cross section rises
from zero there, so the pulse's upper wing gains more than its lower wing loses: the value belongs
to the pulse's mean excess energy, and not to 1 eV. Electrons so slow are also still close together
after 4 cycles. The figure draws such a point hollow. Single plus double is smooth across the
threshold, and is set beside the measured photoabsorption.

    python drivers/figure1.py

`--plan` estimates the cost, and the CSV file's `#` lines record it.
"""

import numpy as np
from _cases import ONE_PHOTON_BOX, Input, Points, case
from _command import Driver, main
from _measures import (
    MEGABARN,
    binding_ev,
    counted_over_double,
    fluence_spectrum,
    joint_over_double,
    photon_ev,
    share_above,
)
from _table import Row, Table
from matplotlib.figure import Figure

import pyhelium

ENERGIES_EV = 80, 90, 100, 120, 150, 200
MEASURED_MB = {80: 0.693, 100: 0.393, 120: 0.244}
MEASURED_ERROR = 0.02
SPOILT = 1e-3  # of the fluence below the threshold, from which a point is drawn hollow

COLUMNS = """\
double_mb: from the box's levels above zero, as in the paper; ratio: double_mb / single_mb
double_joint_mb: from the joint energy distribution's integral, which has no edge error
measured_mb: photoabsorption, +-2 %, of Samson, He, Yin and Haddad, J. Phys. B 27, 887
share_below_threshold: the part of the pulse's fluence that cannot free both electrons
mean_excess_ev: the pulse's mean energy above that threshold, with zero for what lies below
single_change, double_change: relative to the same energy with L <= 1"""


def points(quick: bool) -> Points:
    def one_photon(energy: float, total_l_max: int) -> Input:
        return case(
            energy,
            quick,
            basis=ONE_PHOTON_BOX | {"total_l_max": total_l_max},
            pulse={"intensity": "1e11 W/cm2", "duration": "20 cycles"},
            propagation={"after": "4 cycles"},
        )

    return {f"{e}eV": one_photon(e, 1) for e in ENERGIES_EV} | {"80eV-L2": one_photon(80, 2)}


def measure(name: str, result: pyhelium.Result) -> list[Row]:
    given = result.cross_section.one_photon_double_cm2 / MEGABARN
    double = given * counted_over_double(result)
    single = result.cross_section.one_photon_single_cm2 / MEGABARN + given - double
    spectrum, threshold = fluence_spectrum(result), binding_ev(result)
    excess = np.maximum(spectrum.x - threshold, 0)
    row = {
        "photon_ev": photon_ev(result),
        "total_l_max": result.input["basis"]["total_l_max"],
        "single_mb": single,
        "double_mb": double,
        "double_joint_mb": given * joint_over_double(result),
        "ratio": double / single,
        "total_mb": single + double,
        "measured_mb": MEASURED_MB.get(photon_ev(result)),
        "share_below_threshold": 1 - share_above(result, threshold),
        "mean_excess_ev": np.average(excess, weights=spectrum(spectrum.x)),
    }
    return [row]


def compare(rows: list[Row]) -> None:
    kept = {row["photon_ev"]: row for row in rows if row["total_l_max"] == 1}
    for row in rows:
        base = kept.get(row["photon_ev"]) if row["total_l_max"] > 1 else None
        for kind in "single", "double":
            row[f"{kind}_change"] = row[f"{kind}_mb"] / base[f"{kind}_mb"] - 1 if base else None


def draw(table: Table, figure: Figure) -> None:
    figure.set_size_inches(6, 7.5)
    double, ratio, total = figure.subplots(3, sharex=True)
    kept, more = table.where(total_l_max="1"), table.where(total_l_max="2")
    energy, spoilt = kept["photon_ev"], kept["share_below_threshold"] > SPOILT
    for ax, column, scale in (double, "double_mb", 1e3), (ratio, "ratio", 100):
        values = scale * kept[column]
        ax.plot(energy, values, "o-", color="C0", label="L ≤ 1")
        hollow = "the pulse straddles the threshold"
        ax.plot(energy[spoilt], values[spoilt], "o", color="C0", mfc="white", label=hollow)
        ax.plot(more["photon_ev"], scale * more[column], "+", color="C3", ms=11, label="L ≤ 2")
    double.plot(energy, 1e3 * kept["double_joint_mb"], "x", color="C1", label="joint integral")
    double.set(ylabel="double ionization (kb)", ylim=(0, None))
    double.legend(fontsize="small")
    ratio.set(ylabel="double / single (%)", ylim=(0, None))

    total.plot(energy, kept["total_mb"], "o-", label="single + double")
    measured, credit = kept["measured_mb"], "measured (Samson et al.)"
    total.errorbar(energy, measured, MEASURED_ERROR * measured, fmt="k_", ms=12, label=credit)
    total.set(xlabel="photon energy (eV)", ylabel="photoabsorption (Mb)", ylim=(0, None))
    total.legend(fontsize="small")


if __name__ == "__main__":
    main(Driver("figure1", __doc__, COLUMNS, points, measure, compare, draw))
