"""A run's measured errors, against the change that the converged setting really makes."""

import json
from unittest import mock

import numpy as np
import pytest
from scipy.linalg import expm
from support import assert_close, command, stop_after

import pyhelium
from pyhelium import calibration, units
from pyhelium.basis.channels import Symmetry
from pyhelium.cli.output import keeping_warnings
from pyhelium.estimates import regime
from pyhelium.jobs.calculation import Calculation
from pyhelium.model.atom import Atom
from pyhelium.plots import fields, single
from pyhelium.solvers.binding import find_binding
from pyhelium.solvers.tableau import Tableau, squared_defect

LIGHT = {"photon_energy": "40 eV", "intensity": "1e12 W/cm2", "duration": "7 cycles"}
ONE = {
    "basis": {"ionization": "single", "r_max": 60, "splines": 66, "linear_from": 4.7},
    "pulse": LIGHT,
    "propagation": {"after": "20 au"},
}
PAIR = {
    "basis": {"r_max": 40, "splines": 90, "l_max": 3, "total_l_max": 1},
    "pulse": {"photon_energy": "150 eV", "intensity": "1e12 W/cm2", "duration": "4 cycles"},
    "propagation": {"after": "8 au"},
}


@pytest.fixture(scope="module")
def good():
    return {"single": pyhelium.run(ONE), "double": pyhelium.run(PAIR)}


@pytest.mark.parametrize(
    ("name", "key", "spoiler"),
    [
        ("single", "propagation.step", {"propagation.step": "3.6 au"}),
        ("single", "propagation.step", {"propagation.step": "0.5 au", "propagation.stages": 1}),
        ("single", "propagation.tolerance", {"propagation.tolerance": 1e-3}),
        ("single", "basis.r_max", {"basis.r_max": 14, "basis.splines": 26}),
        ("single", "basis.splines", {"basis.splines": 36}),
        ("single", "basis.r_inner", {"basis.r_inner": 2.2}),
        ("double", "basis.l_max", {"basis.l_max": 1}),
        ("double", "basis.splines", {"basis.splines": 45}),
        ("double", "propagation.after", {"propagation.after": "0 au"}),
    ],
)
def test_a_spoilt_setting_shows_in_its_own_part(good, name, key, spoiler):
    bad = pyhelium.run(good[name].input, spoiler)
    true = abs(getattr(bad.probability, name) / getattr(good[name].probability, name) - 1)
    parts = {own: getattr(part, name) for own, part in bad.error.parts.items()}
    assert 0.005 < true < 2 * parts[key] < 40 * true
    assert parts[key] > 3 * getattr(good[name].error.parts[key], name)
    assert any(key in warning for warning in bad.warnings)
    assert_close(sum(parts.values()), getattr(bad.error, name), rtol=1e-12)


def test_the_error_of_a_cross_section_covers_that_of_complex_scaling(good):
    """Folded with the pulse's spectrum, `response` is the same yield by another method."""
    run = good["single"]
    light = run.observables.pulse_spectrum()
    omega = np.linspace(25.5, 56, 30) / units.EV
    sigma = pyhelium.response({"basis": {"l_max": 5}}, photon_energy=omega).cross_section_cm2
    per_fluence = np.exp(np.interp(light.photon_energy, omega, np.log(sigma / omega), left=-99))
    expected = per_fluence @ light.value * np.diff(light.photon_energy)[0] / units.CM**2
    assert abs(run.probability.single / expected - 1) < 2 * run.error.single < 0.005


@pytest.mark.parametrize("stages", range(1, 7))
def test_the_squared_defect_is_the_share_by_which_a_step_slows_a_wave(stages):
    tableau, phase = Tableau(stages), np.array([0.8, 2.0, 5.0]) * stages / 3

    def factor(z):
        matrix = np.eye(stages) + 1j * z * tableau.matrix
        return 1 - 1j * z * tableau.weights @ np.linalg.solve(matrix, np.ones(stages))

    assert_close(factor(0.01), expm([[-0.01j]])[0, 0], atol=1e-6)
    speed = np.array([np.angle(factor(z - 1e-5) / factor(z + 1e-5)) / 2e-5 for z in phase])
    assert_close(1 - speed, squared_defect(stages, phase), rtol=1e-4, atol=1e-9)


def test_errors_are_null_where_the_yields_are_and_are_printed(good, tiny_file):
    assert good["single"].error.double is None
    printed = json.loads(command("run", tiny_file, "--json", "--set", "absorber.start=8").stdout)
    for name in ("single", "double"):
        assert printed["probability"][name] is printed["error"][name] is None
        assert {part[name] for part in printed["error"]["parts"].values()} == {None}
    line = next(own for own in good["double"].summary().splitlines() if "double ioniz" in own)
    assert line.endswith(f"+- {100 * good['double'].error.double:.2g} %, limited by basis.l_max")


def test_errors_survive_a_checkpoint_and_a_file(tiny, tmp_path):
    keys = {"propagation.tolerance": 1e-4}
    whole = pyhelium.run(tiny, keys)
    stop_after(whole.numerics.steps - 2, tiny, keys, tmp_path / "run.h5")
    resumed = pyhelium.run(tiny, keys, output=tmp_path / "run.h5", resume=True)
    for key, part in whole.error.parts.items():
        assert_close([*vars(resumed.error.parts[key]).values()], [*vars(part).values()], rtol=1e-6)
    assert pyhelium.load(tmp_path / "run.h5").error == resumed.error


def test_a_saved_state_hands_its_error_on(tmp_path):
    first = pyhelium.run(ONE, {"propagation.step": "3.6 au"}, output=tmp_path / "first.h5")
    later = {"initial.file": tmp_path / "first.h5", "pulse.intensity": "0 W/cm2"}
    later |= {"pulse.duration": "2 au", "propagation.after": "0 au", "propagation.step": "0.3 au"}
    stop_after(2, ONE, later, tmp_path / "second.h5")
    second = pyhelium.run(ONE, later, output=tmp_path / "second.h5", resume=True)
    parts = [own.error.parts["propagation.step"].single for own in (second, first)]
    assert_close(*parts, rtol=0.02)


@pytest.mark.parametrize(
    ("key", "poor"),
    [
        ("propagation.step", mock.patch.dict(regime.PHASE_PER_STEP, {4: 7.0})),
        ("basis.l_corner_max", mock.patch.object(regime, "USUAL_L_MAX", 1)),
    ],
)
def test_a_poor_first_guess_is_mended_only_if_that_is_cheap(good, key, poor, monkeypatch):
    with poor:
        mended, watched = pyhelium.run(ONE), pyhelium.run(ONE, observers={"t": lambda t, _: t})
        monkeypatch.setattr(calibration, "CHEAP_WORK", 0)
        left = pyhelium.run(ONE)
    assert not any(key in warning for warning in mended.warnings)
    assert any(key in warning for warning in left.warnings)
    assert watched.error == left.error
    assert_close(mended.probability.single, good["single"].probability.single, rtol=3e-3)
    assert mended.error.single < left.error.single / 3


@pytest.mark.parametrize(
    ("key", "given", "poor"),
    [
        (
            "r_max",
            {"ionization": "single", "boundary": "wall"},
            {"BOX_MARGIN": 0, "LEAST_FLIGHT": 0},
        ),
        ("splines", {"ionization": "single"}, {"PHASE_PER_INTERVAL": 9}),
    ],
)
def test_a_chosen_basis_is_mended_and_kept_with_the_result(key, given, poor, tmp_path):
    light = {"duration": "20 cycles"} if key == "r_max" else {"photon_energy": "52 eV"}
    source, output = {"basis": given, "pulse": LIGHT | light}, tmp_path / "run.h5"
    with (
        mock.patch.multiple(regime, **poor),
        mock.patch.multiple(
            "pyhelium.estimates.one_outgoing",
            TOP_PHASE_PER_INTERVAL=9,
            _WIDEST_SPACING=1.2 + (key == "splines") * 0.8,
            _GRID_GROWTH=0.4,
        ),
    ):
        guess, mended = pyhelium.plan(source).input, pyhelium.run(source, output=output)
        assert pyhelium.run(source, output=output, resume=True) == mended
    assert mended.input["basis"][key] > 1.15 * guess["basis"][key]
    assert mended.error.single < 0.01
    assert_close(
        pyhelium.run(mended.input).probability.single, mended.probability.single, rtol=1e-6
    )


def test_single_does_not_depend_on_where_the_wall_puts_the_threshold():
    """A plain sum over the box's levels is off by 2 to 3 % in these two boxes."""
    light = {"photon_energy": "24.6 eV", "intensity": "1e10 W/cm2", "duration": "6 cycles"}
    keys = {"pulse": light, "basis.total_l_max": 1, "basis.l_corner_max": 2, "basis.l_max": 2}
    runs = [pyhelium.run(ONE, keys | {"basis.r_max": r, "basis.splines": 90}) for r in (101, 109)]
    large = pyhelium.run(ONE, keys | {"basis.r_max": 300, "basis.splines": 240})
    for run in runs:
        assert_close(run.probability.single, large.probability.single, rtol=0.005)
        assert_close(run.probability.single + run.probability.bound, 1, atol=1e-9)
        with keeping_warnings() as warnings:
            run.observables.photoelectrons()
        assert any("from 0 to" in own and "basis.r_max" in own for own in warnings)


@pytest.mark.parametrize(("spin", "total_l", "level"), [(1, 0, 0), (1, 1, 0), (0, 0, 1), (1, 0, 3)])
def test_first_guesses_start_from_the_level_s_own_energy(spin, total_l, level):
    """Without its quantum defect, 1s2s ³S would be 1.4 eV off."""
    given = {"atom": {"spin": ("singlet", "triplet")[spin]}, "basis": {"l_max": 3}}
    true = pyhelium.levels(given, total_l=total_l, count=level + 1)[level].energy
    found = find_binding(Atom(2, spin), Symmetry.natural(total_l), level)
    assert_close(-found, true, atol=0.02 / units.EV)


@pytest.mark.parametrize(
    ("key", "spoiler"),
    [
        ("basis.r_max", {"basis.r_max": 12, "basis.splines": 25}),
        ("basis.splines", {"basis.splines": 36, "basis.order": 3, "basis.linear_from": 1}),
        ("propagation.step", {"propagation.step": "3.6 au"}),
    ],
)
def test_a_spoilt_spectrum_of_electrons_names_its_energies(good, key, spoiler):
    energy = np.linspace(8, 16, 50) / units.EV
    with keeping_warnings() as quiet:
        true = good["single"].observables.photoelectrons(energy).density
    bad = pyhelium.run(ONE, spoiler)
    with keeping_warnings() as warnings:
        found = bad.observables.photoelectrons(energy).density
    assert np.abs(found - true).max() > 0.03 * true.max()
    assert any("spectrum from" in own and key in own for own in warnings)
    assert not quiet


def test_the_floors_of_the_plots_lie_at_the_solver_s_noise():
    loose, tight = (pyhelium.run(ONE, {"propagation.tolerance": x}) for x in (1e-5, 1e-9))
    for chart in (single.photoelectron_spectrum, fields.harmonic_spectrum):
        noisy, clean = chart(loose), chart(tight)
        ours, theirs = (
            noisy.ys[0].values,
            np.interp(noisy.x.values, clean.x.values, clean.ys[0].values),
        )
        assert 0.03 < np.mean((ours**0.5 - theirs**0.5) ** 2) / noisy.floor.mean() < 3


def test_a_cure_that_clashes_with_the_input_or_fails_leaves_the_first_result(tiny):
    basis = {"ionization": "single", "r_max": 40, "splines": 70, "l_max": 3, "total_l_max": 3}
    keys = {"basis": basis, "absorber.start": 22, "propagation.after": "0.3 fs"}
    light = {"pulse.photon_energy": "80 eV", "pulse.intensity": "6e16 W/cm2"}
    assert any("basis.r_inner" in own for own in pyhelium.run(tiny, keys | light).warnings)
    step = Calculation.step

    def failing(self):
        if self.schedule.longest_step < 3:
            raise pyhelium.CalculationError("a time step did not converge")
        step(self)

    with (
        mock.patch.dict(regime.PHASE_PER_STEP, {4: 7.0}),
        mock.patch.object(Calculation, "step", failing),
    ):
        assert any("propagation.step" in own for own in pyhelium.run(ONE).warnings)


def test_a_line_below_the_threshold_takes_nothing_from_single(tiny):
    basis = {"ionization": "single", "r_max": 60, "splines": 50, "total_l_max": 1, "r_inner": 8}
    light = {"photon_energy": "23.8 eV", "intensity": "1e10 W/cm2", "duration": "15 fs"}
    run = pyhelium.run(
        tiny, {"basis": basis | {"l_corner_max": 1, "l_inner_max": 1}, "pulse": light}
    )
    assert run.probability.single > 1e-9
    assert_close(run.probability.single + run.probability.bound, 1, atol=1e-10)
    assert any("basis.r_max" in warning for warning in run.warnings)


def test_the_only_level_of_a_saved_state_is_not_at_the_threshold(tiny, tmp_path):
    keys = {
        "atom.charge": 1,
        "basis.r_max": 30,
        "basis.splines": 40,
        "pulse.photon_energy": "20 eV",
    }
    pyhelium.run(tiny, keys, output=tmp_path / "first.h5")
    later = pyhelium.run(tiny, keys | {"initial.file": tmp_path / "first.h5"})
    assert later.error.parts["basis.r_max"].single < 0.01


def test_the_highest_l_is_blamed_only_where_it_is_the_limit(tiny):
    basis = {"ionization": "single", "r_max": 30, "splines": 50, "l_max": 3, "total_l_max": 2}
    light = {"photon_energy": "10 eV", "intensity": "1e11 W/cm2", "duration": "0.5 fs"}
    wings = pyhelium.run(tiny, {"atom.charge": 1, "basis": basis, "pulse": light})
    cut = pyhelium.run(tiny, {"basis.total_l_max": 5, "pulse.intensity": "1e16 W/cm2"})
    assert not any("total_l_max" in warning for warning in wings.warnings + cut.warnings)
