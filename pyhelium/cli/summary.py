"""Readable text for the terminal. Our own is plain ASCII, for any batch log."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

from pyhelium import problem, units
from pyhelium.analysis.cross_sections import meaningful
from pyhelium.input.pulses import PulseInput
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.model.tabulated import TabulatedPulse
from pyhelium.native import library

if TYPE_CHECKING:  # a command imports only its own job
    from pyhelium.jobs.converge import ErrorBar
    from pyhelium.jobs.levels import Level, Line
    from pyhelium.jobs.plan import Plan
    from pyhelium.results.result import Result

_CROSS_SECTIONS = {
    "one_photon_single_cm2": ("one-photon single", "cm^2"),
    "one_photon_double_cm2": ("one-photon double", "cm^2"),
    "two_photon_double_cm4s": ("two-photon double", "cm^4 s"),
}
_INSTRUCTION_SETS = {"baseline": "baseline", "avx2": "AVX2", "avx512": "AVX-512"}


def describe_build() -> str:
    from pyhelium.version import __version__

    threads = _counted(library.thread_count(), "thread")
    return (
        f"pyhelium {__version__} ({_INSTRUCTION_SETS[library.INSTRUCTION_SET]}, {threads}"
        f"{'' if library.has_openmp() else ', built without OpenMP'})"
    )


def describe_result(result: Result) -> str:
    spec, numerics, probability = read_input(result.input), result.numerics, result.probability
    lines = [
        _describe_atom(spec),
        *_describe_pulses(spec),
        f"Then {spec.propagation.after} with no field; {spec.propagation.gauge} gauge",
        "",
        _row("Initial energy", f"{result.initial_energy:.9f} hartree"),
        "Probabilities",
        _row("  initial state", f"{probability.initial:.9f}"),
        _row("  any bound level", f"{probability.bound:.9f}"),
        _row("  single ionization", _or_withheld(probability.single)),
        _row("  double ionization", _or_withheld(probability.double)),
        *([_row("  absorbed", f"{probability.absorbed:.4e}")] if probability.absorbed else []),
        _row("  unaccounted for", f"{1 - result.norm - probability.absorbed:.1e}"),
    ]
    pulse = result._field.simple
    names = meaningful(problem.make_atom(spec), pulse, result.initial_energy) if pulse else []
    names = [name for name in names if getattr(result.cross_section, name) is not None]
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
    from pyhelium.jobs.levels import with_basis

    spec = with_basis(read_input(given), levels[0].total_l, levels[0].total_l, len(levels))
    lines = [_describe_atom(spec), "", f"L = {levels[0].total_l:<7} hartree{'eV':>14}"]
    for index, level in enumerate(levels):
        note = "" if level.bound else "   above the ionization threshold"
        lines.append(f"{index:3} {level.energy:15.9f} {level.energy * units.EV:13.6f}{note}")
    return "\n".join(lines)


def describe_lines(given: Mapping[str, Any], lines: Sequence[Line]) -> str:
    from pyhelium.jobs.levels import with_basis

    ends = f"from L = {lines[0].initial.total_l}", f"to L = {lines[0].final.total_l}"
    head = f"{ends[0]:>14}{ends[1]:>14}{'eV':>12}{'f, length':>13}{'f, velocity':>13}"
    rows = [
        f"{line.initial.energy:14.8f}{line.final.energy:14.8f}"
        f"{(line.final.energy - line.initial.energy) * units.EV:12.5f}"
        f"{line.f_length:13.6f}{line.f_velocity:13.6f}"
        for line in lines
    ]
    ls = lines[0].initial.total_l, lines[0].final.total_l
    spec = with_basis(read_input(given), *ls, math.isqrt(len(lines)))
    return "\n".join([_describe_atom(spec), "", head, *rows])


def describe_plan(plan: Plan) -> str:
    spec = read_input(plan.input)
    lines = [
        _describe_atom(spec),
        *_describe_pulses(spec),
        "",
        _row("Unknowns", f"{plan.unknowns:,}"),
        _row("Steps", f"{plan.steps:,}"),
        _row("Memory for each rank", f"{plan.memory_per_rank_bytes / 1e9:,.2f} GB"),
        _row("Time", f"about {timedelta(seconds=math.ceil(plan.seconds))}")
        + f" on {_counted(plan.ranks, 'rank')} here",
        _row(
            "Electrons", f"{plan.electron_energy * units.EV:.3g} eV, {plan.distance:.0f} bohr far"
        ),
        _row("The grid holds", f"up to {plan.grid_energy * units.EV:.3g} eV"),
    ]
    return "\n".join(lines + [f"Warning: {warning}" for warning in plan.warnings])


def describe_error_bars(bars: Mapping[str, ErrorBar]) -> str:
    def line(label: str, cell: Callable[[ErrorBar], str]) -> str:
        return _row(label, "".join(f"{cell(bar):>14}" for bar in bars.values()))

    def change(name: str, bar: ErrorBar) -> str:
        return f"{bar.changes[name] / bar.value:+.3%}" if bar.value else "-"

    return "\n".join(
        [
            _row("", "".join(f"{name:>14}" for name in bars)),
            line("Probability", lambda bar: f"{bar.value:.4e}"),
            line("Error bar", lambda bar: f"{bar.error:.1e}"),
            line("Limited by", lambda bar: bar.limited_by),
            "Change on refining",
            *(line(f"  {name}", partial(change, name)) for name in bars["single"].changes),
        ]
    )


def _describe_pulses(spec: Input) -> Iterator[str]:
    for given, pulse in zip(spec.pulse, problem.make_field(spec).pulses, strict=True):
        yield _describe_pulse(given)
        if isinstance(pulse, TabulatedPulse):
            yield _describe_table(pulse, len(given.samples or ()))


def _describe_table(pulse: TabulatedPulse, rows: int) -> str:
    from pyhelium.model.table_peak import TableEnvelope  # only a table needs its part of SciPy

    envelope, fs = TableEnvelope(pulse), units.FEMTOSECOND
    return (
        f"  {rows:,} rows: peak intensity {envelope.peak_intensity * units.W_PER_CM2:.2e} W/cm2, "
        f"photon energy {envelope.photon_energy * units.EV:.3g} eV, "
        f"length {(pulse.edges[-1] - pulse.edges[0]) * fs:.3g} fs, "
        f"peak at {envelope.peak() * fs:.3g} fs"
    )


def _describe_pulse(pulse: PulseInput) -> str:
    keys = pulse.model_dump(exclude_none=True, exclude={"samples"})
    bare = ("envelope", "photon_energy", "wavelength", "intensity", "duration")
    text = ", ".join(value if key in bare else f"{key} {value}" for key, value in keys.items())
    return f"Pulse: {text.replace('Å', 'Angstrom') if pulse.samples else text}"


def _or_withheld(probability: float | None) -> str:
    return "withheld" if probability is None else f"{probability:.4e}"


def _describe_atom(spec: Input) -> str:
    points, order = problem.make_breakpoints(spec.basis, spec.atom.charge), spec.basis.order
    return (
        f"Atom: Z = {spec.atom.charge:g}, {spec.atom.spin}\n"
        f"Basis: {len(points) + order - 2} splines of order {order} in {points[-1]:g} bohr, "
        f"l_max {spec.basis.l_max}" + (f", L up to {spec.basis.total_l_max}" if spec.pulse else "")
    )


def _row(label: str, value: str) -> str:
    return f"{label:24}{value}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
