"""What the solver leaves out or rounds, to be quick, stays below the size that it was allowed."""

from dataclasses import replace
from itertools import product
from unittest import mock

import numpy as np
import pytest
from support import (
    assert_close,
    assert_same_yields,
    flat,
    natural_channels,
    random_vector,
    stop_after,
)
from test_operators import apply, build

import pyhelium
from pyhelium import calibration
from pyhelium.arrays import zero_vectors
from pyhelium.basis import grids
from pyhelium.basis.channels import InnerRegion, Symmetry
from pyhelium.basis.slab import Slab
from pyhelium.jobs import initial
from pyhelium.model.atom import Atom
from pyhelium.native import library, vectors
from pyhelium.solvers import levels, propagation
from pyhelium.solvers.collocation import Stepper
from pyhelium.solvers.preconditioner import Preconditioner
from pyhelium.solvers.tableau import Tableau

GRID = grids.exponential_linear(110, 110, 2)


def fading(space, rng, decades):
    """Random numbers that fall off outwards, as a wave's front does."""
    x = random_vector(rng, space.rows.size)
    return x * 10 ** (-decades * np.sqrt(np.linspace(0, 1, len(x))))


@pytest.mark.parametrize("scale", [1e-60, 1.0, 1e40])
@pytest.mark.parametrize(("order", "l_max"), [(3, 2), (5, 6), (10, 1)])
def test_a_product_s_error_is_below_the_negligible_size(order, l_max, scale):
    hamiltonian, space = build(GRID, order, l_max, 1, order % 2)
    x = scale * fading(space, np.random.default_rng(order), 12)
    for operator in hamiltonian.operator, hamiltonian.overlap:
        exact = apply(space, operator, x, 0.3)
        for negligible in scale * np.array([1e-10, 1e-6, 1e-2]):
            y = np.full_like(x, np.nan)
            space.product(operator, negligible)(x, y, (1, 0.3)[: len(operator.groups)])
            assert 0 < np.linalg.norm(y - exact) < negligible


def test_a_nan_is_never_negligible():
    hamiltonian, space = build(GRID, 5, 1, 1)
    x, y = space.stack(2)
    x[len(x) - 70] = np.nan
    space.product(hamiltonian.operator, 1e-3)(x, y)
    assert np.isnan(y).any()
    Preconditioner(space, hamiltonian, np.array([[0.2j]]), 1e-3)(x[None], y[None])
    assert np.isnan(y).any()


@pytest.mark.parametrize("scale", [1e-30, 1.0])
def test_the_quick_preconditioner_is_the_exact_one_where_the_wave_is(scale):
    hamiltonian, space = build(GRID, 5, 1, 1)
    coupling, rng = 0.5j * Tableau(3).matrix, np.random.default_rng(0)
    x = scale * np.array([fading(space, rng, 30) for _ in coupling])
    exact, quick = np.full((2, *x.shape), np.nan, complex)
    Preconditioner(space, hamiltonian, coupling)(x, exact)
    inverse = Preconditioner(space, hamiltonian, coupling, scale * 1e-9)
    inverse(x, quick)
    assert np.linalg.norm(quick - exact) < 1e-4 * np.linalg.norm(exact)
    assert np.mean(quick == 0) > 0.3  # the far tiles sleep

    inverse(np.full_like(x, scale), quick)
    inverse(x, quick)
    assert np.mean(quick == 0) < 0.01  # and once woken, stay awake


def test_the_stages_are_solved_together():
    hamiltonian, space = build(grids.exponential_linear(15, 15, 2), 4, 1, 1)
    hamiltonian = replace(hamiltonian, atom=Atom(2, 0, repulsion=False))
    coupling, x = (
        0.5j * Tableau(3).matrix,
        random_vector(np.random.default_rng(1), 3, space.rows.size),
    )
    s, h = (
        np.array([apply(space, operator, vector) for vector in x])
        for operator in (hamiltonian.overlap, hamiltonian.operator)
    )
    solution = np.full_like(x, np.nan)
    Preconditioner(space, hamiltonian, coupling)(s + coupling @ h, solution)
    assert_close(solution, x, atol=1e-9)


@pytest.mark.parametrize("radius", [calibration.ION_RADIUS, 1.0], ids=["wide", "too narrow"])
@pytest.mark.parametrize(("spin", "total_l"), [(0, 0), (1, 1)])
def test_bound_states_on_a_strip_are_those_of_the_whole_box(monkeypatch, spin, total_l, radius):
    monkeypatch.setattr(calibration, "ION_RADIUS", radius)
    hamiltonian, space = build(GRID, 5, 1, 1, spin)
    solver = levels.LevelSolver(space.engine, hamiltonian, Symmetry.natural(total_l))
    strip = solver.bound()
    whole = solver.lowest(len(strip.energies) + 1)
    assert len(strip.kept) < 0.8 * len(whole.kept)
    assert whole.energies[-1] > solver.threshold
    assert_close(strip.energies, whole.energies[:-1], atol=1e-12)
    for level, energy in enumerate(strip.energies):
        x = strip.embed(level, space.rows)
        h, s = (
            apply(space, operator, x) for operator in (hamiltonian.operator, hamiltonian.overlap)
        )
        assert np.linalg.norm(h - energy * s) < 1e-8


@pytest.mark.parametrize("size", [3, 8, 300_001])
def test_a_combination_takes_an_extra_vector_and_passes_over_unused_ones(size):
    rng, x, y = np.random.default_rng(size), zero_vectors(3, size), zero_vectors(2, size)
    assert not x.any()
    x[:], extra, weights = (random_vector(rng, *s) for s in ((3, size), (size,), (2, 4)))
    weights[:, 1] = 0
    vectors.combine(weights, x, y, extra=extra)
    assert_close(y, weights @ np.r_[x, extra[None]], atol=1e-13)


@pytest.mark.parametrize("add", [False, True])
@pytest.mark.parametrize("dtype", [complex, np.complex64])
@pytest.mark.parametrize("lone", [1e-30j, np.nan])
def test_sums_pass_over_zeros_but_miss_no_number_among_them(dtype, add, lone):
    rng, size = np.random.default_rng(2), 20_001
    x, (y, other) = np.zeros((3, size), dtype), random_vector(rng, 2, 2, size).astype(dtype)
    y[:, 5000:] *= not add  # Otherwise the lone numbers would be lost in rounding.
    x[rng.integers(3, size=14), [*rng.integers(5000, size, 13), size - 1]] = lone
    weights = random_vector(rng, 2, 3)
    expected = add * y + (weights[:, :, None] * x).sum(axis=1)
    vectors.combine(weights, x, y, add)
    np.testing.assert_allclose(y, expected, rtol=100 * np.finfo(dtype).eps)
    products = (other.astype(complex).conj()[:, None] * x).sum(axis=2)
    np.testing.assert_allclose(vectors.inner_products(other, x), products, rtol=1e-12)


FLYING = {
    "basis": {"r_max": 130, "splines": 130, "l_max": 1, "total_l_max": 2},
    "pulse": {"photon_energy": "50 eV", "intensity": "1e13 W/cm2", "duration": "0.7 fs"},
}


def test_fronts_that_follow_the_wave_change_nothing(monkeypatch, tmp_path):
    fronts, make = [], Stepper.__init__

    def noted(self, space, *others):
        fronts.append((space.cuts.front, min(space.cuts.width, space.cuts.front)))
        make(self, space, *others)

    monkeypatch.setattr(Stepper, "__init__", noted)
    monkeypatch.setattr(calibration, "FRONT_FIRST", 32)
    following = pyhelium.run(FLYING)
    assert 2 < len(fronts) == len(set(fronts))
    assert len({width for front, width in fronts if width < front}) > 1
    stop_after(following.numerics.steps * 2 // 3, FLYING, {}, tmp_path / "run.h5")
    resumed = pyhelium.run(FLYING, output=tmp_path / "run.h5", resume=True)
    assert_close(flat(resumed.state), flat(following.state), atol=1e-12)

    monkeypatch.setattr(calibration, "FRONT_FIRST", 1000)
    whole = pyhelium.run(FLYING)
    assert fronts[-1] == (128, 128)
    assert following.operator_applications <= 1.02 * whole.operator_applications
    assert_same_yields(following.probability, whole.probability, 1e-4)
    assert_close(flat(following.state), flat(whole.state), atol=3 * whole.numerics.tolerance)


@pytest.mark.parametrize(("photon", "refined"), [("50 eV", False), ("21.3 eV", True)])
def test_levels_are_refined_only_if_their_populations_need_it(monkeypatch, tiny, photon, refined):
    keys = {
        "pulse.photon_energy": photon,
        "pulse.intensity": "1e10 W/cm2",
        "pulse.duration": "1 fs",
    }
    accuracies, make = [], levels.LevelSolver.__init__

    def noted(self, *arguments):
        accuracies.append(arguments[3])
        make(self, *arguments)

    monkeypatch.setattr(levels.LevelSolver, "__init__", noted)
    found = pyhelium.run(tiny, keys)
    assert (levels.FOR_STATES in accuracies) == refined
    monkeypatch.setattr(initial, "FOR_REMOVAL", levels.FOR_STATES)
    exact = pyhelium.run(tiny, keys)
    assert_same_yields(found.probability, exact.probability, 1e-5)
    assert_close(*([p.probability for p in r.populations] for r in (found, exact)), rtol=1e-3)


@pytest.mark.parametrize("inner", [None, InnerRegion(13, 1, 2)])
@pytest.mark.parametrize("dtypes", list(product([complex, np.complex64], repeat=3)))
def test_a_product_takes_two_operands_of_any_precision(inner, dtypes):
    hamiltonian, space = build(np.arange(110.0), 5, 2, 2)
    hamiltonian = replace(hamiltonian, channels=hamiltonian.channels.within(inner))
    space = space.engine.space(space.splines, hamiltonian.channels)
    stack = random_vector(np.random.default_rng(0), 3, space.rows.size).astype(np.complex64)
    x, other, y = (vector.astype(dtype) for vector, dtype in zip(stack, dtypes, strict=True))
    expected = y + apply(space, hamiltonian.operator, x.astype(complex))
    expected += apply(space, hamiltonian.overlap, other.astype(complex))
    space.product(hamiltonian.plus_overlap)((x, other), y, add=True)
    assert_close(y, expected, atol=10 * np.finfo(y.dtype).eps * abs(expected).max())
    with pytest.raises(ValueError, match="another operand"):
        space.product(hamiltonian.plus_overlap)(x, y)


@pytest.mark.parametrize("inner", [None, InnerRegion(13, 1, 2)])
def test_cutting_patches_between_channels_changes_no_bit(inner):
    hamiltonian, space = build(np.arange(40.0), 5, 3, 3)
    channels = hamiltonian.channels.within(inner)
    hamiltonian = replace(hamiltonian, channels=channels)
    space = space.engine.space(space.splines, channels)
    x = random_vector(np.random.default_rng(0), space.rows.size)
    images, before = np.full((2, len(x)), np.nan, complex), library.thread_count()
    try:
        for threads, y in zip((1, 8), images, strict=True):
            library.set_thread_count(threads)
            space.product(hamiltonian.plus_overlap, 1e-2)((x, x), y, [1, 0.3])
    finally:
        library.set_thread_count(before)
    assert np.array_equal(*images)


@pytest.mark.parametrize("dtype", [complex, np.complex64])
@pytest.mark.parametrize("inner", [None, InnerRegion(9, 1, 2)])
def test_each_symmetry_gets_its_own_sums(inner, dtype):
    rows, rng = Slab(natural_channels(3, 2).within(inner), 4, 70), np.random.default_rng(1)
    x, y = random_vector(rng, 3, rows.size).astype(dtype), np.full((2, rows.size), np.nan, dtype)
    parts, weights = vectors.Parts(rows.spans_by_symmetry(range(70))), random_vector(rng, 3, 2, 3)
    vectors.combine(weights, x, y, parts=parts)
    products = vectors.inner_products(x, y, parts)
    for place, symmetry in enumerate(rows.channels.symmetries):
        own = rows.places(replace(rows, channels=rows.channels.with_symmetry(symmetry)))
        assert_close(y[:, own], weights[place] @ x[:, own], atol=100 * np.finfo(dtype).eps)
        assert_close(products[place], x[:, own].astype(complex).conj() @ y[:, own].T, rtol=1e-11)


@pytest.mark.parametrize(
    ("intensity", "tolerance", "sizes"),
    [(1e13, 1e-6, [8]), (1e14, 5e-8, [8, 16]), (1e13, 1e-12, [16])],
)
def test_stages_are_in_single_precision_only_while_that_is_safe(
    monkeypatch, tiny, tmp_path, intensity, tolerance, sizes
):
    keys = {"pulse.intensity": f"{intensity} W/cm2", "propagation.tolerance": tolerance}
    used, make = [], Stepper.__init__

    def noted(self, *arguments):
        make(self, *arguments)
        used.append(self.predictor.current.itemsize)

    monkeypatch.setattr(Stepper, "__init__", noted)
    found = pyhelium.run(tiny, keys)
    assert used == sizes
    stop_after(found.numerics.steps * 3 // 4, tiny, keys, tmp_path / "run.h5")
    resumed = pyhelium.run(tiny, keys, output=tmp_path / "run.h5", resume=True)
    assert_close(flat(resumed.state), flat(found.state), atol=1e-13)
    monkeypatch.setattr(calibration, "STAGE_ROUNDING_SHARE", 0)
    assert_close(flat(pyhelium.run(tiny, keys).state), flat(found.state), atol=tolerance)


def test_refining_the_initial_term_keeps_the_initial_level(monkeypatch, tiny):
    """A new vector for it would leave 1e-19 behind."""
    monkeypatch.setattr(calibration, "ROUGH_LEVEL_SHARE", -1)
    result = pyhelium.run(tiny, {"pulse.intensity": "0 W/cm2"})
    assert result.probability.single + result.probability.double < 1e-26
    assert sum(each.probability for each in result.populations[1:]) < 1e-26


def test_a_solver_that_goes_on_after_an_interrupt_keeps_its_digits(monkeypatch, tiny):
    whole, solver = pyhelium.run(tiny), pyhelium.Solver(tiny)
    solver.step()
    stepper = solver._calculation.propagation._prepare().stepper
    with monkeypatch.context() as patch:
        patch.setattr(stepper._solve, "_matrix", mock.Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            solver.step()
    assert (stepper.predictor.current.dtype, stepper.spare.dtype) == (np.complex64, complex)
    assert_same_yields(solver.result().probability, whole.probability, 1e-5)


def test_a_scan_over_m_refines_the_levels_that_it_shares(monkeypatch, tiny, tmp_path):
    monkeypatch.setattr(calibration, "ROUGH_LEVEL_SHARE", -1)
    given = tiny | {"initial": {"total_l": 1}}
    points = pyhelium.scan(given, key="initial.total_m", values=[0, 1], output=tmp_path / "m.csv")
    assert [point.status for point in points] == ["done", "done"]


def test_a_run_without_its_cache_chooses_its_precision_as_it_would_have(
    monkeypatch, tiny, tmp_path
):
    keys = {"pulse.intensity": "1e13 W/cm2", "output.checkpoint_cache": False}
    stop_after(12, tiny, keys, tmp_path / "run.h5")
    speeds = []
    monkeypatch.setattr(
        propagation, "fits_single_precision", lambda change, _: speeds.append(change) or True
    )
    pyhelium.run(tiny, keys, output=tmp_path / "run.h5", resume=True)
    resumed = speeds[0]
    speeds.clear()
    pyhelium.run(tiny, keys)
    assert resumed in speeds
