"""Scans as spectrograms, the fits of delays, and what the points of a scan share."""

import csv
import json
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import assert_close, command, wave_of

import pyhelium
from pyhelium import InputError, plots, units
from pyhelium.analysis.delays import (
    TwoColours,
    _covariance,
    _two_paths,
    check_cycle,
    fit_rainbow,
    fit_sideband,
    fit_streaking,
)
from pyhelium.analysis.distributions import Photoelectrons
from pyhelium.input.reader import read_input
from pyhelium.jobs.sharing import with_common_basis
from pyhelium.jobs.stored import make_requests
from pyhelium.resolve.laser import make_field

POTENTIAL = 0.9
INFRARED = {"wavelength": "800 nm", "intensity": "3e10 W/cm2", "duration": "18 fs"}
BURST = {"photon_energy": "80 eV", "intensity": "1e10 W/cm2", "duration": "0.6 fs"}
COMB = INFRARED | {"harmonics": [21, 23], "harmonic_phases": [0.3, 1.4], "duration": "16 fs"}

GIVEN = {
    "basis": {"ionization": "single", "r_max": 30, "splines": 30, "linear_from": 4, "r_inner": 5}
    | {"l_max": 2, "total_l_max": 2, "l_corner_max": 1},
    "pulse": [
        {"photon_energy": "42 eV", "intensity": "1e11 W/cm2", "duration": "0.3 fs"},
        {"photon_energy": "6 eV", "intensity": "1e12 W/cm2", "duration": "0.8 fs"},
    ],
}
VALUES = 0.3 * np.arange(4)
DELAYS = ["0.2 fs", "0 fs", "100 as"]


def late_electrons(hard, delay, lateness, energy):
    """Volkov's electrons of a p wave, which leave some time after the light that frees them."""
    field = TwoColours.of(
        make_field(read_input({"pulse": [hard | {"delay": f"{delay} fs"}, INFRARED]})), POTENTIAL
    )
    time, step = np.linspace(0, field.soft.end, 2000, retstep=True)
    potential = field.soft.vector_potential(time + lateness)
    excursion = (np.cumsum(potential) - potential / 2) * step
    cosine, weights = np.polynomial.legendre.leggauss(7)
    source = field.hard.electric_field(time) * np.exp(1j * np.outer(energy + POTENTIAL, time))
    kicks = np.outer(np.sqrt(2 * energy), excursion)
    waves = [(source * np.exp(1j * x * kicks)).sum(axis=1) * x for x in cosine]
    legendre = np.polynomial.legendre.legvander(cosine, 6).T * np.sqrt(np.arange(1, 14, 2))[:, None]
    wave = wave_of(legendre * weights @ waves)
    return Photoelectrons(energy, wave.density(), np.inf, wave), field


@pytest.fixture(scope="module")
def streaked():
    energy = np.linspace(1.2, 3, 60)
    return list(
        zip(*(late_electrons(BURST, t, 0.5, energy) for t in (-0.4, 0.3, 0.9)), strict=True)
    )


@pytest.fixture(scope="module")
def beating():
    energy = np.linspace(0.3, 0.41, 30)
    return list(zip(*(late_electrons(COMB, 0.3 * i, 1.0, energy) for i in range(4)), strict=True))


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("scan") / "delays.csv"
    pyhelium.scan(GIVEN, key="pulse.0.delay", values=DELAYS, output=path)
    return path


def test_streaking_finds_the_delay_that_was_put_in(streaked):
    fit = fit_streaking(*streaked, None, VALUES[:3])
    assert_close(fit.delay, 0.5, atol=0.004)  # That is 0.1 as.
    assert_close(fit.strength, 1, atol=0.02)
    assert 0 < fit.error < 0.01


def test_a_sideband_gives_that_delay_too_without_the_harmonics_phases(beating):
    fit = fit_sideband(*beating, 22, POTENTIAL, None, VALUES)
    assert_close(fit.delay, 1.0, atol=0.02)
    assert_close(fit.contrast, 1, atol=0.05)
    assert 0 < fit.error < 0.005


def test_a_rainbow_has_that_delay_at_each_energy_and_in_each_direction(beating):
    spectra, fields = beating
    energy = spectra[0].energy
    is_inside = abs((spectra[0].energy + POTENTIAL) / fields[0].omega - 22) < 0.1
    signals = np.array([own.angular([0.2, 2.5]) for own in spectra])[:, is_inside]
    found = fit_rainbow(signals, fields, 22, POTENTIAL, energy[is_inside])
    assert found.phase.shape == (3, 2)
    # The harmonics' own wings beat with the sideband too, with opposite signs on the two sides.
    assert_close(found.phase.mean(axis=1) / (2 * fields[0].omega), 1.0, atol=0.05)
    assert_close(found.contrast, 1, atol=0.05)
    (first, _) = plots.rainbow_phases(found, Figure().add_subplot()).lines
    assert_close(first.get_ydata(), found.phase[:, 0], atol=1e-12)
    with pytest.raises(InputError, match="energy: must lie within sideband 22"):
        fit_rainbow(signals, fields, 22, POTENTIAL, energy[is_inside] + 0.2)


def test_a_fit_s_wigner_part_is_the_delay_of_photoionization(tmp_path):
    keys = {
        "basis.splines": 45,
        "basis.r_inner": 8,
        "basis.l_corner_max": 3,
        "pulse.0.duration": "0.4 fs",
    }
    pyhelium.scan(GIVEN, keys, key="pulse.0.delay", values=DELAYS, output=tmp_path / "own.csv")
    trace = pyhelium.trace(tmp_path / "own.csv")
    fit = trace.streaking_delay(window=(0, 1.1))
    field = TwoColours.of(pyhelium.load(trace.paths[0]).field, POTENTIAL)
    expected = pyhelium.photoionization({}, {"basis.l_max": 2}, photon_energy=field.photon_energy)
    assert_close(field.photon_energy * units.EV, 42, rtol=0.03)
    assert_close(fit.wigner, expected.shells[1].wigner_delay, atol=0.02)
    assert_close(fit.wigner + fit.rest, fit.delay, rtol=1e-12)


def test_a_fitted_curve_foretells_a_delay_between_the_points(streaked, beating):
    """The point at 0.45 fs is new to both fits, so a line between their points would miss it."""
    fit = fit_streaking(*streaked, None, np.array([-0.4, 0.3, 0.9]))
    more = zip(*streaked, strict=True), [late_electrons(BURST, 0.45, 0.5, streaked[0][0].energy)]
    shifts = fit_streaking(*zip(*more[0], *more[1], strict=True), None, VALUES).signal
    value, fitted, error = np.transpose(fit.curve)
    assert_close(np.interp(0.45, value, fitted), shifts[-1], rtol=3e-3)
    assert 0 < error.max() < 0.01 * np.ptp(fitted)

    fit = fit_sideband(*beating, 22, POTENTIAL, None, VALUES)
    more = zip(*beating, strict=True), [late_electrons(COMB, 0.45, 1.0, beating[0][0].energy)]
    yields = fit_sideband(*zip(*more[0], *more[1], strict=True), 22, POTENTIAL, None, range(5))
    value, fitted, _ = np.transpose(fit.curve)
    assert_close(np.interp(0.45, value, fitted), yields.signal[-1], atol=0.005 * max(fit.signal))


def test_a_fit_that_the_scan_does_not_allow_is_refused(streaked, beating):
    spectra, fields = streaked
    for message, fit in {
        "at least 3 points": lambda: fit_streaking(spectra[:2], fields[:2], None, VALUES),
        "hardly moves": lambda: fit_streaking(spectra[:1] * 3, fields[:1] * 3, None, VALUES),
        "window: holds no": lambda: fit_streaking(*streaked, (7, 8), VALUES),
        "not one streaked line": lambda: fit_streaking(*streaked, (2, 2.1), VALUES),
        "under half a cycle": lambda: fit_streaking(*beating, None, VALUES),
        "not a sideband": lambda: fit_sideband(*beating, 23, POTENTIAL + 0.05, None, VALUES),
        "below the threshold": lambda: fit_sideband(*beating, 4, POTENTIAL, None, VALUES),
        "a pulse that ionizes": lambda: TwoColours.of(fields[0].hard, POTENTIAL),
    }.items():
        with pytest.raises(InputError, match=message):
            fit()


def test_delays_in_a_small_part_of_the_cycle_draw_a_warning(streaked):
    assert not list(check_cycle(streaked[1]))
    (warning,) = check_cycle(streaked[1][1:])
    assert "cover only 22% of a cycle" in warning  # They are 0.6 fs apart, and a cycle is 2.67 fs.


def test_a_fit_s_error_covers_two_thirds_of_the_cases_with_one_spare_point():
    rng, design = np.random.default_rng(0), np.vander([-1.0, 0.2, 1], 2)
    covered = []
    for noise in rng.normal(size=(2000, 3)):
        fit = np.linalg.lstsq(design, noise, rcond=None)[0]
        covered.append(fit[0] ** 2 < _covariance(design, design @ fit - noise)[0, 0])
    assert_close(np.mean(covered), 0.683, atol=0.03)


def test_a_harmonic_of_short_pulses_is_no_sideband():
    soft = {"photon_energy": "6 eV", "intensity": "2e11 W/cm2", "duration": "2.2 fs"}
    field = make_field(read_input({"pulse": [soft | {"harmonics": [5, 7]}, soft]}))
    colours = TwoColours.of(field, POTENTIAL)
    assert _two_paths(colours, 6)[0] > 0
    for order in (5, 7, 8):
        with pytest.raises(InputError, match=f"{order} is not a sideband"):
            _two_paths(colours, order)


def test_a_later_delay_takes_over_the_first_steps_and_ends_the_same(table):
    shared = pyhelium.load(pyhelium.trace(table).paths[-1])
    alone = pyhelium.run(GIVEN, {"pulse.0.delay": "0.2 fs"})
    assert shared.operator_applications < 0.8 * alone.operator_applications
    assert_close(shared.probability.single, alone.probability.single, rtol=3e-4)
    assert shared.history.time[0] == 0 < np.diff(shared.history.time).min()
    expected = alone.observables.photoelectrons(n=1)
    found = shared.observables.photoelectrons(expected.energy, n=1).angular([0, np.pi])
    assert_close(found, expected.angular([0, np.pi]), atol=1e-3 * found.max())


def test_points_share_no_steps_once_a_flux_or_another_key_tells_them_apart(tmp_path):
    late = {"pulse.1.delay": "1 fs", "pulse.1.duration": "0.2 fs", "basis.total_l_max": 1}
    for keys, key, values in (
        (late | {"absorber.start": 12}, "pulse.1.phase", [0, 1]),
        (late, "atom.charge", [2, 2.1]),
    ):
        points = pyhelium.scan(GIVEN, keys, key=key, values=values, output=tmp_path / f"{key}.csv")
        first, second = (point.answers["operator_applications"] for point in points)
        assert second > 0.7 * first


def test_delays_get_one_box():
    chosen = {"basis": {"ionization": "single"}, "pulse": [BURST, INFRARED | {"duration": "8 fs"}]}
    inputs = [read_input(chosen, {"pulse.0.delay": t}) for t in ("2 fs", "0 fs", "-30 fs")]
    requests, (late, early) = make_requests(inputs), with_common_basis(inputs[:2])
    assert requests[0].spec.basis.r_max < late.spec.basis.r_max
    assert late.spec.basis == early.spec.basis == requests[1].spec.basis
    assert len({r.spec.absorber for r in requests}) == 2
    assert {r.spec.absorber for r in with_common_basis(inputs)} == {requests[2].spec.absorber}


def test_no_delay_gets_less_than_it_would_alone():
    pulse = {"wavelength": "400 nm", "intensity": "1e14 W/cm2", "duration": "3 cycles"}
    given = {"basis": {"ionization": "single"}, "pulse": [pulse, pulse]}
    inputs = [read_input(given, {"pulse.1.delay": t}) for t in ("0 fs", "5 fs")]
    requests, shared = make_requests(inputs), with_common_basis(inputs)
    alone = requests[0].problem.basis
    assert shared[0].spec.basis == shared[1].spec.basis
    common = shared[0].problem.basis
    assert common.total_l_max == alone.total_l_max > requests[1].problem.basis.total_l_max
    assert np.diff(common.breakpoints).max() <= np.diff(alone.breakpoints).max()


def test_a_dark_point_has_no_absorption(tiny, tmp_path):
    values, table = ["0 W/cm2", "1e12 W/cm2"], tmp_path / "dark.csv"
    pyhelium.scan(tiny, key="pulse.intensity", values=values, output=table)
    dark, lit = np.isnan(pyhelium.trace(table).absorption().signal)
    assert dark.all()
    assert not lit.all()


def test_a_band_that_needs_more_shells_draws_a_warning(table, caplog):
    trace = pyhelium.trace(table)
    trace.streaking_delay(n=None, window=(0, 2))
    assert "basis.r_inner" not in caplog.text
    with pytest.raises(InputError, match="window"):
        trace.streaking_delay(n=None, window=(50, 60))
    assert "raise basis.r_inner to 38" in caplog.text


@pytest.mark.usefixtures("settled")
def test_a_spectrogram_holds_each_points_spectrum_in_order(table):
    trace = pyhelium.trace(table)
    assert (trace.key, trace.unit) == ("pulse.0.delay", "fs")
    assert_close(trace.values, [0, 0.1, 0.2], atol=1e-15)
    middle = pyhelium.load(trace.paths[1])
    assert middle.input["pulse"][0]["delay"] == "100 as"
    found = trace.photoelectrons(n=1, theta=0)
    expected = middle.observables.photoelectrons(found.energy, n=1).angular(0)
    is_smooth = found.energy < 1.25  # Above lie the resonances, which so coarse a grid smears.
    assert_close(found.signal[1, is_smooth], expected[is_smooth], atol=1e-4 * expected.max())
    assert_close(trace.photoelectrons(found.energy, n=1, theta=0).signal[1], expected, rtol=1e-9)
    light, found = middle.observables.absorption_spectrum(), trace.absorption()
    assert found.energy[0] < 42 / units.EV < found.energy[-1]
    assert_close(trace.absorption(light.photon_energy[-9]).signal[1], light.value[-9], rtol=1e-9)
    assert np.isnan(trace.absorption(50).signal).all()


@pytest.mark.usefixtures("settled")
def test_the_command_draws_and_fits(table, tmp_path):
    done = command("trace", table, "-o", tmp_path, "--theta", 0, "--streaking", "--json", "--log")
    printed, trace = json.loads(done.stdout), pyhelium.trace(table)
    assert_close(printed["streaking"]["delay"], trace.streaking_delay().delay, rtol=1e-6)
    assert len(printed["files"]) == len(list(tmp_path.iterdir())) == 6
    assert list(printed["streaking"]) == ["delay", "error", "strength", "wigner", "rest"]
    _, shift, fitted, error = np.loadtxt(
        tmp_path / "streaking_fit.csv", delimiter=",", skiprows=1
    ).T
    assert_close(shift, trace.streaking_delay().signal, rtol=1e-6)
    assert_close(fitted, shift, atol=3 * error.max())
    with (tmp_path / "photoelectron_trace.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header == ["value", "energy (eV)", "dP/dE dOmega (1/eV/sr)"]
    expected = trace.photoelectrons(theta=0).signal.ravel() / units.EV
    assert_close(np.array(rows, float)[:, 2], expected, rtol=1e-6, atol=1e-20)


@pytest.mark.usefixtures("settled")
def test_a_trace_s_pictures_name_the_pulse_and_give_the_fit_s_error(table):
    trace = pyhelium.trace(table)
    ax = plots.delay_fit(trace, fit := trace.streaking_delay(), Figure().add_subplot())
    assert ax.get_xlabel() == "Delay of the 42 eV pulse (fs)"
    assert rf"\pm {1e3 * units.FEMTOSECOND * fit.error:.2f}$ as" in ax.get_title("right")
    (bar,) = plots.absorption_trace(trace, Figure().add_subplot(), log=True).child_axes
    assert bar.get_yscale() == "log"
    with pytest.raises(InputError, match="fit: must be from"):
        plots.delay_fit(trace, trace.photoelectrons())


def test_values_that_are_text_are_counted_and_stay_text(table, tmp_path):
    shutil.copytree(f"{table}.points", tmp_path / "copy.csv.points")
    text = table.read_text().replace("0.2,fs", "$b$,").replace("0.0,fs", "a,")
    (tmp_path / "copy.csv").write_text(text)
    ax = plots.absorption_trace(pyhelium.trace(tmp_path / "copy.csv"), Figure().add_subplot())
    assert [label.get_text() for label in ax.get_xticklabels()] == [r"\$b\$", "a", "100.0 as"]


def test_a_point_that_is_not_done_is_left_out_with_a_warning(table, tmp_path, caplog):
    shutil.copy(table, tmp_path / "copy.csv")
    with pytest.raises(InputError, match="has none of its points"):
        pyhelium.trace(tmp_path / "copy.csv")
    shutil.copytree(f"{table}.points", tmp_path / "copy.csv.points")
    pyhelium.trace(tmp_path / "copy.csv").paths[0].unlink()
    assert pyhelium.trace(tmp_path / "copy.csv").labels == ["100.0 as", "0.2 fs"]
    assert "left out: 0.0 fs" in caplog.text


@pytest.mark.parametrize(
    "spoil",
    [
        lambda t: "",
        lambda t: t.replace(",", ";"),
        lambda t: t[:-60],
        *(
            lambda t, cell=cell: t.replace("0.2,fs", cell)
            for cell in ('"0,2",fs', ",fs", ",", "n/a,fs", "#VALUE!,fs", "0.3,fs", "0.2,", "0.2,as")
        ),
    ],
)
def test_a_table_that_is_not_a_scans_is_refused(table, tmp_path, spoil):
    shutil.copytree(f"{table}.points", tmp_path / "copy.csv.points")
    (tmp_path / "copy.csv").write_text(spoil(table.read_text()))
    with pytest.raises(InputError, match=r"copy\.csv: "):
        pyhelium.trace(tmp_path / "copy.csv")
