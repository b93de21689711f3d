"""The field that a table stands for: its rounding, its gaps, and its place among other pulses."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close, by_box_sum
from tables import (
    BASIS,
    CARRIER,
    QUANTITIES,
    SINGLE,
    analytic,
    even,
    field_of,
    sampled,
    steps_of,
    tabulated,
    values_of,
)

import pyhelium
from pyhelium.tables.rounding import last_digit

END = analytic().end
UNEVEN = even(400) + 0.1 * np.sin(6 * even(400) / END) * (END - even(400))
PROBE = {"photon_energy": "150 eV", "intensity": "1e14 W/cm2", "duration": "0.3 fs"}


def run(*pulses, **sections):
    return pyhelium.run({"basis": BASIS, "pulse": pulses, **sections})


def assert_is_the_pulse(table, tolerance, start=0.0):
    field, pulse = field_of(table), analytic()
    t = np.linspace(0, field.end, 5001)
    expected = pulse.vector_potential(t + start)
    assert_close(field.vector_potential(t), expected, atol=tolerance * expected.max())
    assert field.warnings == ()


def test_the_last_digit_is_found():
    assert_close(last_digit(np.array([0, 0.000012, -0.010203])), 1e-6, rtol=1e-12)
    assert_close(last_digit(np.array([1.23e-2, -4.56e-5, 7e3])), [1e-4, 1e-7, 10], rtol=1e-12)


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize(
    ("t", "time_format", "value_format", "tolerance"),
    [
        (even(1000), "%r", "%.6f", 5e-5),
        (even(5000), "%g", "%.3e", 1e-4),
        (even(1000), "%.2f", "%r", 2e-4),
        (UNEVEN, "%.3f", "%r", 5e-4),
        (np.delete(even(201), [90, 91, 92]), "%.3f", "%.6f", 2e-4),
        (np.r_[np.arange(0, 10, 0.1), np.arange(10, 25.1, 0.3)], "%.1f", "%r", 2e-4),
        (np.r_[np.linspace(0, 10, 2000), np.linspace(10.3, END, 75)], "%r", "%.6f", 2e-4),
        (np.r_[0, np.sort(np.random.default_rng(0).uniform(0, END, 300)), END], "%r", "%.6f", 2e-4),
    ],
)
def test_rounding_changes_neither_the_pulse_nor_the_steps(
    quantity, t, time_format, value_format, tolerance
):
    table = sampled(t, quantity, time_format, value_format)
    assert_is_the_pulse(table, tolerance)
    assert steps_of(table) <= 82  # it is 73 with every digit


@settings(max_examples=30)
@given(st.integers(14, 1500), st.integers(3, 9), st.integers(2, 9), st.sampled_from(QUANTITIES))
def test_any_sampling_gives_the_pulse_or_says_why_not(count, decimals, time_decimals, quantity):
    table = sampled(even(count), quantity, f"%.{time_decimals}f", f"%.{decimals}f")
    try:
        complaints = field_of(table).warnings
    except pyhelium.InputError as error:
        complaints = (str(error),)
    if complaints:
        assert count < 60 or decimals < 6
        assert "pulse.samples" in complaints[0]
    else:
        assert_is_the_pulse(table, 3e-3)
        assert steps_of(table) < 2.5 * 73


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("value_format", ["%r", "%.6f"])
@pytest.mark.parametrize(
    "t",
    [
        np.r_[even(201), END + 20],
        np.r_[-300, even(201)],
        np.r_[even(201), END + np.cumsum(0.124 * 1.4 ** np.arange(1, 14))],
        np.r_[-9, -6, -3, even(201), END + np.arange(1, 99)],
    ],
)
def test_sparse_zeros_around_a_pulse_are_dark(quantity, value_format, t):
    table = sampled(t, quantity, value_format=value_format)
    assert_is_the_pulse(table, 1e-4, start=t[0])
    assert steps_of(table) < 1.1 * 73 * np.ptp(t) / END


def truncated_gaussian(duration, zeros, value_format="%r"):
    keys = {"envelope": "gaussian", "fwhm": "20 au", "duration": f"{duration} au"}
    keys |= {"photon_energy": "10 eV"}
    t = np.arange(-zeros, 50 * duration + zeros) / 50 + 0.01
    values = [float(value_format % x) for x in analytic(**keys).vector_potential(t).tolist()]
    return tabulated(t, values), CARRIER | keys


@pytest.mark.parametrize("zeros", [1, 40])
@pytest.mark.parametrize("value_format", ["%r", "%.7f", "%g"])
def test_a_faint_tail_that_is_cut_off_does_not_set_the_step(zeros, value_format):
    table, pulse = truncated_gaussian(100, zeros, value_format)
    field, t = field_of(table), np.linspace(0.1, 99.9, 999)
    expected = field_of(pulse).vector_potential(t)
    assert_close(field.vector_potential(t + zeros / 50 - 0.01), expected, atol=1e-7)
    assert field.warnings == ()
    assert steps_of(table) < 1.2 * steps_of(pulse)


@pytest.mark.parametrize("zeros", [1, 40])
def test_a_bright_tail_that_is_cut_off_draws_a_warning(zeros):
    (warning,) = field_of(truncated_gaussian(70, zeros)[0]).warnings
    assert "time step" in warning


def test_the_yield_survives_six_decimals_and_a_far_last_row():
    rounded = run(sampled(np.arange(994) * 0.025, value_format="%.6f"))
    assert rounded.numerics.steps <= 75
    for result in (rounded, run(sampled(np.r_[even(201), END + 20]))):
        assert_close(result.probability.single, SINGLE, rtol=1e-4)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_a_gap_in_the_pulse_is_refused_with_its_place(quantity):
    with pytest.raises(pyhelium.InputError, match=r"^pulse.samples: .*gap between times 11.03"):
        field_of(sampled(np.delete(even(201), range(90, 130)), quantity))


def disturbed(change):
    return tabulated(even(1000), analytic().vector_potential(even(1000)) + change)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (sampled(even(27)), "too few samples"),
        (sampled(np.delete(even(201), range(90, 102))), "between times 11.03"),
        (sampled(even(1000), value_format="%.4f"), "more digits"),
        (sampled(even(157), value_format="%.5f"), "sets the time step"),
        (disturbed(1e-7 * np.random.default_rng(1).normal(size=1000)), "sets the time step"),
        (disturbed(2e-6 * (np.arange(1000) == 300)), "near time 7.4"),
        (sampled(np.r_[even(201), END + 20], interpolation="quintic"), "and 44.8"),
    ],
)
def test_a_doubtful_table_draws_a_warning(table, words):
    (warning,) = field_of(table).warnings
    assert "pulse.file" in warning
    assert words in warning


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("cycles", [1, 2, 3])
def test_a_clean_table_of_few_cycles_draws_no_warning(quantity, cycles):
    pulse = analytic(duration=f"{cycles} cycles")
    t = even(20 * cycles, pulse)
    assert field_of(tabulated(t, values_of(pulse, t, quantity), quantity)).warnings == ()


def test_the_warning_reaches_the_plan():
    table = sampled(even(27))
    assert field_of(table).warnings[0] in pyhelium.plan({"basis": BASIS, "pulse": table}).warnings


def test_smoothing_keeps_a_weak_burst_of_another_colour():
    t = np.linspace(0, 100, 4000)
    burst = 3e-4 * np.exp(-(((t - 50) / 2) ** 2)) * np.cos(9 * t)
    values = np.sin(np.pi * t / 100) ** 2 * np.cos(0.3 * t) + burst
    field = field_of(tabulated(t, values.round(5)))
    assert_close(field.vector_potential(t), values, atol=1e-5)
    assert field.pulses[0].bandwidth > 9
    assert field.warnings == ()


@pytest.mark.parametrize("wave", [np.sin, np.cos])
def test_a_jump_at_the_ends_costs_no_more_steps_in_a_denser_table(wave):
    coarse, dense = (
        tabulated(t, 0.01 * wave(np.pi / 2 * t))
        for t in (np.linspace(0, 12, n) for n in (200, 4000))
    )
    assert steps_of(dense) < 1.2 * steps_of(coarse)


def test_a_field_that_jumps_at_the_ends_takes_enough_steps():
    t = np.linspace(0, 12, 4000)
    dense = tabulated(t, 0.01 * np.sin(np.pi / 2 * t))
    result = run(dense)
    finer = run(dense, propagation={"step": f"{result.numerics.step / 3} au"})
    assert_close(result.probability.single, finer.probability.single, rtol=3e-3)


def peak_of(t, envelope, phase=0.0, **keys):
    """The table's time that a probe with the same delay peaks at, and the warnings."""
    field = field_of(tabulated(t, envelope * np.cos(1.6 * t + phase), **keys), PROBE)
    table, probe = field.pulses
    return t[0] + np.mean(probe.edges) - table.edges[0], field.warnings


T = np.linspace(0, 300, 3000)


def hump(centre, width=8.0):
    return np.exp(-(((T - centre) / width) ** 2))


@pytest.mark.parametrize(
    ("envelope", "peak", "tolerance"),
    [
        (hump(80), 80, 1e-3),
        (hump(80) + 0.7 * hump(140), 80, 0.05),
        (sum(hump(60 + 30 * i, 5) for i in range(5)), 120, 0.01),
        (np.tanh((T - 60) / 2) - np.tanh((T - 160) / 2), 110, 0.05),
        ((np.tanh((T - 60) / 4) - np.tanh((T - 160) / 4)) * (1 + 1e-4 * T), 110, 0.3),
        ((T / 20) ** 4 * np.exp(-T / 10), 40, 0.1),
    ],
)
@pytest.mark.parametrize("phase", [0, 1])
def test_a_delay_places_the_envelope_s_peak(envelope, peak, tolerance, phase):
    found, warnings = peak_of(T, 0.01 * envelope + 1e-40, phase)
    assert_close(found, peak, atol=tolerance)
    assert warnings == ()


@pytest.mark.parametrize(
    ("envelope", "peak", "tolerance"),
    [
        (hump(80) + 0.99 * hump(140), 110, 0.1),
        (0.99 * hump(80) + hump(140), 110, 0.1),
        (sum(hump(60 + 30 * i, 5) for i in range(6)) * hump(135.1, 60), 135, 0.2),
    ],
)
def test_a_delay_that_falls_between_equal_humps_says_so(envelope, peak, tolerance):
    found, (warning,) = peak_of(T, 0.01 * envelope + 1e-40)
    assert_close(found, peak, atol=tolerance)
    assert "no clear peak" in warning


def test_an_unclear_peak_draws_a_warning_until_align_is_given():
    envelope = hump(80) + 0.94 * hump(140) + 1e-40
    assert "pulse.0.align" in peak_of(T, envelope)[1][0]
    assert peak_of(T, envelope, align="peak")[1] == ()
    assert_close(peak_of(T, envelope, align="middle")[0], 150, rtol=1e-12)
    assert_close(peak_of(T - 70, envelope, align="clock")[0], 0, atol=1e-12)


@settings(max_examples=20)
@given(st.integers(0, 200), st.integers(0, 200), st.floats(0, 6), st.sampled_from(QUANTITIES))
def test_zeros_around_a_table_do_not_move_it(before, after, phase, quantity):
    t, delay = np.arange(-before, 121 + after) * END / 120, {"delay": "3 au"}
    table = tabulated(t + 50, values_of(analytic(phase=phase), t, quantity), quantity)
    field, expected = (
        field_of(pulse | delay, PROBE) for pulse in (table, CARRIER | {"phase": phase})
    )
    t = np.linspace(0, END, 500)
    assert_close(field.vector_potential(t), expected.vector_potential(t), atol=2e-6)


def test_a_padded_table_gives_the_yields_of_a_tight_one():
    padded, tight = (run(sampled(np.arange(n) * END / 120), PROBE).probability for n in (361, 121))
    assert_close(padded.single, tight.single, rtol=1e-4)
    assert_close(by_box_sum(padded).single, 9.5081e-4, rtol=1e-4)


def test_tables_on_one_clock_keep_it_or_draw_a_warning():
    t, values = even(121), analytic().vector_potential(even(121))

    def both(delay="0 au", **keys):
        return tabulated(t, values, **keys), tabulated(t + 50, values, delay=delay, **keys)

    assert "pulse.1.align" in field_of(*both()).warnings[0]
    assert field_of(*both(align="peak")).warnings == ()
    assert field_of(both()[0], both()[0] | {"delay": "9 au"}).warnings == ()
    times = np.linspace(0, 50 + END, 999)
    expected = field_of(CARRIER, CARRIER | {"delay": "50 au"}).vector_potential(times)
    for field in (field_of(*both(align="clock")), field_of(*both("50 au"))):
        assert_close(field.vector_potential(times), expected, atol=1e-7)
        assert field.warnings == ()
    assert_close(run(*both(align="clock")).probability.single, 9.0518e-4, rtol=1e-4)
