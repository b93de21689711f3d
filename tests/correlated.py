"""Helium's photoabsorption by a route that shares nothing with pyhelium: no splines, no partial
waves, no box and no time.

The basis is exp(-a r1 - b r2 - c r12), times r1 for a P state, plus the same with the electrons
swapped. With every r turned to r exp(iθ), σ = (4πω/c) Im ⟨0|z (H - E0 - ω)⁻¹ z|0⟩, after Rescigno
and McKoy.
"""

import itertools

import numpy as np
import scipy.linalg
from scipy import constants
from scipy.stats import qmc

HARTREE_EV = constants.value("Hartree energy in eV")
BOHR2_MB = constants.value("Bohr radius") ** 2 / 1e-22


def photoabsorption_mb(energies_ev, angle=0.4, size=300, mass=np.inf, debye_length=np.inf):
    """Also gives the ground state's energy, which must not depend on the angle.

    With Z = 2, a finite mass leaves the dipole as it is.
    """
    turn, exponents = np.exp(1j * angle), _exponents(size)
    s, p, dipole = _matrices(exponents, mass, turn / debye_length)
    (h_s, to_s), (h_p, to_p) = _orthonormal(*s, turn), _orthonormal(*p, turn)
    levels, states = scipy.linalg.eig(h_s)
    lowest = np.argmin(abs(levels + 2.9))
    ground = states[:, lowest] / np.sqrt(states[:, lowest] @ states[:, lowest])
    source = turn * to_p.T @ dipole @ to_s @ ground
    sigmas = []
    for omega in np.divide(energies_ev, HARTREE_EV):
        wave = np.linalg.solve(h_p - (levels[lowest] + omega) * np.eye(len(h_p)), source)
        sigmas.append(4 * np.pi * constants.alpha * omega * (source @ wave).imag / 3 * BOHR2_MB)
    return np.array(sigmas), levels[lowest]


def _exponents(size):
    x, y, z = qmc.Halton(3, scramble=False).random(size + 1)[1:].T
    a, b = 0.15 * 40**x, 0.15 * 40**y
    return np.array([a, b, np.minimum(a, b) * (1.2 * z - 0.2)])


def _orthonormal(overlap, kinetic, potential, turn):
    scale = overlap.diagonal() ** -0.5
    weights, vectors = np.linalg.eigh(scale[:, None] * overlap * scale)
    kept = weights > 1e-12
    basis = scale[:, None] * vectors[:, kept] / np.sqrt(weights[kept])
    return basis.T @ (kinetic / turn**2 + potential / turn) @ basis, basis


def _matrices(exponents, mass, screening):
    """(S, T, V) of the S and of the P states, and r1 + r2 between them. P sums over x, y and z."""
    left, total, potential = exponents[:, :, None], 0, 0
    for swapped in False, True:
        right = (exponents[[1, 0, 2]] if swapped else exponents)[:, None, :]
        for weight, *r in _points(*(left + right)):
            total = total + weight * _integrands(left, right, swapped, mass, *r)
        # A screened force adds to the exponent of its own distance.
        for place, charge in enumerate((-2, -2, 1)):
            for weight, *r in _points(
                *(left + right + screening * np.eye(3)[place, :, None, None])
            ):
                both = (r[0] ** 2 + r[1] ** 2 - r[2] ** 2) / 2 if swapped else r[0] ** 2
                potential = potential + weight * charge / r[place] * np.array([both**0, both])
    return (*total[:2], potential[0]), (*total[2:4], potential[1]), total[4]


def _points(a, b, c):
    """Gauss-Laguerre in perimetric coordinates, where every integrand is a quintic at most."""
    for (x, wx), (y, wy), (z, wz) in itertools.product(
        np.transpose(np.polynomial.laguerre.laggauss(3)), repeat=3
    ):
        u, v, w = x / (b + c), y / (a + c), z / (a + b)
        r1, r2, r12 = v + w, u + w, u + v
        yield wx * wy * wz * r1 * r2 * r12 / ((b + c) * (a + c) * (a + b)), r1, r2, r12


def _integrands(left, right, swapped, mass, r1, r2, r12):
    """The triangle lies in the complex plane, so a vector is a complex number."""

    def dot(u, v):
        return u.real * v.real + u.imag * v.imag

    def log_gradients(a, b, c):
        apart = c * (at[0] - at[1]) / r12
        return -a * at[0] / r1 - apart, -b * at[1] / r2 + apart

    along = (r1**2 + r2**2 - r12**2) / (2 * r1)
    at = r1 + 0j, along + 1j * np.sqrt(r2**2 - along**2)
    f, g, j = log_gradients(*left), log_gradients(*right), int(swapped)
    both, kinetic, p_kinetic = dot(at[0], at[j]), 0, 0
    # The nucleus adds (p1 + p2)²/2M.
    for a, b in itertools.product((0, 1), repeat=2):
        if share := ((a == b) + 1 / mass) / 2:
            plain = dot(f[a], g[b])
            turning = (a == 0) * (3 * (b == j) + dot(at[j], g[b])) + (b == j) * dot(at[0], f[a])
            kinetic, p_kinetic = (
                kinetic + share * plain,
                p_kinetic + share * (both * plain + turning),
            )
    return np.array([r1**0, kinetic, both, p_kinetic, dot(at[0], at[0] + at[1])])
