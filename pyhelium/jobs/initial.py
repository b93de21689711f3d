"""The atom's bound states, and the state that a run starts from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.yields import Yields
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channels, Symmetry
from pyhelium.basis.names import term_symbol
from pyhelium.engines.base import Space
from pyhelium.errors import InputError
from pyhelium.estimates.choice import regime_for
from pyhelium.jobs.progress import Report
from pyhelium.native.pool import side_by_side
from pyhelium.operators.frozen_core import SharedWaves
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.problem import Problem
from pyhelium.results import file
from pyhelium.solvers.levels import (
    FOR_REMOVAL,
    FOR_STATES,
    Eigenstates,
    LevelSolver,
    takes_multiplets_side_by_side,
)

BoundStates = dict[Symmetry, Eigenstates]  # There is one entry for each family.


@dataclass(frozen=True)
class Start:
    vector: Complexes
    energy: float  # For a saved state this is ⟨H⟩.
    is_eigenstate: bool = True
    # A saved state brings along what the run that made it needed.
    highest_energy: float = 0.0
    tolerance: float = np.inf
    absorbed: float = 0.0
    # Its fastest electrons have this momentum, and have gone this far.
    momentum: float = 0.0
    distance: float = 0.0
    # These are the absolute errors of its two yields, by the keys whose errors add up in time.
    errors: dict[str, Reals] = field(default_factory=dict)


class BoundCache:
    """The bound states of the latest atom and basis, which runs in a row can share."""

    def __init__(self) -> None:
        self._key: object = None
        self._states: dict[tuple[Symmetry, float, int | None], Eigenstates] = {}

    def levels(
        self,
        problem: Problem,
        space: Space,
        hamiltonian: Hamiltonian,
        families: Sequence[Symmetry],
        accuracy: float,
    ) -> Iterator[tuple[Symmetry, Eigenstates]]:
        """Yield each family with its levels, as they are found."""
        basis = problem.basis
        key = (
            problem.atom,
            basis.breakpoints.tobytes(),
            basis.order,
            basis.l_max,
            basis.inner,
            basis.lower_l_max,
        )
        if key != self._key:
            self._key, self._states = key, {}
        states, shared = self._states, SharedWaves()

        def find(family: Symmetry) -> tuple[Symmetry, Eigenstates]:
            initial = problem.initial.level if family == problem.initial_family else None
            if (family, accuracy, initial) not in states:
                symmetry = space.channels.families[family][0]
                solver = LevelSolver(space.engine, hamiltonian, symmetry, accuracy, initial, shared)
                states[family, accuracy, initial] = solver.bound()
            return family, states[family, accuracy, initial]

        if not takes_multiplets_side_by_side(space.engine.name, space.channels, basis.size):
            return map(find, families)
        _ = hamiltonian.repulsion  # This makes the radial tensors, which the threads share.
        return side_by_side(find, families)


def check_symmetry(problem: Problem, channels: Channels) -> None:
    if problem.initial_family not in channels.families:
        raise InputError(
            "initial.total_l: is past basis.total_l_max, or basis.l_max is too low for it and its "
            "parity"
        )


def find_bound_states(
    problem: Problem, space: Space, hamiltonian: Hamiltonian, cache: BoundCache, report: Report
) -> BoundStates:
    """The initial level's family comes first, so that a missing level is found out early.

    All but that level are found only roughly, until `refined` finds a need for more.
    """
    wanted, bound = problem.initial_family, {}
    families = sorted(space.channels.families, key=lambda each: each != wanted)
    for family, levels in cache.levels(problem, space, hamiltonian, families, FOR_REMOVAL):
        bound[family] = levels
        if (count := len(bound[wanted].energies)) <= problem.initial.level:
            raise InputError(
                f"{'initial.level' if count else 'atom'}: this basis holds {count} bound "
                f"{problem.atom.multiplicity} levels {_describe(problem)}, and levels are counted "
                f"from 0; check {', '.join(problem.atom.changes) or 'atom.charge'} and atom.spin, "
                "or enlarge the basis"
            )
        report(len(bound))
    return dict(sorted(bound.items()))


def _describe(problem: Problem) -> str:
    own, atom = problem.initial_family, problem.atom
    if not atom.is_round:
        return f"of {term_symbol(problem.conserved, own)}"
    return f"with L = {own.total_l} and {own.parity_name} parity for charge {atom.charge:g}"


def refined(
    bound: BoundStates,
    yields: Yields,
    problem: Problem,
    space: Space,
    hamiltonian: Hamiltonian,
    cache: BoundCache,
) -> BoundStates:
    """Find those levels again whose errors, times their populations, could show in a yield."""
    single, double = yields.by_channel.sum(axis=0)
    least = single if problem.basis.inner is not None else min(single, double)
    wanted, level = problem.initial_family, problem.initial.level
    weights = {family: own.sum() for family, own in yields.by_family.items()}
    weights[wanted] = np.delete(yields.by_family[wanted], level).sum()
    families = [
        family
        for family, weight in sorted(weights.items())
        if not weight * FOR_REMOVAL**2 <= calibration.ROUGH_LEVEL_SHARE * least
    ]
    finer = dict(
        cache.levels(problem, space, hamiltonian, space.engine.agreed(families), FOR_STATES)
    )
    if wanted in finer:
        total_m = space.channels.families[wanted][0].total_m  # Cached levels may have another.
        old, new = (each[wanted].with_m(total_m) for each in (bound, finer))
        finer[wanted] = _keeping(level, old, new, space, hamiltonian)
    return finer


def _keeping(
    level: int, old: Eigenstates, new: Eigenstates, space: Space, hamiltonian: Hamiltonian
) -> Eigenstates:
    """Put the very vector that the run began with among the new levels, and keep them orthogonal.

    The new vector differs by the eigensolver's error, which would swamp a weak field's yields.
    """
    kept = np.union1d(old.kept, new.kept)
    states = np.zeros((len(new.states), len(kept)))
    states[:, np.searchsorted(kept, new.kept)] = new.states
    joined, vector, (image,) = replace(new, kept=kept), old.embed(level, space.rows), space.stack(1)
    space.product(hamiltonian.overlap)(vector, image)
    own, weighted = (x[joined.places(space.rows)].real for x in (vector, image))
    states -= np.outer(space.engine.sum(states @ weighted), own)
    states[level] = own
    return replace(joined, states=states)


def start_from_level(problem: Problem, space: Space, levels: Eigenstates) -> Start:
    level, (vector,) = problem.initial.level, space.stack(1)
    sign = levels.sign(level, space.engine)
    for symmetry, amplitude in problem.initial_amplitudes.items():
        own = levels.with_m(symmetry.total_m)
        vector[own.places(space.rows)] = sign * amplitude * own.states[level]
    return Start(vector, float(levels.energies[level]))


def start_from_file(path: Path, space: Space, hamiltonian: Hamiltonian) -> Start:
    try:
        saved = file.read(path, space.engine, also=space.channels.members)
    except InputError as error:
        raise InputError(f"initial.file: {error}") from None
    theirs, points = saved.state.space, space.splines.breakpoints
    same = {
        "atom": saved.atom == hamiltonian.atom,
        "basis.order": theirs.splines.order == space.splines.order,
        "the grid": theirs.splines.breakpoints.shape == points.shape
        and np.allclose(theirs.splines.breakpoints, points, rtol=1e-12, atol=0),
        "the inner electron's limits": theirs.channels.inner == space.channels.inner,
        "having a higher l or L": theirs.channels.members == space.channels.members,
    }
    if not all(same.values()):
        different = ", ".join(name for name, agrees in same.items() if not agrees)
        raise InputError(f"initial.file: {path} differs from this input in {different}")

    vector, images = saved.state.vector, space.stack(2)
    space.product(hamiltonian.operator)(vector, images[0])
    space.product(hamiltonian.overlap)(vector, images[1])
    energy, norm = space.inner_products(vector[None], images)[0].real
    binding, after = -saved.electronic_energy, saved.history.time[-1] - saved.field.end
    regime = regime_for(space.channels.inner is not None)(saved.atom, saved.field, binding)
    flight = space.engine.agreed(regime.flight(float(after)))
    yields = saved.answers.probability
    return Start(
        vector,
        float(energy / norm),
        is_eigenstate=False,
        highest_energy=saved.answers.numerics.highest_energy,
        tolerance=saved.answers.numerics.tolerance,
        absorbed=saved.answers.probability.absorbed,
        momentum=math.sqrt(2 * flight.energy),
        distance=flight.distance,
        errors={
            key: np.array(
                [
                    (part.single or 0) * (yields.single or 0),
                    (part.double or 0) * (yields.double or 0),
                ]
            )
            for key, part in saved.answers.error.parts.items()
            if key in ("propagation.step", "propagation.tolerance", "basis.r_max")
        },
    )
