"""The target and the user's terms, from the input, and what cannot be done for them."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from pyhelium import units
from pyhelium.basis import names
from pyhelium.basis.channels import UNLIMITED, Conserved, Symmetry
from pyhelium.basis.frame import Vector
from pyhelium.errors import InputError
from pyhelium.input.schema import AtomInput, Input, MoleculeInput
from pyhelium.input.terms import TermInput
from pyhelium.model.atom import Atom
from pyhelium.model.molecule import Molecule
from pyhelium.model.potential import Shape, StaticTerm
from pyhelium.model.terms import UserTerm
from pyhelium.one_electron.spectrum import with_spectrum
from pyhelium.problem import Problem

# A static term that is not round has died out if r v is below this at its last row.
_DIED_OUT = 0.01
# A term in time has died out at a surface if it has fallen to this share of its peak.
_AT_SURFACE = 1e-6


def make_atom(spec: Input) -> Atom:
    static = tuple(own for own in spec.term or () if own.time is None)
    nuclei = spec.molecule and spec.molecule.model_copy(update={"axis": None})
    return _make_atom(spec.atom, nuclei, static)


@lru_cache(maxsize=4)
def _make_atom(
    given: AtomInput, nuclei: MoleculeInput | None, static: tuple[TermInput, ...]
) -> Atom:
    shape = None if given.potential is None else Shape(given.potential)
    molecule = None if nuclei is None else Molecule(nuclei.charges, nuclei.distance)
    charge = given.charge if nuclei is None else sum(nuclei.charges)
    terms = tuple(StaticTerm(own.rank, own.as_term("").shape) for own in static)
    plain = charge, int(given.spin == "triplet"), given.repulsion
    atom = Atom(*plain, given.mass, given.debye_length, shape, molecule, terms)
    for rank, own in () if atom.potential.is_closed else terms:
        if rank and not abs(math.prod(own.rows[-1])) < _DIED_OUT:
            raise InputError(
                "term.radial: a static term of a rank above 0 must fall faster than 1/r, or else "
                "no level is bound; for a static field, use rate"
            )
    return with_spectrum(atom)


def timed_terms(spec: Input) -> tuple[UserTerm, ...]:
    every = spec.term or ()
    named = ((own, f"term.{place}" if every[1:] else "term") for place, own in enumerate(every))
    return tuple(own.as_term(name) for own, name in named if own.time is not None)


def make_expectations(spec: Input) -> tuple[UserTerm, ...]:
    return tuple(own.as_term(own.name) for own in spec.expectation or ())


def target_axis(spec: Input) -> Vector:
    return (0.0, 0.0, 1.0) if spec.molecule is None else spec.molecule.axis


def initial_symmetry(spec: Input) -> Symmetry:
    given = spec.initial
    if spec.is_round and given.symmetry is None:
        return Symmetry.named(given.total_l or 0, given.total_m or 0, given.parity)
    conserved = Conserved.of(atom := make_atom(spec))
    if given.symmetry is None:
        found = names.about_axis(conserved, given.total_l or 0, given.parity, "initial.parity")
    else:
        found = names.read_symbol(conserved, given.symmetry, atom.spin, "initial.symmetry")
    if given.total_m is not None and abs(given.total_m) != found.total_m:
        raise InputError(f"initial.total_m: must be ±{found.total_m} about this target's axis")
    return found.with_m(given.total_m or found.total_m)


def check_box(atom: Atom, terms: Iterable[UserTerm], wall: float) -> None:
    """Refuse a box that reaches beyond where a potential is known."""
    if wall > (known := atom.potential.known_radius) * (1 + 1e-12):
        key = "atom.potential" if atom.shape and atom.shape.end == known else "term.radial"
        raise InputError(
            f"basis.r_max: must be at most {known:.6g} bohr, as {key} ends there, with no Coulomb "
            "tail"
        )
    for term in terms:
        term.check_reach(wall)


def check_continuum(atom: Atom, job: str) -> None:
    if atom.potential.is_closed:
        raise InputError(
            f"{'atom.potential' if atom.shape else 'term.radial'}: does not end in a Coulomb tail "
            f"or in zero, so it has no continuum for {job}; levels and lines take it"
        )


def check_run(problem: Problem) -> None:
    """Refuse the settings whose equations hold only for one fixed, bare nucleus in plain light."""
    atom, basis, surface = problem.atom, problem.basis, problem.surface
    check_continuum(atom, "a run")
    if problem.records_pairs and (keys := [*atom.changes, *(own.name for own in problem.terms)]):
        raise InputError(
            f"basis.boundary: the flux of pairs is that beside a fixed, bare nucleus, so it cannot "
            f'take {keys[0]}; set "wall", or basis.ionization = "single"'
        )
    if atom.is_light and surface is not None:
        raise InputError(
            'basis.boundary: the flux leaves out the recoil of so light a nucleus; set "wall"'
        )
    if atom.mass and (problem.gauge == "mixed" or (surface and problem.gauge == "length")):
        what = '"mixed"' if problem.gauge == "mixed" else "the flux in the length gauge"
        raise InputError(f'propagation.gauge: {what} needs a fixed nucleus; set "velocity"')
    if not atom.is_round and basis.lower_l_max != UNLIMITED:
        raise InputError(
            "basis.l_inner_max: in a run, the ion must have the same l beside every outgoing "
            'electron; remove this, or set basis.ionization = "single"'
        )
    if problem.all_dipoles and (problem.terms or not atom.is_round):
        raise InputError(
            "propagation.all_dipoles: the acceleration is known only for a central force; remove it"
        )
    for term in problem.terms:
        if (
            not isinstance(term.time, str | None)
            and term.time[-1][0] > problem.field.end * 1.000001
        ):
            ends = (
                f"{t * units.FEMTOSECOND:.4g} fs" for t in (term.time[-1][0], problem.field.end)
            )
            raise InputError(
                "{}.time: lasts {}, but must end with the pulses, at {}; shorten it, or add a "
                "longer pulse, which may have no intensity".format(term.name, *ends)
            )
        r, sizes = abs(np.array(term.shape.rows)).T
        if surface and sizes[r >= min(surface, r[-1])].max() > _AT_SURFACE * sizes.max():
            raise InputError(
                f"basis.boundary: the flux leaves out {term.name}, which has not died out at the "
                'surface; set "wall"'
            )


def check_saved(problem: Problem) -> None:
    """A state goes on in its own frame, whose z must be the target's axis."""
    if (saved := problem.initial.saved) is None or problem.initial.file is None:
        return
    axis = np.array(problem.axis) / np.linalg.norm(problem.axis)
    is_turned = not np.allclose(saved.frame.matrix[2], axis, rtol=0, atol=1e-12)
    if saved.conserved != problem.conserved or (saved.conserved.is_axial and is_turned):
        raise InputError(
            f"initial.file: {problem.initial.file} has another target, or another axis"
        )
