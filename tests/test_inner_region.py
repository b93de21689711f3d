"""The kernels with one outgoing electron, against those of the full box."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from support import assert_close, natural_channels, random_grid, random_vector

from pyhelium import calibration
from pyhelium.basis import grids
from pyhelium.basis.channels import InnerRegion, Symmetry
from pyhelium.basis.frame import Frame
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import Splines, dense
from pyhelium.engines.local import LocalEngine
from pyhelium.engines.petsc import partition
from pyhelium.model.absorber import Absorber
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.model.potential import Potential
from pyhelium.native import kernels
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.absorbing_potential import absorbing_potential
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.mixed_gauge import GaugeZone, mixed_coupling
from pyhelium.solvers.levels import LevelSolver
from pyhelium.solvers.preconditioner import Preconditioner

WEIGHTS = 1, 0.1, 0.3, 0.09, -1j


def build(grid, order, spin, inner, l_max=2):
    splines = Splines(grid, order)
    channels = natural_channels(l_max, 2, spin).within(inner)
    absorber = absorbing_potential(Absorber(0.7 * grid[-1], grid[-1], 0.5, 4))
    groups = (*mixed_coupling(Field(()), GaugeZone(grid[-1] / 8), Frame(), [2]), absorber)
    hamiltonian = Hamiltonian(
        Atom(2.0, spin), OneElectron(splines, Potential(2.0)), channels, groups
    )
    return hamiltonian, LocalEngine().space(splines, channels)


def apply(space, operator, x, weights=WEIGHTS, negligible=0.0):
    y = np.full_like(x, np.nan)
    space.product(operator, negligible)(x, y, weights)
    return y


def moved(x, source, target):
    """The same matrices in another basis, less what that leaves out."""
    y = np.zeros(target.rows.size, complex)
    for channel in set(source.channels.leading) & set(target.channels.leading):
        target.rows.set_matrix(y, channel, source.rows.matrix(x, channel))
    return y


@pytest.mark.parametrize("seed", range(12))
def test_product_is_that_of_the_full_box_on_fewer_coefficients(seed):
    rng = np.random.default_rng(seed)
    order, spin, width = (3, 5, 7)[seed % 3], seed % 2, (3, 8, 17, 24, 50, 70)[seed // 2]
    grid = random_grid(rng, 74 - order)
    hamiltonian, space = build(grid, order, spin, InnerRegion(width, int(rng.integers(3)), 2))
    full_hamiltonian, full = build(grid, order, spin, None)
    x = random_vector(rng, space.rows.size)
    embedded = moved(x, space, full)
    assert_close(np.linalg.norm(embedded), np.linalg.norm(x), rtol=1e-14)
    expected = moved(apply(full, full_hamiltonian.operator, embedded), full, space)
    scale = np.abs(expected).max()
    assert_close(apply(space, hamiltonian.operator, x), expected, atol=1e-13 * scale)
    screened = apply(space, hamiltonian.operator, x, negligible=1e-4 * scale)
    assert 0 < np.linalg.norm(screened - expected) < 1e-4 * scale


@pytest.mark.parametrize("spin", [0, 1])
def test_each_ranks_rows_give_their_part_of_the_product(spin):
    rng = np.random.default_rng(spin)
    hamiltonian, space = build(random_grid(rng, 58), 5, spin, InnerRegion(13, 1, 2))
    x = random_vector(rng, space.rows.size)
    table, pieces = hamiltonian.operator.table(WEIGHTS), []
    for wanted in partition.split_rows(space.channels, space.splines.size, 9):
        held = partition.with_halo(wanted, space.cuts, 5)
        pieces.append(np.full(wanted.size, np.nan, complex))
        kernels.apply_table(table, held, x[space.rows.places(held)], wanted, pieces[-1])
    assert_close(np.concatenate(pieces), apply(space, hamiltonian.operator, x), atol=1e-11)


def test_assembled_matrix_is_the_product():
    rng = np.random.default_rng(3)
    hamiltonian, space = build(random_grid(rng, 20), 4, 1, InnerRegion(7, 1, 2))
    pointers, columns, values = kernels.assemble(hamiltonian.operator.table(), *[space.rows] * 2)
    x = random_vector(rng, space.rows.size)
    expected = apply(space, hamiltonian.operator, x, [1])
    assert_close(scipy.sparse.csr_array((values, columns, pointers)) @ x, expected, atol=1e-11)


def test_some_channels_are_found_in_a_state():
    channels = natural_channels(3, 2).within(InnerRegion(6, 1, 3))
    whole = Slab(channels, 0, 20)
    part = Slab(channels.with_symmetry(Symmetry.natural(1)), 0, 20)
    x = random_vector(np.random.default_rng(0), whole.size)
    for channel in part.channels.members:
        assert np.array_equal(part.matrix(x[whole.places(part)], channel), whole.matrix(x, channel))


def test_the_state_grows_linearly_with_the_box():
    channels = natural_channels(3, 2).within(InnerRegion(20, 1, 3))
    sizes = [Slab(channels, 0, n).size for n in (1000, 2000, 3000)]
    assert sizes[2] - sizes[1] == sizes[1] - sizes[0] == 1000 * 20 * len(channels.far)


@pytest.mark.parametrize("spin", [0, 1])
@pytest.mark.parametrize("width", [14, 31, 122])
def test_preconditioner_inverts_the_separable_operator(monkeypatch, width, spin):
    monkeypatch.setattr(calibration, "WINDOW_DECAY", 1e-3)
    grid = grids.exponential_linear(100, 120, 2, 3)
    hamiltonian, space = build(grid, 5, spin, InnerRegion(width, 1, 2))
    hamiltonian, tau = replace(hamiltonian, atom=Atom(2.0, spin, repulsion=False)), 0.05 + 0.08j
    x = random_vector(np.random.default_rng(1), space.rows.size)
    image = apply(space, hamiltonian.operator, x, [tau]) + apply(space, hamiltonian.overlap, x, [1])
    y = np.full((1, len(x)), np.nan, complex)
    Preconditioner(space, hamiltonian, np.array([[tau]]))(image[None], y)
    assert np.linalg.norm(y[0] - x) < 0.02 * np.linalg.norm(x)


@pytest.mark.parametrize(("spin", "total_l"), [(0, 0), (1, 0), (0, 1), (1, 2)])
def test_bound_levels_are_those_of_the_full_box(spin, total_l):
    grid = grids.exponential_linear(45, 45, 2, 4)
    confined, full = (
        LevelSolver(LocalEngine(), build(grid, 5, spin, inner)[0], Symmetry.natural(total_l))
        for inner in (InnerRegion(20, 1, 4), None)
    )
    assert_close(confined.bound().energies, full.bound().energies, atol=1e-6)


def test_drift_band_is_the_derivative_for_a_constant():
    splines = Splines(random_grid(np.random.default_rng(2), 12), 5)
    assert_close(dense(splines.drift(np.ones_like, 1.0)), dense(splines.derivative), atol=1e-12)


def test_gauge_function_is_smooth_and_ends_as_r():
    r = np.linspace(0, 50, 50_001)
    g, slope = GaugeZone(8.0).profile(r)
    assert_close(np.gradient(g, r), slope, atol=1e-6)
    assert not g[r <= 8].any()
    assert np.array_equal(g[r >= 40], r[r >= 40])
