"""Slabs that are cut between rows and columns, against the whole state in one process."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_close, natural_channels, random_grid, random_vector, windowed_inverse

from pyhelium.basis.channels import UNLIMITED, InnerRegion
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import Splines
from pyhelium.engines.petsc import partition
from pyhelium.model.atom import Atom
from pyhelium.model.potential import Potential
from pyhelium.native import kernels, library
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.corner import CornerCorrection
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.balance import Costs, best_cuts, may_cut_columns, wave_costs


def random_cuts(rng, n, width):
    """Bands and columns of any width, with cuts that touch the diagonal."""
    rows, columns = [0], [0]
    for start in np.sort(rng.choice(np.arange(2, n), 4, replace=False)).tolist():
        last = min(start, width - 1)
        own = sorted({0, *rng.integers(0, last + 1, 2).tolist(), last * int(rng.integers(2))})
        rows, columns = rows + [start] * len(own), columns + own
    return Cuts((*rows, n), tuple(columns), width)


def build(seed):
    """In half of the cases the columns end before the rows do."""
    rng = np.random.default_rng(seed)
    order, spin = (3, 5, 7)[seed % 3], seed % 2
    splines = Splines(random_grid(rng, (40, 130)[seed % 4 == 0]), order)
    channels = natural_channels(2, 2, spin)
    hamiltonian = Hamiltonian(Atom(2.0, spin), OneElectron(splines, Potential(2.0)), channels)
    width = int(rng.integers(8, splines.size)) if seed % 4 in (0, 3) else UNLIMITED
    cuts = random_cuts(rng, splines.size, width)
    return rng, hamiltonian, Slab(channels, 0, splines.size), cuts


def random_wave(rng, whole, cuts):
    """Two vectors of the whole triangle, which are zero beyond the cuts' width."""
    x, held = np.zeros((2, whole.size), complex), cuts.whole(whole.channels)
    x[:, whole.places(held)] = random_vector(rng, 2, held.size)
    return x


@pytest.mark.parametrize("seed", range(6))
def test_the_slabs_hold_each_number_once(seed):
    rng, _, whole, cuts = build(seed)
    slabs = [cuts.slab(whole.channels, rank) for rank in range(cuts.ranks)]
    places = np.concatenate([whole.places(slab) for slab in slabs])
    assert np.array_equal(np.sort(places), np.sort(whole.places(cuts.whole(whole.channels))))
    for slab in slabs:
        part = slab.within(*np.sort(rng.integers(whole.stop, size=(2, 2))).ravel().tolist())
        assert np.array_equal(whole.places(slab)[slab.places(part)], whole.places(part))
        for symmetry, spans in zip(
            whole.channels.symmetries, slab.spans_by_symmetry(range(whole.stop)), strict=True
        ):
            own = slab.with_channels(whole.channels.with_symmetry(symmetry).members)
            found = [i for a, length in zip(*spans, strict=True) for i in range(a, a + length)]
            assert sorted(found) == sorted(slab.places(own))


@pytest.mark.parametrize("seed", range(12))
def test_each_slab_gives_its_part_of_the_product(seed):
    rng, hamiltonian, whole, cuts = build(seed)
    table, x = hamiltonian.plus_overlap.table(), random_wave(rng, whole, cuts)
    expected, found = np.full((2, whole.size), np.nan, complex)
    kernels.apply_table(table, whole, tuple(x), whole, expected)
    scale, kept = np.abs(expected).max(), whole.places(cuts.whole(whole.channels))
    for negligible in 0, 1e-5 * scale:
        for rank in range(cuts.ranks):
            own = cuts.slab(whole.channels, rank)
            held = partition.with_halo(own, cuts, hamiltonian.splines.order)
            operands, y = tuple(each[whole.places(held)] for each in x), found[: own.size] * np.nan
            kernels.apply_table(table, held, operands, own, y, False, negligible)
            found[whole.places(own)] = y
        assert np.linalg.norm((found - expected)[kept]) < negligible + 1e-12 * scale


@pytest.mark.parametrize("negligible", [0, 1e-7])
@pytest.mark.parametrize("seed", range(6))
def test_each_slab_gives_its_part_of_the_preconditioner(seed, negligible):
    rng, hamiltonian, whole, cuts = build(seed)
    x = random_wave(rng, whole, cuts)
    given = hamiltonian, np.array([[0.1j, 0.2j], [0, 0.3j]]), negligible, cuts
    for rank in range(cuts.ranks):
        inverse = windowed_inverse(*given, rank)
        own, held, _ = partition.split_tiles(whole.channels, inverse.layout, cuts, rank)
        found, expected = (np.full((2, slab.size), np.nan, complex) for slab in (own, whole))
        inverse.apply(held, x[:, whole.places(held)].copy(), own, found)
        inverse.apply(whole, x, whole, expected)
        assert_close(found, expected[:, whole.places(own)], atol=1e-13 * np.abs(expected).max())


@pytest.mark.parametrize("seed", [0, 4, 8])
def test_the_tiles_that_are_solved_before_the_ghosts_arrive_read_none(seed):
    rng, hamiltonian, whole, cuts = build(seed)
    x, n = random_wave(rng, whole, cuts), whole.stop
    cuts = Cuts.between([0, n // 2, n], cuts.width)
    inverse = windowed_inverse(hamiltonian, np.array([[0.01j, 0.02j], [0, 0.03j]]), 1e-7, cuts)
    expected, early = np.full((2, whole.size), np.nan, complex), []
    inverse.apply(whole, x, whole, expected)
    for rank in range(2):
        own, held, _ = partition.split_tiles(whole.channels, inverse.layout, cuts, rank)
        sent = np.hstack([x[:, whole.places(part)] for part in partition.to_fetch(own, held)])
        ghosts, y = np.full(sent.shape, np.nan, complex), np.full((2, own.size), np.nan, complex)

        def arrive(ghosts=ghosts, sent=sent, y=y):
            early.append(np.isfinite(y).mean())
            ghosts[:] = sent

        inverse.apply(held, kernels.Ghosted(x[:, whole.places(own)].copy(), ghosts, arrive), own, y)
        assert_close(y, expected[:, whole.places(own)], atol=1e-13 * np.abs(expected).max())
    assert 0 < min(early) <= max(early) < 1


@pytest.mark.parametrize("ranks", [2, 3, 16])
@pytest.mark.parametrize("seed", range(3))
def test_the_ranks_channels_make_up_the_correction_of_the_corner(seed, ranks):
    rng, hamiltonian, whole, cuts = build(seed)
    inverse = windowed_inverse(hamiltonian, np.array([[0.1j, 0.2j], [0, 0.3j]]), first_only=True)
    whole = cuts.whole(whole.channels)
    x, alone = random_vector(rng, 2, whole.size), CornerCorrection(hamiltonian, inverse, whole)
    expected = alone(x)
    found = np.full_like(expected, np.nan)
    for rank in range(ranks):
        own = partition.split_corner(whole.channels, rank, ranks)
        part = CornerCorrection(hamiltonian, inverse, cuts.whole(own))
        found[:, alone.changed.places(part.changed)] = part(x[:, whole.places(part.read)].copy())
    assert np.abs(expected).max() > 0
    assert_close(found, expected, atol=1e-13 * np.abs(expected).max())


def binned(work, size, edge):
    def by_bin(matrix):
        return np.add.reduceat(matrix, np.arange(0, len(work), size), axis=1)

    return Costs(by_bin(work), by_bin(np.tri(len(work))), size, edge)


@pytest.mark.parametrize("ranks", [2, 3, 7, 32, 100, 500])
@pytest.mark.parametrize(("decay", "size"), [(np.inf, 1), (30, 7), (3, 2)])
def test_chosen_cuts_cover_the_triangle_once(ranks, decay, size):
    """The wave is even, or ever closer to the nucleus."""
    i, j = np.ogrid[:300, :300]
    work = np.tri(300) * (1 + 100 * np.exp(-(i / 3 + j) / decay))
    cuts, covered = best_cuts(binned(work, size, 1000), ranks), np.zeros((300, 300))
    for start, stop, left, right in map(cuts.limits, range(ranks)):
        assert left <= start
        assert not start < right <= stop
        covered[start:stop, left:right] += 1
    assert np.array_equal(covered, np.ones((300, 300)))


@pytest.mark.parametrize("seed", range(30))
def test_the_costs_of_any_wave_give_cuts_that_hold_each_number_once(seed):
    rng = np.random.default_rng(seed)
    n, ranks = (int(own) for own in np.exp(rng.uniform(np.log([4, 2]), np.log([300, 100]))))
    channels = natural_channels(2, int(rng.integers(3)))
    if seed % 3 == 0:
        channels = channels.within(InnerRegion(int(rng.integers(2, n)), 1, 2))
    by_column = may_cut_columns(channels, ranks)
    size = int(rng.integers(1, 4)) if by_column else n
    i, j = np.ogrid[:n, :n]
    wave = len(channels.far) * ((j < np.minimum(i, channels.width)) & (i + j < rng.integers(2 * n)))
    awake = np.add.reduceat(wave, np.arange(0, n, size), axis=1)
    width = int(rng.integers(n // 3, n)) + 1 if seed % 3 == 1 else UNLIMITED
    cuts = best_cuts(wave_costs(channels, awake, size, ranks, width), ranks, by_column)
    cuts = replace(cuts, width=width)
    whole = cuts.whole(channels)
    places = np.concatenate([whole.places(cuts.slab(channels, rank)) for rank in range(ranks)])
    assert np.array_equal(np.sort(places), np.arange(whole.size))


def test_many_ranks_get_even_slabs_that_are_nearly_square():
    work = 12 * np.tri(800)
    assert not any(best_cuts(binned(work, 2, 100), 4).columns)
    slabs = list(map(best_cuts(binned(work, 2, 100), 64).limits, range(64)))
    edges = [
        min(a, d) - c + (min(b, d) - c) * (b < 800) + (b - a) * ((c > 0) + (d < b))
        for a, b, c, d in slabs
    ]
    loads = np.array([work[a:b, c:d].sum() for a, b, c, d in slabs]) + 100 * np.array(edges)
    assert loads.max() < 1.05 * loads.mean()
    # A square has sides of 71, and the first rank's triangle has sides of 100.
    assert min(min(b - a, min(b, d) - c) for a, b, c, d in slabs) > 71 / 2


def test_no_rank_holds_much_more_than_twice_its_share_beside_a_narrow_wave():
    numbers = np.tri(1000)
    cuts = best_cuts(binned(numbers * (1 + 15 * (np.arange(1000) < 150)), 3, 10), 64)
    assert any(cuts.columns)
    largest = max(numbers[a:b, c:d].sum() for a, b, c, d in map(cuts.limits, range(64)))
    assert largest < 2.1 * numbers.sum() / 64


def test_a_slab_that_is_cut_between_columns_is_not_assembled():
    _, hamiltonian, whole, _ = build(1)
    for own in whole.within(20, 30, 5), whole.within(20, 30, 0, 10):
        with pytest.raises(ValueError, match="only whole rows"):
            kernels.assemble(hamiltonian.overlap.table(), whole, own)


@pytest.mark.parametrize("threads", [3, 40])
def test_many_threads_cut_a_slabs_patches_without_changing_a_bit(threads, request):
    before = library.thread_count()
    request.addfinalizer(lambda: library.set_thread_count(before))
    rng, hamiltonian, whole, _ = build(4)
    table = hamiltonian.operator.table()
    for own in whole.within(110, 130, 3, 107), whole.within(60, 90, 55), whole.within(0, 30):
        held = partition.with_halo(own, Cuts.between([0, whole.stop]), hamiltonian.splines.order)
        x, images = random_vector(rng, held.size), np.full((2, own.size), np.nan, complex)
        for count, y in zip((1, threads), images, strict=True):
            library.set_thread_count(count)
            kernels.apply_table(table, held, x, own, y, False, 0.1)
        assert np.array_equal(*images)
