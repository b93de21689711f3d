"""The expectation values that a user can ask of a state."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pyhelium.analysis import arguments
from pyhelium.arrays import Reals
from pyhelium.basis.terms import Operator, multipole_terms, on_each_electron, tensor_terms
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import InputError
from pyhelium.operators.dipole import dipole_terms
from pyhelium.operators.groups import always
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.repulsion import repulsion_operator
from pyhelium.operators.user_terms import real_harmonic

_AXES = "x", "y", "z"


def mean_of(state: PackedState, operator: Operator) -> float:
    if not operator.groups[0]:  # A symmetry makes it zero.
        return 0.0
    image = state.space.stack(1)
    state.space.product(operator)(state.vector, image[0])
    return float(state.space.inner_products(state.vector[None], image)[0, 0].real)


def expectation(
    state: PackedState,
    atom: Hamiltonian,
    given: str | Callable[[Reals], ArrayLike],
    rank: int = 0,
    component: int = 0,
) -> float:
    """`atom` is the Hamiltonian with no field."""
    splines, channels, overlap = atom.splines, atom.channels, atom.splines.overlap

    of = partial(mean_of, state)

    def radial(band: Reals) -> Operator:
        bands = [band] * (channels.l_max + 1)
        return Operator(channels, [on_each_electron(channels, bands, overlap)])

    if arguments.whole("component", component, -arguments.whole("rank", rank, 0)) > rank:
        raise InputError(f"component: must be at most the rank, which is {rank}")
    if callable(given):
        band = always(splines.potential(lambda r: _checked(given, r)))
        tensor = real_harmonic(rank, component, channels.frame)
        return of(Operator(channels, [tensor_terms(channels, tensor, band, overlap)]))
    if rank:
        raise InputError("rank: is for a function of r, and not for a named operator")
    is_bare = atom.atom.debye_length is None
    named: dict[str, Callable[[], Operator]] = {
        "norm": lambda: atom.overlap,
        "energy": lambda: atom.operator,
        "1/r12": lambda: (is_bare and atom.repulsion) or repulsion_operator(splines, channels),
        "cos_theta12": lambda: Operator(channels, [multipole_terms(channels, 1, overlap, overlap)]),
        "r": lambda: radial(splines.power(1)),
    }
    if not isinstance(given, str) or given not in (*named, *_AXES):
        names = ", ".join([*named, *_AXES])
        raise InputError(f"operator: must be a function of r or one of {names}, not {given!r:.60}")
    if given == "energy" and atom.atom.molecule:
        return of(atom.operator) + atom.atom.nuclear_repulsion * of(atom.overlap)
    if given in named:
        return of(named[given]())
    shares = enumerate(channels.frame.matrix[:, _AXES.index(given)].tolist())
    terms = ((dipole_terms(splines, channels, "length", axis=a), w) for a, w in shares if w)
    return float(sum(share * of(Operator(channels, [own])) for own, share in terms))


def _checked(function: Callable[[Reals], ArrayLike], r: Reals) -> Reals:
    values = np.asarray(function(r))
    values = arguments.reals("operator", values * 1.0 if values.dtype == bool else values)
    if values.shape not in ((), r.shape):
        raise InputError("operator: the function must give one number for each radius")
    return values
