"""Cross sections, β and Wigner delays from the partial waves, with their errors.

A level (n, l2) of the ion leaves with the amplitude

    A(Ω) = Σ a[L, l1] ⟨l1 M-m, l2 m|L M⟩ Y_l1,M-m(Ω)

for each of its m. The delay is d arg A/dE along z. For several states of the ion it is their mean,
Σ Im(A* dA/dE) / Σ |A|², which is the delay of the electron's whole wave packet.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pyhelium import calibration, units
from pyhelium.analysis.electrons.emission import Zone
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.angular import clebsch_gordan, tensor_factor
from pyhelium.basis.channels import Channel, Symmetry
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.operators.open_boundary import Exterior
from pyhelium.problem import Problem
from pyhelium.stationary.answers import PartialCrossSection, Photoionization
from pyhelium.stationary.level import InitialLevel, higher_l_factor, smaller_basis
from pyhelium.stationary.partial_waves import PartialWaves, partial_waves

# This has each quantity by its name and its quantum numbers, along the photon energies.
Table = dict[tuple[str, tuple[int, ...]], Reals | Complexes]

_PARTS = "cross_section_cm2", "beta", "wigner_delay"
# With less than this share of the mean over all directions, no electron leaves along z.
_NODE = 1e-8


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
) -> Measured:
    """The errors are the changes with the zone, and with one l less on a coarser grid.

    `tail` has the wall and the growth of the open boundary's grid.
    """
    start = problem.initial.symmetry
    nearest = calibration.MATCHING_ZONES[0][0] * problem.basis.r_max
    # The ion's shells up to this one end before the zone, so that they have phases and directions.
    held = max(1, int(np.sqrt(nearest * problem.atom.charge / 2)))

    def solve(
        own: Problem, zones: Sequence[tuple[float, float]]
    ) -> tuple[InitialLevel, list[Table]]:
        exterior = engine.agreed(Exterior.after(own.basis.breakpoints, *tail))
        whole = own.bare_atom(own.channels_of(start, *finals), exterior.breakpoints)
        level = InitialLevel(engine, whole, start, problem.initial.level)
        within = [Zone(low * exterior.start, high * exterior.start) for low, high in zones]
        found = partial_waves(
            engine, whole, exterior, level.state, level.energy + omega, within, held
        )
        return level, [_tabulate(waves, held, omega) for waves in found]

    level, (values, nearer) = solve(problem, calibration.MATCHING_ZONES)
    smaller, coarse = engine.agreed(smaller_basis(problem)), Table()
    if all(len(smaller.channels_of(symmetry)) for symmetry in (start, *finals)):
        with suppress(InputError):  # The level is not bound there.
            _, (coarse,) = solve(smaller, calibration.MATCHING_ZONES[:1])
    factor, errors = higher_l_factor(problem), Table()
    for key, own in values.items():
        errors[key] = abs(own - nearer.get(key, 0)) + factor * abs(own - coarse.get(key, 0))
    return Measured(places, values, errors, level.energy, level.warnings)


def collect(omega: Reals, bands: Sequence[Measured]) -> Photoionization:
    """Join the bands. Where a shell is closed, it has no cross section, and β is NaN."""

    def joined(name: str, numbers: tuple[int, ...] = ()) -> tuple[Reals, Reals]:
        nothing = {"beta": np.nan, "wigner_delay": np.nan, "amplitude": 0j}.get(name, 0.0)
        value, error = np.full(len(omega), nothing), np.full(len(omega), abs(nothing))
        for band in bands:
            if (key := (name, numbers)) in band.values:
                value[band.places], error[band.places] = band.values[key], band.errors[key]
        return value, error

    def partial(numbers: tuple[int, ...]) -> PartialCrossSection:
        values, errors = zip(*(joined(name, numbers) for name in _PARTS), strict=True)
        return PartialCrossSection(*values, *errors)

    keys = sorted({key for band in bands for key in band.values})
    states = [numbers for name, numbers in keys if name == _PARTS[0] and numbers]
    amplitudes = {numbers: joined(name, numbers) for name, numbers in keys if name == "amplitude"}
    return Photoionization(
        omega,
        *joined("cross_section_cm2"),
        *joined("double_cm2"),
        shells={own[0]: partial(own) for own in states if len(own) == 1},
        levels={(own[0], own[1]): partial(own) for own in states if len(own) == 2},
        amplitudes={own: value.astype(complex) for own, (value, _) in amplitudes.items()},
        amplitude_errors={own: error for own, (_, error) in amplitudes.items()},
        initial_energy=bands[0].initial_energy,
    )


def _tabulate(waves: PartialWaves, held: int, omega: Reals) -> Table:
    area = 4 * np.pi**2 * omega / units.SPEED_OF_LIGHT * units.CM**2
    table: Table = {
        ("cross_section_cm2", ()): area * waves.total,
        ("double_cm2", ()): area * np.maximum(waves.double, 0),
    }
    by_level: dict[tuple[int, int], dict[Channel, Complexes]] = defaultdict(dict)
    for (n, channel), pair in waves.amplitudes.items():
        by_level[n, channel.l2][channel] = pair
        if n <= held:
            table["amplitude", (n, channel.l2, channel.l1, channel.symmetry.total_l)] = pair[0]
    sums: dict[tuple[int, ...], Reals] = defaultdict(lambda: np.zeros((4, len(omega))))
    for (n, l), own in by_level.items():
        moments = _moments(own)
        for numbers in [(n,), (n, l)][: 1 + (n <= held)]:
            sums[numbers] += moments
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
