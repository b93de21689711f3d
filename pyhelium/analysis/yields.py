"""Ionization probabilities.

The atom's bound states are taken out. `double` is the weight of the unbound part on products of two
continuum states of h, and `single` is what remains of that part. `double_box_sum` takes the box's
levels above zero for the continuum, as arXiv:1004.3216 does, and so has the box's edge error.

A sum over the box's levels puts the threshold of single ionization half way between two of them. So
the last level of a Rydberg series trades the weight between there and the true threshold.

The linear solver's error lets the norm drift. That drift is a tiny share of any probability, but
it can be a large one of the depletion, 1 - `initial`. So the bound levels' probabilities are
divided by the norm plus what was absorbed, which makes the depletion the weight of all that has
left the level. The state and its norm stay as they are, and show the drift.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pyhelium.analysis.electrons.birth import pair_rewind_time
from pyhelium.analysis.electrons.ion_states import doubly_excited_weights, unbound_weights
from pyhelium.analysis.electrons.pair_table import PairTable
from pyhelium.analysis.electrons.separation import separated
from pyhelium.arrays import Complexes, Reals, real_times
from pyhelium.basis.channels import Channel, Channels, Conserved, Symmetry
from pyhelium.basis.names import level_name, quantum_numbers
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.native.pool import in_threads
from pyhelium.one_electron.hamiltonian import OneElectron, outer_electron
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.signatures import readable
from pyhelium.solvers.levels import Eigenstates

if TYPE_CHECKING:
    from pyhelium.analysis.electrons.pair_flux import Crossing

# A yield is withheld if the absorber may have taken this share of it.
_SPOILT = 1e-3
# The tail that the eigensolver leaves on a level has less weight than this.
_NO_LOSS = 1e-18
# A series of fewer levels than this is not smooth at its end.
LONG_SERIES = 5
# Nor is one whose last two populations differ by this factor.
_SMOOTH = 4


@readable
@dataclass(frozen=True)
class Probability:
    """The probabilities at the end of a run. They have no unit.

    `initial` and `bound` are shares of ``norm + absorbed``, which is 1 up to the solver's error. So
    that error does not swamp a small depletion, 1 - `initial`.

    A yield is None if an absorber may have taken more than 0.1 % of it, and `withheld` says so.
    With ``basis.boundary = "open"`` a surface has recorded what is absorbed, so only
    `double_box_sum` is None. With ``basis.ionization = "single"`` what is absorbed counts as
    `single`, and `double` and `double_box_sum` are always None.

    Attributes
    ----------
    initial : float
        The probability that the atom is still in its initial state.
    bound : float
        The probability of all the bound levels together, with the initial one.
    single : float or None
        The probability of single ionization: what is neither bound nor in `double`.
    double : float or None
        The probability of double ionization: the weight of the unbound part of the state on
        products of two continuum states of the ion.
    absorbed : float
        The norm that the absorber took. It is zero without one.
    double_box_sum : float or None
        Double ionization as a sum over the box's levels above zero, as in arXiv:1004.3216. Unlike
        `double`, it misplaces the threshold by up to half of the spacing of those levels.
    inner_edge : float or None
        With ``basis.ionization = "single"``, the probability that the inner electron reached its
        edge, by double ionization or by shake-up to a shell that ``basis.r_inner`` does not hold.
        `single` includes the shake-up. With the full box it is None.
    """

    initial: float
    bound: float
    single: float | None = None
    double: float | None = None
    absorbed: float = 0.0
    double_box_sum: float | None = None
    inner_edge: float | None = None

    @property
    def withheld(self) -> str | None:
        """The reason why `single` or `double` is None, or None if no absorber has spoilt them."""
        names = [name for name in ("single", "double") if getattr(self, name) is None]
        if not names or self.inner_edge is not None:
            return None
        return (
            f"{' and '.join(names)} ionization withheld: the absorber took {self.absorbed:.2e}, "
            f"which may be over {_SPOILT:.1%} of the yield; use a larger box, or leave the box to "
            'basis.boundary = "open"'
        )


def is_spoilt(probability: Probability, missing: float) -> bool:
    """Say whether the spectra of single ionization would suffer from the loss of some norm."""
    return not missing <= max(_SPOILT * (probability.single or 0.0), _NO_LOSS)


def why_no_spectra(probability: Probability) -> str | None:
    """Say why a final state with no flux has no spectra of electrons, or return None if it has."""
    if probability.withheld is not None:
        return probability.withheld
    if not is_spoilt(probability, probability.absorbed):
        return None
    return (
        f"the absorber took {probability.absorbed:.2e}, and no surface flux recorded those "
        "electrons. They left in the run that made initial.file, or absorber.start is too near "
        "basis.r_inner or the initial level, or an earlier release began the run; move the "
        'absorber out, or set basis.boundary = "wall" in every run'
    )


@readable
@dataclass(frozen=True)
class Population:
    """The population of one bound level at the end of a run.

    Attributes
    ----------
    total_l : int
        The level's total angular momentum L, or a molecule's Λ.
    level : int
        Its place among the levels of that L and parity, counted from 0 for the lowest.
    energy : float
        Its energy in hartree. Zero is the bare nucleus with both electrons at rest far away. A
        molecule's includes the repulsion of its nuclei.
    probability : float
        The probability that the atom is in this level, with any M.
    parity : str
        ``"even"`` or ``"odd"``, or ``"none"`` for HeH⁺.
    name : str
        For a molecule, as a `Level` has it.
    """

    total_l: int
    level: int
    energy: float
    probability: float
    parity: str = ""
    name: str = ""

    def __post_init__(self) -> None:
        # Earlier releases had only the natural parity, and did not name it.
        object.__setattr__(
            self, "parity", self.parity or Symmetry.natural(self.total_l).parity_name
        )


def populations_of(
    atom: Atom, family: Symmetry, energies: Reals, weights: Reals
) -> list[Population]:
    total_l, parity = quantum_numbers(conserved := Conserved.of(atom), family)
    pairs = zip((energies + atom.nuclear_repulsion).tolist(), weights.tolist(), strict=True)
    return [
        Population(total_l, level, *pair, parity, level_name(conserved, family, atom.spin, level))
        for level, pair in enumerate(pairs)
    ]


@dataclass(frozen=True)
class Yields:
    """All that the projections of a final state give."""

    probability: Probability
    populations: list[Population]
    by_family: dict[Symmetry, Reals]  # These are the same probabilities.
    norm: float
    # This has (single, double) for each leading channel, with its partner's included.
    by_channel: Reals
    # This is the state without its bound part, and `separated`.
    continuum: PackedState
    # This much is unbound, but has yet to leave a doubly excited state.
    doubly_excited: float
    # This much may lie on the wrong side of the threshold of single ionization.
    at_threshold: float
    # The pairs were born this long ago.
    rewind_time: float = 0.0
    # With an open boundary, these are the pairs by the flux through each sphere.
    pairs: Sequence[PairTable] = ()
    # The energies of their table may miss this share of them.
    unresolved: float = 0.0


def find_yields(
    final: PackedState,
    hamiltonian: Hamiltonian,
    bound: Mapping[Symmetry, Eigenstates],
    initial: Complexes,
    binding: float,
    field: Field,
    end: float,
    absorbed: float,
    absorbed_weights: Reals,
    crossings: Sequence["Crossing"] = (),
) -> Yields:
    """Project a final state on the bound levels and on the continua.

    `bound` has the levels of each family, and the initial level lies at -`binding`. `end` is the
    time of the state. With an inner region, `absorbed_weights` are those of an `AbsorbedWave`.
    `crossings` has what has left the full box, through each of its spheres.
    """
    space, state = final.space, final.vector
    weighted = np.empty_like(state)
    space.product(hamiltonian.overlap)(state, weighted)
    survival, norm = space.inner_products(np.array([initial, state]), weighted[None])[:, 0]

    rest, total, by_family = state.copy(), float(norm.real) + absorbed, {}
    for family, members in space.channels.families.items():
        by_family[family] = weights = np.zeros(len(bound[family].energies))
        for levels in (bound[family].with_m(member.total_m) for member in members):
            places = levels.places(space.rows)
            amplitudes = space.engine.sum(real_times(levels.states, weighted[places]))
            rest[places] -= real_times(levels.states.T, amplitudes)
            weights += np.abs(amplitudes) ** 2 / total
    by_family, traded, doubt = space.engine.on_first(
        lambda: _trade_at_threshold(hamiltonian, bound, by_family, binding)
    )
    populations = [
        population
        for family, weights in by_family.items()
        for population in populations_of(hamiltonian.atom, family, bound[family].energies, weights)
    ]
    in_bound = sum(population.probability for population in populations)
    probability = Probability(float(abs(survival) ** 2) / total, in_bound, absorbed=absorbed)
    continuum = separated(PackedState(space, rest), hamiltonian.atom, hamiltonian.ion)
    rewind_time, pairs = 0.0, list[PairTable]()
    if space.channels.inner is not None:
        space.product(hamiltonian.overlap)(continuum.vector, weighted)
        left = unbound_weights(continuum, weighted, hamiltonian.ion)
        _, free, at_edge = (left + absorbed_weights).sum(axis=0)
        unbound = left[:, 0].sum() + absorbed + traded
        probability = replace(
            probability, single=max(0.0, float(unbound - free)), inner_edge=max(0.0, float(at_edge))
        )
        by_channel = _by_leading_channel(space.channels, (left + absorbed_weights)[:, 0])
    else:
        rewind_time = pair_rewind_time(continuum, hamiltonian.ion, field, end)
        weights = _continuum_weights(continuum, hamiltonian.ion, rewind_time)
        totals, by_channel = (
            np.maximum(weights.sum(axis=0) + np.r_[traded, 0, 0], 0),
            weights[:, :2],
        )
        single, double, box_sum = (None if absorbed > _SPOILT * x else x for x in totals.tolist())
        if crossings:
            pairs, crossing = [own.with_inside(continuum) for own in crossings], crossings[0]
            crossed = float(space.engine.agreed(pairs[0].by_channel.sum()))
            if crossing.lost <= max(_SPOILT * crossed, _NO_LOSS):
                unbound = totals[:2].sum() + absorbed
                single, double, box_sum = max(0.0, float(unbound - crossed)), crossed, None
                by_channel = _with_crossed(space.channels, by_channel, crossing, pairs[0], absorbed)
            else:
                pairs = []
        probability = replace(probability, single=single, double=double, double_box_sum=box_sum)
    excited = float(doubly_excited_weights(continuum, hamiltonian.ion).sum())
    doubts = excited, float(doubt), rewind_time, pairs, crossings[0].unresolved if pairs else 0.0
    found = probability, populations, by_family, float(norm.real), by_channel, continuum
    return Yields(*found, *doubts)


def _trade_at_threshold(
    hamiltonian: Hamiltonian,
    bound: Mapping[Symmetry, Eigenstates],
    populations: dict[Symmetry, Reals],
    binding: float,
) -> tuple[dict[Symmetry, Reals], float, float]:
    """Return the populations after the trade, what `single` gains by it, and what is in doubt.

    Only a series that is smooth at its end, and goes on into the continuum, can trade. A molecule
    has several series in each symmetry, so it does not.
    """
    unbound = 1 - sum(own.sum() for own in populations.values())
    found, traded, doubt = dict(populations), 0.0, 0.0
    for multiplet, weights in populations.items():
        energies = bound[multiplet].energies
        before, last = np.r_[0, 0, weights * (abs(energies + binding) > 1e-7)][-2:]
        is_smooth = before / _SMOOTH < last < _SMOOTH * min(before, unbound)
        if len(energies) >= LONG_SERIES and is_smooth and hamiltonian.atom.is_round:
            share = max(
                _share_past_threshold(hamiltonian, multiplet, energies[-1]), -unbound / 2 / last
            )
            found[multiplet] = np.r_[weights[:-1], (1 - share) * last]
            traded += share * last
            doubt += abs(share * (last - before)) + 0.03 * last
        else:
            doubt += last / 2
    return found, traded, doubt


def _share_past_threshold(hamiltonian: Hamiltonian, multiplet: Symmetry, last: float) -> float:
    """Return how much of the last level's range lies above the threshold, from -1/2 to 1/2.

    The outer electron's own levels give the spacing there, which a quantum defect leaves alone.
    """
    ion = hamiltonian.ion
    own = outer_electron(ion, hamiltonian.atom).orbitals(0).energies
    gap = last - ion.threshold(multiplet, hamiltonian.channels.width)
    below, threshold = np.interp([gap, 0], own, np.arange(len(own)))
    return max(0.5 - float(threshold - below), -0.5)


def _by_leading_channel(channels: Channels, single: Reals) -> Reals:
    pairs = ({c, c.swapped} for c in channels.leading)
    return np.array([(sum(single[channels.index[c]] for c in pair), 0) for pair in pairs])


def _with_crossed(
    channels: Channels, left: Reals, crossing: "Crossing", pairs: PairTable, absorbed: float
) -> Reals:
    """Share out what was absorbed as the current is shared, and take the pairs from a table."""
    current = np.maximum(crossing.current, 0)
    gone = _by_leading_channel(channels, absorbed * current / (current.sum() or 1))[:, 0]
    by_channel = dict(zip(pairs.channels.leading, pairs.by_channel, strict=True))
    double = np.array([by_channel[channel] for channel in channels.leading])
    return np.c_[np.maximum(left.sum(axis=1) + gone - double, 0), double]


def _continuum_weights(rest: PackedState, ion: OneElectron, rewind_time: float) -> Reals:
    """Return `single`, `double` and `double_box_sum` of each leading channel and its partner."""
    space = rest.space
    orbitals = ion.all_orbitals(space.channels.l_max)
    projectors, levels = [each.box for each in orbitals], [each.energies for each in orbitals]
    continuum = in_threads(
        lambda l: ion.continuum_bras(l, rewind_time), range(len(orbitals)), ion.splines.is_large
    )

    def weigh(channel: Channel, matrix: Complexes) -> Reals:
        l1, l2 = channel.l1, channel.l2
        planes = projectors[l1] @ np.array([matrix.real, matrix.imag]) @ projectors[l2].T
        density, both_free = (planes**2).sum(axis=0), np.outer(levels[l1] > 0, levels[l2] > 0)
        double = np.linalg.norm(continuum[l1] @ (planes[0] + 1j * planes[1]) @ continuum[l2].T) ** 2
        own = [max(0.0, density.sum() - double), double, density[both_free].sum()]
        return np.array(own) * (1 if l1 == l2 else 2)

    found = rest.map_leading(weigh)
    weights = np.array([found.get(channel, np.zeros(3)) for channel in space.channels.leading])
    return space.engine.sum(weights)
