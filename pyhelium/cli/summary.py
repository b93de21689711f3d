"""Readable text for the terminal. Our own is plain ASCII, for any batch log."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

from pyhelium import units
from pyhelium.input.reader import read_input
from pyhelium.native import library
from pyhelium.problem import Problem
from pyhelium.resolve.resolution import resolve
from pyhelium.results.summary import counted, describe_atom, describe_pulses, row

if TYPE_CHECKING:  # At run time, a command imports only its own job.
    from pyhelium.jobs.converge import ErrorBar
    from pyhelium.jobs.levels import Level, Line
    from pyhelium.jobs.plan import Plan

_INSTRUCTION_SETS = {"baseline": "baseline", "avx2": "AVX2", "avx512": "AVX-512"}


def describe_build() -> str:
    from pyhelium.version import __version__

    threads = counted(library.thread_count(), "thread")
    return (
        f"pyhelium {__version__} ({_INSTRUCTION_SETS[library.INSTRUCTION_SET]}, {threads}"
        f"{'' if library.has_openmp() else ', built without OpenMP'})"
    )


def describe_levels(given: Mapping[str, Any], levels: Sequence[Level]) -> str:
    from pyhelium.jobs.levels import field_free_problem

    problem = field_free_problem(
        read_input(given), levels[0].total_l, levels[0].total_l, len(levels), levels[0].parity
    )
    term = f"{levels[0].total_l}" + f" {levels[0].parity}" * problem.initial.symmetry.lowest_l
    lines = [_describe_atom(problem), "", f"L = {term:<7} hartree{'eV':>14}"]
    for index, level in enumerate(levels):
        note = "" if level.bound else "   above the ionization threshold"
        lines.append(f"{index:3} {level.energy:15.9f} {level.energy * units.EV:13.6f}{note}")
    return "\n".join(lines)


def describe_lines(given: Mapping[str, Any], lines: Sequence[Line]) -> str:
    from pyhelium.jobs.levels import field_free_problem

    ends = f"from L = {lines[0].initial.total_l}", f"to L = {lines[0].final.total_l}"
    head = f"{ends[0]:>14}{ends[1]:>14}{'eV':>12}{'f, length':>13}{'f, velocity':>13}"
    rows = [
        f"{line.initial.energy:14.8f}{line.final.energy:14.8f}"
        f"{(line.final.energy - line.initial.energy) * units.EV:12.5f}"
        f"{line.f_length:13.6f}{line.f_velocity:13.6f}"
        for line in lines
    ]
    ls = lines[0].initial.total_l, lines[0].final.total_l
    problem = field_free_problem(read_input(given), *ls, math.isqrt(len(lines)))
    return "\n".join([_describe_atom(problem), "", head, *rows])


def describe_plan(plan: Plan) -> str:
    problem = resolve(read_input(plan.input))
    lines = [
        _describe_atom(problem),
        *describe_pulses(problem.field, problem.input),
        "",
        row("Unknowns", f"{plan.unknowns:,}"),
        row("Steps", f"{plan.steps:,}"),
        row("Memory for each rank", f"{plan.memory_per_rank_bytes / 1e9:,.2f} GB"),
        row("Time", f"about {timedelta(seconds=math.ceil(plan.seconds))}")
        + f" on {counted(plan.ranks, 'rank')} here",
        row("Electrons", f"{plan.electron_energy * units.EV:.3g} eV, {plan.distance:.0f} bohr far"),
        row("The grid holds", f"up to {plan.grid_energy * units.EV:.3g} eV"),
    ]
    if plan.single is not None:
        from pyhelium.jobs.cost import Cost, describe_single

        lines += ["", f"Or, {describe_single(Cost(**plan.single))}."]
    return "\n".join(lines + [f"Warning: {warning}" for warning in plan.warnings])


def describe_error_bars(bars: Mapping[str, ErrorBar]) -> str:
    def line(label: str, cell: Callable[[ErrorBar], str]) -> str:
        return row(label, "".join(f"{cell(bar):>14}" for bar in bars.values()))

    def change(name: str, bar: ErrorBar) -> str:
        return f"{bar.changes[name] / bar.value:+.3%}" if bar.value else "-"

    return "\n".join(
        [
            row("", "".join(f"{name:>14}" for name in bars)),
            line("Value" if "spectrum" in bars else "Probability", lambda bar: f"{bar.value:.4e}"),
            line("Error bar", lambda bar: f"{bar.error:.1e}"),
            line("Limited by", lambda bar: bar.limited_by),
            "Change on refining",
            *(line(f"  {name}", partial(change, name)) for name in bars["single"].changes),
        ]
    )


def _describe_atom(problem: Problem) -> str:
    return describe_atom(problem.atom, problem.basis.breakpoints, problem.input)


def describe_fits(fits: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    attoseconds = 1e3 * units.FEMTOSECOND
    if fit := fits.get("streaking"):
        delay, error = fit["delay"] * attoseconds, fit["error"] * attoseconds
        yield row("Streaking delay", f"{delay:.2f} +- {error:.2f} as")
    if fit := fits.get("sideband"):
        yield row("Sideband phase", f"{fit['phase']:.4f} +- {fit['error']:.4f} rad")
        yield row("Atomic delay", f"{fit['delay'] * attoseconds:.2f} as")
