"""Several pulses, chirp, and flat-top and tabulated pulses, from the input to a run."""

import numpy as np
import pytest
from support import assert_close, assert_same_yields

import pyhelium
from pyhelium import units
from pyhelium.input.reader import read_input
from pyhelium.resolve.laser import make_field


def field_of(given, overrides=None):
    return make_field(read_input(given, overrides))


def test_a_wavelength_stands_for_its_photon_energy(tiny):
    (pulse,) = field_of(tiny, {"pulse.photon_energy": None, "pulse.wavelength": "800 nm"}).pulses
    assert_close(pulse.photon_energy * units.EV, 1239.841984 / 800, rtol=1e-9)


def test_a_chirp_sweeps_the_frequency_at_its_rate(tiny):
    field = field_of(tiny, {"pulse.duration": "4 fs", "pulse.chirp": "3 eV/fs"})
    t = np.linspace(0.1 * field.end, 0.9 * field.end, 400_000)
    zeros = t[np.flatnonzero(np.diff(np.sign(field.vector_potential(t))))]
    middles = ((zeros[1:] + zeros[:-1]) / 2 - field.end / 2) * units.FEMTOSECOND
    assert_close(np.polyfit(middles, np.pi / np.diff(zeros) * units.EV, 1), [3, 45], rtol=1e-3)
    assert field.simple is None


def test_delays_count_between_centres_and_may_be_negative(tiny):
    pump = tiny["pulse"][0]
    t = np.linspace(0, 40, 300)
    alone = field_of(tiny).vector_potential
    both = field_of(tiny | {"pulse": [pump, pump | {"delay": "-11 au", "phase": "180 deg"}]})
    assert_close(both.vector_potential(t), alone(t - 11) - alone(t), atol=1e-15)
    long, short = field_of(tiny | {"pulse": [pump, pump | {"duration": "2 au"}]}).pulses
    assert_close(np.mean(short.edges), np.mean(long.edges), rtol=1e-15)


def table_of(t, values, quantity):
    return {
        "envelope": "tabulated",
        "samples": np.c_[t, values],
        "time_unit": "au",
        "quantity": quantity,
    }


def test_a_field_with_a_net_area_needs_the_length_gauge(tiny):
    t = np.linspace(0, 8, 50)
    tiny["pulse"] = table_of(t, np.sin(np.pi * t / 8) ** 2, "field")
    with pytest.raises(pyhelium.InputError, match="net area"):
        field_of(tiny)
    assert_close(
        field_of(tiny, {"propagation.gauge": "length"}).vector_potential(8.0), -4, rtol=1e-6
    )


def test_the_step_sees_a_weak_burst_in_a_table(tiny):
    t = np.linspace(0, 100, 4000)
    burst = 3e-4 * np.exp(-(((t - 50) / 2) ** 2)) * np.cos(9 * t)  # 1 % of the field
    tiny["pulse"] = table_of(
        t, np.sin(np.pi * t / 100) ** 2 * np.cos(0.3 * t) + burst, "vector-potential"
    )
    assert field_of(tiny).pulses[0].bandwidth > 9


def test_two_half_pulses_make_a_whole_one_but_no_cross_section(tiny, tiny_result):
    half = tiny["pulse"][0] | {"intensity": "2.5e13 W/cm2"}
    result = pyhelium.run(tiny | {"pulse": [half, half]})
    assert_same_yields(result.probability, tiny_result.probability, 1e-4)
    assert set(result.as_dict()["cross_section"].values()) == {None}


def test_a_flat_top_with_no_plateau_is_sin_squared(tiny, tiny_result):
    result = pyhelium.run(tiny, {"pulse.envelope": "flat-top", "pulse.ramp": "0.1 fs"})
    sigma = result.cross_section.two_photon_double_cm4s
    assert_close(sigma, tiny_result.cross_section.two_photon_double_cm4s, rtol=1e-3)


@pytest.mark.parametrize("quantity", ["vector-potential", "field"])
def test_a_tabulated_pulse_repeats_the_one_it_was_sampled_from(
    tiny, tiny_result, tmp_path, quantity
):
    field = field_of(tiny)
    t = np.linspace(0, field.end, 200)
    values = field.electric_field(t) if quantity == "field" else field.vector_potential(t)
    table = tmp_path / "pulse.csv"
    np.savetxt(table, np.c_[t * units.FEMTOSECOND - 3, values], delimiter=",", header="t,A")
    tiny["pulse"] = {
        "envelope": "tabulated",
        "file": table,
        "time_unit": "fs",
        "quantity": quantity,
    }
    result = pyhelium.run(tiny)
    assert_same_yields(result.probability, tiny_result.probability, 1e-3)
    table.unlink()
    assert field_of(result.input).pulses[0].peak_field > 0  # the result holds the table


@pytest.mark.parametrize(
    "row", ["{} {}", "{},{}", "{}, {}", "{};{};", "{}\t{}  # note", '"{}","{}"', "comma"]
)
def test_tables_as_people_save_them(tiny, tmp_path, row):
    samples = [[i / 2, (-1) ** i * 0.25] for i in range(9)]
    lines = [
        f"{t};{a}".replace(".", ",") if row == "comma" else row.format(t, a) for t, a in samples
    ]
    (tmp_path / "a.txt").write_text("2nd try\n\ntime,A\n" + "\r\n".join(lines), "utf-8-sig")
    (tmp_path / "input.toml").write_text(
        '[basis]\nr_max = 9\nsplines = 9\n[pulse]\nenvelope = "tabulated"\nfile = "a.txt"\n'
        'time_unit = "au"\nquantity = "field"'
    )
    assert read_input(tmp_path / "input.toml").as_dict()["pulse"][0]["samples"] == samples


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0\n1 x\n", "line 2"),
        ("0 0 0\n", "pulse.columns: is missing"),
        ("0 1\n" * 9, "must increase"),
        ("", "8 rows"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(tiny, tmp_path, text, message):
    (tmp_path / "a.txt").write_text(text)
    pulse = {"envelope": "tabulated", "time_unit": "au", "quantity": "field"}
    with pytest.raises(pyhelium.InputError, match=message):
        pyhelium.run(tiny | {"pulse": pulse | {"file": tmp_path / "a.txt"}})


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"pulse.wavelength": "20 nm"}, "pulse.wavelength"),
        ({"pulse.chirp": "1000 eV/fs"}, "pulse.chirp"),
        ({"pulse.envelope": "flat-top", "pulse.ramp": "0.11 fs"}, "pulse.ramp"),
        ({"pulse.envelope": "gaussian", "pulse.fwhm": "1 fs"}, "pulse.fwhm"),
    ],
)
def test_a_pulse_that_contradicts_itself_is_refused(tiny, overrides, key):
    with pytest.raises(pyhelium.InputError, match=f"^{key}: "):
        pyhelium.run(tiny, overrides)
