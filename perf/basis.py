"""How good the automatic basis is on the inputs in tests/cases, and whether the error bars hold.

    .venv/bin/python perf/basis.py [NAME ...]

A run that is converged in everything at once would take an hour for each case. So each limit of the
automatic basis is pushed by itself, with the others kept low, and the factors are multiplied. They
are all near 1, so what that leaves out is of second order. It takes about twenty minutes.
"""

import argparse
import logging
import math
from pathlib import Path
from typing import Any

import numpy as np

import pyhelium
from pyhelium.basis.grids import box_between_levels
from pyhelium.model.atom import Atom

CASES = Path(__file__).parent.parent / "tests" / "cases"
LIMIT = 0.02
LONGER_WAIT_FS = 0.5


def yields(result: pyhelium.Result) -> np.ndarray:
    return np.array([result.probability.single, result.probability.double])


def factors(path: Path, auto: pyhelium.Result) -> dict[str, np.ndarray]:
    def run(keys: dict[str, Any]) -> np.ndarray:
        return yields(pyhelium.run(path, keys))

    chosen = auto.input["basis"]
    r_max, splines, total_l_max = chosen["r_max"], chosen["splines"], chosen["total_l_max"]
    few = chosen | {"l_max": 2, "total_l_max": 2}
    wall = box_between_levels(2 * r_max, Atom().charge)
    more = math.ceil((wall - r_max) / np.diff(auto.state.breakpoints)[-1])
    wide = few | {"r_max": wall, "splines": splines + more}
    wait = float(auto.input["propagation"]["after"].split()[0]) + LONGER_WAIT_FS

    base, in_wide_box = run({"basis": few}), run({"basis": wide})
    return {
        "box": in_wide_box / base,
        "grid": run({"basis": few | {"splines": round(1.4 * splines), "order": 6}}) / base,
        "l and L": run({"basis.l_max": 8, "basis.total_l_max": total_l_max + 1})
        / run({"basis.l_max": chosen["l_max"], "basis.total_l_max": total_l_max}),
        "wait": run({"basis": wide, "propagation.after": f"{wait} fs"}) / in_wide_box,
    }


def holds(path: Path) -> bool:
    def show(label: str, shares: np.ndarray, note: str = "") -> None:
        print(f"  {label:34}{shares[0]:9.3%}{shares[1]:9.3%}  {note}", flush=True)

    auto = pyhelium.run(path, {"basis": {}})
    print(f"{path.stem:36}{'single':>9}{'double':>9}  {auto.input['basis']}")
    found = factors(path, auto)
    for name, factor in found.items():
        show(f"change with {name}", factor - 1)
    true = yields(auto) * math.prod(found.values())
    basis_error = yields(auto) * found["wait"] / true - 1  # the wait is the user's
    show("error of the automatic basis", basis_error)

    bars = pyhelium.converge(path)
    value, bar = np.array([[bars[key].value, bars[key].error] for key in ("single", "double")]).T
    show("error of the case as it is given", value / true - 1)
    show("converge's bar", bar / true, ", ".join(each.limited_by for each in bars.values()))
    return bool(np.all(abs(basis_error) < LIMIT) and np.all(abs(value - true) < bar))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=sorted(p.stem for p in CASES.glob("*.toml")))
    logging.getLogger("pyhelium").setLevel(logging.ERROR)
    if failed := [name for name in parser.parse_args().names if not holds(CASES / f"{name}.toml")]:
        raise SystemExit(f"the basis or the bar falls short in {', '.join(failed)}")


if __name__ == "__main__":
    main()
