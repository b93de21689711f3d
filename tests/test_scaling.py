"""Resonances, response and rates, against published values, exact ones, and propagation."""

import csv
import json
import logging

import numpy as np
import oracles
import pytest
import scipy.linalg
from correlated import photoabsorption_mb
from support import assert_close, command

import pyhelium
from pyhelium import calibration, units

HYDROGEN = {"atom": {"charge": 1, "repulsion": False}}
FEW_WAVES = {"basis.l_max": 3}


@pytest.fixture(autouse=True)
def _heard(caplog):
    caplog.set_level(logging.WARNING, "pyhelium")


@pytest.mark.parametrize(
    ("spin", "near", "energy", "width", "share"),
    [
        ("singlet", -0.69, -0.693135, 1.373e-3, 0.02),  # an uncited table
        ("triplet", "-20.7 eV", -0.760492, 2.99e-4, 0.02),  # the same
        ("singlet", -0.598, -0.597070, 3.9e-6, 0.05),  # arXiv:2507.01382
    ],
)
def test_published_resonances(spin, near, energy, width, share, caplog):
    (found,) = pyhelium.resonances({"atom": {"spin": spin}}, total_l=1, near=near)
    assert_close(found.energy, energy, atol=1e-5)
    assert_close(found.width, width, rtol=share)
    assert 0 < found.energy_error < 3e-5
    assert 0 < found.width_error < share * width
    assert (found.total_l, found.parity, caplog.text) == (1, "odd", "")


def test_a_resonance_is_the_nearest_dense_eigenvalue_that_is_not_rotated():
    grid, channels = np.expm1(np.linspace(0, 3.9, 15)) * 0.7, [(0, 0, 0), (0, 1, 1)]
    s, h, _, _ = oracles.dense_operators(grid, 6, channels, 2)
    one, slope, barrier = (
        oracles.radial_matrix(grid, 6, **kind)
        for kind in ({}, {"left": 1, "right": 1}, {"power": -2})
    )
    kinetic = scipy.linalg.block_diag(
        *(np.kron(t, one) + np.kron(one, t) for t in (slope / 2, slope / 2 + barrier))
    )
    allowed, turn = oracles.symmetric_states(channels, len(one), 0), np.exp(-0.3j)
    scaled = turn**2 * kinetic + turn * (h - kinetic)
    values = scipy.linalg.eigvals(allowed.T @ scaled @ allowed, allowed.T @ s @ allowed)

    given = {"basis": {"breakpoints": grid, "order": 6, "l_max": 1}}
    (found,) = pyhelium.resonances(given, near=-0.8, angle=0.3)
    expected = min(values[abs(values.imag) < 4e-3], key=lambda value: abs(value + 0.8))
    assert_close([found.energy, found.width], [expected.real, -2 * expected.imag], atol=1e-7)


@pytest.mark.parametrize("near", [-1.9, -1.3])
def test_no_point_of_the_continuum_is_listed(near):
    """Helium's first resonance is 2s², so that is the nearest to all of its smooth continuum."""
    (found,) = pyhelium.resonances({}, {"basis.l_max": 2}, near=near)
    assert_close(found.energy, -0.7778, atol=1e-3)


def test_without_repulsion_doubly_excited_states_do_not_decay():
    (found,) = pyhelium.resonances(
        {"atom": {"repulsion": False}}, {"basis.l_max": 2}, total_l=1, near=-0.98
    )
    assert_close([found.energy, found.width], [-1, 0], atol=1e-6)


def test_a_bound_level_of_unnatural_parity_has_no_width():
    (found,) = pyhelium.resonances(
        {"atom": {"spin": "triplet"}}, total_l=1, parity="even", near=-0.7
    )
    assert_close(found.energy, -0.710500, atol=1e-6)  # an uncited table
    assert found.width == 0


def test_the_ground_state_s_limit_is_inside_its_error_bar():
    (level,) = pyhelium.levels({}, count=1, extrapolate=True)
    assert abs(level.energy + 2.903724377) < level.error < 2e-6  # Drake


def test_helium_s_response():
    energies = [30, 40, 50, 100, 200]
    found = pyhelium.response({}, photon_energy=[0, *np.divide(energies, units.EV), 3000])
    alpha, sigma = found.polarizability, found.cross_section_cm2[1:-1] / 1e-18
    assert_close(alpha[0], 1.383192174, rtol=1e-4)  # Yan
    assert_close(alpha[2], -0.739 + 0.843j, atol=1.5e-3)  # Liu, PRA 56, 4938
    assert_close(sigma[:3], [5.410, 3.182, 2.043], rtol=5e-3)  # the same
    assert_close(sigma, photoabsorption_mb(energies)[0], rtol=3e-3)
    # Far above every line, α is minus the sum of the oscillator strengths over ω².
    assert_close(-alpha[-1].real * 3000**2, 2, rtol=1e-3)


def test_the_response_s_bars_allow_for_the_higher_l():
    """The static value is that of Yan (2000). At 60.175 eV, 2s2p moves with each l."""
    basis = {"r_max": 60, "splines": 60, "grid": "exponential"}
    low, high = (
        pyhelium.response({"basis": basis | {"l_max": l}}, photon_energy="0,60.175 eV")
        for l in (4, 7)
    )
    for found in (low, high):
        off = abs(found.polarizability[0] - 1.383192174)
        assert off / 2 < found.polarizability_error[0] < 10 * off
    apart = abs(low.cross_section_cm2[1] - high.cross_section_cm2[1])
    assert apart < low.cross_section_error_cm2[1] + high.cross_section_error_cm2[1] < 5 * apart


def test_fano_s_formula_gives_the_spectrum_around_its_resonance():
    omega = 2.2100 + np.linspace(-0.004, 0.004, 17)
    found = pyhelium.response({}, FEW_WAVES, photon_energy=omega, fano="60.1 eV")
    (profile,) = found.fano
    assert_close(profile.q, -2.75, atol=0.05)  # arXiv:1402.3128
    x = 2 * (omega - profile.photon_energy) / profile.width
    shape = (profile.q + x) ** 2 / (1 + x**2)
    sigma = found.cross_section_cm2
    assert_close(sigma / sigma.max(), shape / shape.max(), atol=5e-3)


def test_two_hydrogen_atoms_have_the_exact_response():
    omega = np.array([0.7, 1.5])
    found = pyhelium.response(HYDROGEN, {"basis.l_max": 1}, photon_energy=[0, *omega])
    assert_close(found.polarizability[0], 2 * 4.5, rtol=1e-6)
    k = np.sqrt(2 * omega - 1)
    stobbe = 2**9 * np.pi**2 / (3 * units.SPEED_OF_LIGHT) / (2 * omega) ** 4
    stobbe *= np.exp(-4 * np.arctan(k) / k) / -np.expm1(-2 * np.pi / k)
    assert_close(found.cross_section_cm2[1:], 2 * stobbe * units.CM**2, rtol=1e-4)


@pytest.mark.parametrize(
    ("total_m", "light"),
    [(0, {}), (1, {"polarization": "x", "direction": "z", "ellipticity": -1})],
)
def test_an_excited_level_absorbs_as_it_does_in_a_run(total_m, light):
    pulse = {"photon_energy": "12 eV", "intensity": "1e9 W/cm2", "duration": "16 cycles"} | light
    given = {"initial": {"total_l": 1, "total_m": total_m}, "pulse": pulse}
    waves = {"basis.l_max": 3, "basis.total_l_max": 2}
    # This gives the run the same channels and gauge as the response has.
    single = {"basis.ionization": "single", "basis.l_inner_max": 3, "basis.r_inner": 10}
    single["propagation.gauge"] = "length"
    run = pyhelium.run(given, waves | single).cross_section.one_photon_single_cm2
    # The cross section falls steeply, so it is averaged over the pulse's photons.
    x = np.linspace(-2.5, 2.5, 21)
    omega = 12 / units.EV * (1 + x / 16)
    photons = omega * (np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2) ** 2
    sigma = pyhelium.response(given, waves, photon_energy=omega).cross_section_cm2
    assert_close(np.average(sigma, weights=photons), run, rtol=3e-3)


def test_stimulated_emission_is_not_absorption():
    """2p² ³P lies 0.05 hartree above the resonance 2s2p ³P, and far below any line that absorbs."""
    given = {"atom": {"spin": "triplet"}, "initial": {"total_l": 1, "parity": "even", "total_m": 1}}
    found = pyhelium.response(given, FEW_WAVES, photon_energy=[0, 0.05])
    assert_close(found.polarizability[0].imag, 0, atol=1e-9)
    assert found.polarizability[1].imag < -1e3
    assert found.cross_section_cm2[1] < 1e-19


def test_a_static_rate_is_the_published_one():
    found = pyhelium.rate({}, {"basis.total_l_max": 8}, field=0.2)
    assert_close(found.rate, 4.3347e-3, rtol=0.01)  # Parker, Armstrong, Boca and Taylor
    assert found.rate_error < 0.02 * found.rate


def test_a_weak_field_has_a_shift_and_only_a_limit_for_its_rate():
    small = {"basis.total_l_max": 3}
    found = pyhelium.rate({}, small, field=0.01)
    assert_close(found.shift, -1.3832 * 0.01**2 / 2, rtol=5e-3)
    assert found.rate is found.rate_error is None
    assert 0 < found.rate_below < 1e-7


def test_a_weak_wave_has_the_rate_and_the_shift_of_the_response():
    wave = {"pulse": {"photon_energy": "1.2 au", "intensity": "1e11 W/cm2", "duration": "1 fs"}}
    found = pyhelium.rate(wave)
    (alpha,) = pyhelium.response({}, photon_energy=1.2).polarizability
    assert_close(found.shift - 0.5j * found.rate, -alpha * found.field**2 / 4, rtol=2e-3)


def test_a_floquet_rate_is_the_decay_in_a_flat_top_pulse():
    pulse = {"envelope": "flat-top", "photon_energy": "0.6 au", "intensity": "5e13 W/cm2"}
    given = {"pulse": pulse | {"ramp": "5 cycles", "duration": "11 cycles"}}
    small = {"ionization": "single", "l_corner_max": 1, "l_inner_max": 1, "total_l_max": 3}
    box = {"basis.r_max": 50, "absorber.start": 25}
    given["basis"] = small
    short, long = (
        pyhelium.run(given, box | {"pulse.duration": f"{count} cycles"}).probability.initial
        for count in (11, 21)
    )
    assert_close(pyhelium.rate(given).rate, np.log(short / long) / (20 * np.pi / 0.6), rtol=0.01)


@pytest.mark.parametrize(
    ("job", "given", "arguments", "named"),
    [
        ("resonances", {}, {"near": "60 eV"}, "near: must be a total energy"),
        ("resonances", {}, {"near": np.nan}, "near"),
        ("resonances", {}, {"near": -0.7, "angle": 1}, "angle"),
        ("resonances", {}, {"near": -0.7, "count": 0}, "count"),
        ("resonances", {}, {"near": -0.7, "parity": "odd"}, "parity"),
        ("response", {}, {"photon_energy": []}, "photon_energy"),
        ("response", {}, {"photon_energy": "-3 eV"}, "photon_energy"),
        ("response", {}, {"photon_energy": "3 fs"}, "photon_energy"),
        ("response", {}, {"photon_energy": 1, "fano": "10 eV"}, "fano"),
        ("response", HYDROGEN | {"basis": {"l_max": 0}}, {"photon_energy": 1}, "basis.l_max"),
        ("rate", {}, {}, "field: give a static one"),
        ("rate", {}, {"field": np.inf}, "field"),
        (
            "rate",
            {"pulse": {"wavelength": "800 nm", "intensity": "3e14 W/cm2", "duration": "9 fs"}},
            {},
            "Floquet blocks",
        ),
    ],
)
def test_bad_input_is_named(job, given, arguments, named):
    with pytest.raises(pyhelium.InputError, match=named):
        getattr(pyhelium, job)(given, **arguments)


@pytest.mark.parametrize(
    ("energy", "message"),
    [("64 eV", "the box does not hold"), ("200 eV", "with the scaling angle")],
)
def test_a_poor_basis_draws_a_warning(energy, message, caplog):
    poor = {"basis.r_max": 20, "basis.splines": 14, "basis.l_max": 1}
    pyhelium.response({}, poor, photon_energy=energy)
    assert message in caplog.text
    caplog.clear()
    pyhelium.response({}, FEW_WAVES, photon_energy=energy)
    assert not caplog.text


@pytest.mark.parametrize(
    ("job", "arguments", "limit"),
    [
        ("response", {"photon_energy": 1.5}, "RESOLVENT_RESIDUAL"),
        ("rate", {"field": 0.3}, "RATE_RESIDUAL"),
    ],
)
def test_a_solve_that_does_not_converge_is_an_error(job, arguments, limit, monkeypatch):
    monkeypatch.setattr(calibration, limit, 1e-25)
    small = {"basis": {"r_max": 15, "splines": 20, "l_max": 2, "total_l_max": 2}}
    with pytest.raises(pyhelium.CalculationError, match="did not converge"):
        getattr(pyhelium, job)(small, **arguments)


@pytest.mark.parametrize(
    ("arguments", "listed", "key", "column"),
    [
        (["resonances", "--near=-0.7", "--count=2"], "resonances", "width", "width (hartree)"),
        (
            ["response", "--photon-energy", "30,40 eV"],
            "points",
            "polarizability_real",
            "real polarizability (au)",
        ),
        (["rate", "--field", "0.01,0.02"], "points", "shift", "shift (au)"),
    ],
)
def test_a_command_prints_what_its_table_holds(arguments, listed, key, column, tmp_path):
    source, table = tmp_path / "atom.toml", tmp_path / "table.csv"
    source.write_text("[basis]\nl_max = 3\ntotal_l_max = 3\nr_max = 25\nsplines = 30\n")
    done = command(arguments[0], source, *arguments[1:], "--json", "-o", table)
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader(table.read_text().splitlines()))
    printed = [row[key] for row in json.loads(done.stdout)[listed]]
    assert len(rows) == 2
    assert_close([float(row[column]) for row in rows], printed, rtol=1e-6)
    assert table.with_suffix(".png").stat().st_size > 5000
