"""Add up the points of an ensemble."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyhelium import calibration
from pyhelium.accuracy.errors import YIELDS
from pyhelium.analysis import ensembles
from pyhelium.analysis.electrons.energies import ROUNDING
from pyhelium.analysis.ensembles import Ensemble, Rule
from pyhelium.analysis.kept import Kept, common_axis, weighted_sums
from pyhelium.analysis.kept_observables import Tables
from pyhelium.analysis.yields import Probability
from pyhelium.arrays import Reals
from pyhelium.results import average_file, reading

# The shots are taken in so many batches for the error of a yield, and for that of a spectrum.
_BATCHES_OF_YIELDS, _BATCHES_OF_SPECTRA = 200, 12
# A rule of fewer nodes than this cannot show its own error.
_FEWEST_NODES = 4


def ensemble_of(over: Mapping[str, int], batches: int = _BATCHES_OF_YIELDS) -> Ensemble:
    def rule(name: str, count: int) -> Rule:
        if name == "shots":
            return ensembles.shots(count, batches)
        others = {"focus": ensembles.focus, "orientation": ensembles.orientations}
        return others.get(name, ensembles.phases)(count)

    return Ensemble([rule(*pair) for pair in over.items()])


def mean_answers(paths: Sequence[Path], over: Mapping[str, int]) -> dict[str, Any]:
    """A probability that any point withholds has no mean."""
    points, ensemble = list(map(reading.read_answers, paths)), ensemble_of(over)
    matrix = ensemble.matrix()
    values = {
        name: np.array([own["probability"][name] for own in points])
        for name in (each.name for each in fields(Probability))
        if all(name in own["probability"] for own in points)
    }
    probability = Probability(**{name: float(matrix[0] @ own) for name, own in values.items()})
    keys = sorted({key for own in points for key in own["error"].get("parts", {})})
    error: dict[str, Any] = dict.fromkeys(YIELDS)
    error["parts"] = {key: dict.fromkeys(YIELDS) for key in [*keys, "count"]}
    doubts, shares = dict[str, str](), matrix[0]
    for name in (own for own in YIELDS if own in values):
        sums = matrix @ values[name]
        mean = max(abs(sums[0]), ROUNDING)
        for key in keys:
            parts = [own["error"].get("parts", {}).get(key, {}).get(name, 0) for own in points]
            error["parts"][key][name] = float(matrix[0] @ (abs(values[name]) * parts) / mean)
        sampling = [float(np.linalg.norm(own) / mean) for own in ensemble.deviations(sums)]
        error["parts"]["count"][name] = math.hypot(*sampling)
        error[name] = sum(part[name] for part in error["parts"].values())
        doubts |= _about_the_sampling(name, over, sampling) if mean > ROUNDING else {}
        shares = matrix[0] * abs(values[name]) if name == "single" else shares
    # An average has no cross sections.
    texts = [[text for text in own["warnings"] if "cross section" not in text] for own in points]
    return {
        "initial_energy": points[0]["initial_energy"],
        "probability": asdict(probability),
        "error": error,
        "over": dict(over),
        "seconds": sum(own["seconds"] for own in points),
        "warnings": [*doubts.values(), *_one_for_each_cause(texts, shares)],
    }


def mean_tables(paths: Sequence[Path], over: Mapping[str, int], names: Iterable[str]) -> Tables:
    """An observable that any point lacks has the reason in its place."""
    ensemble, tables = ensemble_of(over, _BATCHES_OF_SPECTRA), dict[str, Kept | str]()
    matrix = ensemble.matrix()
    for name in sorted(average_file.read_names(paths[0])):
        if not name.startswith(tuple(names)):
            continue
        axes, warnings = [], []
        for member in _members(paths, name):
            if isinstance(member, str):
                tables[name] = member
                break
            axes.append(member.axis)
            warnings.append(member.warnings)
        else:
            members = (own for own in _members(paths, name) if isinstance(own, Kept))
            if "orientation" in over:
                members = (own.about_z() for own in members)
            sums = weighted_sums(members, common_axis(name, axes), matrix)
            stack = np.concatenate([sums.stack[:1], *ensemble.deviations(sums.stack)])
            doubts = tuple(_one_for_each_cause(warnings, matrix[0]))
            tables[name] = replace(sums, stack=stack, warnings=doubts)
    return tables


def _members(paths: Sequence[Path], name: str) -> Iterator[Kept | str]:
    return (average_file.read(path, [name]).tables[name] for path in paths)


def _about_the_sampling(name: str, over: Mapping[str, int], errors: list[float]) -> dict[str, str]:
    """The scatter of the shots is no fault, and the error has it."""
    found = {}
    for (kind, count), error in zip(over.items(), errors, strict=True):
        if count < _FEWEST_NODES:
            found[kind] = (
                f"{count} samples of the {kind} are too few to show the error of their mean; "
                f"raise count to {_FEWEST_NODES} or more"
            )
        elif kind != "shots" and not error <= calibration.WARN_ERROR:
            found[kind] = (
                f"{name} ionization may be off by {error:.1%}, as it changes too fast over the "
                f"{kind} for {count} samples; raise count to {count + max(4, count // 2)}"
            )
    return found


def _one_for_each_cause(warnings: Sequence[Sequence[str]], shares: Reals) -> list[str]:
    """Warnings that differ only in their numbers are given by the point that counts most."""
    found: dict[str, str] = {}
    for place in np.argsort(-shares, kind="stable"):
        for text in warnings[place]:
            cause = text.partition(", as ")[2] or text
            found.setdefault("".join(filter(str.isalpha, cause)), text)
    return list(found.values())
