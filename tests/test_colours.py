"""The light is judged by its field, whether it comes as formulas or as one table."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close
from tables import field_of, tabulated

import pyhelium
from pyhelium import units
from pyhelium.model.pulse import Pulse
from pyhelium.tables.colours import in_colours

SINGLE = {"basis": {"ionization": "single"}}
CIRCLE = {"polarization": "x", "direction": "z", "ellipticity": 1}


def pulse(energy, intensity, duration, **keys):
    light = {"photon_energy": f"{energy} eV", "intensity": f"{intensity} W/cm2"}
    return light | {"duration": duration} | keys


def as_table(*pulses):
    field = field_of(*pulses)
    cycles = field.end * max(each.photon_energy for each in field.pulses) / (2 * np.pi)
    time = np.linspace(0, field.end, int(40 * cycles))
    return tabulated(time, field.vector_potential_xyz(time))


@settings(max_examples=12)
@given(st.floats(1.5, 90), st.floats(3, 20), st.floats(0, 1), st.floats(0, 6))
def test_one_colour_is_its_formula(energy, cycles, ellipticity, cep):
    given = pulse(
        energy, 1e13, f"{cycles} cycles", **CIRCLE | {"ellipticity": ellipticity}, cep=cep
    )
    (formula,), (colour,) = field_of(given).pulses, in_colours(field_of(as_table(given))).pulses
    for name in ("photon_energy", "peak_field", "bandwidth"):
        assert_close(getattr(colour, name), getattr(formula, name), rtol=0.03)


@pytest.mark.parametrize("digits", ["%.4f", "%.7f", "%.3e"])
def test_rounding_adds_no_colour(digits):
    table = as_table(pulse(1.55, 1e14, "5 cycles"))
    table["samples"][:, 1:] = np.char.mod(digits, table["samples"][:, 1:]).astype(float)
    assert len(in_colours(field_of(table)).pulses) == 1


@pytest.mark.parametrize("intensity", [3e6, 1e11, 1e15])
def test_two_colours_are_found_with_their_strengths(intensity):
    pulses = pulse(4.65, 1e12, "4 fs"), pulse(130, intensity, "0.5 fs")
    colours = in_colours(field_of(as_table(*pulses))).pulses
    for name in ("photon_energy", "peak_field"):
        expected = [getattr(each, name) for each in field_of(*pulses).pulses]
        assert_close([getattr(each, name) for each in colours], expected, rtol=0.02)


@pytest.mark.parametrize(
    "pulses",
    [[pulse(7, 8e14, "3 cycles", **CIRCLE)], [pulse(4.65, 1e12, "4 fs"), pulse(130, 3e6, "1 fs")]],
)
def test_a_table_gets_the_basis_of_its_formulas(pulses):
    formulas, table = (pyhelium.plan(SINGLE | {"pulse": p}) for p in (pulses, as_table(*pulses)))
    assert_close(table.unknowns, formulas.unknowns, rtol=0.2)
    assert table.steps > 0.9 * formulas.steps
    assert table.warnings == formulas.warnings


def test_planning_a_train_samples_each_pulse_a_few_times():
    train = pulse(23, 1e10, "0.5 fs", repeats=30, period="1.33 fs", phase_step="1 pi")
    spy = {"autospec": True, "side_effect": Pulse.electric_field}
    with mock.patch.object(Pulse, "electric_field", **spy) as sampled:
        plan = pyhelium.plan(SINGLE | {"pulse": train})
    assert plan.steps > 30 * 1.33 / units.FEMTOSECOND / 3
    assert sampled.call_count < 10 * 30
