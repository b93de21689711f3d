"""The atom's bound states, and the state that a run starts from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.diagnostics.basis import check_level
from pyhelium.engines.base import Space
from pyhelium.errors import InputError
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.progress import Report
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.results import file
from pyhelium.solvers.levels import Eigenstates, LevelSolver


@dataclass(frozen=True)
class Start:
    vector: Complexes
    energy: float  # ⟨H⟩, for a saved state
    is_eigenstate: bool = True
    # A saved state brings along what the run that made it needed.
    highest_energy: float = 0.0
    tolerance: float = np.inf
    absorbed: float = 0.0


def find_bound_states(
    spec: Input,
    space: Space,
    hamiltonian: Hamiltonian,
    known: dict[int, Eigenstates],
    report: Report,
) -> dict[int, Eigenstates]:
    """By L. The initial level's L comes first, so that a missing level is found out early.

    Those in `known` are not found again, and new ones are added to it.
    """
    wanted, level = spec.initial.total_l or 0, spec.initial.level or 0
    if wanted not in space.channels.total_ls:
        raise InputError("initial.total_l: is past basis.total_l_max, or twice basis.l_max")
    bound = {}
    for total_l in sorted(space.channels.total_ls, key=lambda l: l != wanted):
        if total_l not in known:
            known[total_l] = LevelSolver(space.engine, hamiltonian, total_l).bound()
        bound[total_l] = known[total_l]
        if (count := len(bound[wanted].energies)) <= level:
            raise InputError(
                f"{'initial.level' if count else 'atom'}: this basis holds {count} bound "
                f"{spec.atom.spin} levels with L = {wanted} for charge {spec.atom.charge:g}, and "
                "levels are counted from 0; check atom.charge and atom.spin, or enlarge the basis"
            )
        report(len(bound))
    return dict(sorted(bound.items()))


def start_from_level(spec: Input, space: Space, bound: dict[int, Eigenstates]) -> Start:
    levels, level = bound[spec.initial.total_l or 0], spec.initial.level or 0
    return Start(levels.embed(level, space.rows), float(levels.energies[level]))


def initial_doubts(spec: Input, hamiltonian: Hamiltonian, binding: float) -> list[str]:
    """Whether the basis holds the initial level. `binding` frees both of its electrons."""
    atom, total_l, level = hamiltonian.atom, spec.initial.total_l or 0, spec.initial.level or 0
    return list(check_level(hamiltonian.splines, atom, total_l, level, binding + atom.ion_energy))


def start_from_file(path: Path, spec: Input, space: Space, hamiltonian: Hamiltonian) -> Start:
    try:
        saved = file.read(path, space.engine, also=space.channels.members)
    except InputError as error:
        raise InputError(f"initial.file: {error}") from None
    state, points = saved.state, space.splines.breakpoints
    same = {
        "atom": read_input(saved.input).atom == spec.atom,
        "basis.order": state.order == space.splines.order,
        "the grid": state.breakpoints.shape == points.shape
        and np.allclose(state.breakpoints, points, rtol=1e-12, atol=0),
        "having a higher l or L": state.channels == list(space.channels.members),
    }
    if not all(same.values()):
        different = ", ".join(name for name, agrees in same.items() if not agrees)
        raise InputError(f"initial.file: {path} differs from this input in {different}")

    images = space.stack(2)
    space.product(hamiltonian.operator)(state._vector, images[0])
    space.product(hamiltonian.overlap)(state._vector, images[1])
    energy, norm = space.inner_products(state._vector[None], images)[0].real
    numerics = saved.answers["numerics"]
    return Start(
        state._vector,
        float(energy / norm),
        is_eigenstate=False,
        highest_energy=numerics["highest_energy"],
        tolerance=numerics["tolerance"],
        absorbed=saved.answers["probability"]["absorbed"],
    )
