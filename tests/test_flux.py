"""Spectra from the surface flux: against a wall, against hydrogen, and through the files."""

import shutil

import numpy as np
import pytest
from one_electron import hydrogen_spectrum
from scipy.integrate import trapezoid
from support import ROOT, assert_close, random_vector, stop_after

import pyhelium
from pyhelium.analysis.electrons.fourier import FourierSum
from pyhelium.analysis.recording import surface
from pyhelium.basis.grids import exponential_linear
from pyhelium.engines.local import LocalEngine
from pyhelium.estimates import one_outgoing
from pyhelium.input.reader import read_input
from pyhelium.jobs.calculation import Calculation
from pyhelium.jobs.stored import continue_from, make_request
from pyhelium.resolve.auto_basis import complete

FORMATS = ROOT / "tests" / "formats"
ANGLES = np.linspace(0, np.pi, 13)
GRID = exponential_linear(80, 88, 2, 4)
WALL = {
    "basis": {"ionization": "single", "breakpoints": GRID[GRID < 60], "r_inner": 6}
    | {"l_max": 2, "total_l_max": 1, "l_inner_max": 1, "l_corner_max": 1},
    "pulse": {"photon_energy": "42 eV", "intensity": "1e11 W/cm2", "duration": "0.6 fs"},
    "propagation": {"after": "0.3 fs"},
}
OPEN = {"basis.breakpoints": GRID[GRID < 42], "absorber.start": 20}


@pytest.fixture(scope="module")
def walled():
    return pyhelium.run(WALL)


@pytest.fixture(scope="module")
def opened():
    return pyhelium.run(WALL, OPEN)


def assert_same_angles(found, expected, energy, share, n=1):
    ours, theirs = (r.observables.photoelectrons(energy, n=n) for r in (found, expected))
    reference = theirs.angular(ANGLES)
    assert_close(ours.angular(ANGLES), reference, atol=share * reference.max())


@pytest.mark.parametrize(("seed", "count"), [(0, 1), (1, 2), (2, 300)])
def test_the_fourier_sum_is_the_direct_one(seed, count):
    rng = np.random.default_rng(seed)
    time, energy = rng.uniform(5, 900, 500), rng.uniform(0, 4, count)
    signals, weights = random_vector(rng, 500, 3), rng.normal(size=500)
    expected = np.exp(1j * np.outer(energy, time)) * weights @ signals
    assert_close(FourierSum(time, signals, energy)(weights), expected, atol=1e-6)


def test_what_has_crossed_and_what_is_inside_add_up_with_their_phase(walled, opened):
    """Half of the line is on each side, so a wrong phase between them would show as fringes."""
    assert 0.3 < opened.probability.absorbed / opened.probability.single < 0.7
    assert_same_angles(opened, walled, np.linspace(0.02, 1.5, 150), 3e-3)
    spectrum = opened.observables.photoelectrons()
    assert_close(trapezoid(spectrum.density, spectrum.energy), opened.probability.single, rtol=2e-3)
    assert spectrum.wall_energy == np.inf
    cross_sections = [r.observables.single_cross_section(1) for r in (opened, walled)]
    assert_close(*cross_sections, rtol=3e-3)


def test_the_length_gauge_has_the_same_flux(walled):
    """The two gauges agree only as far as this small basis is complete."""
    opened = pyhelium.run(WALL, OPEN | {"propagation.gauge": "length"})
    assert_same_angles(opened, walled, np.linspace(0.02, 1.5, 150), 0.02)


@pytest.mark.usefixtures("settled")
def test_a_dressed_line_is_that_of_the_projection_for_both_shells():
    """The field mixes the ion's 2s and 2p while the electrons cross. perf/flux.py has 800 nm."""
    grid = exponential_linear(90, 113, 2, 3)
    given = {
        "basis": {"ionization": "single", "breakpoints": grid, "r_inner": 12}
        | {"l_max": 4, "total_l_max": 3, "l_inner_max": 1, "l_corner_max": 1},
        "pulse": [
            {"photon_energy": "88 eV", "intensity": "1e12 W/cm2", "duration": "0.3 fs"},
            {
                "wavelength": "300 nm",
                "intensity": "2e12 W/cm2",
                "duration": "1 fs",
                "delay": "0.3 fs",
            },
        ],
    }
    walled = pyhelium.run(given)
    opened = pyhelium.run(given, {"basis.breakpoints": grid[grid < 50], "absorber.start": 30})
    assert opened.probability.absorbed > 0.7 * opened.probability.single
    for n in (1, 2):
        assert_same_angles(opened, walled, np.linspace(0.2, 3, 150), 0.02, n)
    forward, backward = walled.observables.photoelectrons(n=1).angular([0, np.pi]).T
    assert abs(forward - backward).max() > 0.05 * forward.max()  # So the dressing is no detail.


def test_without_repulsion_a_strong_field_gives_hydrogens_spectrum():
    """Either electron may leave while the other stays. The surface lies in the gauge's zone."""
    given = {
        "atom": {"charge": 1, "repulsion": False},
        "basis": {"ionization": "single", "r_max": 70, "splines": 57, "linear_from": 5}
        | {"r_inner": 10, "l_inner_max": 1, "l_corner_max": 1},
        "absorber": {"start": 46, "power": 3, "strength": "0.5 au"},
        "pulse": {"wavelength": "400 nm", "intensity": "6e13 W/cm2", "duration": "3 cycles"},
    }
    result, energy = pyhelium.run(given), np.linspace(0.04, 0.6, 57)
    assert result.input["propagation"]["gauge"] == "mixed"
    light = result.field.electric_field, result.field.end
    one, stays = hydrogen_spectrum(*light, energy, ANGLES)
    found = result.observables.photoelectrons(energy, n=1).angular(ANGLES) / (2 * stays)
    assert_close(found, one, atol=0.02 * one.max())
    # The fast electrons are the ones that have crossed the surface. These are three decades.
    assert_close(found.sum(axis=1)[:47], one.sum(axis=1)[:47], rtol=0.05)
    # Far beyond 10 Up there is next to nothing. The grid's ripple would put 1e-7 there.
    assert np.all(result.observables.photoelectrons([1.2, 1.35, 1.5], n=1).density < 2e-8)


def test_the_flux_survives_a_checkpoint_and_a_result_file(opened, tmp_path):
    stop_after(opened.numerics.steps // 2, WALL, OPEN, tmp_path / "run.h5")
    pyhelium.run(WALL, OPEN, output=tmp_path / "run.h5", resume=True)
    assert_same_angles(pyhelium.load(tmp_path / "run.h5"), opened, [0.31, 0.62, 0.7], 1e-5)


def test_the_flux_does_not_depend_on_when_its_steps_are_projected(monkeypatch):
    def record(read_every):
        request = make_request(read_input(WALL, OPEN | {"pulse.intensity": "1e14 W/cm2"}))
        run = Calculation(request, LocalEngine(), quiet=True)
        for done in range(1, 38):
            run.step()
            if done % read_every == 0:
                run.checkpoint(with_cache=False)
        return run.checkpoint(with_cache=False).flux

    whole, interrupted = record(100), record(5)
    monkeypatch.setattr(surface, "_BATCH_STEPS", 1)
    stepwise = record(100)
    assert np.array_equal(whole.waves, interrupted.waves)
    assert np.array_equal(whole.time, stepwise.time)
    assert abs(stepwise.waves).max() > 1e-6
    assert_close(whole.waves, stepwise.waves, atol=1e-6 * abs(stepwise.waves).max())


def test_a_longer_wait_goes_on_with_the_flux(walled):
    solver = pyhelium.Solver(WALL, OPEN)
    solver.result()
    solver.advance(solver.end + 15)
    assert_same_angles(solver.result(), walled, np.linspace(0.1, 1.5, 50), 0.01)


def test_stored_files_keep_their_flux(tmp_path):
    stored = pyhelium.load(FORMATS / "result_4_flux.h5")
    spectrum = stored.observables.photoelectrons()
    assert stored.probability.absorbed > 0.3 * stored.probability.single
    assert_close(trapezoid(spectrum.density, spectrum.energy), stored.probability.single, rtol=0.03)
    shutil.copy(FORMATS / "checkpoint_4_flux.h5", tmp_path / "run.h5.checkpoint")
    resumed = pyhelium.run(stored.input, output=tmp_path / "run.h5", resume=True)
    assert_same_angles(resumed, stored, spectrum.energy, 1e-3)


def test_electrons_that_no_flux_holds_give_no_spectrum(opened, tmp_path):
    opened.save(tmp_path / "first.h5")
    short = {"pulse.duration": "0.1 fs", "initial.file": tmp_path / "first.h5"}
    with pytest.raises(pyhelium.CalculationError, match="no surface flux recorded those"):
        pyhelium.run(WALL, OPEN | short).observables.photoelectrons()


@pytest.mark.parametrize(
    ("pulse", "boundary"),
    [
        ({"photon_energy": "40 eV", "duration": "2 fs"}, "wall"),
        ({"photon_energy": "40 eV", "duration": "15 fs"}, "open"),
        ({"photon_energy": "25.5 eV", "duration": "30 fs"}, "wall"),  # These electrons are slow.
        ({"photon_energy": "25.5 eV", "duration": "300 fs"}, "open"),
    ],
)
def test_the_cheaper_boundary_is_chosen_if_it_is_as_good(pulse, boundary):
    given = {"basis": {"ionization": "single"}, "pulse": pulse | {"intensity": "1e11 W/cm2"}}
    assert complete(read_input(given)).basis.boundary == boundary


def test_the_open_box_does_not_grow_with_the_pulse():
    rabi = ROOT / "drivers/inputs/rabi.toml"
    short, long = (complete(read_input(rabi, {"pulse.duration": t})) for t in ("150 fs", "1.5 ps"))
    assert short.basis.r_max == long.basis.r_max


def test_a_surface_that_is_too_near_draws_a_warning():
    light = {"pulse.photon_energy": "1.55 eV", "pulse.duration": "2 cycles"}
    for intensity, warns in (("1e10 W/cm2", False), ("1e13 W/cm2", True)):
        warnings = pyhelium.plan(WALL, OPEN | light | {"pulse.intensity": intensity}).warnings
        assert any("flux is taken so near" in text for text in warnings) == warns


@pytest.mark.parametrize("order", [1, -1])
def test_a_file_keeps_its_boundary_when_another_would_be_chosen_now(monkeypatch, order):
    pulse = {"photon_energy": "40 eV", "duration": "15 fs", "intensity": "1e11 W/cm2"}
    requests = []
    for quiver in (0, 0.1):
        monkeypatch.setattr(one_outgoing, "FLUX_EXACT_QUIVER", quiver)
        requests.append(
            make_request(read_input({"basis": {"ionization": "single"}, "pulse": pulse}))
        )
    then, now = requests[::order]
    assert then.spec.basis.boundary != now.spec.basis.boundary
    found = continue_from(FORMATS, then.header, now)
    assert (found.spec, set(found.provenance.chosen)) == (then.spec, set(then.provenance.chosen))
