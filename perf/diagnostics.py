"""How often the warnings miss a setting that spoils a yield, and how often they cry wolf.

    .venv/bin/python perf/diagnostics.py [FAMILY ...] [--fresh]

Each family spoils one setting by degrees, on small cases, and sets each run beside a converged one.
A miss is an error over 1 % with no warning that names the key. A false alarm is such a warning with
an error under 0.3 %. The runs are kept in perf/results/diagnostics.json, so a sweep that is stopped
goes on where it was. All of them take about forty minutes on one core.
"""

import argparse
import json
import logging
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from defaults import CASES, case

import pyhelium
from pyhelium.basis import grids
from pyhelium.cli.output import keeping_warnings

RESULTS = Path(__file__).parent / "results" / "diagnostics.json"
SPOILT, HARMLESS = 0.01, 0.003

Keys = dict[str, Any]
Settings = Iterator[tuple[str, Keys]]  # The first is the converged one.

HYDRIDE, LITHIUM, TRIPLET = {"atom__charge": 1}, {"atom__charge": 3}, {"atom__spin": "triplet"}
ONE_PHOTON = {"basis__total_l_max": 1}
GRID_CASES = {  # in boxes that hold their electrons
    "two-photon": case("45", "1e13", "0.7 fs", basis__r_max=48),
    "longer": case("50", "1e13", "1.1 fs", basis__r_max=72),
    "sequential": case("70", "1e14", "0.3 fs", basis__r_max=38),
    "one-photon": case("120", "1e12", "0.2 fs", basis__r_max=34, **ONE_PHOTON),
    "three-photon": case("33", "1e14", "0.7 fs", basis__r_max=52),
    "strong": case("90", "1e16", "0.2 fs", basis__r_max=32),
    "triplet": case("40", "1e13", "0.5 fs", basis__r_max=52, **TRIPLET),
    "hydride": case("11", "1e11", "2 fs", basis__r_max=104, **HYDRIDE),
    "lithium": case("105", "1e14", "0.3 fs", basis__r_max=28, **LITHIUM),
}
TIME_CASES = {
    name: CASES[name]
    for name in (
        *("two-photon", "threshold", "sequential", "one-photon", "weak", "three-photon"),
        *("strong-hard", "length", "triplet", "hydride", "lithium"),
    )
}
CHOSEN_BOX = {"basis__r_max": None, "basis__splines": None, "basis__l_max": 2}
WAIT_CASES = {  # few, because a run's cost grows as the cube of its wait
    "one-photon": case("160", "1e13", "0.2 fs", **CHOSEN_BOX, **ONE_PHOTON),
    "sequential": case("72", "1e14", "0.7 fs", **CHOSEN_BOX),
    "doubly-excited": case("62", "1e12", "0.7 fs", **CHOSEN_BOX),
}
LEVEL_CASES = {
    "helium": {"basis.r_max": 80},
    "triplet": {"basis.r_max": 80, "atom.spin": "triplet"},
    "lithium": {"basis.r_max": 40, "atom.charge": 3},
    "carbon": {"basis.r_max": 20, "atom.charge": 6},
}


def grid_settings(keys: Keys) -> Settings:
    """Spacings are in units of the one that turns an electron of energy ω through 1.6 radians."""
    omega = float(keys["pulse.photon_energy"].split()[0]) / 27.2
    return _grids(keys, 1.6 / math.sqrt(2 * omega), (0.9, 1.2, 1.5, 1.9, 2.5), (0.6, 1, 1.4))


def level_settings(keys: Keys) -> Settings:
    unit = 2 / keys.get("atom.charge", 2)
    return _grids(keys, unit, (1.5, 2.5, 4, 6, 9), (0.4, 0.7, 1, 1.5, 3))


def _grids(keys: Keys, unit: float, spacings: tuple, even_spacings: tuple) -> Settings:
    def grid(kind: str, order: int, spacing: float) -> tuple[str, Keys]:
        r_max, charge = keys["basis.r_max"], keys.get("atom.charge", 2)
        length = r_max if kind == "linear" else grids.stretched_length(r_max, charge)
        splines = max(3, round(length / (unit * spacing))) + order - 1
        changes = {"basis.grid": kind, "basis.order": order, "basis.splines": splines}
        return f"{kind}, order {order}, {splines} splines", changes

    yield grid("exponential-linear", 6, 0.65)
    yield from (grid("exponential-linear", 5, spacing) for spacing in spacings)
    yield from (grid("exponential-linear", 3, spacing) for spacing in spacings[:3:2])
    yield from (grid("exponential-linear", 7, spacing) for spacing in spacings[2:4])
    yield from (grid("linear", 5, spacing) for spacing in even_spacings)
    yield from (grid("exponential", 5, spacing) for spacing in spacings[:3:2])


def step_settings(keys: Keys) -> Settings:
    chosen = {stages: _numerics(keys | {"propagation.stages": stages}) for stages in (4, 2)}
    yield "0.6 of the step", {"propagation.step": f"{0.6 * chosen[4].step} au"}
    for stages, factors in ((4, (1.2, 1.4, 1.7, 2.2, 3, 5)), (2, (1.8, 3, 6))):
        for factor in factors:
            step = f"{factor * chosen[stages].step} au"
            changes = {"propagation.step": step, "propagation.stages": stages}
            yield f"{factor} times the step of {stages} stages", changes


def tolerance_settings(keys: Keys) -> Settings:
    chosen = _numerics(keys).tolerance
    for factor in (0.03, 1, 5, 20, 100, 1000):
        yield f"{factor} times the tolerance", {"propagation.tolerance": factor * chosen}


def wait_settings(keys: Keys) -> Settings:
    plan = pyhelium.plan({}, keys | {"propagation.after": None})
    chosen = float(plan.input["propagation"]["after"].split()[0])
    centre = float(keys["pulse.duration"].split()[0]) / 2
    yield "twice as long from the centre", {"propagation.after": f"{2 * chosen + centre} fs"}
    yield "the chosen wait", {"propagation.after": None}
    for share in (0.5, 0.25, 0.1, 0):
        yield f"{share} of the wait", {"propagation.after": f"{share * chosen} fs"}


def _numerics(keys: Keys) -> Any:
    return pyhelium.run({}, keys).numerics


def yields(keys: Keys) -> list[float]:
    probability = pyhelium.run({}, keys).probability
    return [probability.single, probability.double]


def lines(keys: Keys) -> list[float]:
    """The lowest levels' binding energies, and the strengths of the lines from the lowest."""
    found = pyhelium.lines({}, keys | {"basis.l_max": 1}, count=2)
    threshold = -(keys.get("atom.charge", 2) ** 2) / 2
    levels = [level for line in found for level in (line.initial, line.final)]
    return [threshold - level.energy for level in levels] + [line.f_length for line in found[:2]]


FAMILIES: dict[str, tuple[str, dict[str, Keys], Callable[[Keys], Settings], Callable]] = {
    "grid": ("basis.splines", GRID_CASES, grid_settings, yields),
    "levels": ("basis.splines", LEVEL_CASES, level_settings, lines),
    "step": ("propagation.step", TIME_CASES, step_settings, yields),
    "tolerance": ("propagation.tolerance", TIME_CASES, tolerance_settings, yields),
    "wait": ("propagation.after", WAIT_CASES, wait_settings, yields),
}


def sweep(family: str, name: str) -> dict[str, tuple[float, bool]]:
    """For each setting, the largest relative error and whether a warning named the key."""
    key, cases, settings, measure = FAMILIES[family]
    rows, converged = {}, None
    for label, changes in settings(cases[name]):
        with keeping_warnings() as warnings:
            try:
                found = measure(cases[name] | changes)
            except (pyhelium.InputError, pyhelium.CalculationError):
                if converged is None:
                    raise
                continue  # A refusal gives no number, so it misleads no one.
        if converged is None:
            converged = found
            continue
        errors = [abs(value / true - 1) for value, true in zip(found, converged, strict=True)]
        error = math.inf if any(map(math.isnan, errors)) else max(errors)
        rows[label] = float(f"{error:.3g}"), any(key in warning for warning in warnings)
    return rows


def report(family: str, cases: dict[str, dict[str, tuple[float, bool]]]) -> None:
    rows = [(f"{name}: {label}", *row) for name in cases for label, row in cases[name].items()]
    spoilt = [(label, error, warned) for label, error, warned in rows if error > SPOILT]
    harmless = [warned for _, error, warned in rows if error < HARMLESS]
    misses = [f"    missed {error:.1%} in {label}" for label, error, warned in spoilt if not warned]
    print(
        f"{family:10}{len(rows):4} runs: missed {len(misses)} of {len(spoilt)} spoilt, "
        f"and warned of {sum(harmless)} of {len(harmless)} harmless",
        *misses,
        sep="\n",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    parser.add_argument("--fresh", action="store_true", help="Do these families' runs again.")
    arguments = parser.parse_args()
    logging.getLogger("pyhelium").addHandler(logging.NullHandler())
    kept = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    for family in arguments.families:
        kept[family] = {} if arguments.fresh else kept.get(family, {})
        for name in FAMILIES[family][1]:
            if name not in kept[family]:
                kept[family][name] = sweep(family, name)
                RESULTS.write_text(json.dumps(kept, indent=1) + "\n")
        report(family, kept[family])


if __name__ == "__main__":
    main()
