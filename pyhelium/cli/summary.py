"""Readable text for the terminal. Our own is plain ASCII, for any batch log."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

from pyhelium import units
from pyhelium.input.reader import read_input
from pyhelium.native import library
from pyhelium.problem import Problem
from pyhelium.resolve.resolution import resolve
from pyhelium.resolve.target import make_atom
from pyhelium.results.summary import counted, describe_atom, describe_pulses, describe_wait, row

if TYPE_CHECKING:  # At run time, a command imports only its own job.
    from pyhelium.jobs.converge import ErrorBar
    from pyhelium.jobs.levels import Level, Line
    from pyhelium.jobs.plan import Plan
    from pyhelium.stationary.answers import (
        PartialCrossSection,
        Photoionization,
        Rate,
        Resonance,
        Response,
    )

_INSTRUCTION_SETS = {"baseline": "baseline", "avx2": "AVX2", "avx512": "AVX-512"}


def describe_build() -> str:
    from pyhelium.engines.gpu.card import find_card
    from pyhelium.version import __version__

    threads, card = counted(library.thread_count(), "thread"), find_card()
    return (
        f"pyhelium {__version__} ({_INSTRUCTION_SETS[library.INSTRUCTION_SET]}, {threads}"
        f"{'' if library.has_openmp() else ', built without OpenMP'}{f', {card}' if card else ''})"
    )


def describe_levels(given: Mapping[str, Any], levels: Sequence[Level]) -> str:
    first, is_limit = levels[0], levels[0].error is not None
    problem = _problem_of(given, first, 0, len(levels), is_limit)
    multiplet = f"{first.total_l}" + f" {first.parity}" * problem.initial.symmetry.lowest_l
    title = first.name.rpartition(" ")[2] or f"L = {multiplet}"
    lines = [_describe_atom(problem), "", f"{title:<11} hartree{'eV':>14}"]
    for index, level in enumerate(levels):
        note = f"   +- {level.error:.0e} hartree" if is_limit else ""
        note += f"   {level.name}" if level.name else ""
        note += "" if level.bound else "   above the ionization threshold"
        lines.append(f"{index:3} {level.energy:15.9f} {level.energy * units.EV:13.6f}{note}")
    return "\n".join(lines)


def describe_lines(given: Mapping[str, Any], lines: Sequence[Line], count: int) -> str:
    first = lines[0]
    ends = f"from L = {first.initial.total_l}", f"to L = {first.final.total_l}"
    ends = ("from", "to") if first.initial.name else ends
    head = f"{ends[0]:>14}{ends[1]:>14}{'eV':>12}{'f, length':>13}{'f, velocity':>13}"
    rows = [
        f"{line.initial.energy:14.8f}{line.final.energy:14.8f}"
        f"{(line.final.energy - line.initial.energy) * units.EV:12.5f}"
        f"{line.f_length:13.6f}{line.f_velocity:13.6f}"
        + f"   {line.initial.name} to {line.final.name}"
        * bool(line.final.name)
        for line in lines
    ]
    return "\n".join([_describe_atom(_problem_of(given, first.initial, 1, count)), "", head, *rows])


def _problem_of(
    given: Mapping[str, Any], level: Level, more_l: int, count: int, is_limit: bool = False
) -> Problem:
    """Choose the basis again, as the job did that found a level."""
    from pyhelium.jobs.levels import checked_symmetry, field_free_problem

    spec, symbol = read_input(given), level.name.rpartition(" ")[2]
    numbers = (0, count, None, symbol) if symbol else (level.total_l, count, level.parity, None)
    symmetry = checked_symmetry(make_atom(spec), *numbers)
    return field_free_problem(spec, symmetry, symmetry.total_l + more_l, count, is_limit)


def describe_resonances(found: Sequence[Resonance]) -> str:
    head = f"{'energy, hartree':>24}{'eV':>13}{'width, hartree':>24}{'lifetime, fs':>15}"
    rows = [
        f"{x.energy:15.8f} +- {x.energy_error:.0e}{x.energy * units.EV:13.5f}"
        + (
            f"{x.width:15.4e} +- {x.width_error:.0e}{units.FEMTOSECOND / x.width:15.4g}"
            if x.width > x.width_error
            else f"{f'below {x.width + x.width_error:.0e}' if x.width_error else 'bound':>24}"
        )
        for x in found
    ]
    return "\n".join([found[0].name or f"L = {found[0].total_l}, {found[0].parity}", head, *rows])


def describe_response(found: Response) -> str:
    head = f"{'photon, eV':>12}{'Re alpha, au':>15}{'Im alpha, au':>15}{'cross section, Mb':>19}"
    points = zip(found.photon_energy, found.polarizability, found.cross_section_cm2, strict=True)
    rows = [
        f"{omega * units.EV:12.5f}{alpha.real:15.6g}{alpha.imag:15.6g}{sigma / 1e-18:19.6g}"
        for omega, alpha, sigma in points
    ]
    profiles = [
        f"Resonance of L = {x.total_l} at {x.photon_energy * units.EV:.4f} eV: width "
        f"{x.width * units.EV * 1e3:.4g} meV, Fano's q {x.q:.3g}"
        for x in found.fano
    ]
    return "\n".join(
        [f"From the level at {found.initial_energy:.7f} hartree", head, *rows, *profiles]
    )


def describe_photoionization(found: Photoionization) -> str:
    def cell(value: float, error: float, scale: float = 1.0) -> str:
        return " " * 22 if math.isnan(value) else f"{value * scale:13.6g} +- {error * scale:.0e}"

    titles = "cross section, Mb", "beta", "Wigner delay, as"
    width = 14 if found.averaged else 8
    lines = [f"From the level at {found.initial_energy:.7f} hartree"]
    for own in filter(None, [found, found.averaged]):
        lines += ["", "The mean over the molecule's orientations"] * (own is not found)
        lines.append(f"{'photon, eV':>12}{'ion':>{width}}" + "".join(f"{x:>22}" for x in titles))
        for i, omega in enumerate(own.photon_energy):
            rows = {"total": cell(own.cross_section_cm2[i], own.cross_section_error_cm2[i], 1e18)}
            for name, part in _parts(own).items():
                if part.cross_section_cm2[i] > 0:
                    delay = part.wigner_delay[i], part.wigner_delay_error[i]
                    rows[name] = (
                        cell(part.cross_section_cm2[i], part.cross_section_error_cm2[i], 1e18)
                        + cell(part.beta[i], part.beta_error[i])
                        + cell(*delay, 1e3 * units.FEMTOSECOND)
                    )
            if own.double_cm2[i] > 0:
                rows["double"] = cell(own.double_cm2[i], own.double_error_cm2[i], 1e18)
            lines += [f"{omega * units.EV:12.5f}{k:>{width}}{x}".rstrip() for k, x in rows.items()]
    return "\n".join(lines)


def _parts(found: Photoionization) -> dict[str, PartialCrossSection]:
    """A molecule's first two shells are split into their states."""
    states = {name: own for name, own in found.states.items() if re.match(r"[12]\D", name)}
    return states | {f"n = {n}": own for n, own in found.shells.items() if n > 2 or not states}


def describe_rates(found: Sequence[Rate]) -> str:
    head = (
        f"{'field, au':>12}{'photon, eV':>12}{'energy, hartree':>17}{'shift':>22}{'rate, au':>21}"
    )
    rows = [
        f"{x.field:12.5g}{x.photon_energy * units.EV:12.5g}{x.energy:17.7f}"
        f"{x.shift:13.5e} +- {x.shift_error:.0e}"
        + (
            f"{x.rate:12.4e} +- {x.rate_error:.0e}"
            if x.rate is not None
            else f"  not resolved: below {x.rate_below:.1e}"
        )
        for x in found
    ]
    return "\n".join([head, *rows])


def describe_plan(plan: Plan) -> str:
    problem = resolve(read_input(plan.input))
    lines = [
        _describe_atom(problem),
        *describe_pulses(problem.field, problem.input),
        describe_wait(problem.input),
        "",
        row("Unknowns", f"{plan.unknowns:,}"),
        row("Steps", f"{plan.steps:,}"),
        row("Memory for each rank", f"{plan.memory_per_rank_bytes / 1e9:,.2f} GB"),
        *(
            [row("Memory on the card", f"{plan.card_bytes / 1e9:,.2f} GB")]
            if plan.card_bytes
            else []
        ),
        row("Time", f"about {timedelta(seconds=math.ceil(plan.seconds))}")
        + f" on {counted(plan.ranks, 'rank')} here",
        row("Fastest electrons", f"{plan.electron_energy * units.EV:.3g} eV")
        + f", which travel {plan.distance:.0f} bohr",
        row("The grid is accurate", f"up to {plan.grid_energy * units.EV:.3g} eV"),
    ]
    if plan.points > 1:
        lines += [
            "",
            f"That is the dearest of {plan.points:,} points.",
            row(
                "All, one after another",
                f"about {timedelta(seconds=math.ceil(plan.total_seconds))}",
            ),
            row("Their states on disk", f"{plan.disk_bytes / 1e9:,.2f} GB"),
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
    for name, fit in fits.items():
        if name == "streaking":
            delay, error = fit["delay"] * attoseconds, fit["error"] * attoseconds
            yield row("Streaking delay", f"{delay:.2f} +- {error:.2f} as")
        else:
            yield row("Sideband phase", f"{fit['phase']:.4f} +- {fit['error']:.4f} rad")
            yield row("Atomic delay", f"{fit['delay'] * attoseconds:.2f} as")
        if "wigner" in fit:
            yield row("  Wigner part", f"{fit['wigner'] * attoseconds:.2f} as")
            yield row("  the rest", f"{fit['rest'] * attoseconds:.2f} as")
