"""The Fortran integrals, against SciPy's splines and closed forms."""

import numpy as np
import oracles
import pytest
import scipy.linalg
from support import assert_close, random_grid

from pyhelium.basis import grids
from pyhelium.basis.splines import Splines, dense
from pyhelium.model.potential import Potential
from pyhelium.native import integrals
from pyhelium.one_electron.hamiltonian import OneElectron


@pytest.mark.parametrize("points", [1, 2, 5, 16, 61, 150])
def test_gauss_legendre_matches_numpy(points):
    nodes, weights = integrals.gauss_legendre(points)
    x, w = np.polynomial.legendre.leggauss(points)
    assert_close(nodes, (x + 1) / 2, atol=1e-15)
    assert_close(weights, w / 2, atol=1e-14)


@pytest.mark.parametrize("order", range(3, 11))
def test_radial_matrices_match_scipy(order):
    grid = random_grid(np.random.default_rng(order), 9)
    pairs = [
        (integrals.overlap(grid, order), oracles.radial_matrix(grid, order)),
        (2 * integrals.kinetic(grid, order), oracles.radial_matrix(grid, order, left=1, right=1)),
        (integrals.derivative(grid, order), oracles.radial_matrix(grid, order, right=1)),
        *(
            (integrals.power(grid, order, power), oracles.radial_matrix(grid, order, power))
            for power in (-2, -1, 1, 2, 7)
        ),
    ]
    for band, expected in pairs:
        # Rounding a node moves a spline by eps r k/h, up to 1e-13, which shows in the exact zeros.
        assert_close(dense(band), expected, rtol=1e-12, atol=1e-13 * abs(expected).max())


def test_a_pole_close_to_a_long_interval_is_integrated_well():
    grid = np.array([0, 1e-4, 1, 2, 3])
    b, (r, w) = oracles.splines(grid, 4), oracles.rule(np.r_[0, np.geomspace(1e-4, 1, 20), 2, 3])
    expected = b(r).T @ (b(r) * (w / r**2)[:, None])
    assert_close(dense(integrals.power(grid, 4, -2)), expected, rtol=1e-12)


def full_tensor(tensors, multipole):
    outer, inner, near = (tensor[multipole] for tensor in tensors)
    n, k = near.shape[:2]
    full = np.zeros((n, n + 2 * k - 2, n, n + 2 * k - 2))
    for i, j in zip(*np.tril_indices(n), strict=True):
        block = near[i, i - j] if i - j < k else np.outer(outer[i], inner[j])
        full[i, i : i + 2 * k - 1, j, j : j + 2 * k - 1] = block
        full[j, j : j + 2 * k - 1, i, i : i + 2 * k - 1] = block.T
    return full[:, k - 1 : 1 - k, :, k - 1 : 1 - k]


@pytest.mark.parametrize(("order", "multipole"), [(3, 0), (4, 1), (5, 4), (5, 14), (10, 3)])
def test_multipole_tensor_matches_quadrature(order, multipole):
    grid = random_grid(np.random.default_rng(order), 8)
    tensor = full_tensor(integrals.multipoles(grid, order, multipole + 1), multipole)
    expected = oracles.multipole_tensor(grid, order, multipole)
    assert_close(tensor, expected, rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize(("charge", "l"), [(1, 0), (2, 0), (2, 3), (7.5, 1)])
def test_hydrogenic_levels(charge, l):
    splines = Splines(grids.exponential(200 / charge, 70, charge), 8)
    energies, _ = splines.eigenstates(OneElectron(splines, Potential(charge)).band(l))
    assert_close(energies[:3], -(charge**2) / (2 * np.arange(l + 1, l + 4) ** 2), rtol=1e-9)


def test_slater_integrals_of_hydrogenic_orbitals():
    charge = 2
    splines = Splines(grids.exponential(25, 32, charge), 8)
    s, p = (
        splines.eigenstates(OneElectron(splines, Potential(charge)).band(l))[1][:, 0]
        for l in (0, 1)
    )

    def slater(multipole, *orbitals):
        tensor = full_tensor(splines.multipoles(3), multipole)
        return np.einsum("abcd,a,b,c,d", tensor, *orbitals, optimize=True)

    assert_close(slater(0, s, s, s, s), 5 * charge / 8, rtol=1e-9)
    assert_close(slater(1, s, p, s, p), 112 * charge / 2187, rtol=1e-8)
    assert_close(slater(2, p, p, p, p), 45 * charge / 512, rtol=1e-8)


@pytest.mark.parametrize("vectors", [1, 7, 200])
def test_banded_product_and_solve(vectors):
    rng = np.random.default_rng(vectors)
    grid = random_grid(rng, 12)
    band = integrals.overlap(grid, 5) + 0.1 * integrals.derivative(grid, 5)
    x = rng.normal(size=(len(band), vectors))
    assert_close(integrals.band_product(band, x), dense(band) @ x, atol=1e-14)
    assert_close(integrals.band_solve(band, x), scipy.linalg.solve(dense(band), x), atol=1e-11)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: integrals.overlap(np.arange(9.0), 11), "order"),
        (lambda: integrals.overlap(np.array([0, 2, 1, 3.0]), 4), "increasing"),
        (lambda: integrals.overlap(np.array([0, 1, np.nan, 3]), 4), "finite"),
        (lambda: integrals.power(np.arange(9.0), 4, -3), "diverges"),
        (lambda: integrals.power(np.arange(9.0), 4, 400), "too large"),
        (lambda: integrals.band_solve(np.zeros((4, 3)), np.ones((4, 1))), "pivot"),
    ],
)
def test_fortran_reports_errors_and_does_not_stop(call, message):
    with pytest.raises(ValueError, match=message):
        call()
