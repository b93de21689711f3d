"""Means over the focus, the CEP and the shots; detectors; measured curves; and xarray."""

import json
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import quad, trapezoid
from support import ROOT, assert_close, command

import pyhelium
from pyhelium import CalculationError, Detector, InputError, plots, units
from pyhelium.analysis import ensembles
from pyhelium.analysis.distributions import Spectrogram
from pyhelium.results.detector import TraceDetector

pytestmark = pytest.mark.usefixtures("settled")

BASIS = {"ionization": "single", "r_max": 40, "splines": 44, "l_max": 2, "total_l_max": 2}
BASIS |= {"l_corner_max": 1, "r_inner": 5}
LIGHT = {"photon_energy": "40 eV", "intensity": "1e11 W/cm2", "duration": "6 cycles"}
ONE = {"basis": BASIS, "pulse": LIGHT, "propagation": {"after": "0.2 fs"}}
SHORT = {
    "pulse.photon_energy": "20 eV",
    "pulse.intensity": "3e14 W/cm2",
    "pulse.duration": "2 cycles",
}
SHOT = {
    "pulse.envelope": "sase",
    "pulse.duration": None,
    "pulse.fwhm": "0.15 fs",
    "pulse.bandwidth": "40 %",
}


def focal(photons):
    return (1 - 0.01**photons) / (photons * np.log(100))


def mean_and_error(ensemble, values):
    sums = ensemble.matrix() @ values
    return sums[0], [np.linalg.norm(own) for own in ensemble.deviations(sums)]


@pytest.fixture(scope="module")
def line():
    return pyhelium.run(ONE)


@pytest.mark.parametrize(
    "shape",
    [
        lambda u: u**16,
        lambda u: np.exp(-20 / np.sqrt(u)),
        lambda u: 1 - np.exp(-30 * u**6),
        lambda u: np.sin(6 * np.sqrt(u)) ** 2,
        lambda u: u**5 * (1 + 3 / (1 + ((u - 0.7) / 0.05) ** 2)),
    ],
    ids=["16 photons", "tunnelling", "saturation", "rabi", "resonance"],
)
@pytest.mark.parametrize("count", [8, 10, 16])
def test_the_error_of_the_focus_s_rule_covers_the_true_one(shape, count):
    exact, rule = (
        quad(lambda u: shape(u) / u, 0.01, 1, epsabs=0)[0] / np.log(100),
        ensembles.focus(count),
    )
    mean, (error,) = mean_and_error(ensembles.Ensemble([rule]), shape(rule.nodes))
    assert abs(mean - exact) < error + 1e-10 * exact < exact


def test_a_grid_of_rules_has_the_product_s_mean_and_each_rule_s_error():
    rules = ensembles.focus(5), ensembles.phases(8), ensembles.shots(40, 40)
    noise = np.random.default_rng(1).exponential(size=40)
    values = np.einsum("i,j,k", rules[0].nodes ** 2, 1 + np.cos(rules[1].nodes + 1) ** 2, noise)
    mean, errors = mean_and_error(ensembles.Ensemble(rules), values.ravel())
    assert_close(mean, focal(2) * 1.5 * noise.mean(), rtol=1e-10)
    assert_close(errors, [0, 0, focal(2) * 1.5 * noise.std(ddof=1) / np.sqrt(40)], atol=1e-12)


def test_the_focal_mean_of_two_photons_has_its_closed_form():
    keys = {"pulse.photon_energy": "15 eV", "pulse.envelope": "gaussian", "pulse.fwhm": "0.8 fs"}
    keys |= {"pulse.duration": None, "absorber.start": 22}
    mean = pyhelium.average(ONE, keys, over="focus", count=2, keep="yields")
    assert_close(
        mean.probability.single, focal(2) * pyhelium.run(ONE, keys).probability.single, rtol=1e-3
    )


def test_the_focal_mean_of_one_photon_has_its_closed_form(tiny_file, tmp_path):
    keys, output = {"pulse.intensity": "1e11 W/cm2"}, tmp_path / "mean.h5"
    flags = (
        "--set=pulse.intensity=1e11 W/cm2",
        "--over=focus",
        "--count=4",
        "--keep=yields",
        "--json",
    )
    found = json.loads(command("average", tiny_file, *flags, "-o", output).stdout)
    peak = pyhelium.run(tiny_file, keys)
    assert found["probability"].keys() == peak.as_dict()["probability"].keys()
    assert_close(found["probability"]["single"], focal(1) * peak.probability.single, rtol=1e-4)
    assert found["error"]["parts"]["count"]["single"] < 1e-4
    assert_close(found["error"]["single"], peak.error.single, rtol=0.2)
    assert pyhelium.load(output).as_dict() == found


def test_a_focal_mean_has_spectra_and_maps_and_goes_on_from_its_points(tiny, tmp_path, monkeypatch):
    keys, kept = (
        {"pulse.intensity": "1e11 W/cm2"},
        ("photoelectrons", "joint_energy", "correlated_momenta"),
    )
    arguments = {"over": "focus", "count": 2, "keep": kept, "output": tmp_path / "mean.h5"}
    mean, peak = pyhelium.average(tiny, keys, **arguments), pyhelium.run(tiny, keys)
    assert "too few to show the error" in mean.warnings[0]
    ours, theirs, energy = mean.observables, peak.observables, np.linspace(0.1, 0.45, 7)
    expected = focal(1) * theirs.momentum_map(1.5, pixels=12).density
    assert_close(ours.momentum_map(1.5, pixels=12).density, expected, atol=1e-3 * expected.max())
    assert_close(
        ours.photoelectrons(energy).density,
        focal(1) * theirs.photoelectrons(energy).density,
        rtol=2e-3,
    )
    joint, recoil = ours.joint_energy(), ours.recoil_momentum()
    share = (
        trapezoid(trapezoid(joint.density, joint.energy), joint.energy) / mean.probability.double
    )
    whole = theirs.joint_energy()
    assert_close(
        share,
        trapezoid(trapezoid(whole.density, whole.energy), whole.energy) / peak.probability.double,
        rtol=0.02,
    )
    assert_close(
        trapezoid(recoil.density, recoil.momentum), share * mean.probability.double, rtol=0.02
    )
    assert (joint.error.shape, recoil.error.shape) == (joint.density.shape, recoil.density.shape)
    monkeypatch.setattr("pyhelium.jobs.run.Calculation", None)
    assert pyhelium.average(tiny, keys, **arguments).as_dict() == mean.as_dict()


def test_a_mean_over_the_cep_has_no_odd_beta():
    energy = np.linspace(0.1, 0.8, 8)
    one = pyhelium.run(ONE, SHORT).observables.photoelectrons(energy)
    mean = pyhelium.average(ONE, SHORT, over="cep", count=4).observables.photoelectrons(energy)
    assert abs(one.beta[1]).max() > 0.3
    assert_close(mean.beta[1::2], 0, atol=1e-5)


def test_the_focus_scales_a_table_that_states_no_intensity_or_only_one_pulse(line):
    t = np.linspace(0, line.field.end, 200)
    table = {"envelope": "tabulated", "time_unit": "au", "quantity": "vector-potential"}
    table["samples"] = np.c_[t, line.field.vector_potential(t)]
    mean = pyhelium.average(ONE | {"pulse": table}, over="focus", count=2, keep="yields")
    assert_close(mean.probability.single, focal(1) * line.probability.single, rtol=1e-3)
    pulses = [
        LIGHT,
        LIGHT | {"photon_energy": "10 eV", "intensity": "1e6 W/cm2", "duration": "0.5 fs"},
    ]
    mean = pyhelium.average(ONE | {"pulse": pulses}, over="focus", count=2, pulse=1, keep="yields")
    assert_close(mean.probability.single, line.probability.single, rtol=1e-3)


def test_the_mean_of_some_shots_has_their_standard_error():
    given = ONE | {"basis": BASIS | {"l_inner_max": 1}, "absorber": {"start": 22}}
    mean = pyhelium.average(given, SHOT | {"pulse.seed": 5}, over="shots", count=3)
    shots = [pyhelium.run(given, SHOT | {"pulse.seed": seed}) for seed in (5, 6, 7)]
    yields = np.array([own.probability.single for own in shots])
    assert_close(mean.probability.single, yields.mean(), rtol=1e-9)
    assert_close(
        mean.error.parts["count"].single, yields.std(ddof=1) / 3**0.5 / yields.mean(), rtol=1e-6
    )
    spectra = np.array([own.observables.photoelectrons([0.4, 0.6]).density for own in shots])
    found = mean.observables.photoelectrons([0.4, 0.6])
    assert_close(
        [found.density, found.error], [spectra.mean(0), spectra.std(0, ddof=1) / 3**0.5], rtol=2e-3
    )


def test_a_failed_point_is_an_error_and_no_gap(tmp_path, monkeypatch):
    from pyhelium.jobs import points

    def failing(request, *others, run=points.run_to_file):
        if request.spec.pulse[0].cep:
            raise CalculationError("a step did not converge")
        return run(request, *others)

    monkeypatch.setattr(points, "run_to_file", failing)
    with pytest.raises(
        CalculationError, match=r"1 of 2 points failed.*cep = 3\.142: a step did not"
    ):
        pyhelium.average(ONE, over="cep", count=2, keep="yields", output=tmp_path / "mean.h5")
    assert not (tmp_path / "mean.h5").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"over": "focal"}, "did you mean focus"),
        ({"over": "cep,cep"}, "only once"),
        ({"over": "shots"}, 'need a pulse with envelope = "sase"'),
        ({"over": "cep", "count": 1}, "count: must be a whole number from 2"),
        ({"over": "cep", "count": [4, 5]}, "count: has 2 values"),
        ({"over": "cep", "pulse": 1}, "pulse: must be from 0 to 0"),
        ({"over": "cep", "keep": "harmonic_spectrum"}, "no plain mean"),
        ({"over": "cep", "output": __file__}, "exists already"),
    ],
)
def test_a_bad_average_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        pyhelium.average(ONE, **arguments)


def test_the_first_format_of_an_average_opens_and_is_drawn(tmp_path):
    mean = pyhelium.load(ROOT / "tests/formats/average_1.h5")
    spectrum = mean.observables.photoelectrons()
    assert mean.over == {"cep": 4}
    assert_close(trapezoid(spectrum.density, spectrum.energy), mean.probability.single, rtol=0.02)
    assert "Mean over cep" in mean.summary()
    ax = plots.photoelectron_spectrum(mean, Figure().add_subplot(), csv=tmp_path / "s.csv")
    assert "error (1/eV)" in (tmp_path / "s.csv").read_text()
    assert ax.lines


def test_the_third_format_of_a_scan_opens_and_keeps_its_points(tmp_path, monkeypatch):
    table = shutil.copytree(ROOT / "tests/formats/scan_3", tmp_path / "scan") / "scan.csv"
    assert pyhelium.trace(table, where={"pulse.cep": 0}).photoelectrons().signal.shape[0] == 2
    monkeypatch.setattr("pyhelium.jobs.points.run_to_file", None)
    vary = {"pulse.photon_energy": "40,45 eV", "pulse.cep": [0]}
    points = pyhelium.scan(ONE, vary=vary, keep="photoelectrons", output=table)
    assert [point.status for point in points] == ["done"] * 2


@pytest.mark.parametrize("resolution", ["1.5 eV", "10 %"])
def test_a_resolution_keeps_the_yield_and_adds_its_variance(line, resolution):
    def moments(spectrum):
        return [trapezoid(spectrum.density * spectrum.energy**n, spectrum.energy) for n in range(3)]

    (total, first, second), seen = (
        moments(line.observables.photoelectrons()),
        Detector(resolution).see(line),
    )
    variance = (0.01 * second if "%" in resolution else total * (1.5 / units.EV) ** 2) / (
        8 * np.log(2)
    )
    found = moments(seen.observables.photoelectrons())
    assert_close(found[:2], [total, first], rtol=2e-4)
    assert_close(found[2] - second, variance, rtol=0.03)


def test_a_cone_is_the_mean_over_its_directions(line):
    """Light along z gives cos²θ, whose mean within α of z is (1 + c + c²)/3, for c = cos α."""
    sharp = line.observables.photoelectrons([0.55])
    for degrees in (20, 180):
        seen = Detector(acceptance=f"{degrees} deg").see(line).observables.photoelectrons([0.55])
        cosine = np.cos(np.radians(degrees))
        assert_close(seen.angular(0), sharp.angular(0) * (1 + cosine + cosine**2) / 3, rtol=1e-3)


def test_a_resolution_blurs_both_electrons_of_a_pair(tiny_result):
    def total(joint):
        return trapezoid(trapezoid(joint.density, joint.energy), joint.energy)

    sharp, seen = (
        own.observables.joint_energy() for own in (tiny_result, Detector("5 eV").see(tiny_result))
    )
    assert_close(total(seen), total(sharp), rtol=3e-3)
    assert_close(seen.density, seen.density.T, atol=1e-9 * seen.density.max())
    assert seen.density.max() < 0.95 * sharp.density.max()


def test_a_jitter_damps_a_beat_and_leaves_the_ends_of_the_scan_open():
    delay, omega, sigma = np.linspace(0, 4, 41), 4.7, 0.3 / np.sqrt(8 * np.log(2))
    beat = Spectrogram(
        delay, np.ones(1), 1 + np.cos(omega * delay)[:, None], "", "pulse.delay", "fs"
    )
    seen = TraceDetector(Detector(jitter="300 as")).jittered(beat).signal[:, 0]
    expected = 1 + np.exp(-((omega * sigma) ** 2) / 2) * np.cos(omega * delay)
    assert_close(seen[5:-5], expected[5:-5], atol=1e-3)
    assert np.isnan(seen[[0, 1, -2, -1]]).all()
    with pytest.raises(InputError, match="must reach this far"):
        TraceDetector(Detector(jitter="3 fs")).jittered(beat)


@pytest.mark.parametrize("keys", [{"resolution": "-1 eV"}, {"acceptance": 4}, {"jitter": "1 eV"}])
def test_a_bad_detector_is_refused(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        Detector(**keys)


X = np.linspace(1, 9, 9)


def curve(log=False):
    ax = Figure().add_subplot(xlabel="Energy (eV)")
    (ax.loglog if log else ax.plot)(x := np.geomspace(0.5, 10, 400), 1e-30 * x**2)
    return ax


@pytest.mark.parametrize(
    ("header", "columns", "log"),
    [
        ("", [X, 50 * X**2], False),
        ("Kinetic energy (meV),counts", [1000 * X[::-1], 50 * X[::-1] ** 2], False),
        ("E [eV],error,signal", [X, np.r_[1e9, X[1:]], np.r_[9e3, 50 * X[1:] ** 2]], False),
        ("signal,energy", [50 * X**2, X], False),
        ("x,y", [X[:2], 50 * X[:2] ** 2 * [2, 0.5]], True),
    ],
)
def test_a_measured_curve_is_scaled_to_the_calculated_one(tmp_path, header, columns, log):
    np.savetxt(tmp_path / "m.csv", np.transpose(columns), "%.8e", ",", header=header, comments="")
    ax = curve(log)
    assert_close(plots.measured(tmp_path / "m.csv", ax), 2e-32, rtol=1e-4)
    assert_close(np.sort(ax.lines[1].get_xdata()), X[: len(columns[0])], rtol=1e-9)


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("delay (fs),y", [X, X], "its axis is in fs, but the picture's is in eV"),
        ("x,y", [X + 20, X], "check its unit"),
        ("x,y", [X, -X], "no factor above zero"),
        ("x,first,second", [X, X, X], "has numbers in columns"),
        ("", [X, X, -X], "errors below zero"),
    ],
)
def test_a_measured_curve_in_doubt_is_refused(tmp_path, header, columns, message):
    np.savetxt(tmp_path / "m.csv", np.transpose(columns), "%.8e", ",", header=header, comments="")
    with pytest.raises(InputError, match=message):
        plots.measured(tmp_path / "m.csv", curve())


def test_marks_for_thousands_are_not_taken_for_separators(tmp_path):
    (tmp_path / "m.csv").write_text("1.000,0;1.153,00;12,25\n2.000,0;1.603,00;24,49\n")
    with pytest.raises(InputError, match="no mark for thousands"):
        plots.measured(tmp_path / "m.csv", curve())


def test_observables_convert_to_xarray_with_their_axes_and_units(tiny_result):
    own, convert = tiny_result.observables, pyhelium.to_xarray
    spectrum = convert(own.photoelectrons())
    assert (spectrum.energy.units, spectrum.density.units, spectrum.beta.dims) == (
        "hartree",
        "1/hartree",
        ("order", "energy"),
    )
    assert_close(spectrum.beta.sel(order=2), own.photoelectrons().beta[2])
    assert convert(own.joint_energy([0.1, 0.2])).density.units == "1/hartree^2"
    assert convert(own.momentum_map(pixels=4)).density.dims == ("px", "pz")
    cut = convert(own.triply_differential([[0], [1]], [0, 1, 2]))
    assert (cut.density.dims, cut.theta2.units, cut.cross_section.units) == (
        ("theta1", "theta2"),
        "rad",
        "cm^4 s/hartree/sr^2",
    )
    assert convert(own.energy_sharing([0.2, 0.5])).density.dims == ("share",)
    assert convert(own.pulse_spectrum()).value.units == "1/bohr^2"
    assert convert(own.radial_density([1, 2])).r2.units == "bohr"
    assert convert(tiny_result.history).dipole_xyz.dims == ("time", "axis")
    with pytest.raises(InputError, match="must be an observable"):
        convert(tiny_result)
