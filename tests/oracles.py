"""Slow, independent versions of what the package computes. They share no code with it."""

from functools import cache
from itertools import pairwise, product

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import eval_legendre
from sympy.physics.wigner import clebsch_gordan

try:
    from scipy.special import sph_harm_y
except ImportError:  # Before SciPy 1.15 it had another name, and another order of arguments.
    from scipy.special import sph_harm

    def sph_harm_y(l, m, theta, phi):
        return sph_harm(m, l, phi, theta)


def splines(breakpoints, order):
    """SciPy's B-splines, less the first and the last, as one vector-valued function."""
    knots = np.r_[[breakpoints[0]] * (order - 1), breakpoints, [breakpoints[-1]] * (order - 1)]
    return BSpline(knots, np.eye(len(knots) - order)[:, 1:-1], order - 1)


def rule(edges, points=40):
    x, w = np.polynomial.legendre.leggauss(points)
    pieces = [(a + (b - a) * (x + 1) / 2, (b - a) * w / 2) for a, b in pairwise(edges)]
    return tuple(np.concatenate(part) for part in zip(*pieces, strict=True))


def radial_matrix(breakpoints, order, power=0, left=0, right=0):
    """∫ B^(left) r^power B^(right) dr"""
    b, (r, w) = splines(breakpoints, order), rule(breakpoints, 32)
    return b(r, left).T @ (b(r, right) * (w * r**power)[:, None])


def multipole_tensor(breakpoints, order, multipole):
    """R[i, i', j, j'], with the inner integral split at the cusp."""
    b = splines(breakpoints, order)
    r1, w1 = rule(breakpoints)
    potentials = []
    for r in r1:
        graded = r * 2.0 ** np.arange(30)  # 1/r2^(λ+1) is steep just beyond a small r1
        r2, w2 = rule(np.union1d(breakpoints, graded[graded < breakpoints[-1]]), 24)
        kernel = np.minimum(r, r2) ** multipole / np.maximum(r, r2) ** (multipole + 1)
        potentials.append(b(r2).T @ (b(r2) * (w2 * kernel)[:, None]))
    return np.einsum("p,pa,pb,pcd->abcd", w1, b(r1), b(r1), np.array(potentials), optimize=True)


@cache
def coupling(l1, l2, total_l, m):
    return float(clebsch_gordan(l1, l2, total_l, m, -m, 0))


def coupled_harmonic(channel, theta1, phi1, theta2, phi2):
    total_l, l1, l2 = channel
    return sum(
        coupling(l1, l2, total_l, m)
        * sph_harm_y(l1, m, theta1, phi1)
        * sph_harm_y(l2, -m, theta2, phi2)
        for m in range(-min(l1, l2), min(l1, l2) + 1)
    )


class Angles:
    """Quadrature over both spheres. With M = 0 only φ1 - φ2 counts."""

    def __init__(self, channels, points=12):
        x, w = np.polynomial.legendre.leggauss(points)
        phi = np.arange(2 * points) * np.pi / points
        t1, t2, phi = (a.ravel() for a in np.meshgrid(np.arccos(x), np.arccos(x), phi))
        self.weights = np.outer(w, w).repeat(2 * points) * 2 * np.pi**2 / points
        self.cos1, self.sin1 = np.cos(t1), np.sin(t1)
        self.cos12 = np.cos(t1) * np.cos(t2) + np.sin(t1) * np.sin(t2) * np.cos(phi)
        self.cos2, self.sin2 = np.cos(t2), np.sin(t2)

        def values(d1=0.0, d2=0.0):
            return np.array([coupled_harmonic(c, t1 + d1, phi, t2 + d2, 0 * phi) for c in channels])

        self.values = values()
        h = 1e-3  # a fourth-order difference
        self.slopes = [
            (8 * (at(h) - at(-h)) - at(2 * h) + at(-2 * h)) / (12 * h)
            for at in (lambda d: values(d1=d), lambda d: values(d2=d))
        ]

    def matrix(self, function, kets=None):
        kets = self.values if kets is None else kets
        return (self.values.conj() * self.weights * function) @ kets.T


def dense_operators(breakpoints, order, channels, charge):
    """S, the field-free H, z1 + z2 and p_z1 + p_z2, over (channel, i, j) with no symmetry used."""

    def radial(**kind):
        return radial_matrix(breakpoints, order, **kind)

    def kron(angular, first, second):
        return np.kron(angular, np.kron(first, second))

    angles, one = Angles(channels), np.eye(len(channels))
    s, over_r = radial(), radial(power=-1)
    h = radial(left=1, right=1) / 2 - charge * over_r
    _, l1, l2 = (np.diag(l * (l + 1) / 2) for l in np.array(channels).T)
    hamiltonian = kron(one, h, s) + kron(one, s, h)
    hamiltonian += kron(l1, radial(power=-2), s) + kron(l2, s, radial(power=-2))
    for multipole in range(2 * max(c[1] for c in channels) + 1):
        tensor = multipole_tensor(breakpoints, order, multipole).transpose(0, 2, 1, 3)
        angular = angles.matrix(eval_legendre(multipole, angles.cos12)).real
        hamiltonian += np.kron(angular, tensor.reshape(s.size, s.size))

    # ∂/∂z = cos θ ∂/∂r - sin θ/r ∂/∂θ, and (u/r)' = (u' - u/r)/r
    z, gradient = 0, 0
    sides = (angles.cos1, angles.sin1), (angles.cos2, angles.sin2)
    for (cos, sin), slope, flip in zip(sides, angles.slopes, (1, -1), strict=True):
        z = z + kron(angles.matrix(cos), *(radial(power=1), s)[::flip])
        gradient = gradient + kron(angles.matrix(cos), *(radial(right=1) - over_r, s)[::flip])
        gradient = gradient - kron(angles.matrix(sin, slope), *(over_r, s)[::flip])
    return kron(one, s, s), hamiltonian, z, -1j * gradient


def natural_channels(l_max, total_l_max):
    ls = range(l_max + 1)
    return [
        (total_l, l1, l2)
        for total_l, l1, l2 in product(range(total_l_max + 1), ls, ls)
        if abs(l1 - l2) <= total_l <= l1 + l2 and (total_l + l1 + l2) % 2 == 0
    ]


def symmetric_states(channels, n, spin):
    """Orthonormal columns that span the states with the right exchange symmetry."""
    places = np.arange(len(channels) * n * n).reshape(-1, n, n)
    exchange = np.zeros((places.size,) * 2)
    for c, (total_l, l1, l2) in enumerate(channels):
        partner = places[channels.index((total_l, l2, l1))]
        exchange[places[c].ravel(), partner.T.ravel()] = (-1) ** (spin + l1 + l2 + total_l)
    values, vectors = np.linalg.eigh(exchange)
    return vectors[:, values > 0]
