"""The matrix-free product and the preconditioner."""

from dataclasses import replace
from functools import cache

import numpy as np
import oracles
import pytest
from support import assert_close, natural_channels, random_grid, random_vector, windowed_inverse

from pyhelium import calibration
from pyhelium.basis import grids
from pyhelium.basis.channels import Symmetry
from pyhelium.basis.frame import Frame
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import Splines, dense
from pyhelium.engines.local import LocalEngine
from pyhelium.model.absorber import Absorber
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.model.potential import Potential
from pyhelium.native import kernels, vectors
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.absorbing_potential import absorbing_potential
from pyhelium.operators.dipole import light_coupling
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.preconditioner import Preconditioner

CHARGE = 2.5
dense_operators = cache(oracles.dense_operators)


def build(grid, order, l_max, total_l_max, spin=0, gauge="velocity", zero=0.0, absorber=None):
    splines, channels = Splines(grid, order), natural_channels(l_max, total_l_max, spin)
    groups = [
        light_coupling(Field(()), gauge, Frame(), 2),
        *([absorbing_potential(absorber)] if absorber else []),
    ]
    ion = OneElectron(splines, Potential(CHARGE))
    hamiltonian = Hamiltonian(Atom(CHARGE, spin), ion, channels, tuple(groups), zero)
    return hamiltonian, LocalEngine().space(splines, channels)


def apply(space, operator, x, *coefficients):
    y = np.full_like(x, np.nan)
    space.product(operator)(x, y, (1, *coefficients)[: len(operator.groups)])
    return y


def matrices(space, x):
    return np.array([space.whole.matrix(x, channel) for channel in space.channels.members])


@pytest.mark.parametrize("gauge", ["velocity", "length"])
@pytest.mark.parametrize("spin", [0, 1])
@pytest.mark.parametrize(("order", "intervals", "l_max"), [(3, 9, 2), (5, 9, 1), (8, 3, 1)])
def test_product_matches_a_dense_hamiltonian(order, intervals, l_max, spin, gauge):
    rng = np.random.default_rng(order)
    grid = random_grid(rng, intervals)
    hamiltonian, space = build(grid, order, l_max, 2, spin, gauge, zero=-1.3)
    labels = tuple(channel.label for channel in space.channels.members)
    s, h, z, p = dense_operators(tuple(grid), order, labels, CHARGE)
    scale = np.outer(space.splines.scale, space.splines.scale)

    x = random_vector(rng, space.rows.size)
    plain = (matrices(space, x) * scale).ravel()
    for f in (0.7, -0.4j, 0.7 - 0.4j):
        full = h + 1.3 * s + f * (p if gauge == "velocity" else z)
        for operator, matrix in ((hamiltonian.operator, full), (hamiltonian.overlap, s)):
            y = matrices(space, apply(space, operator, x, f)) / scale
            assert_close(y.ravel(), matrix @ plain, atol=1e-10)


def test_any_number_of_groups_add_up_with_their_coefficients():
    rng = np.random.default_rng(3)
    hamiltonian, space = build(np.arange(13.0), 4, 2, 2, absorber=Absorber(6.5, 12, 0.8))
    groups = (*hamiltonian.groups, light_coupling(Field(()), "length", Frame(), 2))
    operator = replace(hamiltonian, groups=groups).operator
    x, coefficients = random_vector(rng, space.rows.size), random_vector(rng, 4)
    together, *each = space.stack(5)
    space.product(operator)(x, together, coefficients)
    for image, unit in zip(each, np.eye(4), strict=True):
        space.product(operator)(x, image, unit)
        assert abs(np.vdot(x, image).imag) < 1e-12 * np.linalg.norm(x) * np.linalg.norm(image)
    assert_close(together, coefficients @ np.array(each), atol=1e-11)
    radius, weights = oracles.rule([0, *range(1, 7), 6.5, *range(7, 13)], 8)
    values = space.splines.values(radius).toarray()
    w = values.T * weights * 0.8 * (np.maximum(radius - 6.5, 0) / 5.5) ** 2 @ values
    s, c = dense(space.splines.overlap), matrices(space, x)
    assert_close(matrices(space, each[2]), w @ c @ s + s @ c @ w, atol=1e-12)


@pytest.mark.parametrize("order", range(3, 11))
def test_hamiltonian_is_hermitian_across_strips(order):
    rng = np.random.default_rng(order)
    gauge = ("velocity", "length")[order // 2 % 2]
    hamiltonian, space = build(random_grid(rng, 100), order, 2, 2, order % 2, gauge)
    x, y = random_vector(rng, 2, space.rows.size)
    hx, hy = (apply(space, hamiltonian.operator, v, 0.4) for v in (x, y))
    assert_close(np.vdot(y, hx), np.vdot(hy, x), rtol=1e-11)

    s = dense(space.splines.overlap)
    product = matrices(space, apply(space, hamiltonian.overlap, x))
    assert_close(product, s @ matrices(space, x) @ s, atol=1e-13)


@pytest.mark.parametrize("spin", [0, 1])
def test_packing_keeps_lengths_and_exchange_symmetry(spin):
    _, space = build(np.arange(8.0), 4, 2, 2, spin)
    x = random_vector(np.random.default_rng(1), space.rows.size)
    assert_close(np.linalg.norm(matrices(space, x)), np.linalg.norm(x), rtol=1e-14)
    again = np.full_like(x, np.nan)
    for c in space.channels.leading:
        matrix = space.whole.matrix(x, c)
        assert_close(space.whole.matrix(x, c.swapped).T, (-1) ** spin * matrix, atol=1e-15)
        space.whole.set_matrix(again, c, matrix)
    assert_close(again, x, rtol=1e-15)


@pytest.mark.parametrize("spin", [0, 1])
def test_runs_copy_some_channels_out_of_a_state_and_back(spin):
    channels = natural_channels(3, 2, spin)
    whole, part = Slab(channels, 0, 90), Slab(channels.with_symmetry(Symmetry.natural(2)), 0, 90)
    x, y = random_vector(np.random.default_rng(spin), whole.size), np.zeros(part.size, complex)
    starts, lengths = whole.spans(part)
    runs = vectors.Spans(starts, np.cumsum(lengths) - lengths, lengths)
    runs.copy(x, y)
    back = np.zeros_like(x)
    runs.reversed.copy(y, back)
    for channel in channels.members:
        expected = whole.matrix(x, channel) * (channel.symmetry.total_l == 2)
        assert np.array_equal(whole.matrix(back, channel), expected)
        assert channel.symmetry.total_l != 2 or np.array_equal(part.matrix(y, channel), expected)
    with pytest.raises(ValueError, match="past the end"):
        runs.copy(x, y[:-1])


@pytest.mark.parametrize(("start", "stop"), [(0, 1), (3, 9), (45, 52), (58, 60)])
def test_a_slab_with_its_halo_gives_its_rows_of_the_product(start, stop):
    rng = np.random.default_rng(start)
    hamiltonian, space = build(random_grid(rng, 58), 5, 1, 1)
    x = random_vector(rng, space.rows.size)
    wanted = Slab(space.channels, start, stop)
    held = Slab(space.channels, max(0, start - 4), min(60, stop + 4))
    y = np.full(wanted.size, np.nan, complex)
    kernels.apply_table(
        hamiltonian.operator.table((1, 0.2)), held, x[space.rows.places(held)], wanted, y
    )
    expected = apply(space, hamiltonian.operator, x, 0.2)[space.rows.places(wanted)]
    assert_close(y, expected, atol=1e-12)


@pytest.mark.parametrize("spin", [0, 1])
@pytest.mark.parametrize(("intervals", "cut", "error"), [(15, 0.05, 1e-11), (200, 1e-4, 1e-3)])
def test_preconditioner_inverts_the_separable_operator(monkeypatch, intervals, cut, error, spin):
    monkeypatch.setattr(calibration, "WINDOW_DECAY", cut)
    tau = 0.05 + 0.08j
    hamiltonian, space = build(grids.exponential_linear(intervals, intervals, 2), 4, 1, 1, spin)
    hamiltonian = replace(hamiltonian, atom=Atom(CHARGE, spin, repulsion=False))
    windows = windowed_inverse(hamiltonian, np.array([[tau]])).layout.extents
    assert (len(windows) > 2) == (intervals > 100)
    s = dense(space.splines.overlap)
    h = [dense(band) for band in hamiltonian.one_electron]

    x = random_vector(np.random.default_rng(2), space.rows.size)
    image, solution = np.full((2, len(x)), np.nan, complex)
    for c in space.channels.leading:
        m = space.whole.matrix(x, c)
        space.whole.set_matrix(image, c, s @ m @ s + tau * (h[c.l1] @ m @ s + s @ m @ h[c.l2]))
    Preconditioner(space, hamiltonian, np.array([[tau]]))(image[None], solution[None])
    assert np.linalg.norm(solution - x) < error * np.linalg.norm(x)


def test_one_vector_serves_a_whole_stack_of_weights():
    hamiltonian, space = build(grids.exponential_linear(30, 30, 2), 4, 1, 1)
    x = random_vector(np.random.default_rng(3), 1, space.rows.size)
    product, factors = space.product(hamiltonian.operator, 1e-9), np.array([[1, 0], [0, 2], [1, 3]])
    shared, apart = space.stack(3), space.stack(3)
    product(x, shared, factors)
    product(np.repeat(x, 3, axis=0), apart, factors)
    assert np.array_equal(shared, apart)
    assert_close(shared[2], shared[0] + 1.5 * shared[1], atol=1e-8)


def test_putting_the_repulsion_back_in_the_corner_helps():
    hamiltonian, space = build(grids.exponential_linear(120, 120, 2), 5, 1, 1)
    tau = 0.05 + 0.08j
    inverse = windowed_inverse(hamiltonian, np.array([[tau]]))
    x, plain, mended = space.stack(3)
    blob = np.exp(-(((np.arange(space.splines.size) - 12) / 4) ** 2))
    space.whole.set_matrix(x, space.channels.members[0], np.outer(blob, blob))
    image = apply(space, hamiltonian.overlap, x) + tau * apply(space, hamiltonian.operator, x)
    inverse.apply(space.rows, image[None], space.rows, plain[None])
    Preconditioner(space, hamiltonian, np.array([[tau]]))(image[None], mended[None])
    assert np.linalg.norm(mended - x) < 0.2 * np.linalg.norm(plain - x)


@pytest.mark.parametrize("size", [1, 255, 257, 70_001])
def test_vector_kernels_match_numpy(size):
    rng = np.random.default_rng(size)
    x, y = random_vector(rng, 5, size), random_vector(rng, 3, size)
    weights = random_vector(rng, 3, 5)
    assert_close(vectors.inner_products(x, y), x.conj() @ y.T, rtol=1e-11)
    expected = weights @ x
    total = y.copy()
    vectors.combine(weights, x, total, add=True)
    assert_close(total, y + expected, atol=1e-13)
    vectors.combine(weights, x, x[1:4])
    assert_close(x[1:4], expected, atol=1e-13)


def test_a_vector_of_the_wrong_size_is_refused():
    hamiltonian, space = build(np.arange(8.0), 4, 1, 1)
    with pytest.raises(ValueError, match="size"):
        apply(space, hamiltonian.operator, np.zeros(space.rows.size - 1, complex))
