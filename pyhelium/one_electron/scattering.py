"""The free waves of any central potential: their size near the nucleus, and their phases.

Far out, a wave is the Coulomb wave of the potential's tail, shifted by a phase δ_l. Both are
carried out from the nucleus through the same steps of constant potential, so that most of the
steps' error drops out of their ratio. They are compared where both follow the WKB form.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.model.potential import Potential
from pyhelium.native.integrals import gauss_legendre
from pyhelium.one_electron import coulomb

# A wave is given at these shares of its first lobe.
MATCHING_RULE = gauss_legendre(24)
# There are so many steps up to each of those points, and from the last one outwards.
_NEAR_STEPS, _FAR_STEPS = 32, 2048
# The WKB form holds from this many radians of each l on.
_FAR_PHASE = 100
# A screened potential has died out after this many Debye lengths.
_DEBYE_LENGTHS = 20
# Slower waves take the ratios of this energy.
_LEAST_ENERGY = 1e-8
# So many energies are carried at a time.
_BLOCK = 128


def outgoing_phase(potential: Potential, l: int, energy: Reals) -> Complexes:
    mass = potential.mass
    phase = coulomb.outgoing_phase(mass * _tail(potential), l, mass * energy)
    if potential.is_coulomb:
        return phase
    return phase * np.exp(1j * _compare(potential, l, energy.tobytes(), math.inf)[0])


def inner_wave(potential: Potential, l: int, energy: Reals, limit: float) -> tuple[Reals, Reals]:
    """Return a radius for each energy, and u[energy, point] at the rule's shares of that radius."""
    mass, radius = potential.mass, _lobe(potential, l, energy, limit)
    plain = coulomb.inner_wave(mass * _tail(potential), l, mass * energy, radius, MATCHING_RULE[0])
    if not potential.is_coulomb:
        limit = limit if (radius == limit).any() else math.inf  # The phases then share the work.
        plain *= _compare(potential, l, energy.tobytes(), limit)[1]
    return radius, math.sqrt(mass) * plain


def _tail(potential: Potential) -> float:
    return potential.far_charge - (potential.charge if potential.debye_length else 0)


def _lobe(potential: Potential, l: int, energy: Reals, limit: float) -> Reals:
    """Neither wave has a node within the first lobe of a Coulomb potential that is as deep."""
    charge = abs(_tail(potential))
    if not potential.is_coulomb:
        r = np.geomspace(1e-4, 1e3, 200)
        charge = max(charge, float(np.max(-r * potential.value(r))), 0.1)
    return np.minimum(
        coulomb.first_lobe(potential.mass * charge, l, potential.mass * energy), limit
    )


@lru_cache(maxsize=64)
def _compare(potential: Potential, l: int, energies: bytes, limit: float) -> tuple[Reals, Reals]:
    """Return δ[energy], and the wave over the Coulomb one as [energy, point]."""
    energy = np.frombuffer(energies)
    radius, energy = _lobe(potential, l, energy, limit), np.maximum(energy, _LEAST_ENERGY)
    blocks = (slice(start, start + _BLOCK) for start in range(0, max(len(energy), 1), _BLOCK))
    phases, ratios = zip(*(_carry(potential, l, energy[x], radius[x]) for x in blocks), strict=True)
    return np.concatenate(phases), np.concatenate(ratios)


def _carry(potential: Potential, l: int, energy: Reals, radius: Reals) -> tuple[Reals, Reals]:
    mass, tail, x = potential.mass, _tail(potential), MATCHING_RULE[0]

    def momenta_squared(r: Reals) -> Reals:
        potentials = np.array([potential.value(r), -tail / r])
        return 2 * mass * (energy - potentials) - l * (l + 1) / r**2

    far = _FAR_PHASE * (l + 1) / np.sqrt(2 * mass * energy)
    if tail > 0:
        far = np.minimum(far, (_FAR_PHASE * (l + 1)) ** 2 / (8 * mass * tail))
    far = np.maximum(far, max(_DEBYE_LENGTHS * (potential.debye_length or 0), 0, *potential.kinks))
    ends = np.outer(np.r_[x[0] / 10, x], radius)
    edges = [np.geomspace(*pair, _NEAR_STEPS + 1) for pair in pairwise(ends)]
    edges.append(np.geomspace(ends[-1], far, _FAR_STEPS + 1))
    # This has u and u' as [potential, energy, 2, 1].
    wave = np.stack([np.ones_like(radius), (l + 1) / ends[0]], axis=-1)[None, ..., None]
    ratios = []
    for r in edges:
        middle = np.sqrt(r[1:] * r[:-1])
        wave = _transfer(momenta_squared(middle), np.diff(r, axis=0)) @ wave
        wave /= abs(wave).max(axis=(0, 2), keepdims=True)
        ratios.append(wave[0, :, 0, 0] / wave[1, :, 0, 0])
    k, further = (np.sqrt(momenta_squared(own * far) + 0j) for own in (1, 1.001))
    u, slope = wave[..., 0, 0], wave[..., 1, 0]
    slope = slope + u * (further / k - 1) / (0.002 * far)
    own, plain = np.sqrt(k) * (slope / k + 1j * u)
    return np.angle(own / plain), (np.array(ratios[:-1]) * abs(plain / own)).T


def _transfer(squares: Reals, widths: Reals) -> Reals:
    """Multiply the matrices of 2^n steps, given k² as [potential, step, energy].

    The two potentials' products keep only their ratio, so that they cannot overflow.
    """
    k = np.sqrt(abs(squares)) + 1e-150
    phase, is_allowed = k * widths, squares > 0
    barrier = np.minimum(phase, 100) * ~is_allowed
    even = np.where(is_allowed, np.cos(phase), np.cosh(barrier))
    odd = np.where(is_allowed, np.sin(phase), np.sinh(barrier)) / k
    m = np.array([[even, odd], [-squares * odd, even]])
    while m.shape[3] > 1:
        later, earlier = m[:, :, :, 1::2], m[:, :, :, ::2]
        m = later[:, :1] * earlier[:1] + later[:, 1:] * earlier[1:]
        m /= abs(m).max(axis=(0, 1, 2))
    return m[:, :, :, 0].transpose(2, 3, 0, 1)
