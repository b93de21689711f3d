"""What one photon does to a molecule at any angle to the light, from its amplitudes in its frame.

With the spherical components ε_q of the polarization, a state of the ion with its m leaves with

    A(Ω) = Σ ε_q a[m, l1, m1] Y_l1,m1(Ω),      where q = m + m1 - M for the initial M.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike

from pyhelium import units
from pyhelium.analysis import arguments
from pyhelium.analysis.electrons.spherical_harmonics import harmonics, sphere_rule, unit_vectors
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import spherical_weights
from pyhelium.basis.channels import Symmetry
from pyhelium.errors import InputError
from pyhelium.stationary.partial_waves import Outlet, PartialWaves

# These are directions of the polarization in the molecule's frame, each with its weight.
Orientations = list[tuple[Reals, float]]


def at_random(l_max: int) -> Orientations:
    """The rule is exact for the cross sections, for β and for the yield along the polarization."""
    cosines, weights = leggauss(l_max + 2)
    return list(zip(unit_vectors(np.arccos(cosines), 0.0), (weights / 2).tolist(), strict=True))


def with_mirror_image(waves: PartialWaves, start: Symmetry) -> PartialWaves:
    """From Σ, only M = 1 is solved for. In a mirror through the axis it becomes M = -1."""
    if start.total_m:
        return waves
    sign, mirrored = (-1) ** start.lowest_l, {}
    for (n, own), pair in waves.amplitudes.items():
        if own.m1 + own.m2:
            mirrored[n, own._replace(m1=-own.m1, m2=-own.m2)] = sign * pair
    total, double = (own | {-m: x for m, x in own.items()} for own in (waves.total, waves.double))
    return PartialWaves(total, double, waves.amplitudes | mirrored)


def mean_over(by_total_m: Mapping[int, Reals], start: Symmetry, light: Orientations) -> Reals:
    """The final M do not interfere in a sum over all directions."""
    parts = [
        share * abs(weight) ** 2 * by_total_m[start.total_m + q]
        for direction, share in light
        for q, weight in spherical_weights(direction.tolist()).items()
        if start.total_m + q in by_total_m
    ]
    return np.asarray(np.sum(parts, axis=0))


def moments(
    waves: PartialWaves, start: Symmetry, light: Orientations
) -> Iterator[tuple[tuple[int, int, int], Reals]]:
    """Yield the n, l and |m| of each state of the ion, with four moments about the polarization.

    They are ∫|A|² and ∫|A|² P2, and along the polarization 4π |A|² and 4π Im A* dA/dE.
    """
    by_state: dict[tuple[int, int, int], dict[Outlet, Complexes]] = defaultdict(dict)
    for (n, outlet), pair in waves.amplitudes.items():
        by_state[n, outlet.l2, outlet.m2][outlet] = pair
    for (n, l, m), own in by_state.items():
        outer, pairs = [(key.l1, key.m1) for key in own], np.array(list(own.values()))
        points, weights = sphere_rule(2 * max(l1 for l1, _ in outer) + 2)
        on_sphere = harmonics(outer, points).T
        for direction, share in light:
            components = spherical_weights(direction.tolist())
            factors = np.array([components[key.m1 + m - start.total_m] for key in own])
            density = abs(on_sphere * factors @ pairs[:, 0]) ** 2
            along, slope = np.tensordot(harmonics(outer, direction) * factors, pairs, 1)
            sums = np.array([weights, weights * (1.5 * (points @ direction) ** 2 - 0.5)]) @ density
            forward = 4 * np.pi * np.array([abs(along) ** 2, (along.conj() * slope).imag])
            yield (n, l, abs(m)), share * np.r_[sums, forward]


def angular(
    omega: Reals,
    amplitudes: Mapping[tuple[int, ...], Complexes],
    state: tuple[int, ...],
    total_m: int,
    theta: ArrayLike,
    phi: ArrayLike,
    polarization: Any,
) -> Reals:
    """Return dσ/dΩ in cm² as [ω, angles], for the ion's n, l and |m|."""
    angles = [arguments.angles("theta", theta), arguments.angles("phi", phi)]
    arguments.check_broadcast("theta and phi", angles)
    points, components = unit_vectors(*angles), spherical_weights(_unit(polarization).tolist())
    found = np.zeros((len(omega), *points.shape[:-1]))
    for m in {state[2], -state[2]}:
        own = {key[3:]: a for key, a in amplitudes.items() if key[:3] == (*state[:2], m)}
        weighted = np.array([components[m + m1 - total_m] * a for (_, m1), a in own.items()])
        waves = harmonics([(l1, m1) for l1, m1 in own], points)
        found += abs(np.tensordot(weighted.T, waves, 1)) ** 2
    return (found.T * area_per_amplitude(omega)).T


def area_per_amplitude(omega: Reals) -> Reals:
    """σ in cm² is this times Σ |a|²."""
    return 4 * np.pi**2 * omega / units.SPEED_OF_LIGHT * units.CM**2


def _unit(polarization: Any) -> Complexes:
    try:
        axes = dict(zip("xyz", np.eye(3), strict=True))
        given = axes.get(polarization, ()) if isinstance(polarization, str) else polarization
        vector = np.array(given, complex)
        if not (vector.shape == (3,) and 0 < np.linalg.norm(vector) < np.inf):
            raise ValueError('must be "x", "y", "z" or three finite numbers, not all zero')
    except (TypeError, ValueError) as error:
        raise InputError(f"polarization: {error}") from None
    return vector / np.linalg.norm(vector)
