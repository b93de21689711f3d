"""Pulses, and the factors that turn a probability into a cross section."""

import numpy as np
import pytest
from scipy.integrate import quad
from support import assert_close

from pyhelium import units
from pyhelium.analysis.cross_sections import meaningful
from pyhelium.model.atom import Atom
from pyhelium.model.envelopes import FlatTop, Gaussian, SinSquared
from pyhelium.model.pulse import Pulse

ENVELOPES = [SinSquared(40.0), FlatTop(40.0, 7.0), Gaussian(40.0, 5.0)]


@pytest.mark.parametrize("envelope", ENVELOPES)
def test_the_field_is_minus_the_slope_of_the_potential(envelope):
    pulse, t, h = Pulse(1.3, 0.2, envelope, 0.7, 0.01, 0.5), np.linspace(-5.1, 45, 90), 1e-5
    slope = (pulse.vector_potential(t + h) - pulse.vector_potential(t - h)) / (2 * h)
    assert_close(pulse.electric_field(t), -slope, atol=1e-9)
    assert not pulse.vector_potential(np.array([-1.0, 41.0])).any()


@pytest.mark.parametrize("envelope", ENVELOPES)
@pytest.mark.parametrize("photons", [1, 2, 3])
def test_effective_time_is_the_integral_of_the_intensity(envelope, photons):
    integral = quad(lambda t: envelope.value(t) ** (2 * photons), 0, 40, points=[7, 33])[0]
    assert_close(envelope.effective_time(photons), integral, rtol=1e-9)


def test_fwhm_is_that_of_the_intensity():
    assert_close(Gaussian(40.0, 5.0).value(22.5) ** 2, 0.5, rtol=1e-14)


@pytest.mark.parametrize(
    ("photon_ev", "expected"),
    [
        (20, []),
        (30, ["one_photon_single_cm2"]),
        (42, ["one_photon_single_cm2", "two_photon_double_cm4s"]),
        (65, ["one_photon_single_cm2"]),
        (100, ["one_photon_single_cm2", "one_photon_double_cm2"]),
    ],
)
def test_which_cross_sections_make_sense_for_helium(photon_ev, expected):
    pulse = Pulse(photon_ev / units.EV, 0.01, SinSquared(100.0))
    assert meaningful(Atom(), pulse, -2.9037) == expected
