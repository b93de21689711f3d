"""Measure the surface flux, and how well a streaking delay is converged.

    python perf/flux.py radius      the flux at several radii, against the wall's projection
    python perf/flux.py length      the time of `rabi` with a pulse of 3 fs, and of 30 fs
    python perf/flux.py delay       the delay of He+(1s), with the step, l and the wait refined
    python perf/flux.py shells      every delay at 93.9 eV, with a finer grid and with more shells
    python perf/flux.py band        the delay of the shake-up band at 108.2 eV, up to n = 3 and 4

The runs are kept in build/flux/, and resume from there.
"""

import logging
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import trapezoid

import pyhelium
from pyhelium import units

ROOT = Path(__file__).parent.parent
KEPT, INPUTS = ROOT / "build" / "flux", ROOT / "drivers" / "inputs"
ANGLES = np.linspace(0, np.pi, 37)
# This basis holds only the ion's ground state, which makes the refinements four times cheaper.
DIRECT_ONLY = {"basis.r_inner": 7, "basis.l_inner_max": 1}


def kept(name: str, source: Path | dict[str, Any], keys: dict[str, Any]) -> pyhelium.Result:
    return pyhelium.run(source, keys, output=KEPT / f"{name}.h5", resume=True)


def line_delay(result: pyhelium.Result, n: int | None = 1, window_ev: Any = (50, 100)) -> float:
    """Return the delay in attoseconds from one run, in which A is steep at the XUV pulse."""
    energy = np.linspace(*window_ev, 501) / units.EV
    density = result.observables.photoelectrons(energy, n=n).angular([0, np.pi]).T
    along, against = density @ np.sqrt(2 * energy) / density.sum(axis=1)
    hard, soft = result.field.pulses
    t = np.linspace(*hard.edges, 2001)
    weights = hard.electric_field(t)[:, 2] ** 2 / np.sum(hard.electric_field(t) ** 2)
    excess = (along - against) / 2 + weights @ soft.vector_potential(t)[:, 2]
    return float(1e3 * units.FEMTOSECOND * excess / (weights @ soft.electric_field(t)[:, 2]))


def radius() -> None:
    wall = kept("wall", INPUTS / "streaking.toml", {"pulse.0.delay": "1.40 fs"})
    grid, energy = wall.state.breakpoints, np.linspace(5, 110, 526) / units.EV
    for start in (40, 80):
        keys: dict[str, Any] = dict.fromkeys(
            f"basis.{k}" for k in ("r_max", "splines", "linear_from")
        )
        keys |= {"basis.boundary": "open", "basis.breakpoints": grid[grid < start + 40.5]}
        opened = kept(f"open {start}", wall.input, keys)
        errors = []
        for n in (1, 2):
            a, b = (
                r.observables.photoelectrons(energy, n=n).angular(ANGLES) for r in (opened, wall)
            )
            errors.append(f"n = {n}: {np.abs(a - b).max() / b.max():.2%}")
        spectrum, found = opened.observables.photoelectrons(), opened.probability
        print(
            f"{start} bohr, {found.absorbed / found.single:.0%} absorbed; {', '.join(errors)}; "
            f"integral / single {trapezoid(spectrum.density, spectrum.energy) / found.single:.4f}; "
            f"delay {line_delay(opened) - line_delay(wall):+.2f} as",
            flush=True,
        )


def length() -> None:
    keys, seconds = {"basis.boundary": "open", "basis.r_max": 141.5}, []
    for duration in ("3 fs", "30 fs"):
        start = time.process_time()
        result = pyhelium.run(INPUTS / "rabi.toml", keys | {"pulse.duration": duration})
        result.observables.photoelectrons()
        seconds.append(time.process_time() - start)
        print(f"{duration}: {result.numerics.steps} steps, {seconds[-1]:.0f} s of the processor")
    print(f"ratio {seconds[1] / seconds[0]:.1f}")


def delay() -> None:
    """At this delay A crosses zero, so the size of the streaking does not enter."""
    source, keys = INPUTS / "streaking.toml", {"pulse.0.delay": "1.67 fs"}
    base = kept("base", source, keys | DIRECT_ONLY)
    basis, numerics, first = base.input["basis"], base.numerics, line_delay(base)
    print(f"with {DIRECT_ONLY}: {first:.3f} as", flush=True)
    refinements = {
        "step": {"propagation.step": f"{numerics.step / 1.5:.3f} au"}
        | {"propagation.tolerance": float(f"{numerics.tolerance / 10:.1e}")},
        "l and L": {"basis.total_l_max": basis["total_l_max"] + 2, "basis.l_corner_max": 7}
        | {"basis.l_max": basis["l_max"] + 2},
        "wait": {"propagation.after": "0.7 fs", "basis.r_max": None, "basis.splines": None},
    }
    for name, changed in refinements.items():
        print(f"{name}: {line_delay(kept(name, base.input, changed)) - first:+.3f} as", flush=True)


def shells() -> None:
    source = INPUTS / "streaking.toml"
    keys = {"pulse.0.delay": "1.68 fs", "pulse.0.photon_energy": "93.9 eV"}
    splines = kept("as chosen", source, keys).input["basis"]["splines"]
    refinements = {
        "as chosen": {},
        "a finer grid": {"basis.splines": round(1.3 * splines)},
        "up to n = 3": {"basis.r_inner": 38, "basis.l_inner_max": 3},
    }
    for name, changed in refinements.items():
        result = kept(name, source, keys | changed)
        direct, slow = line_delay(result), (2, 49)
        found = {n or "all": line_delay(result, n, slow) - direct for n in (2, 3, None)}
        listed = ", ".join(f"{n}: {value:+.1f}" for n, value in found.items())
        print(f"{name}: direct {direct:.2f} as; less that, {listed}", flush=True)


def band() -> None:
    keys = {"pulse.0.delay": "1.68 fs", "pulse.0.photon_energy": "108.2 eV", "basis.l_inner_max": 3}
    for shell, radius in (3, 38), (4, 64):
        result = kept(f"band {shell}", INPUTS / "streaking.toml", keys | {"basis.r_inner": radius})
        difference = line_delay(result, None, (2, 63)) - line_delay(result, 1, (63, 118))
        print(f"up to n = {shell}: the band less the direct line {difference:+.1f} as", flush=True)


if __name__ == "__main__":
    MODES = {"radius": radius, "length": length, "delay": delay, "shells": shells, "band": band}
    if len(sys.argv) != 2 or sys.argv[1] not in MODES:
        sys.exit(__doc__)
    logging.getLogger("pyhelium").setLevel(logging.ERROR)
    KEPT.mkdir(parents=True, exist_ok=True)
    MODES[sys.argv[1]]()
