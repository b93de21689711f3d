"""Pulses from a measured spectrum, with dispersion, and the shots of a free-electron laser."""

import numpy as np
import pytest
from scipy.constants import c, e, h
from scipy.integrate import trapezoid
from support import assert_close

import pyhelium
from pyhelium import InputError, units
from pyhelium.input.reader import read_input
from pyhelium.resolve.laser import make_field

BASIS = {"ionization": "single", "r_max": 40, "splines": 44, "l_max": 2, "total_l_max": 2}
BASIS |= {"l_corner_max": 2, "r_inner": 5}
WEAK = {"intensity": "1e10 W/cm2"}
GAUSSIAN = WEAK | {"envelope": "gaussian", "photon_energy": "45 eV", "fwhm": "0.3 fs"}
OMEGA, FWHM = 45 / units.EV, 0.3 / units.FEMTOSECOND
SHOT = GAUSSIAN | {"envelope": "sase", "fwhm": "2 fs", "bandwidth": "10 %"}
ENERGY = np.linspace(25, 65, 161)
NANOMETRES = np.linspace(19, 50, 200)
HC = h * c / e * 1e9


def height(energy):
    """The formula's A is Gaussian, so its E has a factor ω."""
    return energy**2 * np.exp(-(((energy / units.EV - OMEGA) * FWHM) ** 2) / (4 * np.log(2)))


def phase(energy):
    return 0.02 * (energy - 45) ** 2 + 0.3


def field_of(*pulses):
    return make_field(read_input({"pulse": list(pulses)}))


def single(pulse):
    given = {"basis": BASIS, "absorber": {"start": 22}, "pulse": pulse}
    return pyhelium.run(given, {"propagation.after": "0.5 fs"}).probability.single


def written(folder, header, columns, delimiter=" "):
    np.savetxt(folder / "s.dat", np.transpose(columns), delimiter=delimiter, header=header)
    return WEAK | {"spectrum": folder / "s.dat"}


def transform(field, energy):
    time = np.linspace(0, field.end, 4001)
    waves = np.exp(1j * np.outer(energy / units.EV, time))
    return trapezoid(waves[..., None] * field.electric_field_xyz(time), time, axis=1)


def curvature(field, energy):
    return (
        2 * np.polyfit(energy / units.EV, np.unwrap(np.angle(transform(field, energy)[:, 2])), 2)[0]
    )


@pytest.fixture(scope="module")
def formula():
    return single(GAUSSIAN)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("photon energy [eV]  intensity", [ENERGY, 7e9 * height(ENERGY)]),
        ("wavelength (nm), counts", [NANOMETRES, height(HC / NANOMETRES) / NANOMETRES**2]),
    ],
)
def test_a_gaussian_by_its_spectrum_has_the_formula_s_yield(formula, tmp_path, header, columns):
    assert_close(single(written(tmp_path, header, columns)), formula, rtol=3e-4)


@pytest.mark.parametrize("gdd", ["0.02 fs2", "-60000 as^2"])
def test_dispersion_leaves_the_yield_of_one_weak_photon_alone(formula, gdd):
    assert_close(single(GAUSSIAN | {"gdd": gdd}), formula, rtol=3e-4)


S, PHI, L = height(ENERGY), phase(ENERGY), HC / ENERGY
FILES = {
    "three bare columns": ("", [ENERGY, S, PHI], {"spectrum_unit": "ev"}),
    "single spaces": (
        "photon energy [eV] spectral intensity [a.u.] phase [rad]",
        [ENERGY, S, PHI],
        {},
    ),
    "falling": ("Energy (eV)  S  phi", [ENERGY[::-1], S[::-1], PHI[::-1]], {}),
    "wavelength": ("lambda_nm  counts  phase_deg", [L, S / L**2, np.degrees(PHI)], {}),
    "height per eV": ("wavelength [nm]  dI/dE [1/eV]  phase [pi]", [L, S, PHI / np.pi], {}),
    "units below": (
        "Wavelength Intensity Phase\nnm counts deg",
        [L, S / L**2, np.degrees(PHI)],
        {},
    ),
    "a remark": ("wavelength in nm, phase in degrees", [L, S / L**2, np.degrees(PHI)], {}),
    "frequency": ("frequency [THz]  S  phase", [ENERGY * e / h / 1e12, S, PHI], {}),
    "angular": ("omega [rad/fs]  S  phase", [ENERGY * e / h * 2e-15 * np.pi, S, PHI], {}),
    "wavenumber": ("wavenumber (cm-1)  S  phase", [1e7 / L, S, PHI], {}),
    "atomic units": ("omega [a.u.]  S  phase", [ENERGY / units.EV, S, PHI], {}),
    "wrapped": ("E (eV)  S  phase", [ENERGY, S, np.angle(np.exp(1j * PHI))], {}),
    "decibels": ("energy/eV  power [dB]  phase", [ENERGY, 10 * np.log10(S), PHI], {}),
    "amplitude": ("energy [eV]  amplitude  phase", [ENERGY, np.sqrt(S), PHI], {}),
    "any order": ("phase  error  energy [eV]  counts", [PHI, S / 9, ENERGY, S], {}),
    "chosen": ("a  energy [eV]  b  c", [PHI, ENERGY, S, PHI], {"columns": [2, 3, 4]}),
}


@pytest.mark.parametrize("name", FILES)
def test_a_spectrum_is_read_however_it_is_written(tmp_path, name):
    header, columns, keys = FILES[name]
    field = field_of(written(tmp_path, header, columns) | keys)
    found = transform(field, ENERGY[40:121:8])[:, 2]
    expected = (np.sqrt(S) * np.exp(1j * PHI))[40:121:8]
    # The pulse's place in time is a straight line in the phase.
    assert_close(np.diff(np.unwrap(np.angle(found / expected)), 2), 0, atol=2e-3)
    assert_close(abs(found / found[5]), abs(expected / expected[5]), atol=2e-4)
    assert field.warnings == ()


def test_a_spectrum_may_be_a_file_or_rows_and_is_kept_in_the_input(tmp_path):
    pulse = written(tmp_path, "energy [eV]  S  phase", [ENERGY, S, PHI])
    spec = read_input({"pulse": pulse})
    assert read_input(spec.as_dict()) == spec
    assert read_input({"pulse": WEAK | {"spectrum": np.c_[ENERGY, S, PHI]}}) == spec
    assert (
        read_input({"pulse": WEAK | {"envelope": "tabulated", "file": pulse["spectrum"]}}) == spec
    )


@pytest.mark.parametrize(
    ("header", "columns", "keys", "message"),
    [
        ("", [ENERGY, S], {}, "spectrum_unit: is missing"),
        ("energy [eV]  S", [ENERGY, S], {"spectrum_unit": "nm"}, "spectrum_unit: is nm, but"),
        ("energy [kJ]  S", [ENERGY, S], {}, "the unit 'kJ' of its axis"),
        ("omega [THz]  S", [ENERGY, S], {}, "ambiguous"),
        ("energy [eV]  S", [ENERGY, S], {"intensity": None}, "intensity: is missing"),
        ("energy [eV]  S", [ENERGY, S], {"time_unit": "fs"}, "time_unit: is for a table in time"),
        ("energy [eV]  S", [ENERGY, S], {"fwhm": "1 fs"}, "fwhm: is only for"),
        ("energy [eV]  S", [ENERGY, np.log(S)], {}, "below zero"),
        ("energy [eV]  log S", [ENERGY, np.log(S) + 99], {}, "logarithms"),
        ("energy [eV]  S", [np.roll(ENERGY, 9), S], {}, "line 3: .* must decrease"),
        ("energy [eV]  S  fit", [ENERGY, S, S], {}, "columns: is missing"),
        ("energy [eV]  wavelength [nm]  S", [ENERGY, L, S], {}, "columns: is missing"),
        ("energy [eV]  S  phase [fs]", [ENERGY, S, PHI], {}, "its phase is in 'fs'"),
        ("energy [eV]  S", [ENERGY[:5], S[:5]], {}, "at least 8 rows"),
    ],
)
def test_a_spectrum_in_doubt_is_refused(tmp_path, header, columns, keys, message):
    with pytest.raises(InputError, match=message):
        field_of(written(tmp_path, header, columns) | keys)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (np.c_[ENERGY, S][60:], "ends at"),
        (np.c_[ENERGY, S][::14], "under 8 rows"),
        (np.c_[ENERGY, S * np.random.default_rng(0).uniform(0.3, 1, len(S))], "noisy"),
    ],
)
def test_a_poor_spectrum_draws_a_warning(rows, words):
    (warning,) = field_of(WEAK | {"spectrum": rows}).warnings
    assert warning.startswith("pulse.spectrum")
    assert words in warning


def test_a_dispersed_gaussian_is_the_chirped_one_of_the_textbooks():
    gdd = 0.05 / units.FEMTOSECOND**2
    probe = GAUSSIAN | {"intensity": "0 W/cm2", "duration": "9 fs", "delay": "-0.1 fs"}
    field = field_of(GAUSSIAN | {"gdd": "0.05 fs2", "cep": 0.7}, probe)
    t, rate = np.linspace(-60, 60, 901), 2 * np.log(2) / FWHM**2
    spread = 1 - 2j * rate * gdd
    wave = np.exp(-rate * t**2 / spread - 1j * (OMEGA * t + 0.7)) / np.sqrt(spread)
    peak = np.sqrt(1e10 / units.W_PER_CM2) / OMEGA
    found = field.vector_potential(t + 4.6 / units.FEMTOSECOND)
    assert_close(found, peak * wave.real, atol=2e-5 * peak)


@pytest.mark.parametrize(
    "pulse",
    [
        WEAK | {"photon_energy": "45 eV", "duration": "0.6 fs"},
        GAUSSIAN | {"ellipticity": 0.4, "direction": "x"},
        GAUSSIAN | {"photon_energy": "3 eV", "harmonics": [14, 15, 16]},
        WEAK | {"spectrum": np.c_[ENERGY, S, PHI]},
        {
            "duration": "40 au",
            "electric_field": lambda t: np.exp(-(((t - 20) / 5) ** 2)) * np.sin(1.65 * (t - 20)),
        },
    ],
    ids=["sin2", "ellipse", "comb", "spectrum", "function"],
)
def test_dispersion_changes_only_the_spectral_phase(pulse):
    plain, dispersed = field_of(pulse), field_of(pulse | {"gdd": "20 au"})
    energy = np.linspace(43, 47, 21)
    before, after = abs(transform(plain, energy)), abs(transform(dispersed, energy))
    assert_close(after, before, atol=3e-4 * before.max())
    assert_close(curvature(dispersed, energy) - curvature(plain, energy), 20, rtol=3e-3)


def test_any_table_takes_an_intensity_and_a_cep(tmp_path):
    formula = field_of(GAUSSIAN | {"cep": 1.0})
    t = np.linspace(0, formula.end, 801)
    values = 3e12 * field_of(GAUSSIAN | {"cep": -0.4}).electric_field(t)
    np.savetxt(tmp_path / "t.dat", np.c_[t, values], header="t [au]  E(t) [arb. units]")
    table = {"envelope": "tabulated", "file": tmp_path / "t.dat"}
    with pytest.raises(InputError, match=r"pulse\.unit"):
        field_of(table)
    field = field_of(table | WEAK | {"cep": 1.0})
    found, expected = (
        field.electric_field(t + (field.end - formula.end) / 2),
        formula.electric_field(t),
    )
    assert_close(found, expected, atol=2e-3 * expected.max())
    with pytest.raises(InputError, match="above zero"):
        field_of(table | {"intensity": "0 W/cm2"})


def test_the_shots_of_a_chaotic_pulse_have_its_means_and_a_coherence_of_two():
    """A pulse of circular light shows its envelope, as the length of its field."""
    shot = SHOT | {"ellipticity": 1, "direction": "z", "polarization": "x", "duration": "8 fs"}
    t = np.linspace(-1.5, 1.5, 31)
    fields = [field_of(shot | {"seed": seed}) for seed in range(250)]
    vectors = np.array([f.electric_field_xyz(f.end / 2 + t / units.FEMTOSECOND) for f in fields])
    shares = 2 * (vectors**2).sum(axis=2) * units.W_PER_CM2 / 1e10 / 0.5 ** (t**2)
    # There are about 2,000 independent values, whose squares scatter by √20.
    assert_close(shares.mean(), 1, atol=0.07)
    assert_close((shares**2).mean() / shares.mean() ** 2, 2, atol=0.15)
    assert_close(shares[:, [0, 1, 2, -3, -2, -1]].mean(), 1, atol=0.13)
    energy = np.linspace(37, 53, 33)
    spectrum = np.mean([abs(transform(own, energy)[:, 0]) ** 2 for own in fields[:100]], axis=0)
    width = np.sqrt(8 * np.log(2) * np.average((energy - 45) ** 2, weights=spectrum))
    assert_close(width, 4.5, rtol=0.06)


def test_a_seed_gives_the_same_shot_in_every_release():
    assert_close(field_of(SHOT | {"seed": 7}).electric_field(250.0), 2.6704320e-04, rtol=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bandwidth": "0.5 eV"}, "bandwidth: must be from 0.912 eV"),
        ({"bandwidth": None}, "bandwidth: is missing"),
        ({"envelope": "gaussian"}, "bandwidth: is only for envelope = sase"),
        ({"gdd": "1 fs"}, "gdd: 'fs' is not a unit"),
        ({"gdd": "90 ps2"}, "gdd: makes a pulse of too many cycles"),
        ({"gdd": "1 au", "duration": "3 fs"}, "gdd: needs a vector potential that starts"),
    ],
)
def test_a_bad_shot_or_dispersion_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        field_of(SHOT | keys)
