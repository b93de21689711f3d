"""Small experiments drawn by chance, their spoilt settings, and their converged yields."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

import pyhelium
from pyhelium import units

Keys = dict[str, Any]
ONE = {"basis.ionization": "single"}
OPEN = ONE | {"basis.boundary": "open"}
TRIPLET = {"atom.spin": "triplet"}
_NO_GRID = dict.fromkeys(f"basis.{key}" for key in ("r_max", "splines", "grid", "linear_from"))


def light(rng: Generator, ev: tuple, exponent: tuple, cycles: tuple) -> Keys:
    """Draw a photon energy, the logarithm of an intensity and a length, each from its range."""
    return {
        "pulse.photon_energy": f"{rng.uniform(*ev):.3g} eV",
        "pulse.intensity": f"{10 ** rng.uniform(*exponent):.1e} W/cm2",
        "pulse.duration": f"{rng.uniform(*cycles):.1f} cycles",
    }


def rotating(rng: Generator) -> Keys:
    ellipticity = round(rng.uniform(0.4, 1), 2)
    return {"pulse.polarization": "x", "pulse.direction": "z", "pulse.ellipticity": ellipticity}


def table(rng: Generator, ev: tuple, exponent: tuple, cycles: tuple) -> Keys:
    """Draw the samples of a chirped pulse, which a weak second harmonic accompanies."""
    omega, x = rng.uniform(*ev) / units.EV, np.linspace(0, 1, 300)
    length = rng.uniform(*cycles) * math.tau / omega
    peak = math.sqrt(10 ** rng.uniform(*exponent) / units.W_PER_CM2) / omega
    phase = omega * length * (x - 0.5) + rng.uniform(-4, 4) * (x - 0.5) ** 2
    wave = np.cos(phase) + (ev[0] < 30) * 0.01 * np.cos(2 * phase)
    samples = np.c_[length * x, peak * np.sin(np.pi * x) ** 4 * wave]
    keys = {"envelope": "tabulated", "time_unit": "au", "quantity": "vector-potential"}
    return {"pulse": keys | {"samples": samples}}


KINDS: dict[str, Callable[[Generator], Keys]] = {
    "one electron, one photon": lambda r: ONE | light(r, (30, 55), (10, 14), (8, 16)),
    "pair, one photon": lambda r: light(r, (140, 190), (11, 14), (4, 6)),
    "one electron, two photons": lambda r: ONE | light(r, (14, 22), (12, 14), (7, 12)),
    "one electron, open": lambda r: OPEN | light(r, (28, 50), (12, 15), (10, 20)),
    "pair, in turn": lambda r: light(r, (70, 76), (13, 15), (6, 8)),
    "one electron, excited": lambda r: (
        ONE | {"initial.level": 1} | light(r, (6, 12), (9, 12), (4, 8))
    ),
    "one electron, strong": lambda r: OPEN | light(r, (5, 8), (14, 14.6), (3, 5)),
    "pair, ion": lambda r: {"atom.charge": 3} | light(r, (112, 120), (13, 15), (7, 9)),
    "one electron, ion": lambda r: (
        ONE | {"atom.charge": 3} | light(r, (45, 100), (13, 15), (6, 12))
    ),
    "one electron, rotating": lambda r: ONE | rotating(r) | light(r, (16, 40), (12, 14), (5, 8)),
    "pair, triplet": lambda r: TRIPLET | light(r, (110, 150), (11, 14), (3, 5)),
    "one electron, table": lambda r: ONE | table(r, (15, 28), (12, 14), (8, 14)),
    "one electron, threshold": lambda r: ONE | light(r, (23.5, 26), (11, 13), (10, 16)),
    "pair, hydride": lambda r: {"atom.charge": 1} | light(r, (30, 40), (10, 12), (4, 6)),
    "one electron, 2p, open": lambda r: (
        OPEN | TRIPLET | {"initial.total_l": 1} | light(r, (2.2, 7), (10, 12), (4, 7))
    ),
    "one electron, shake-up": lambda r: ONE | light(r, (80, 120), (12, 14), (6, 12)),
    "pair, table": lambda r: table(r, (140, 190), (11, 13), (5, 7)),
    "pair, rotating": lambda r: (
        rotating(r) | light(r, (150, 190), (10, 12), (3, 4)) | {"basis.total_l_max": 1}
    ),
}


def draw(number: int) -> tuple[str, Keys]:
    """Return the kind and the keys of an experiment. The number is the seed."""
    kind = list(KINDS)[number % len(KINDS)]
    return kind, KINDS[kind](np.random.default_rng(number))


def spoilt(run: pyhelium.Result, rng: Generator) -> dict[str, Keys]:
    """Return a worse value for each setting of a run, as overrides of its input."""
    basis, numerics, points = run.input["basis"], run.numerics, run.state.breakpoints
    last = int(np.searchsorted(points, rng.uniform(0.2, 0.6) * points[-1]))
    settings: dict[str, Keys] = {
        "step": {"propagation.step": f"{rng.uniform(1.4, 2.8) * numerics.step:.3g} au"},
        "l": {"basis.l_max": int(rng.integers(1, 4))},
        "grid": {"basis.splines": round(rng.uniform(0.35, 0.7) * basis["splines"])},
        "box": _NO_GRID | {"basis.breakpoints": points[: last + 1]},
        "tolerance": {
            "propagation.tolerance": min(1e-2, numerics.tolerance * 10 ** rng.uniform(1, 3))
        },
        "L": {"basis.total_l_max": max(1, int(basis["total_l_max"] * rng.uniform(0.4, 0.75)))},
        "wait": {"propagation.after": f"{rng.uniform(0, 0.3) * _wait(run):.3g} au"},
    }
    if "r_inner" in basis:
        settings["l"] = {"basis.l_corner_max": int(rng.integers(1, 3))}
        settings["inner radius"] = {"basis.r_inner": rng.uniform(0.3, 0.55) * basis["r_inner"]}
        settings["inner l"] = {"basis.l_inner_max": basis["l_inner_max"] - 1}
    if "absorber" in run.input:
        start = max(1.2 * basis["r_inner"], rng.uniform(0.4, 0.7) * points[last])
        settings["box"] |= {"absorber.start": start}
    return settings


def converged(given: Keys) -> dict[str, Any]:
    """Return the converged yields, and the factors by which each refinement changed them.

    A run that is converged in everything would take hours. So each setting is refined by itself,
    and the factors, which are near 1, are multiplied. What is left of the tails in l and in time is
    added by their laws, 1/l³ and 1/t^(4/3).
    """
    run = pyhelium.run({}, given)
    basis, points, is_full = run.input["basis"], run.state.breakpoints, run.probability.double
    l_max, total_l_max = basis["l_max"], basis["total_l_max"]

    def yields(keys: Keys) -> np.ndarray:
        found = (pyhelium.run(run.input, keys) if keys else run).probability
        return np.array([found.single, found.double or 1.0])

    few = {"basis.l_max": 3} if is_full else {}  # The radial errors hardly depend on l.
    count, base, given_yields = len(points) - 1, yields(few), yields({})
    finer = np.interp(np.linspace(0, count, round(1.6 * count)), np.arange(count + 1), points)
    wall = (2 if is_full else 4) * points[-1]
    added = np.linspace(points[-1], wall, math.ceil((wall - points[-1]) / np.diff(points)[-1]) + 1)
    later = _NO_GRID | {"basis.breakpoints": np.r_[points, added[1:]]}
    if "absorber" in run.input:
        later["absorber.start"] = run.input["absorber"]["start"] + wall - points[-1]
    later["propagation.after"] = f"{2 * _wait(run) + run.field.end / 2} au"
    shorter = {
        "propagation.step": f"{run.numerics.step / 2} au",
        "propagation.tolerance": max(1e-20, run.numerics.tolerance / 30),
    }
    more, enough = 1 + total_l_max // 3, {"basis.l_max": 4} if is_full else {}
    higher = {"basis.total_l_max": total_l_max + more, "basis.l_max": l_max + more} | enough
    factors = {
        "step": yields(few | shorter) / base,
        "grid": yields(few | _NO_GRID | {"basis.breakpoints": finer}) / base,
        "box and wait": (yields(few | later) / base) ** np.array([1, 1 / (1 - 2 ** (-4 / 3))]),
        "L": yields(higher) / yields(enough),
    }
    top = l_max if is_full else basis["l_corner_max"]
    wider = {"basis.l_max": max(l_max, top + 3), "basis.l_corner_max": None if is_full else top + 3}
    factors["l"] = (yields(wider) / given_yields) ** (1 / (1 - ((top + 1) / (top + 4)) ** 3))
    if not is_full:
        inner = {
            "basis.r_inner": 1.7 * basis["r_inner"],
            "basis.l_inner_max": basis["l_inner_max"] + 1,
        }
        factors["inner"] = yields(inner | {"basis.l_max": l_max + 1}) / given_yields
    single, double = given_yields * math.prod(factors.values())
    changes = {name: (factor - 1).round(6).tolist() for name, factor in factors.items()}
    return {"single": single, "double": double if is_full else None, "changes": changes}


def _wait(run: pyhelium.Result) -> float:
    return float(run.history.time[-1]) - run.field.end
