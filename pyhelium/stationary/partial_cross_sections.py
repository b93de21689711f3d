"""Cross sections, β and Wigner delays from the partial waves, with their errors.

A level (n, l2) of the ion leaves with the amplitude

    A(Ω) = Σ a[L, l1] ⟨l1 M-m, l2 m|L M⟩ Y_l1,M-m(Ω)

for each of its m. The delay is d arg A/dE along z. For several states of the ion it is their mean,
Σ Im(A* dA/dE) / Σ |A|², which is the delay of the electron's whole wave packet.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.electrons.degenerate_shell import has_degenerate_shells
from pyhelium.analysis.electrons.emission import Zone
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.angular import clebsch_gordan, tensor_factor
from pyhelium.basis.channels import Channel, Conserved, Symmetry
from pyhelium.basis.names import orbital_name
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.model.atom import Atom
from pyhelium.operators.open_boundary import Exterior
from pyhelium.problem import Problem
from pyhelium.stationary import molecular_frame
from pyhelium.stationary.answers import MolecularFrame, PartialCrossSection, Photoionization
from pyhelium.stationary.level import InitialLevel, higher_l_factor, smaller_basis
from pyhelium.stationary.molecular_frame import Orientations
from pyhelium.stationary.partial_waves import PartialWaves, partial_waves

# This has each quantity by its name and its quantum numbers, along the photon energies.
Table = dict[tuple[str, tuple[int, ...]], Reals | Complexes]

_PARTS = "cross_section_cm2", "beta", "wigner_delay"
# With less than this share of the mean over all directions, no electron leaves along z.
_NODE = 1e-8
# This comes before the name of a mean over a molecule's orientations.
_MEAN = "mean "


class Measured(NamedTuple):
    """What one basis gave for some of the photon energies."""

    places: Indices
    values: Table
    errors: Table
    initial_energy: float
    warnings: list[str]


def measure(
    engine: Engine,
    problem: Problem,
    finals: Sequence[Symmetry],
    tail: tuple[float, float],
    places: Indices,
    omega: Reals,
    polarization: Reals,
) -> Measured:
    """The errors are the changes with the zone, and with one l less on a coarser grid.

    `tail` has the wall and the growth of the open boundary's grid. The polarization is in a
    molecule's frame.
    """
    start = problem.initial.symmetry
    nearest = calibration.MATCHING_ZONES[0][0] * problem.basis.r_max
    # The ion's shells up to this one end before the zone, so that they have phases and directions.
    held = max(1, int(np.sqrt(nearest * problem.atom.ion_charge / 2)))

    def solve(
        own: Problem, zones: Sequence[tuple[float, float]]
    ) -> tuple[InitialLevel, list[Table]]:
        exterior = engine.agreed(Exterior.after(own.basis.breakpoints, *tail))
        whole = own.bare_atom(own.channels_of(start, *finals), exterior.breakpoints)
        level = InitialLevel(engine, whole, start, problem.initial.level)
        within = [Zone(low * exterior.start, high * exterior.start) for low, high in zones]
        given = level.state, finals, level.energy + omega, within, held
        found = partial_waves(engine, whole, exterior, *given)
        if own.atom.is_round:
            return level, [_of_atom(waves, held, omega) for waves in found]
        light = {"": [(polarization, 1.0)], _MEAN: molecular_frame.at_random(own.basis.l_max)}
        return level, [_of_molecule(waves, start, light, held, omega) for waves in found]

    level, (values, nearer) = solve(problem, calibration.MATCHING_ZONES)
    smaller, coarse = engine.agreed(smaller_basis(problem)), Table()
    if all(len(smaller.channels_of(symmetry)) for symmetry in (start, *finals)):
        with suppress(InputError):  # The level is not bound there.
            _, (coarse,) = solve(smaller, calibration.MATCHING_ZONES[:1])
    factor, errors = higher_l_factor(problem), Table()
    for key, own in values.items():
        # Beside an excited ion, the outer electron's pull falls only as 1/r.
        is_slow = key[1][:1] > (1,) and not has_degenerate_shells(problem.atom)
        by_zone, by_basis = (np.abs(own - other.get(key, 0)) for other in (nearer, coarse))
        errors[key] = (_beyond_zones() if is_slow else 1) * by_zone + factor * by_basis
    return Measured(places, values, errors, level.energy, level.warnings)


def _beyond_zones() -> float:
    """Return what is left of a term in 1/r in the outer zone, over its change from the inner."""
    outer, inner = map(sum, calibration.MATCHING_ZONES)
    return inner / (outer - inner)


def collect(
    atom: Atom, start: Symmetry, omega: Reals, bands: Sequence[Measured], prefix: str = ""
) -> Photoionization:
    """Join the bands. Where a shell is closed, it has no cross section, and β is NaN."""

    def joined(name: str, numbers: tuple[int, ...] = ()) -> tuple[Reals, Reals]:
        nothing = {"beta": np.nan, "wigner_delay": np.nan, "amplitude": 0j}.get(name, 0.0)
        value, error = np.full(len(omega), nothing), np.full(len(omega), abs(nothing))
        for band in bands:
            if (key := (prefix + name, numbers)) in band.values:
                value[band.places], error[band.places] = band.values[key], band.errors[key]
        return value, error

    def partial(numbers: tuple[int, ...]) -> PartialCrossSection:
        values, errors = zip(*(joined(name, numbers) for name in _PARTS), strict=True)
        return PartialCrossSection(*values, *errors)

    keys = sorted({key for band in bands for key in band.values})
    states = [numbers for name, numbers in keys if name == _PARTS[0] and numbers]
    amplitudes = {
        numbers: joined(name, numbers)
        for name, numbers in keys
        if name == "amplitude" and not prefix
    }
    names = {orbital_name(Conserved.of(atom), *own): own for own in states if len(own) == 3}
    return Photoionization(
        omega,
        *joined("cross_section_cm2"),
        *joined("double_cm2"),
        shells={own[0]: partial(own) for own in states if len(own) == 1},
        levels={(own[0], own[1]): partial(own) for own in states if len(own) == 2},
        amplitudes={own: value.astype(complex) for own, (value, _) in amplitudes.items()},
        amplitude_errors={own: error for own, (_, error) in amplitudes.items()},
        initial_energy=bands[0].initial_energy + atom.nuclear_repulsion,
        states={name: partial(own) for name, own in names.items()},
        averaged=None if atom.is_round or prefix else collect(atom, start, omega, bands, _MEAN),
        _frame=None if atom.is_round or prefix else MolecularFrame(names, start.total_m),
    )


def _of_atom(waves: PartialWaves, held: int, omega: Reals) -> Table:
    table: Table = {}
    by_level: dict[tuple[int, int], dict[Channel, Complexes]] = defaultdict(dict)
    for (n, channel), pair in waves.amplitudes.items():
        by_level[n, channel.l2][channel] = pair
        if n <= held:
            table["amplitude", (n, channel.l2, channel.l1, channel.symmetry.total_l)] = pair[0]
    total, double = (sum(own.values(), 0 * omega) for own in (waves.total, waves.double))
    moments = ((numbers, _moments(own)) for numbers, own in by_level.items())
    return table | _tabulate(total, double, moments, held, omega)


def _of_molecule(
    waves: PartialWaves, start: Symmetry, light: Mapping[str, Orientations], held: int, omega: Reals
) -> Table:
    waves = molecular_frame.with_mirror_image(waves, start)
    table: Table = {
        ("amplitude", (n, own.l2, own.m2, own.l1, own.m1)): pair[0]
        for (n, own), pair in waves.amplitudes.items()
        if n <= held
    }
    for prefix, each in light.items():
        total, double = (
            molecular_frame.mean_over(x, start, each) for x in (waves.total, waves.double)
        )
        found = _tabulate(total, double, molecular_frame.moments(waves, start, each), held, omega)
        table |= {(prefix + name, numbers): own for (name, numbers), own in found.items()}
    return table


def _tabulate(
    total: Reals,
    double: Reals,
    moments: Iterable[tuple[tuple[int, ...], Reals]],
    held: int,
    omega: Reals,
) -> Table:
    """Each state's moments count for its shell, and for its level too if the box holds that."""
    area = molecular_frame.area_per_amplitude(omega)
    table: Table = {
        ("cross_section_cm2", ()): area * total,
        ("double_cm2", ()): area * np.maximum(double, 0),
    }
    sums: dict[tuple[int, ...], Reals] = defaultdict(lambda: np.zeros((4, len(omega))))
    for numbers, own in moments:
        for count in range(len(numbers) if numbers[0] <= held else 1):
            sums[numbers[: count + 1]] += own
    for numbers, (weight, second, along, lag) in sums.items():
        table["cross_section_cm2", numbers] = area * weight
        if numbers[0] <= held:
            table["beta", numbers] = 5 * second / np.where(weight > 0, weight, np.nan)
            table["wigner_delay", numbers] = lag / np.where(along > _NODE * weight, along, np.nan)
    return table


def along_z(level: Mapping[Channel, Complexes]) -> Complexes:
    """Return √(4π) times A and dA/dE along z, given a and da/dE of a level's channels."""
    forward = np.array([np.sqrt(2 * c.l1 + 1) * clebsch_gordan(c, 0) for c in level])
    return np.tensordot(forward, np.array(list(level.values())), 1)


def _moments(level: Mapping[Channel, Complexes]) -> Reals:
    """Return ∫|A|² and ∫|A|² P2 of a level of the ion, and 4π |A|² and 4π Im A* dA/dE along z."""
    pairs = np.array(list(level.values()))
    legendre = np.array([[tensor_factor(a, b, 1, 2) for b in level] for a in level])
    a, (along, slope) = pairs[:, 0], along_z(level)
    second = (a.conj() * (legendre @ a)).sum(axis=0).real
    return np.array(
        [(abs(a) ** 2).sum(axis=0), second, abs(along) ** 2, (along.conj() * slope).imag]
    )
