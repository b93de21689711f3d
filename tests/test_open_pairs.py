"""Pairs through an open boundary: against a wall, against one electron, and through the files."""

import pickle
import shutil

import numpy as np
import pytest
from launching import answer
from one_electron import hydrogen_spectrum
from scipy.integrate import trapezoid
from support import ROOT, assert_close, assert_same_yields, random_grid, random_vector, stop_after

import pyhelium
from pyhelium import calibration
from pyhelium.analysis.electrons.pair_grid import PairGrid
from pyhelium.analysis.recording.sphere import Sphere
from pyhelium.basis.channels import Channels, Symmetry
from pyhelium.basis.grids import exponential_linear
from pyhelium.basis.splines import Splines
from pyhelium.engines.local import LocalEngine
from pyhelium.input.reader import read_input
from pyhelium.jobs import memory
from pyhelium.jobs.stored import continue_from, make_request
from pyhelium.model.atom import Atom
from pyhelium.results import checkpoint

FORMATS, EXAMPLES = ROOT / "tests/formats", ROOT / "pyhelium/examples"
GRID = exponential_linear(110, 128, 2, 4)
WALL = {
    "basis": {"breakpoints": GRID, "l_max": 2, "total_l_max": 1},
    "pulse": {"photon_energy": "100 eV", "intensity": "1e12 W/cm2", "duration": "0.4 fs"},
    "propagation": {"after": "0.9 fs", "step": "0.4 au"},
}
OPEN = {"basis.breakpoints": GRID[GRID < 45], "basis.boundary": "open"}
SMALL = OPEN | {
    "basis.breakpoints": GRID[GRID < 22],
    "basis.l_max": 1,
    "propagation.after": "0.3 fs",
}
ENERGY = np.linspace(0, 1.3, 40)
pytestmark = pytest.mark.usefixtures("settled")


@pytest.fixture(scope="module")
def walled():
    return pyhelium.run(WALL)


@pytest.fixture(scope="module")
def opened():
    return pyhelium.run(WALL, OPEN)


@pytest.fixture(scope="module")
def small():
    return pyhelium.run(WALL, SMALL)


def assert_near(found, expected, share):
    assert_close(found, expected, atol=share * abs(expected).max())


def assert_same_pairs(found, expected, share):
    assert_same_yields(found.probability, expected.probability, share)
    assert_near(*(own.observables.joint_energy(ENERGY).density for own in (found, expected)), share)


@pytest.mark.parametrize(("seed", "spin"), [(0, 0), (1, 1)])
def test_the_sphere_has_the_wave_on_both_sides_of_the_diagonal(seed, spin):
    rng = np.random.default_rng(seed)
    splines = Splines(random_grid(rng, 14), 5)
    channels = Channels.reachable([Symmetry.natural(0)], [(1, 1)], 2, 2, spin)
    space = LocalEngine().space(splines, channels)
    x, sphere = random_vector(rng, 1, space.rows.size), Sphere(splines, channels, 4.0)
    (found,) = sphere.wave(space, x)
    for place, channel in enumerate(channels.members):
        expected = splines.value_and_slope(4.0) @ space.rows.matrix(x[0], channel)
        assert_close(found[:, place], np.sqrt(2) * expected[:, : sphere.columns], atol=1e-12)


def test_the_table_integrates_and_interpolates_a_line_of_a_long_pulse():
    light = make_request(read_input(EXAMPLES / "long_double.toml")).problem.field
    grid = PairGrid(Atom(), light, 30, 2.5, 400)
    points, energy = grid.points, np.linspace(0, 2.5, 5000)
    # However uneven the nodes are, no node's error is magnified much.
    assert np.diff(grid.nodes).max() > 10 * np.diff(grid.nodes).min()
    assert abs(grid.splines_at(energy) @ grid.to_splines).max() < 3

    def smooth(e1, e2):
        return np.exp(-(((e1 + e2 - 0.9) / 0.03) ** 2)) * (1 + e1 * e2)

    exact = 0.03 * np.sqrt(np.pi) * (0.9 + (0.9**3 + 1.5 * 0.9 * 0.03**2) / 6)
    assert_close(points.weight @ smooth(*points.energies), exact, rtol=1e-4)
    assert_close(points.energies[:, points.exchanged], points.energies[::-1], atol=1e-12)
    pairs = np.random.default_rng(0).uniform(0, 1.4, (2, 3000))
    assert_close(points.interpolation(pairs) @ smooth(*points.energies), smooth(*pairs), atol=1e-3)


def test_the_yields_are_the_wall_s_within_the_surface_s_error(walled, opened):
    assert opened.probability.absorbed > 0.99 * opened.probability.single
    assert_close(opened.probability.single, walled.probability.single, rtol=1e-3)
    parts = opened.error.parts["absorber.start"], walled.error.parts["propagation.after"]
    allowed = sum(part.double for part in parts)
    assert 1e-3 < allowed < 0.015
    assert_close(opened.probability.double, walled.probability.double, rtol=allowed)
    assert (opened.probability.withheld, opened.probability.double_box_sum) == (None, None)


def test_every_observable_of_the_pair_is_the_wall_s(walled, opened):
    """The wall's own pairs still lack the 1/r12 of 70 bohr, which moves its line by 0.4 eV."""
    angles, share = np.linspace(0, 2 * np.pi, 25), np.linspace(0, 1, 21)
    measures = [
        (0.07, lambda own: own.joint_energy(ENERGY).density),
        (0.02, lambda own: own.energy_sharing(share).cross_section),
        (0.15, lambda own: own.triply_differential(0.5, angles, share=0.4).density),
        (0.15, lambda own: own.correlated_momenta(1.8, pixels=18).density),
        (0.05, lambda own: own.recoil_momentum().density.max()),
        (0.03, lambda own: own.cross_section_spectrum("95:105:5 eV", double=True).value),
        (0.01, lambda own: own.photoelectrons(ENERGY + 2, n=1).angular([0, 1])),
        (0.03, lambda own: own.without_wait.photoelectrons(ENERGY + 0.6, n=2).density),
    ]
    for allowed, measure in measures:
        assert_near(measure(opened.observables), measure(walled.observables), allowed)
    k1, k2 = [[0.2, 0, 0.9], [0, 0.3, 1.0]], [[0.4, 0, -0.5], [0, -0.6, -0.2]]
    ours, theirs = (own.observables.pair_amplitude(k1, k2) for own in (opened, walled))
    assert_close(ours, theirs, rtol=0.2)


def test_the_distributions_integrate_to_the_yields(opened):
    observables, double = opened.observables, opened.probability.double
    joint, pairs = observables.joint_energy(), observables.correlated_momenta()
    assert_close(trapezoid(trapezoid(joint.density, joint.energy), joint.energy), double, rtol=1e-3)
    assert_close(pairs.density.sum() * np.diff(pairs.momentum)[0] ** 2, double, rtol=2e-3)
    electrons = observables.photoelectrons()
    assert_close(
        trapezoid(electrons.density, electrons.energy), opened.probability.single, rtol=0.01
    )


def test_without_repulsion_a_strong_field_gives_a_product_of_hydrogen_s_spectra():
    """The field frees the second electron long after the first has gone."""
    given = {
        "atom": {"charge": 1, "repulsion": False},
        "basis": {"boundary": "open", "r_max": 60, "splines": 46, "linear_from": 5}
        | {"l_max": 5, "total_l_max": 7},
        "pulse": {"wavelength": "200 nm", "intensity": "1.5e14 W/cm2", "duration": "3 cycles"},
        "propagation": {"step": "1.3 au", "tolerance": 1e-5, "after": "0.3 fs"},
    }
    result, energy = pyhelium.run(given), np.linspace(0.03, 0.7, 40)
    cosine, weights = np.polynomial.legendre.leggauss(10)
    light = result.field.electric_field, result.field.end
    angular, _ = hydrogen_spectrum(*light, energy, np.arccos(cosine), l_max=10)
    one = 2 * np.pi * angular @ weights
    assert result.probability.absorbed > result.probability.double
    assert_near(result.observables.joint_energy(energy).density, np.outer(one, one), 0.04)
    first, second = [0, 0, 9], [0, 9, 9]
    theta = np.arccos(cosine)
    found = result.observables.triply_differential(
        theta[first], theta[second], energies=energy[[8, 3]]
    )
    assert_near(found.density, angular[8, first] * angular[3, second], 0.05)


def test_circular_light_has_the_pairs_of_linear_light_from_one_photon(small):
    turned = {
        "pulse.polarization": [1, 1, 0],
        "pulse.direction": [1, -1, 1],
        "pulse.ellipticity": 1,
    }
    assert_same_pairs(pyhelium.run(WALL, SMALL | turned), small, 2e-3)


def test_a_triplet_with_an_m_has_the_wall_s_pairs():
    """No mirror relates its m to -m, and its channels change their sign under exchange."""
    start = {"atom.spin": "triplet", "initial.total_l": 1, "initial.total_m": 1}
    start |= {"basis.l_max": 2, "basis.total_l_max": 2, "pulse.photon_energy": "80 eV"}
    grid = exponential_linear(80, 84, 2, 4)
    walled = pyhelium.run(WALL, start | {"basis.breakpoints": grid, "propagation.after": "0.7 fs"})
    opened = pyhelium.run(WALL, start | OPEN | {"basis.breakpoints": grid[grid < 54]})
    assert_same_yields(opened.probability, walled.probability, 0.03)
    angles = np.linspace(0, 2 * np.pi, 13)
    cuts = [
        own.observables.triply_differential(1, angles, 2, share=0.3) for own in (opened, walled)
    ]
    assert_near(*(own.density for own in cuts), 0.15)


def test_no_light_makes_no_pairs():
    dark = pyhelium.run(WALL, SMALL | {"pulse.intensity": "0 W/cm2"})
    assert 0 <= dark.probability.double < 1e-15
    assert dark.observables.joint_energy().density.max() < 1e-13


def test_a_grid_that_misses_the_pairs_is_made_again(small, monkeypatch):
    monkeypatch.setattr(calibration, "PAIR_NODE_PHASE", 2 * calibration.PAIR_NODE_PHASE)
    monkeypatch.setattr("pyhelium.estimates.two_through_surface.TwoThroughSurface.pair_energy", 1.0)
    assert_same_pairs(pyhelium.run(WALL, SMALL), small, 0.01)
    monkeypatch.setattr(calibration, "PAIR_ATTEMPTS", 1)
    cut = pyhelium.run(WALL, SMALL)
    assert 0.05 < 1 - cut.probability.double / small.probability.double < cut.error.double


def test_the_record_survives_a_checkpoint_a_result_file_and_a_longer_wait(small, tmp_path):
    stop_after(small.numerics.steps * 2 // 3, WALL, SMALL, tmp_path / "run.h5")
    pyhelium.run(WALL, SMALL, output=tmp_path / "run.h5", resume=True)
    assert_same_pairs(pickle.loads(pickle.dumps(pyhelium.load(tmp_path / "run.h5"))), small, 1e-4)
    solver = pyhelium.Solver(WALL, SMALL | {"propagation.after": "0.1 fs"})
    solver.result()
    solver.advance(small.history.time[-1])
    assert_same_pairs(solver.result(), small, 2e-3)


def test_the_stored_files_keep_their_pairs(tmp_path):
    stored, output = pyhelium.load(FORMATS / "result_8_pairs.h5"), tmp_path / "run.h5"
    assert stored.probability.absorbed > 0.5 * stored.probability.single
    shutil.copy(FORMATS / "checkpoint_9_pairs.h5", checkpoint.path_beside(output))
    assert_same_pairs(pyhelium.run(stored.input, output=output, resume=True), stored, 1e-3)


def test_ranks_and_a_card_have_the_same_pairs(small, tiny_file, petsc, any_card, tmp_path):
    keys = {f"{name}.{key}": value for name in WALL for key, value in WALL[name].items()} | SMALL
    keys["basis.breakpoints"] = keys["basis.breakpoints"].tolist()
    tiny_file.write_text("[[pulse]]\n")
    answer(3, "run", tiny_file, "-o", tmp_path / "ranks.h5", settings=keys)
    assert_same_pairs(pyhelium.load(tmp_path / "ranks.h5"), small, 2e-4)
    assert_same_pairs(pyhelium.run(WALL, SMALL | {"solver.engine": "gpu"}), small, 2e-4)


def test_a_state_that_has_lost_electrons_gets_no_yields(small, tmp_path):
    small.save(tmp_path / "first.h5")
    second = pyhelium.run(WALL, SMALL | {"initial.file": str(tmp_path / "first.h5")})
    assert second.probability.double is None
    with pytest.raises(pyhelium.CalculationError, match="withheld"):
        second.observables.joint_energy()


def test_converge_moves_the_surface():
    tiny = SMALL | {"basis.breakpoints": GRID[GRID < 16][::2], "pulse.duration": "0.15 fs"}
    tiny |= {"pulse.photon_energy": "85 eV", "propagation.after": "0.05 fs", "basis.l_inner_max": 0}
    changes = pyhelium.converge(WALL, tiny)["double"].changes
    assert {"box", "inner"} < changes.keys()
    assert all(abs(changes[key]) > 0 for key in ("box", "inner"))


def chosen(name, keys=None):
    return make_request(read_input(EXAMPLES / f"{name}.toml", keys))


def test_the_box_does_not_grow_with_the_pulse():
    short, long = (
        chosen("long_double", {"pulse.duration": t}).problem for t in ("30 fs", "300 fs")
    )
    assert long.basis.r_max == short.basis.r_max
    assert long.basis.size <= short.basis.size
    assert long.channels().equals(short.channels())
    steps = [len(own.schedule(2.9037)) for own in (short, long)]
    assert steps[1] <= 10 * steps[0]


def test_the_boundary_is_open_only_where_a_wall_would_cost_far_more():
    for name in ("long_double", "streaked_double", "knee"):
        assert chosen(name, {"basis.boundary": None}).problem.records_pairs
    for name in ("paper", "two_photon", "one_photon", "circular"):
        assert chosen(name).problem.absorber is None
    own_box = chosen("long_double", {"basis.boundary": None, "basis.r_max": 100})
    assert own_box.problem.absorber is None
    knee = chosen("knee").problem
    assert max(min(c.l1, c.l2) for c in knee.channels().members) < knee.basis.l_max / 2


def test_a_run_that_began_with_a_wall_keeps_it(tmp_path):
    """Earlier releases chose a wall for every pulse, and did not name it."""
    walled = chosen("long_double", {"basis.boundary": "wall"})
    del (header := walled.header).input["basis"]["boundary"]
    resumed = continue_from(tmp_path, header, chosen("long_double", {"basis.boundary": None}))
    assert resumed.spec.as_dict() == header.input


def test_a_record_that_cannot_fit_is_refused_before_the_work(monkeypatch):
    source, longer = EXAMPLES / "long_double.toml", {"pulse.duration": "90 fs"}
    sizes = [pyhelium.plan(source, keys).memory_per_rank_bytes for keys in ({}, longer)]
    assert sizes[1] > 2 * sizes[0]
    monkeypatch.setattr(memory, "find_headroom", lambda *_: (sizes[0] / 2, "the test"))
    with pytest.raises(pyhelium.InputError, match="does not fit in memory"):
        pyhelium.run(source)


def test_another_gauge_is_refused():
    with pytest.raises(pyhelium.InputError, match=r"propagation\.gauge: two electrons"):
        chosen("long_double", {"propagation.gauge": "length"})
