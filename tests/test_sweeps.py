"""What saves a step's sweeps or their precision changes no answer."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import CASES, assert_close, natural_channels

import pyhelium
from pyhelium import calibration
from pyhelium.basis.channels import InnerRegion
from pyhelium.engines.gmres import Gmres
from pyhelium.input.reader import read_input
from pyhelium.resolve.auto_basis import complete
from pyhelium.resolve.resolution import resolve
from pyhelium.solvers import collocation, dressed_ion, predictor, propagation
from pyhelium.solvers.schedule import Ahead, Schedule

BASIS = {"ionization": "single", "r_max": 40, "splines": 44, "r_inner": 5, "l_corner_max": 2}
STRONG = {
    "basis": BASIS | {"l_max": 7, "total_l_max": 6},
    "absorber": {"start": 28},
    "pulse": {"wavelength": "250 nm", "intensity": "3e15 W/cm2", "duration": "1 cycles"},
    "propagation": {"after": "0 fs"},
}


@pytest.fixture(autouse=True)
def _one_attempt(monkeypatch):
    monkeypatch.setattr(calibration, "CHEAP_WORK", 0)


@pytest.fixture(scope="module")
def strong():
    return pyhelium.Solver(STRONG, observers={"none": lambda *_: None}).result()


def test_the_field_in_the_preconditioner_saves_sweeps(strong, monkeypatch):
    """Only the few steps at this pulse's peak are strong, so the whole run saves about 9 %."""
    monkeypatch.setattr(calibration, "STRONG_FIELD_PER_STEP", np.inf)
    plain = pyhelium.run(STRONG)
    assert strong.operator_applications < 0.95 * plain.operator_applications
    assert_close(strong.probability.single, plain.probability.single, rtol=1e-4)


@pytest.mark.parametrize("kept", [0, 100_000])
def test_the_ion_s_steps_are_the_same_whether_kept_or_taken_again(strong, kept, monkeypatch):
    monkeypatch.setattr(dressed_ion, "KEPT_BYTES", kept)
    found, expected = (
        r.observables.without_wait.photoelectrons(n=1) for r in (pyhelium.run(STRONG), strong)
    )
    assert_close(found.density, expected.density, atol=1e-5 * expected.density.max())


def test_the_ion_s_states_are_the_same_in_shared_columns_as_in_their_own(strong, monkeypatch):
    monkeypatch.setattr(dressed_ion, "selection_rules", lambda _: {(1, 1)})
    apart = pyhelium.run(STRONG)
    for n in 1, 2:
        found, expected = (r.observables.without_wait.photoelectrons(n=n) for r in (strong, apart))
        assert_close(found.density, expected.density, atol=1e-5 * expected.density.max())


@pytest.mark.parametrize("rows", [1, 11, 13, 200, 3000])
def test_the_zones_hold_each_row_once(rows):
    channels = natural_channels(2, 2)
    zones = predictor.zones(rows, channels.within(InnerRegion(8, 1, 2)))
    assert [row for zone in zones for row in zone] == list(range(rows))
    assert predictor.zones(rows, channels) == [range(rows)]


@pytest.mark.usefixtures("settled")
@pytest.mark.parametrize("energy", ["41 eV", "45 eV"])
def test_the_guesses_leave_no_noise_in_a_small_double_yield(energy):
    chosen, tight = (
        pyhelium.run(CASES / "two_photon.toml", {"pulse.photon_energy": energy} | keys)
        for keys in ({}, {"propagation.tolerance": 1e-9})
    )
    assert_close(chosen.probability.double, tight.probability.double, rtol=4e-5)


def test_a_fit_for_each_zone_saves_sweeps_in_a_dressing_field(monkeypatch):
    given = {
        "basis": BASIS | {"r_max": 80, "splines": 90, "l_max": 3, "total_l_max": 3},
        "absorber": {"start": 60},
        "pulse": [
            {"photon_energy": "35 eV", "intensity": "1e12 W/cm2", "duration": "0.4 fs"},
            {"wavelength": "400 nm", "intensity": "3e12 W/cm2", "duration": "2 cycles"},
        ],
        "propagation": {"after": "0 fs"},
    }
    by_zone = pyhelium.run(given)
    monkeypatch.setattr(calibration, "PREDICTOR_ZONE", 1000)
    plain = pyhelium.run(given)
    assert by_zone.operator_applications < 0.95 * plain.operator_applications
    assert_close(by_zone.probability.single, plain.probability.single, rtol=1e-4)


def test_corrections_in_single_precision_reach_a_tolerance_far_below_it(tiny, monkeypatch):
    tight = {"propagation.tolerance": 1e-13}
    found = pyhelium.run(tiny, tight)
    monkeypatch.setattr(collocation, "corrects_in_single_precision", lambda *_: False)
    expected = pyhelium.run(tiny, tight)
    for channel in found.state.channels:
        assert_close(*(r.state.coefficients(*channel) for r in (found, expected)), atol=1e-10)


def test_a_step_that_refinement_does_not_settle_is_an_error(tiny, monkeypatch):
    monkeypatch.setattr(collocation, "_MOST_REFINEMENTS", 1)
    with pytest.raises(pyhelium.CalculationError, match="after refinement"):
        pyhelium.run(tiny, {"propagation.tolerance": 1e-13})


def test_a_solve_in_single_precision_does_not_claim_more_digits_than_it_has():
    def matrix(x, y, _):
        y[:] = np.linspace(1, 1.2, 50) * x

    solve = Gmres((1, 50), matrix, lambda x, y: np.copyto(y, x), dtype=np.complex64)
    solve.residual[:], x = -1, np.zeros((1, 50), complex)
    claimed = solve(x, 1e-12)
    assert np.linalg.norm(np.linspace(1, 1.2, 50) * x - 1) < claimed < 1e-3


def test_the_stages_go_back_to_single_precision_after_a_dressing_pulse(monkeypatch):
    pulse = {"wavelength": "300 nm", "intensity": "1e11 W/cm2", "duration": "3 cycles"}
    given = {
        "basis": BASIS | {"l_max": 2, "total_l_max": 1},
        "pulse": pulse,
        "propagation": {"after": "0.5 fs", "tolerance": 1e-8},
    }
    chosen, make = [], collocation.Stepper
    monkeypatch.setattr(propagation, "Stepper", lambda *own: chosen.append(own[-1]) or make(*own))
    pyhelium.run(given)
    assert chosen[-2:] == [complex, np.complex64]
    assert len(chosen) <= 4


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scale", [1e-60, 1])
def test_gmres_has_the_least_residual_of_its_krylov_space(seed, scale):
    rng, n = np.random.default_rng(seed), 60
    matrix = np.eye(n) + 0.02 * (1 + seed) * (rng.normal(size=(n, n)) + 0.3j * rng.normal(size=n))
    b, x = rng.normal(size=n) + 0j, np.zeros((1, n), complex)
    solve = Gmres((1, n), lambda x, y, _: np.copyto(y, x @ matrix.T), lambda x, y: np.copyto(y, x))
    solve.residual[:] = -scale * b
    claimed = solve(x, 1e-11 * scale)
    assert np.linalg.norm(matrix @ x[0] - scale * b) < 2 * claimed <= 2e-11 * scale
    powers = np.array([np.linalg.matrix_power(matrix, k) @ b for k in range(1, 5)]).T
    least = [math.sqrt(np.linalg.lstsq(powers[:, :k], b, rcond=None)[1][0]) for k in range(1, 5)]
    assert_close(solve.history[1:5], scale * np.array(least), rtol=1e-7)


def test_the_light_that_is_evaluated_ahead_is_that_of_each_step():
    field = resolve(complete(read_input(STRONG))).field
    short, nodes = Schedule(field, 0.0, 2, field.end / 128, 1e-6, 1.0), np.array([0.2, 0.8])
    ahead = Ahead(field.electric_field_xyz, nodes)
    for schedule in short, short.extended_to(field.end + 1), replace(short, longest_step=0.3):
        steps = [*map(schedule.step, range(len(schedule))), (schedule.time(len(schedule)), 0)]
        for done, (start, step) in reversed(list(enumerate(steps))):
            expected = field.electric_field_xyz(start + step * nodes)
            assert_close(ahead(schedule, done), expected, atol=1e-15)
