"""The convergence checks of arXiv:1004.3216, on two-photon double ionization by a 2 fs pulse.

- `half-step`: the time step is halved. The paper halves its Cayley step of 0.01; this halves the
  far longer step of pyhelium's collocation.
- `weak`: the intensity is cut tenfold. A cross section must not depend on it.
- `42eV-refined`: l_max = 7, L ≤ 5 and 270 splines, in place of 5, 3 and 246. `42eV-splines` and
  `42eV-l7` make one of those changes each, to show where the difference comes from.

The first two are set beside `51.7eV`, which is the first row of Table II, and the others beside
`42eV`. The paper's other check is in density_of_states.py.

    python drivers/checks.py

`--plan` estimates the cost, and the CSV file's `#` lines record it.
"""

from _cases import REFINED_BASIS, TABLE2_EV, TABLE2_PULSES, Points, case, number
from _command import Driver, main
from _measures import FS, TWO_PHOTON_COLUMNS, two_photon_row
from _table import Row

import pyhelium

# Each check's base, and the bound that the paper gives for the change.
CHECKS = {
    "half-step": ("51.7eV", 1e-3),
    "weak": ("51.7eV", 1e-3),
    "42eV-refined": ("42eV", 3e-4),
    "42eV-splines": ("42eV", None),
    "42eV-l7": ("42eV", None),
}

COLUMNS = f"""{TWO_PHOTON_COLUMNS}
change, change_joint: of the two cross sections, relative to the point `base`
paper_bound: the paper finds a smaller change than this"""


def points(quick: bool) -> Points:
    pulse = TABLE2_PULSES["2fs"]
    base = case(TABLE2_EV, quick, pulse=pulse)
    length = (number(base["pulse"][0]["duration"]) + number(base["propagation"]["after"])) / FS
    half_step = f"{length / pyhelium.plan(base).steps / 2:.2g} au"
    return {
        "51.7eV": base,
        "weak": case(TABLE2_EV, quick, pulse=pulse | {"intensity": "1e12 W/cm2"}),
        "42eV": case(42, quick, pulse=pulse),
        "half-step": case(TABLE2_EV, quick, pulse=pulse, propagation={"step": half_step}),
        "42eV-refined": case(42, quick, pulse=pulse, basis=REFINED_BASIS),
        "42eV-splines": case(42, quick, pulse=pulse, basis={"splines": REFINED_BASIS["splines"]}),
        "42eV-l7": case(42, quick, pulse=pulse, basis={"l_max": REFINED_BASIS["l_max"]}),
    }


def measure(name: str, result: pyhelium.Result) -> list[Row]:
    numerics = {"step_au": result.numerics.step, "unknowns": result.numerics.unknowns}
    return [two_photon_row(result) | {"double": result.probability.double_box_sum} | numerics]


def compare(rows: list[Row]) -> None:
    by_name = {row["point"]: row for row in rows}
    for row in rows:
        row["base"], row["paper_bound"] = CHECKS.get(row["point"], (None, None))
        base = by_name.get(row["base"])
        for change, sigma in ("change", "sigma_cm4s"), ("change_joint", "sigma_joint_cm4s"):
            row[change] = row[sigma] / base[sigma] - 1 if base else None


if __name__ == "__main__":
    main(Driver("checks", __doc__, COLUMNS, points, measure, compare))
