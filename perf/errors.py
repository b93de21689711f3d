"""How well the measured errors cover the true ones, on small experiments that are drawn by chance.

    .venv/bin/python perf/errors.py [NUMBER ...] [--fresh]

Each number is the seed of one experiment in drawn.py. It runs with its defaults, and then with some
settings spoilt, one at a time. The runs and the converged yields are kept in perf/results/errors/,
so a sweep that is stopped goes on where it was, and two processes can share it. With --fresh, all
but the converged yields are found again. The whole sweep takes about two hours on one core.
"""

import argparse
import json
import logging
import sys
from pathlib import Path
from typing import Any

import drawn
import numpy as np

import pyhelium

KEPT = Path(__file__).parent / "results" / "errors"
# The factors of the estimates were set with the first group in sight, and the second came after.
GROUPS = {"seen": [*range(18), *range(100, 106)], "drawn afterwards": range(206, 223)}
FLOOR, COVERED, LOOSEST = 5e-4, 0.95, 5.0
SPOILT_SETTINGS = 3


def measure(number: int, true: dict[str, Any]) -> dict[str, Any]:
    """Return the true and the reported error of each yield, for each setting."""
    base = pyhelium.run({}, drawn.draw(number)[1])
    settings = drawn.spoilt(base, np.random.default_rng([number, 1]))
    names = np.roll(list(settings), -SPOILT_SETTINGS * number)[:SPOILT_SETTINGS]
    cases = {}
    for name in ("defaults", *names):
        try:
            run = base if name == "defaults" else pyhelium.run(base.input, settings[name])
        except (pyhelium.InputError, pyhelium.CalculationError):
            continue  # A refusal gives no number, so it misleads no one.
        cases[name] = {
            key: [float(f"{x:.3g}") for x in (value / true[key] - 1, getattr(run.error, key))]
            for key in ("single", "double")
            if (value := getattr(run.probability, key)) is not None
        }
    return cases


def update(number: int, fresh: bool) -> None:
    path, (kind, given) = KEPT / f"{number}.json", drawn.draw(number)
    kept = json.loads(path.read_text()) if path.exists() else {"kind": kind}
    if "converged" not in kept:
        kept["converged"] = drawn.converged(given)
        path.write_text(json.dumps(kept) + "\n")
    if fresh or "cases" not in kept:
        kept["cases"] = measure(number, kept["converged"])
        path.write_text(json.dumps(kept) + "\n")


def holds(group: str) -> bool:
    """A case is covered if each of its yields is."""
    paths = (KEPT / f"{number}.json" for number in GROUPS[group])
    found = {path.stem: json.loads(path.read_text()) for path in paths if path.exists()}
    ratios = {
        f"{number} ({kept['kind']}), {name}": [
            max(FLOOR, reported) / max(FLOOR, abs(true)) for true, reported in errors.values()
        ]
        for number, kept in found.items()
        for name, errors in kept.get("cases", {}).items()
        if errors
    }
    missed = [name for name, own in ratios.items() if not all(2 * x > 1 for x in own)]
    median = np.median(np.concatenate([*ratios.values()] or [[np.inf]]))
    print(
        f"{group}: {len(ratios) - len(missed)} of {len(ratios)} covered; median ratio {median:.2f}"
    )
    for name in missed:
        print(f"    {name}: the true error is {1 / min(ratios[name]):.1f} times the reported one")
    return bool(len(missed) <= (1 - COVERED) * len(ratios) and median <= LOOSEST)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    every = [number for numbers in GROUPS.values() for number in numbers]
    parser.add_argument("numbers", nargs="*", type=int, default=every)
    parser.add_argument("--fresh", action="store_true", help="Make the cases again.")
    arguments = parser.parse_args()
    logging.getLogger("pyhelium").setLevel(logging.ERROR)
    KEPT.mkdir(parents=True, exist_ok=True)
    for number in arguments.numbers:
        update(number, arguments.fresh)
    if [group for group in GROUPS if not holds(group)]:
        sys.exit("the errors do not hold")


if __name__ == "__main__":
    main()
