"""A dense Hamiltonian for every M and parity, by quadrature over both electrons' whole spheres."""

from itertools import product

import numpy as np
from oracles import multipole_tensor, radial_matrix, sph_harm_y
from scipy.special import eval_legendre
from sympy.physics.wigner import clebsch_gordan


def _sphere(points):
    x, w = np.polynomial.legendre.leggauss(points)
    theta, phi = (
        a.ravel() for a in np.meshgrid(np.arccos(x), np.arange(2 * points) * np.pi / points)
    )
    vectors = np.c_[np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    return vectors, np.tile(w, 2 * points) * np.pi / points


def _harmonic(l, m, vectors):
    x, y, z = vectors.T
    return sph_harm_y(l, m, np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))


def dense_operators(breakpoints, order, channels, charge):
    """S, H, and the x, y, z of r1 + r2 and of p1 + p2. A channel is (L, M, l1, l2)."""
    l_max = max(channel[2] for channel in channels)
    waves = [(l, m) for l in range(l_max + 1) for m in range(-l, l + 1)]
    coupling = np.zeros((len(channels), len(waves), len(waves)))
    for (c, (total_l, total_m, l1, l2)), (a, (la, ma)), (b, (lb, mb)) in product(
        enumerate(channels), enumerate(waves), enumerate(waves)
    ):
        if (la, lb, ma + mb) == (l1, l2, total_m):
            coupling[c, a, b] = clebsch_gordan(l1, l2, total_l, ma, mb, total_m)
    vectors, weights = _sphere(2 * l_max + 2)

    def one(shift=0.0):
        return np.array([_harmonic(*wave, vectors + shift) for wave in waves])

    def both(first, second):
        return np.einsum("cab,ap,bq->cpq", coupling, first, second, optimize=True)

    def matrix(kets):
        bras = both(one(), one()).conj() * np.outer(weights, weights)
        return bras.reshape(len(bras), -1) @ kets.reshape(len(kets), -1).T

    def radial(**kind):
        return radial_matrix(breakpoints, order, **kind)

    def each_electron(angular, band):
        first, second = matrix(both(angular, one())), matrix(both(one(), angular))
        return np.kron(first, np.kron(band, s)) + np.kron(second, np.kron(s, band))

    s, over_r = radial(), radial(power=-1)
    barrier = np.array([[l * (l + 1) / 2] for l, _ in waves])
    h = each_electron(one(), radial(left=1, right=1) / 2 - charge * over_r)
    h += each_electron(barrier * one(), radial(power=-2))
    for multipole in range(2 * l_max + 1):
        tensor = multipole_tensor(breakpoints, order, multipole).transpose(0, 2, 1, 3)
        angular = matrix(both(one(), one()) * eval_legendre(multipole, vectors @ vectors.T))
        h += np.kron(angular, tensor.reshape(s.size, s.size))

    # ∇(Y u/r) = Y (r/r) (u' - u/r)/r + (u/r²) ∇Y, with ∇Y on the unit sphere by differences.
    position, momentum = [], []
    for along, step in zip(vectors.T, 5e-4 * np.eye(3), strict=True):
        slope = (8 * (one(step) - one(-step)) - one(2 * step) + one(-2 * step)) / (12 * 5e-4)
        position.append(each_electron(along * one(), radial(power=1)))
        gradient = each_electron(along * one(), radial(right=1) - over_r)
        momentum.append(-1j * (gradient + each_electron(slope, over_r)))
    return each_electron(one(), s) / 2, h, position, momentum
