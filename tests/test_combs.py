"""A comb of harmonics and a train of pulses, each from one [[pulse]]."""

import numpy as np
import pytest
from support import assert_close

import pyhelium
from pyhelium.input.reader import read_input
from pyhelium.resolve.auto_basis import complete

PULSE = {"photon_energy": "0.06 au", "intensity": "1e12 W/cm2", "duration": "4 cycles"}
PEAK = np.sqrt(1e12 / 3.50944552e16)


def field_of(*pulses):
    return pyhelium.Solver({"basis": {"ionization": "single"}, "pulse": list(pulses)}).field


@pytest.mark.parametrize("shape", [{}, {"envelope": "gaussian", "fwhm": "0.7 cycles"}])
def test_a_comb_has_its_phases_at_the_peak(shape):
    orders, shares, phases = [15, 17, 20], [0.5, 1, 0.1], [0, 0.4, -1]
    keys = {"harmonics": orders, "harmonic_intensities": shares, "harmonic_phases": phases}
    field = field_of(PULSE | shape | keys | {"phase": 0.2})
    t = np.linspace(0, field.end, 999)
    assert_close(field.end, 4 * 2 * np.pi / 0.06, rtol=1e-12)
    expected = sum(
        PEAK * np.sqrt(share) / (q * 0.06) * np.cos(q * 0.06 * (t - field.end / 2) + 0.2 + phase)
        for q, share, phase in zip(orders, shares, phases, strict=True)
    )
    expected *= field.pulses[0].envelope.value(t)
    assert_close(field.vector_potential(t), expected, atol=1e-12)


def test_a_train_is_its_pulses_one_by_one():
    burst = PULSE | {"photon_energy": "40 eV"}
    keys = {"repeats": 3, "period": "1.3 fs", "phase_step": "1 pi", "delay": "0.5 fs"}
    each = [burst | {"delay": f"{1.3 * i - 0.8} fs", "phase": i * np.pi} for i in range(3)]
    ours, theirs = field_of(burst | keys, PULSE), field_of(*each, PULSE)
    t = np.linspace(0, theirs.end, 4001)
    assert_close(ours.electric_field(t), theirs.electric_field(t), atol=1e-12)


def test_a_comb_runs_is_saved_and_counts_cycles_of_its_fundamental(tiny, tmp_path):
    keys = {"pulse.photon_energy": "15 eV", "pulse.harmonics": "3, 4"}
    keys |= {"propagation.after": "0.1 cycles"}
    result = pyhelium.run(tiny, keys, output=tmp_path / "comb.h5")
    assert_close(result.history.time[-1] - result.field.end, 0.2 * np.pi * 27.2114 / 15, rtol=1e-5)
    assert result.cross_section.one_photon_single_cm2 is None
    assert pyhelium.load(tmp_path / "comb.h5").field == result.field
    assert "harmonics [3, 4]" in result.summary()


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"harmonics": []}, "harmonics"),
        ({"harmonics": 17}, "harmonics"),
        ({"harmonics": [17, 17]}, "harmonics"),
        ({"harmonics": [17.5]}, "harmonics"),
        ({"harmonics": [17, 19], "harmonic_phases": [0]}, "harmonic_phases"),
        ({"harmonic_intensities": [1]}, "harmonic_intensities"),
        ({"repeats": 3}, "period"),
        ({"period": "1 fs"}, "repeats"),
        ({"harmonics": [1, 3], "repeats": 101, "period": "1 fs"}, "harmonics"),
    ],
)
def test_bad_input_names_its_key(keys, key):
    with pytest.raises(pyhelium.InputError, match=rf"^pulse\.{key}\b"):
        field_of(PULSE | keys)


def test_pulses_that_do_not_overlap_do_not_add_up_to_a_stronger_field():
    strong = {"wavelength": "800 nm", "intensity": "2e13 W/cm2", "duration": "3 cycles"}
    given = {"basis": {"ionization": "single", "boundary": "open"}, "pulse": strong}
    one, many = (
        complete(read_input(given, keys)).basis
        for keys in ({}, {"pulse.repeats": 20, "pulse.period": "10 fs"})
    )
    assert (many.total_l_max, many.linear_from) == (one.total_l_max, one.linear_from)
