"""Readable text for the terminal. It is plain ASCII, so that any batch log can hold it."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyhelium import problem, units
from pyhelium.analysis.cross_sections import meaningful
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.job import Level
from pyhelium.native import library
from pyhelium.results.result import Result
from pyhelium.version import __version__

_CROSS_SECTIONS = {
    "one_photon_single_cm2": ("one-photon single", "cm^2"),
    "one_photon_double_cm2": ("one-photon double", "cm^2"),
    "two_photon_double_cm4s": ("two-photon double", "cm^4 s"),
}
_INSTRUCTION_SETS = {"baseline": "baseline", "avx2": "AVX2", "avx512": "AVX-512"}


def describe_build() -> str:
    threads = _counted(library.thread_count(), "thread")
    return (
        f"pyhelium {__version__} ({_INSTRUCTION_SETS[library.INSTRUCTION_SET]}, {threads}"
        f"{'' if library.has_openmp() else ', built without OpenMP'})"
    )


def describe_result(result: Result) -> str:
    spec, numerics, probability = read_input(result.input), result.numerics, result.probability
    pulse = spec.pulse[0]
    lines = [
        _describe_atom(spec),
        f"Pulse: {pulse.photon_energy}, {pulse.intensity}, {pulse.envelope}, {pulse.duration}; "
        f"then {spec.propagation.after}; {spec.propagation.gauge} gauge",
        "",
        _row("Initial energy", f"{result.initial_energy:.9f} hartree"),
        "Probabilities",
        _row("  initial state", f"{probability.initial:.9f}"),
        _row("  other bound levels", f"{max(0, probability.bound - probability.initial):.4e}"),
        _row("  single ionization", f"{probability.single:.4e}"),
        _row("  double ionization", f"{probability.double:.4e}"),
        _row("  norm - 1", f"{result.norm - 1:.1e}"),
    ]
    names = meaningful(problem.make_atom(spec), problem.make_pulse(spec), result.initial_energy)
    if names:
        lines.append("Cross sections")
    for name in names:
        label, unit = _CROSS_SECTIONS[name]
        lines.append(_row(f"  {label}", f"{getattr(result.cross_section, name):.4e} {unit}"))
    lines += [
        "",
        f"{numerics.unknowns:,} unknowns, {numerics.steps:,} steps, "
        f"{result.operator_applications:,} products with H, {result.seconds:.1f} s on "
        f"{_counted(numerics.ranks, 'rank')} x {_counted(numerics.threads, 'thread')}",
    ]
    return "\n".join(lines)


def describe_levels(given: Mapping[str, Any], levels: Sequence[Level]) -> str:
    lines = [_describe_atom(read_input(given)), "", f"L = {levels[0].total_l:<7} hartree{'eV':>14}"]
    for index, level in enumerate(levels):
        note = "" if level.bound else "   above the ionization threshold"
        lines.append(f"{index:3} {level.energy:15.9f} {level.energy * units.EV:13.6f}{note}")
    return "\n".join(lines)


def _describe_atom(spec: Input) -> str:
    points, order = problem.make_breakpoints(spec.basis, spec.atom.charge), spec.basis.order
    return (
        f"Atom: Z = {spec.atom.charge:g}, {spec.atom.spin}\n"
        f"Basis: {len(points) + order - 2} splines of order {order} in {points[-1]:g} bohr, "
        f"l_max {spec.basis.l_max}"
    )


def _row(label: str, value: str) -> str:
    return f"{label:24}{value}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
