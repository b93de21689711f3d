"""The inputs of arXiv:1004.3216, as changes to inputs/paper.toml, and their quick sizes."""

import tomllib
from pathlib import Path
from typing import Any

Input = dict[str, Any]  # what `pyhelium.run` takes
Points = dict[str, Input]  # a driver's runs, by name

INPUTS = Path(__file__).parent / "inputs"

TWO_PHOTON_BOX = {"r_max": 250, "splines": 246}
LONG_PULSE_BOX = {"r_max": 350, "splines": 339}  # above 4 fs
ONE_PHOTON_BOX = {"r_max": 160, "splines": 311}
REFINED_BASIS = {"splines": 270, "l_max": 7, "total_l_max": 5}

TABLE2_EV = 51.7
TABLE2_PULSES = {
    "2fs": {"duration": "2 fs"},
    "4fs": {"duration": "4 fs"},
    "5fs": {"duration": "5 fs"},
    "6fs": {"duration": "6 fs"},
    "gaussian": {"envelope": "gaussian", "duration": "9.4 fs", "fwhm": "1.8 fs"},
}


def case(
    photon_ev: float,
    quick: bool,
    *,
    basis: Input | None = None,
    pulse: Input | None = None,
    propagation: Input | None = None,
) -> Input:
    """The paper's two-photon case (4 fs at 1e13 W/cm², and 1 fs after), with these keys changed."""
    given = tomllib.loads((INPUTS / "paper.toml").read_text("utf-8"))
    given["basis"] |= basis or {}
    given["pulse"][0] |= {"photon_energy": f"{photon_ev:g} eV"} | (pulse or {})
    given["propagation"] |= propagation or {}
    if quick:
        _shrink(given)
    return given


def number(quantity: str) -> float:
    """4.0 for "4 fs"."""
    return float(quantity.split()[0])


def _shrink(given: Input) -> None:
    """To about a second of work. The numbers are then far from converged."""
    basis, pulse = given["basis"], given["pulse"][0]
    basis["r_max"] = min(18, 8 + basis["r_max"] // 45)
    basis["splines"] = min(30, 7 + basis["splines"] // 14)
    basis["l_max"] = basis["l_max"] // 3
    basis["total_l_max"] = min(basis["total_l_max"], 2)
    # Below 0.3 fs, one photon from the pulse's wing would free more pairs than two do.
    in_cycles = pulse["duration"].endswith("cycles")
    shorter = 1 / 3 if in_cycles else 0.3 / number(pulse["duration"]) + 1 / 40
    for key in pulse.keys() & {"duration", "fwhm"}:
        pulse[key] = _times(shorter, pulse[key])
    given["propagation"]["after"] = _times(1 / 20, given["propagation"]["after"])


def _times(factor: float, quantity: str) -> str:
    return f"{factor * number(quantity):.3g} {quantity.split()[1]}"
