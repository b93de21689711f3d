"""Runs with one outgoing electron: against the full box, across gauges, and through every job."""

import logging
import runpy
import shutil

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from support import ROOT, assert_close, flat, stop_after

import pyhelium
from pyhelium import calibration, plots, units
from pyhelium.estimates.escape import estimate_ion_loss
from pyhelium.input.reader import read_input
from pyhelium.jobs import memory
from pyhelium.resolve.auto_basis import complete
from pyhelium.resolve.resolution import resolve

SMALL = {
    "basis": {
        "ionization": "single",
        "r_max": 40,
        "splines": 50,
        "linear_from": 4,
        "l_max": 2,
        "total_l_max": 1,
    },
    "pulse": {"photon_energy": "42 eV", "intensity": "1e11 W/cm2", "duration": "0.5 fs"},
    "propagation": {"after": "0.1 fs"},
}
OPEN = {"absorber.start": 20, "propagation.after": "0.8 fs"}
INNER_KEYS = "ionization", "r_inner", "l_inner_max", "l_corner_max"
FULL_BOX = dict.fromkeys(f"basis.{key}" for key in INNER_KEYS)


def problem_of(given, overrides=None):
    return resolve(complete(read_input(given, overrides)))


def example(name):
    return ROOT / "drivers" / "inputs" / f"{name}.toml"


@pytest.fixture(scope="module")
def small():
    return pyhelium.run(SMALL)


@pytest.fixture(scope="module")
def absorbed():
    return pyhelium.run(SMALL, OPEN)


@pytest.mark.parametrize(
    ("overrides", "shells"),
    [
        # Here double ionization is 2 % of single, so it must be told apart.
        ({"pulse.photon_energy": "110 eV", "pulse.duration": "0.2 fs", "basis.splines": 72}, 2),
        ({"atom.spin": "triplet", "pulse.photon_energy": "12 eV", "pulse.duration": "1 fs"}, 1),
    ],
    ids=["shake-up", "triplet"],
)
@pytest.mark.usefixtures("settled")
def test_yields_and_spectra_are_those_of_the_full_box(overrides, shells):
    ours = pyhelium.run(SMALL, overrides | {"propagation.after": "0.2 fs"})
    steps = {"propagation.step": f"{ours.numerics.step} au", "propagation.tolerance": 1e-7}
    full = pyhelium.run(ours.input, FULL_BOX | steps)
    assert ours.probability.double is ours.probability.double_box_sum is None
    assert full.probability.inner_edge is None
    assert_close(ours.probability.single, full.probability.single, rtol=5e-3)
    assert_close(1 - ours.probability.initial, 1 - full.probability.initial, rtol=1e-3)
    for n in range(1, shells + 1):
        expected = full.observables.photoelectrons(n=n)
        found = ours.observables.photoelectrons(expected.energy, n=n)
        assert_close(found.density, expected.density, atol=0.01 * expected.density.max())
        peak = expected.density.argmax()
        assert_close(found.beta[2, peak], expected.beta[2, peak], atol=0.02)
    if shells == 2:
        assert full.probability.double < ours.probability.inner_edge < 3 * full.probability.double


@pytest.fixture(scope="module")
def gauges():
    """A is 0.35, and the zone of the mixed gauge lies well inside the wave."""
    strong = {
        "pulse.photon_energy": "14 eV",
        "pulse.intensity": "1.1e15 W/cm2",
        "pulse.duration": "2 cycles",
        "basis.r_max": 26,
        "basis.splines": 40,
        "basis.total_l_max": 6,
        "basis.l_max": 7,
        "basis.l_corner_max": 1,
        "basis.l_inner_max": 1,
        "basis.r_inner": 5,
        "atom.repulsion": True,
        "propagation.step": "0.3 au",
        "propagation.after": "0 fs",
    }
    return [pyhelium.run(SMALL, strong | {"propagation.gauge": g}) for g in ("mixed", "length")]


def test_the_mixed_gauge_gives_what_the_length_gauge_does(gauges):
    mixed, length = gauges
    assert_close(mixed.probability.single, length.probability.single, rtol=1e-3)
    for form in ("dipole", "velocity", "acceleration"):
        ours, theirs = (getattr(result.history, form) for result in gauges)
        assert_close(ours, theirs, atol=1e-3 * np.abs(theirs).max())


def assert_ehrenfest(history, share):
    for value, slope in (
        (history.dipole, history.velocity),
        (history.velocity, history.acceleration),
    ):
        derivative = make_interp_spline(history.time, value, k=7)(history.time, 1)
        assert_close(derivative[3:-3], slope[3:-3], atol=share * np.abs(slope).max())


def test_the_three_dipoles_are_each_others_derivatives(gauges):
    """Ehrenfest's theorem holds only as far as the basis is complete."""
    assert_ehrenfest(gauges[0].history, 0.03)


def test_the_full_box_records_all_dipoles_only_if_asked(tiny, tiny_result):
    with pytest.raises(pyhelium.InputError, match=r"propagation\.all_dipoles"):
        tiny_result.observables.harmonic_spectrum("velocity")
    with pytest.raises(pyhelium.InputError, match="must be one of"):
        tiny_result.observables.harmonic_spectrum("jerk")
    keys = {"propagation.all_dipoles": True, "propagation.step": "0.1 au", "basis.splines": 30}
    assert_ehrenfest(pyhelium.run(tiny, keys | {"basis.l_max": 2}).history, 0.02)


def test_what_is_absorbed_counts_as_single(small, absorbed):
    assert absorbed.probability.absorbed > 0.5 * absorbed.probability.single
    assert absorbed.probability.withheld is None
    assert_close(absorbed.probability.single, small.probability.single, rtol=3e-3)


def test_double_ionization_is_taken_off_what_is_absorbed():
    hard = {"pulse.photon_energy": "110 eV", "pulse.duration": "0.2 fs", "basis.splines": 72}
    hard |= {"propagation.after": "0.4 fs"}
    walled, opened = (pyhelium.run(SMALL, hard | keys) for keys in ({}, {"absorber.start": 20}))
    assert opened.probability.absorbed > 0.5 * opened.probability.single
    assert walled.probability.single < 0.99 * (1 - walled.probability.bound)
    assert_close(opened.probability.single, walled.probability.single, rtol=4e-3)
    assert_close(opened.probability.inner_edge, walled.probability.inner_edge, rtol=0.15)


def test_the_spectrum_integrates_to_single(small):
    spectrum = small.observables.photoelectrons()
    total = np.sum(np.diff(spectrum.energy) * (spectrum.density[1:] + spectrum.density[:-1]) / 2)
    assert_close(total, small.probability.single, rtol=0.02)
    assert_close(sum(small.observables.l_shares().values()), small.norm, rtol=1e-12)


def test_a_saved_result_is_whole_and_small(small, tmp_path):
    small.save(tmp_path / "single.h5")
    loaded = pyhelium.load(tmp_path / "single.h5")
    assert loaded == small
    assert_close(flat(loaded.state), flat(small.state), atol=1e-13)
    assert_close(loaded.history.acceleration, small.history.acceleration)
    assert "One outgoing electron" in str(loaded)
    assert "double ionization" not in str(loaded)


def test_plots_leave_out_double_ionization(small, tmp_path):
    with pytest.raises(pyhelium.InputError, match=r"^basis\.ionization"):
        small.observables.joint_energy()
    names = {path.stem for path in plots.save_all(small, tmp_path)}
    assert {"photoelectron_spectrum", "radial_density"} <= names
    assert "joint_energy" not in names


def test_a_resumed_run_is_the_unbroken_one(absorbed, tmp_path):
    stop_after(absorbed.numerics.steps - 10, SMALL, OPEN, tmp_path / "run.h5")
    resumed = pyhelium.run(SMALL, OPEN, output=tmp_path / "run.h5", resume=True)
    for name in ("single", "absorbed", "inner_edge"):
        found, expected = (getattr(r.probability, name) for r in (resumed, absorbed))
        assert_close(found, expected, rtol=1e-6)
    assert_close(resumed.history.velocity, absorbed.history.velocity, atol=1e-10)


def test_a_run_goes_on_from_a_saved_state(small, tmp_path):
    small.save(tmp_path / "first.h5")
    quiet = {"initial.file": tmp_path / "first.h5", "pulse.intensity": "0 W/cm2"}
    again = pyhelium.run(SMALL, quiet)
    assert_close(again.probability.single, small.probability.single, rtol=1e-3)
    with pytest.raises(pyhelium.InputError, match="inner electron's limits"):
        pyhelium.run(SMALL, quiet | {"basis.r_inner": 11})


def test_scan_and_levels_take_the_basis(small, tmp_path):
    values = ["1e11 W/cm2", "2e11 W/cm2"]
    points = pyhelium.scan(SMALL, key="pulse.intensity", values=values, output=tmp_path / "s.csv")
    once, twice = (point.answers["probability"]["single"] for point in points)
    assert_close([once, twice / 2], small.probability.single, rtol=1e-3)
    assert_close(pyhelium.levels(small.input)[0].energy, small.initial_energy, atol=1e-9)


def test_converge_refines_the_inner_electron_and_the_surface_too():
    poor = {"basis.l_corner_max": 1, "basis.l_inner_max": 0, "basis.r_max": 25, "basis.splines": 32}
    poor |= {"basis.r_inner": 7, "pulse.duration": "0.3 fs", "absorber.start": 12}
    bars = pyhelium.converge(SMALL, poor)
    assert list(bars) == ["single", "depletion", "spectrum"]
    assert all(change != 0 for bar in bars.values() for change in bar.changes.values())
    assert 0 < bars["spectrum"].error < bars["spectrum"].value
    assert bars["single"].changes.keys() >= {"inner", "l_max", "box"}


def test_what_is_chosen_for_the_experiments():
    streaking, harmonics = problem_of(example("streaking")), problem_of(example("harmonics"))
    assert (streaking.gauge, streaking.absorber) == ("velocity", None)
    assert streaking.basis.r_inner >= 16  # The ion's n = 2 is open.
    assert harmonics.gauge == "mixed"
    (pulse,) = harmonics.field.pulses
    assert harmonics.absorber.start > 2 * pulse.peak_field / pulse.photon_energy**2
    cutoff = 0.904 + 3.17 * (pulse.peak_field / pulse.photon_energy) ** 2 / 4
    assert 0.8 * np.pi / harmonics.schedule(2.904).longest_step > 1.2 * cutoff
    again = problem_of(harmonics.input)
    assert (again.input, again.absorber) == (harmonics.input, harmonics.absorber)


def test_a_refusal_and_plan_say_what_one_outgoing_electron_would_cost(monkeypatch, tiny):
    offer = r'basis\.ionization = "single" would take [\d.]+ GB and about \d+:\d\d'
    with monkeypatch.context() as patch:
        patch.setattr(memory, "find_headroom", lambda *_: (1.0, "a test"))
        with pytest.raises(pyhelium.InputError, match=f"does not fit in memory.*{offer}"):
            pyhelium.run(tiny)
    monkeypatch.setattr("pyhelium.estimates.choice._WALL_PER_SURFACE", 1e9)
    with pytest.raises(pyhelium.InputError, match=f"as these pulses would need.*{offer}"):
        pyhelium.run(
            {"pulse": tiny["pulse"][0] | {"duration": "2000 fs", "intensity": "1e9 W/cm2"}}
        )
    assert pyhelium.plan(tiny).single is None
    monkeypatch.setattr(calibration, "PLAN_LONG_RUN", 0)
    expected = pyhelium.plan(tiny, {"basis.ionization": "single"})
    assert pyhelium.plan(tiny).single["unknowns"] == expected.unknowns


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"basis.ionization": "double", "basis.r_inner": 9}, "basis.r_inner"),
        ({"basis.ionization": "triple"}, "basis.ionization"),
        ({"basis.boundary": "wall", "absorber.start": 20}, "basis.boundary"),
        ({"basis.boundary": "open", "basis.r_max": 20, "basis.r_inner": 12}, "basis.r_max"),
        ({"absorber.start": 3}, "absorber.start"),
        ({"basis.r_inner": 0.05}, "basis.r_inner"),
        ({"solver.preconditioner": "ilu"}, "solver.preconditioner"),
    ],
)
def test_bad_input_names_its_key(overrides, key):
    with pytest.raises(pyhelium.InputError, match=f"^{key}: "):
        problem_of(SMALL, overrides)


INFRARED = {"pulse.photon_energy": "1.55 eV", "pulse.duration": "2 cycles"}


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"basis.r_inner": 3}, "basis.r_inner"),
        ({"basis.l_inner_max": 0}, "basis.l_inner_max"),
        ({"pulse.photon_energy": "60 eV", "pulse.intensity": "5e15 W/cm2"}, "basis.ionization"),
        (INFRARED | OPEN | {"pulse.intensity": "2e14 W/cm2"}, "absorber.start"),
        (
            INFRARED
            | {"pulse.intensity": "1e14 W/cm2", "propagation.gauge": "velocity"}
            | {"basis.l_inner_max": 1},
            "propagation.gauge",
        ),
    ],
)
def test_a_poor_choice_draws_a_warning_that_names_its_key(overrides, key):
    assert not any(key in warning for warning in pyhelium.plan(SMALL).warnings)
    assert any(key in warning for warning in pyhelium.plan(SMALL, overrides).warnings)


def test_warnings_about_the_inner_edge(small, caplog):
    hard = {"pulse.photon_energy": "110 eV", "pulse.duration": "0.2 fs", "basis.splines": 72}
    cramped = pyhelium.run(SMALL, hard | {"basis.r_inner": 6})
    assert any("reaches r_inner" in warning for warning in cramped.warnings)
    assert not any("edge" in warning for warning in small.warnings)
    with caplog.at_level(logging.WARNING, "pyhelium"):
        cramped.observables.photoelectrons(n=2)
    assert "does not hold the ion's n = 2" in caplog.text


def test_the_ions_loss_is_that_of_independent_electrons():
    """Without 1/r12 each of the two electrons is the ion's, and leaves by itself."""
    keys = {"atom.repulsion": False, "pulse.photon_energy": "80 eV", "basis.r_inner": 7}
    result, problem = pyhelium.run(SMALL, keys), problem_of(SMALL, keys)
    assert -problem.atom.ion_energy < 80 / units.EV
    loss = estimate_ion_loss(problem.atom, problem.field)
    assert_close(result.probability.single, 2 * loss, rtol=0.03)


def test_stored_files_open_and_resume(tmp_path):
    formats = ROOT / "tests" / "formats"
    stored = pyhelium.load(formats / "result_3_single.h5")
    assert_close(sum(stored.observables.l_shares().values()), stored.norm, rtol=1e-12)
    shutil.copy(formats / "checkpoint_3_single.h5", tmp_path / "run.h5.checkpoint")
    resumed = pyhelium.run(stored.input, output=tmp_path / "run.h5", resume=True)
    for name in ("initial", "single", "absorbed", "inner_edge"):
        found, expected = (getattr(r.probability, name) for r in (resumed, stored))
        assert_close(found, expected, rtol=1e-3)
    assert_close(resumed.history.acceleration, stored.history.acceleration, atol=1e-4)
    for result in (stored, resumed):  # Format 3 has no flux.
        with pytest.raises(pyhelium.CalculationError, match="an earlier release"):
            result.observables.photoelectrons()


@pytest.mark.parametrize("intensity", ["0 W/cm2", "1e8 W/cm2"])
def test_a_field_that_does_not_ionize_only_polarizes(intensity):
    """Helium's static polarizability is 1.383, and is 0.3 % more at this frequency."""
    keys = {"pulse.intensity": intensity, "pulse.duration": "1 cycles", "basis.r_max": 15}
    result = pyhelium.run(SMALL, INFRARED | keys | {"basis.splines": 28})
    expected = -1.39 * result.history.electric_field
    assert_close(result.history.dipole[15:-15], expected[15:-15], atol=0.03 * abs(expected).max())
    assert result.probability.single < 1e-12


def test_a_pulse_may_be_a_function_of_time(small):
    pulse = {"vector_potential": small.field.vector_potential, "duration": "0.5 fs"}
    result = pyhelium.run(SMALL | {"pulse": pulse})
    assert_close(result.probability.single, small.probability.single, rtol=1e-3)


def test_rydberg_states_are_kept_from_the_absorber_or_draw_a_warning():
    strong = problem_of(example("strong_field"))
    time = strong.field.end / 2  # An electron at threshold is at r = (3t/√2)^(2/3).
    assert strong.absorber.start > (3 * time / 2**0.5) ** (2 / 3)
    keys = {"pulse.photon_energy": "24.5 eV", "propagation.after": "3 fs", "basis.splines": 40}
    result = pyhelium.run(SMALL, OPEN | keys)
    assert any("absorber overlaps Rydberg states" in warning for warning in result.warnings)


def test_the_open_boundary_sends_little_back_from_half_an_ev_to_150():
    script = runpy.run_path(str(ROOT / "perf" / "reflection.py"))
    shares = script["reflections"](script["PULSES"]["175 eV"], 1.0)
    assert max(shares) == 150
    assert all(share < (2e-2 if ev < 2 else 2e-5) for ev, share in shares.items())


def test_an_absorber_that_takes_the_initial_level_draws_a_warning(absorbed):
    excited = pyhelium.run(SMALL, {"absorber.start": 17, "initial.level": 1, "basis.r_inner": 7})
    assert any("the initial level" in warning for warning in excited.warnings)
    assert not any("initial level" in warning for warning in absorbed.warnings)


def test_a_probe_of_an_excited_level_gets_its_shell_and_its_box():
    pump = {"photon_energy": "21.2 eV", "intensity": "1e12 W/cm2", "duration": "3 fs"}
    probe = pump | {"photon_energy": "40.8 eV", "delay": "5 fs"}
    problem = problem_of({"basis": {"ionization": "single"}, "pulse": [pump, probe]})
    assert problem.basis.inner.l_max == 2
    assert problem.regime(2.904).flight(0).energy > (21.2 + 40.8 - 24.6) / units.EV


def test_a_saved_state_keeps_its_absorber_and_its_norm(absorbed, tmp_path):
    absorbed.save(tmp_path / "first.h5")
    keys = {"initial.file": tmp_path / "first.h5", "basis.r_max": None, "basis.splines": None}
    second = pyhelium.run(SMALL, keys | {"propagation.after": "0.8 fs"})
    assert second.input["absorber"] == absorbed.input["absorber"]
    assert_close(second.probability.single, 2 * absorbed.probability.single, rtol=0.01)
    assert not any("tolerance" in warning for warning in second.warnings)


def test_two_colours_that_cannot_be_parted_draw_a_warning():
    def potential(t):
        return np.sin(np.pi * (t + 2) / 104) ** 2 * (
            0.09 * np.cos(0.057 * t) + 5e-4 * np.cos(3.3 * t)
        )

    plan = pyhelium.plan(SMALL | {"pulse": {"vector_potential": potential, "duration": "100 au"}})
    assert any("several colours" in warning for warning in plan.warnings)
