"""A spectrum is right, or says where it is not."""

import re

import numpy as np
import pytest
from support import assert_close
from tables import field_of, tabulated

import pyhelium
from pyhelium import units

LEAN = {"ionization": "single", "l_corner_max": 2, "l_max": 2, "total_l_max": 1}
PROBE = {"photon_energy": "30 eV", "intensity": "1e12 W/cm2", "duration": "1 fs"}
PUMP = {"photon_energy": "21.2 eV", "intensity": "1e9 W/cm2", "duration": "2 fs", "delay": "-7 fs"}


def electrons(*pulses):
    result = pyhelium.run({"basis": LEAN | {"boundary": "wall"}, "pulse": pulses})
    return result.observables.photoelectrons("1:12:45 eV").density


def test_light_that_frees_nothing_does_not_move_the_electrons_birth():
    alone, probe = electrons(PROBE), field_of(PROBE)
    time = np.linspace(-200, probe.end, 1400)
    late = tabulated(time, probe.vector_potential(time))
    for pulses in ([PROBE, PUMP], [late]):
        assert_close(electrons(*pulses), alone, atol=0.015 * alone.max())


@pytest.mark.parametrize("intensity", ["0 W/cm2", "1e3 W/cm2"])
def test_an_early_dark_pulse_changes_no_pair(intensity):
    pulse = {"photon_energy": "100 eV", "intensity": "1e13 W/cm2", "duration": "0.25 fs"}
    given = {"basis": {"r_max": 40, "splines": 50, "l_max": 1, "total_l_max": 1}}
    dark = pulse | {"intensity": intensity, "delay": "-2 fs"}
    alone, late = (
        pyhelium.run(given | {"pulse": pulses}, {"propagation.after": "12 au"})
        for pulses in ([pulse], [pulse, dark])
    )
    assert_close(late.probability.double, alone.probability.double, rtol=5e-4)
    first, second = (r.observables.joint_energy("1:25:20 eV").density for r in (alone, late))
    assert_close(second, first, atol=0.01 * first.max())


def doubted(text, key):
    """The ranges of photon energy, in eV, for which a warning names a key."""
    lines = [line for line in text.splitlines() if "the absorption from" in line and key in line]
    return np.array(re.findall(r"([\d.]+) to ([\d.]+)", " ".join(lines)), float).reshape(-1, 2)


@pytest.fixture(scope="module")
def cross_section():
    basis = {"l_max": 2, "r_max": 60, "splines": 50, "grid": "exponential"}
    return pyhelium.response({"basis": basis}, photon_energy="30:50:11 eV")


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"propagation.step": "0.3 au"}, None),
        ({}, None),
        ({"propagation.step": "0.7 au", "propagation.stages": 1}, "propagation.step"),
        ({"propagation.step": "0.3 au", "propagation.after": "0 fs"}, "propagation.after"),
        ({"propagation.step": "0.3 au", "propagation.after": "0 fs"}, None),
    ],
)
def test_absorption_is_right_or_names_its_energies(overrides, key, cross_section, caplog):
    pulse = {"photon_energy": "36 eV", "intensity": "1e10 W/cm2", "duration": "0.4 fs"}
    result = pyhelium.run({"basis": LEAN, "pulse": pulse}, overrides)
    # Only the plain spectrum needs a wait.
    observables = (
        result.observables.without_wait if key == "propagation.after" else result.observables
    )
    spectrum, omega = observables.absorption_spectrum(), cross_section.photon_energy
    found = np.interp(omega, spectrum.photon_energy, spectrum.value)
    is_wrong = ~(abs(found / cross_section.cross_section_cm2 - 1) < 0.06)
    low, high = doubted(caplog.text, key or "").T[..., None] / units.EV
    is_named = ((low <= omega) & (omega <= high)).any(axis=0)
    assert is_wrong.any() == is_named.any() == bool(key)
    assert is_named[is_wrong].all()


def test_the_dipole_fades_in_the_dark_tail_of_a_gaussian(cross_section):
    """The two colours send the electrons one way, so the dipole grows to the end."""
    shape = {"envelope": "gaussian", "fwhm": "1 fs", "duration": "5 fs"}
    pulses = [
        shape | {"photon_energy": "16 eV", "intensity": "1e13 W/cm2"},
        shape | {"photon_energy": "32 eV", "intensity": "1e10 W/cm2"},
    ]
    given = {"basis": LEAN | {"total_l_max": 2}, "pulse": pulses}
    spectrum = pyhelium.run(given, {"propagation.after": "0 fs"}).observables.absorption_spectrum()
    omega = np.linspace(30.5, 33.5, 13) / units.EV
    expected = np.interp(omega, cross_section.photon_energy, cross_section.cross_section_cm2)
    assert_close(np.interp(omega, spectrum.photon_energy, spectrum.value), expected, rtol=0.03)


def test_harmonics_from_a_ringing_state_have_no_plateau_and_say_so(tmp_path, caplog):
    given = {"basis": LEAN | {"r_max": 25}, "propagation": {"step": "0.5 au", "after": "0 fs"}}
    pump = {"photon_energy": "21.2 eV", "intensity": "1e12 W/cm2", "duration": "1.5 fs"}
    pyhelium.run(given | {"pulse": pump}, output=tmp_path / "pump.h5")
    probe = pump | {"photon_energy": "2 eV", "intensity": "1e9 W/cm2"}
    later = {"initial.file": tmp_path / "pump.h5", "propagation.after": "1 fs"}
    spectrum = pyhelium.run(given | {"pulse": probe}, later).observables.harmonic_spectrum()
    assert (
        spectrum.value[spectrum.photon_energy > 60 / units.EV].max() < 5e-5 * spectrum.value.max()
    )
    assert "already ringing" in caplog.text


def test_one_photon_needs_one_l_and_a_broad_pulse_spoils_only_the_excited_shell(caplog):
    pulse = {"photon_energy": "85 eV", "intensity": "1e12 W/cm2", "envelope": "gaussian"}
    result = pyhelium.run({"basis": LEAN, "pulse": pulse | {"fwhm": "80 as"}})
    assert "basis.total_l_max" not in caplog.text
    result.observables.without_wait.photoelectrons(n=1)
    assert "has not settled" not in caplog.text
    result.observables.without_wait.photoelectrons(n=2)
    assert "n = 2 has not settled" in caplog.text


def test_a_dressed_electron_still_needs_more_l(caplog):
    infrared = {"wavelength": "800 nm", "intensity": "1e12 W/cm2", "duration": "1 fs"}
    pyhelium.run({"basis": LEAN, "pulse": [PROBE, infrared]})
    assert "raise basis.total_l_max" in caplog.text
