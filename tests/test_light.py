"""Spectra of the field and of the dipole, on signals whose spectra are known."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp, trapezoid
from support import assert_close

from pyhelium import InputError, units
from pyhelium.analysis import light
from pyhelium.analysis.absorption import absorption_spectrum
from pyhelium.analysis.recording import history
from pyhelium.model.envelopes import SinSquared
from pyhelium.model.field import Field
from pyhelium.model.pulse import Pulse

C = units.SPEED_OF_LIGHT
PULSE = Pulse(1.5, 0.01, SinSquared(60))
# Two step lengths, and a sliver at the end
UNEVEN = np.r_[np.linspace(0, 60, 121), np.linspace(60, 200, 330)[1:], 200 + 1e-8]


def history_of(time, dipole):
    zeros = dict.fromkeys(
        ["vector_potential", "electric_field", "norm", "initial_population"], 0 * time
    )
    return history.history_of(zeros | {"time": time, "dipole": dipole})


def test_pulse_spectrum_adds_up_to_the_fluence():
    field = Field((PULSE, Pulse(0.4, 0.02, SinSquared(90), start=10)))
    spectrum, time = light.pulse_spectrum(field), np.linspace(0, 100, 20001)
    fluence = C / (4 * np.pi) * trapezoid(field.electric_field(time) ** 2, time)
    assert_close(trapezoid(spectrum.value, spectrum.photon_energy), fluence, rtol=1e-5)


def test_harmonic_spectrum_follows_larmor():
    def dipole(t):
        return np.exp(-(((t - 50) / 10) ** 2)) * (np.cos(1.5 * t) + 1e-4 * np.cos(3 * t))

    field = Field((Pulse(1.5, 0.01, SinSquared(150)),))
    spectrum = light.harmonic_spectrum(history_of(UNEVEN, dipole(UNEVEN)), field)
    for centre, height in (1.5, 1), (3, 1e-4):
        line = np.abs(spectrum.photon_energy - centre) < 0.2
        omega = spectrum.photon_energy[line]
        transform = height * 5 * np.sqrt(np.pi) * np.exp(-((5 * (omega - centre)) ** 2))
        expected = 2 * omega**4 * transform**2 / (3 * np.pi * C**3)
        assert_close(spectrum.value[line], expected, rtol=0.01)

    time, step = np.linspace(0, 100, 50001, retstep=True)
    power = 2 / (3 * C**3) * (np.diff(dipole(time), 2) / step**2) ** 2
    assert_close(trapezoid(spectrum.value, spectrum.photon_energy), power.sum() * step, rtol=1e-4)


def test_a_line_past_the_nyquist_frequency_does_not_come_back():
    time = np.arange(0, 200, 0.5)
    envelope = np.exp(-(((time - 80) / 15) ** 2))
    history = history_of(time, envelope * (np.cos(2.2 * time) + np.cos(6.6 * time)))
    spectrum = light.harmonic_spectrum(history, Field((Pulse(2.2, 0.01, SinSquared(180)),)))
    assert spectrum.value[spectrum.photon_energy > 3].max() < 1e-8 * spectrum.value.max()


def test_absorption_of_a_damped_oscillator_by_a_weak_probe():
    field = Field((Pulse(1.5, 1e-3, SinSquared(60)), Pulse(0.3, 0.05, SinSquared(60))))

    def motion(t, y):
        return y[1], -(1.55**2) * y[0] - 0.8 * y[1] - field.electric_field(np.array(t))

    z = solve_ivp(motion, (0, UNEVEN[-1]), [0, 0], "DOP853", UNEVEN, rtol=1e-9, atol=1e-13).y[0]
    spectrum, _ = absorption_spectrum(history_of(UNEVEN, z), field)
    probe = spectrum.photon_energy > 1
    omega = spectrum.photon_energy[probe]
    assert omega[0] < 1.35 < 1.65 < omega[-1]
    expected = 4 * np.pi * omega / C * (1 / (1.55**2 - omega**2 - 0.8j * omega)).imag
    assert_close(spectrum.value[probe], expected * units.CM**2, rtol=2e-3)


def test_absorption_needs_a_field_that_is_sampled():
    dark = Field((Pulse(1.5, 0, SinSquared(60)),))
    with pytest.raises(InputError, match="field is zero"):
        absorption_spectrum(history_of(UNEVEN, 0 * UNEVEN), dark)
    with pytest.raises(InputError, match=r"propagation\.step"):
        absorption_spectrum(history_of(UNEVEN[::9], 0 * UNEVEN[::9]), Field((PULSE,)))
