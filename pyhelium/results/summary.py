"""A result as readable text. Our own is plain ASCII, so that it suits any batch log."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pyhelium import units
from pyhelium.accuracy.errors import Errors, parts_of
from pyhelium.analysis.cross_sections import meaningful
from pyhelium.analysis.yields import Probability
from pyhelium.arrays import Reals
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.model.pulse import Pulse
from pyhelium.results.contents import Contents
from pyhelium.tables.pulse import TabulatedPulse

_CROSS_SECTIONS = {
    "one_photon_single_cm2": ("one-photon single", "cm^2"),
    "one_photon_double_cm2": ("one-photon double", "cm^2"),
    "two_photon_double_cm4s": ("two-photon double", "cm^4 s"),
}


def describe_result(contents: Contents) -> str:
    answers, given = contents.answers, contents.input
    numerics, probability = answers.numerics, answers.probability
    lines = [
        describe_atom(contents.atom, contents.ion.splines.breakpoints, given),
        *describe_pulses(contents.field, given),
        describe_wait(given),
        "",
        row("Initial energy", f"{answers.initial_energy:.9f} hartree"),
        *describe_yields(probability, answers.error),
        row("  error of the norm", f"{1 - answers.norm - probability.absorbed:.1e}"),
    ]
    pulse = contents.field.simple
    names = meaningful(contents.atom, pulse, contents.electronic_energy) if pulse else []
    is_below_threshold = pulse is not None and pulse.peak_field and not names
    names = [name for name in names if getattr(answers.cross_section, name) is not None]
    if names:
        lines.append("Cross sections")
    elif is_below_threshold:
        lines.append("No cross section is shown, as one photon cannot ionize")
    for name in names:
        label, unit = _CROSS_SECTIONS[name]
        lines.append(row(f"  {label}", f"{getattr(answers.cross_section, name):.4e} {unit}"))
    lines += [
        "",
        f"{numerics.unknowns:,} unknowns, {numerics.steps:,} steps, "
        f"{answers.operator_applications:,} products with H, {answers.seconds:.1f} s on "
        f"{counted(numerics.ranks, 'rank')} x {counted(numerics.threads, 'thread')}"
        + (f" and {numerics.card}" if numerics.card else ""),
    ]
    return "\n".join(lines)


def describe_atom(atom: Atom, breakpoints: Reals, given: Mapping[str, Any]) -> str:
    basis = given["basis"]
    splines = len(breakpoints) + basis["order"] - 2
    target, conserved = [*_nucleus(atom)], "L" if atom.is_round else "Lambda"
    if "molecule" in given:
        axis = np.array(given["molecule"]["axis"])
        target[0] += f" along {_describe_axis(axis / np.linalg.norm(axis))}"
    if terms := given.get("term"):
        target.append(f"{counted(len(terms), 'term')} of your own")
    text = (
        f"{'Molecule' if atom.molecule else 'Atom'}: {', '.join(target)}, {atom.multiplicity}\n"
        f"Basis: {splines} splines of order {basis['order']} in {breakpoints[-1]:g} bohr, "
        f"l_max {basis['l_max']}"
        + (f", {conserved} up to {basis['total_l_max']}" if given["pulse"] else "")
    )
    if "r_inner" in basis:
        text += "\nOne outgoing electron; the other stays in {r_inner:g} bohr, with l up to "
        text = (text + "{l_inner_max}").format_map(basis)
    elif "l_inner_max" in basis:
        text += f"\nThe lower l of the two electrons goes up to {basis['l_inner_max']}"
        text += f", or both up to {basis['l_corner_max']}" if "l_corner_max" in basis else ""
    if "absorber" in given:
        text += f"\nAn absorber starts at {given['absorber']['start']:g} bohr"
    return text


def describe_pulses(field: Field, given: Mapping[str, Any]) -> Iterator[str]:
    """Each pulse is shown as the user spelt it, and then by what was made of that."""
    bare = ("envelope", "photon_energy", "wavelength", "intensity", "duration")
    for keys, parts in zip(given["pulse"], field.by_origin, strict=True):
        shown = {key: value for key, value in keys.items() if key not in ("samples", "spectrum")}
        text = ", ".join(value if key in bare else f"{key} {value}" for key, value in shown.items())
        if tables := [part for part in parts if isinstance(part, TabulatedPulse)]:
            yield f"Pulse: {text.replace('Å', 'Angstrom')}"
            yield from _describe_table(tables, len(keys.get("samples") or keys.get("spectrum", ())))
        else:
            yield f"Pulse: {text}"
            yield _describe_formula([part for part in parts if isinstance(part, Pulse)])


def describe_wait(given: Mapping[str, Any]) -> str:
    return "Then {after} with no field; {gauge} gauge".format_map(given["propagation"])


def row(label: str, value: str) -> str:
    return f"{label:24}{value}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def describe_yields(probability: Probability, errors: Errors) -> Iterator[str]:
    yield "Probabilities"
    yield row("  initial state", f"{probability.initial:.9f}")
    yield row("  any bound level", f"{probability.bound:.9f}")
    yield row("  single ionization", _describe_yield(probability, errors, "single"))
    if probability.inner_edge is None:
        yield row("  double ionization", _describe_yield(probability, errors, "double"))
        if probability.absorbed:
            yield row("  absorbed", f"{probability.absorbed:.4e}")
        return
    if probability.absorbed:
        yield row("    of it, absorbed", f"{probability.absorbed:.4e}")
    yield row("  ion reaches r_inner", f"{probability.inner_edge:.1e}")


def _nucleus(atom: Atom) -> Iterator[str]:
    if atom.molecule is not None:
        (first, second), distance = atom.molecule.charges, atom.molecule.distance
        yield f"charges {first:g} and {second:g}, {distance:g} bohr apart"
    elif atom.shape is None:
        yield f"Z = {atom.charge:g}"
    else:
        near, far = round(atom.potential.near_charge, 3) + 0.0, atom.shape.far_charge
        tail = "no Coulomb tail" if far is None else f"{round(far, 3) + 0.0:g} far out"
        yield f"a potential with the charge {near:g} at its centre and {tail}"
    if atom.mass is not None:
        yield f"nuclear mass {atom.mass:.10g}"
    if atom.debye_length is not None:
        yield f"Debye length {atom.debye_length:g} bohr"


def _describe_formula(copies: list[Pulse]) -> str:
    """A comb or a train has a CEP for each of its pulses."""
    phases = list(dict.fromkeys(_describe_phase(copy.cep) for copy in copies))
    listed = ", ".join(phases[:4]) + ", ..." * (len(phases) > 4)
    return f"  CEP {listed}; length {copies[0].envelope.duration * units.FEMTOSECOND:.4g} fs"


def _describe_phase(phase: float) -> str:
    """Rounding shows neither as -0 nor as a jump from 180 to -180 degrees."""
    degrees = 180 - round(180 - math.degrees(phase), 1) % 360
    radians = phase + math.tau * round((degrees - math.degrees(phase)) / 360)
    return f"{round(radians, 3) + 0.0:.3f} rad ({degrees:.1f} deg)"


def _describe_table(parts: list[TabulatedPulse], rows: int) -> Iterator[str]:
    from pyhelium.tables.peak import TableEnvelope  # Only a table needs its part of SciPy.

    envelope, pulse, fs = TableEnvelope(parts), parts[0], units.FEMTOSECOND
    yield (
        (f"  {rows:,} rows: " if rows else "  ")
        + f"peak intensity {envelope.peak_intensity * units.W_PER_CM2:.2e} W/cm2, "
        f"photon energy {envelope.photon_energy * units.EV:.3g} eV, "
        f"length {(pulse.edges[-1] - pulse.edges[0]) * fs:.3g} fs, "
        f"peak at {envelope.peak() * fs:.3g} fs"
    )
    axes = " and ".join(_describe_axis(np.real(part.polarization)) for part in parts)
    yield f"  CEP {_describe_phase(envelope.cep())}; light along {axes}"


def _describe_axis(vector: Reals) -> str:
    if (vector == 1).any():
        return "xyz"[int(vector.argmax())]
    return f"[{', '.join(f'{part + 0.0:.4g}' for part in vector)}]"


def _describe_yield(probability: Probability, errors: Errors, name: str) -> str:
    value, error = getattr(probability, name), getattr(errors, name)
    if value is None or error is None:
        return "withheld" if value is None else f"{value:.4e}"
    percent = f"{100 * error:.2g} %" if error < 0.995 else "100 % or more"
    return f"{value:.4e} +- {percent}, limited by {next(iter(parts_of(errors, name)))}"
