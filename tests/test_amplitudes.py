"""The endless wait, the amplitudes of a run and their phases, and what a state gives."""

import logging
import pickle

import numpy as np
import pytest
from scipy.integrate import trapezoid
from support import assert_close
from test_photoionization import hydrogenic_amplitude

import pyhelium
from pyhelium import units
from pyhelium.analysis.electrons.spherical_harmonics import sphere_rule
from pyhelium.analysis.light import field_transform

LIMITS = {"l_max": 2, "total_l_max": 1}
ONE = LIMITS | {"ionization": "single", "r_inner": 14, "l_inner_max": 2, "l_corner_max": 3}
FANO = {
    "basis": ONE | {"r_max": 70, "splines": 95},
    "pulse": {"photon_energy": "60 eV", "intensity": "1e11 W/cm2", "duration": "0.8 fs"},
    "propagation": {"after": "0 fs"},
}
OPEN = {"basis.boundary": "open", "absorber.start": 45, "propagation.after": "3 fs"}
PAIR = {
    "basis": LIMITS | {"r_max": 50, "splines": 80},
    "pulse": {"photon_energy": "115 eV", "intensity": "1e12 W/cm2", "duration": "0.25 fs"},
    "propagation": {"after": "0.25 fs", "gauge": "length"},
}


@pytest.fixture(scope="module")
def fano(tmp_path_factory):
    path = tmp_path_factory.mktemp("fano") / "fano.h5"
    pyhelium.run(FANO, output=path)
    return pyhelium.load(path)


@pytest.fixture(scope="module")
def stationary():
    return pyhelium.photoionization({}, {"basis.l_max": 2}, photon_energy="58:62:161 eV")


@pytest.fixture(scope="module")
def pair():
    return pyhelium.run(PAIR)


def test_a_saved_result_has_the_fano_profile_and_its_phase_with_no_wait(fano, stationary):
    omega, observables = stationary.photon_energy, fano.observables
    sigma, peak = stationary.cross_section_cm2, stationary.cross_section_cm2.max()
    assert peak > 4 * sigma[0] > 80 * sigma.min()
    assert_close(observables.cross_section_spectrum(omega).value, sigma, atol=0.01 * peak)
    absorbed = observables.absorption_spectrum()
    assert_close(np.interp(omega, absorbed.photon_energy, absorbed.value), sigma, atol=0.01 * peak)
    # To first order, the amplitude is -i E(ω) times the dipole's.
    dipole = stationary.amplitudes[1, 0, 1, 1] * np.sqrt(3 / (4 * np.pi))
    expected = -1j * field_transform(fano.field, omega)[:, 2] * dipole
    (found,) = observables.photoelectrons(omega + fano.initial_energy + 2, n=1).amplitude(0)
    assert_close(found, expected, atol=0.01 * abs(expected).max())
    plain = observables.without_wait.cross_section_spectrum(omega).value
    assert plain.max() < 0.5 * peak


def test_a_result_that_has_waited_can_be_pickled(fano):
    expected = fano.observables.photoelectrons(1.3).density
    assert_close(pickle.loads(pickle.dumps(fano)).observables.photoelectrons(1.3).density, expected)


def test_closed_shells_are_empty_and_the_spectrum_has_the_whole_yield(fano):
    observables, single = fano.observables, fano.probability.single
    whole, second = observables.photoelectrons(), observables.photoelectrons(n=2)
    assert_close(trapezoid(whole.density, whole.energy), single, rtol=0.01)
    is_dark = second.energy > 0.5
    assert trapezoid(second.density * is_dark, second.energy) < 1e-4 * single
    plain = observables.without_wait.photoelectrons(n=2)
    assert trapezoid(plain.density * (plain.energy > 0.5), plain.energy) > 2e-4 * single
    assert (
        observables.ion_density_matrix().entropy
        < observables.without_wait.ion_density_matrix().entropy
    )


@pytest.mark.parametrize("keys", [OPEN, {"propagation.gauge": "length", "basis.total_l_max": 2}])
def test_the_amplitude_depends_on_neither_the_wait_nor_the_gauge(fano, keys):
    energy = np.linspace(1.1, 1.42, 300)
    ours, theirs = (
        own.observables.photoelectrons(energy, n=1).amplitude(0.4)
        for own in (fano, pyhelium.run(FANO, keys))
    )
    # The two gauges differ by this much in a basis with so few l.
    assert_close(theirs, ours, atol=(0.004 if keys is OPEN else 0.015) * abs(ours).max())


def test_circular_light_in_turned_axes_waits_as_linear_light_does(fano):
    light = {"pulse.ellipticity": 1, "pulse.polarization": [1, 1, 0], "pulse.direction": [1, -1, 1]}
    ours, theirs = pyhelium.run(FANO, light).observables, fano.observables
    omega = np.linspace(59, 61, 50) / units.EV
    expected = theirs.cross_section_spectrum(omega).value
    assert_close(ours.cross_section_spectrum(omega).value, expected, atol=3e-3 * expected.max())
    found, expected = (
        np.interp(omega, own.photon_energy, own.value)
        for own in (ours.absorption_spectrum(), theirs.absorption_spectrum())
    )
    assert_close(found, expected, atol=3e-3 * expected.max())


def test_the_velocity_gauge_gets_back_the_phase_of_a_squared():
    given = {
        "atom": {"charge": 1, "repulsion": False},
        "basis": {"r_max": 40, "splines": 50, "l_max": 3, "total_l_max": 3},
        "pulse": {"photon_energy": "0.9 au", "intensity": "3e14 W/cm2", "duration": "4 cycles"},
        "propagation": {"after": "0 fs"},
    }
    runs = [pyhelium.run(given, {"propagation.gauge": own}) for own in ("length", "velocity")]
    ours, theirs = (r.observables.photoelectrons([0.3, 0.4], n=1).amplitude(0.3) for r in runs)
    time = np.linspace(0, runs[0].field.end, 2000)
    assert trapezoid(runs[0].field.vector_potential(time) ** 2, time) > 0.05
    assert_close(theirs, ours, rtol=3e-3)


@pytest.mark.parametrize("keys", [{}, OPEN | {"propagation.after": "1.5 fs"}])
def test_a_long_step_leaves_no_lag_in_the_hydrogenic_amplitude(keys):
    given = FANO | {"atom": {"repulsion": False}}
    light = {
        "pulse.photon_energy": "2.6 au",
        "pulse.duration": "0.5 fs",
        "propagation.after": "0.5 fs",
    }
    result = pyhelium.run(given, light | keys | {"propagation.step": "0.6 au"})
    (found,) = result.observables.photoelectrons(0.6, n=1).amplitude(0)
    field = field_transform(result.field, np.array([2.6]))[:, 2]
    expected = -1j * field * hydrogenic_amplitude(2, 2.6) * np.sqrt(3 / (4 * np.pi))
    assert_close(np.angle(found / expected), 0, atol=2e-3)


def test_a_box_that_loses_the_large_resonances_draws_a_warning(caplog):
    keys = {"basis.r_max": 40, "basis.splines": 60, "absorber.start": 18, "basis.boundary": "open"}
    light = {"pulse.photon_energy": "64.6 eV", "pulse.duration": "8 fs"}
    observables = pyhelium.run(FANO, keys | light).observables
    with caplog.at_level(logging.WARNING, "pyhelium"):
        observables.photoelectrons()
    assert "of single ionization is missing from the spectra" in caplog.text


def test_the_squares_give_the_densities_in_any_axes(tiny):
    light = {"pulse.polarization": [1, 2, 1], "pulse.photon_energy": "90 eV"}
    turned = pyhelium.run(tiny, light).observables.photoelectrons([0.3, 0.4], n=2)
    theta, phi = np.array([[0.3], [2.0]]), np.array([0.1, 1.0, 4.0])
    amplitude = turned.amplitude(theta, phi)
    assert turned.states == [(2, 0, 0), (2, 1, -1), (2, 1, 0), (2, 1, 1)]
    assert amplitude.shape == (4, 2, 2, 3)
    assert_close((abs(amplitude) ** 2).sum(axis=0), turned.angular(theta, phi), rtol=1e-10)
    # If the electron leaves along the polarization, the ion's p state points along that too.
    axis = np.array([1, 2, 1]) / np.sqrt(6)
    _, down, zero, up = turned.amplitude(np.arccos(axis[2]), np.arctan2(2, 1))[:, 0]
    vector = np.array([(down - up) / np.sqrt(2), -1j * (down + up) / np.sqrt(2), zero])
    assert_close(vector / zero, axis / axis[2], atol=1e-6)


def test_the_pair_s_amplitude_gives_the_joint_energies_and_has_the_symmetries(pair):
    observables, (vectors, weights) = pair.observables, sphere_rule(4)
    energy = np.array([0.3, 0.9])
    k1, k2 = np.sqrt(2 * energy)
    amplitude = observables.pair_amplitude(k1 * vectors[:, None], k2 * vectors)
    joint = k1 * k2 * weights @ abs(amplitude) ** 2 @ weights
    assert_close(joint, observables.joint_energy(energy).density[0, 1], rtol=1e-8)
    exchanged = observables.pair_amplitude(k2 * vectors, k1 * vectors[:, None])
    assert_close(exchanged, amplitude, atol=1e-8 * abs(amplitude).max())
    # One photon cannot send equal electrons back to back, and the basis has only a trace of two.
    assert (
        abs(observables.pair_amplitude([0.6, 0, 0.8], [-0.6, 0, -0.8]))
        < 1e-3 * abs(amplitude).max()
    )


def test_the_pair_s_phase_hardly_moves_with_the_wait(pair):
    later = pyhelium.run(PAIR, {"propagation.after": "0.5 fs"})
    momenta = [0.6, 0, 1.0], [-1.0, 0, 0.3]
    ours, theirs = (own.observables.pair_amplitude(*momenta) for own in (pair, later))
    # Dollard's phase alone moves by 0.3 between the two.
    assert abs(np.angle(ours / theirs)) < 0.08


def test_the_momenta_along_the_axis_agree_with_a_direct_integral(pair):
    observables, double = pair.observables, pair.probability.double
    found, recoil = observables.correlated_momenta(), observables.recoil_momentum()
    p, step = found.momentum, found.momentum[1] - found.momentum[0]
    assert_close(found.density.sum() * step**2, double, rtol=5e-3)
    assert_close(trapezoid(recoil.density, recoil.momentum), double, rtol=5e-3)
    assert_close(found.density, found.density.T, atol=1e-9 * found.density.max())
    x, weights = np.polynomial.legendre.leggauss(16)
    k, weights = (x + 1) * p[-1] / 2, weights * ((x + 1) * p[-1] / 2) ** 2
    vectors, solid = sphere_rule(6)
    momenta, sizes = (k[:, None, None] * vectors).reshape(-1, 3), np.outer(weights, solid).ravel()
    density = abs(observables.pair_amplitude(momenta[:, None], momenta)) ** 2 * np.outer(
        sizes, sizes
    )
    z = momenta[:, 2]
    product = z @ density @ z / density.sum()
    assert_close(p @ found.density @ p / found.density.sum(), product, rtol=0.03)
    square = np.average(np.add.outer(z, z) ** 2, weights=density)
    assert_close(np.average(recoil.momentum**2, weights=recoil.density), square, rtol=0.03)


def test_one_pulse_gives_the_double_cross_section_at_each_energy(pair):
    observables, omega = pair.observables, np.array([105, 125]) / units.EV
    expected = pyhelium.photoionization({}, {"basis.l_max": 2}, photon_energy=omega).double_cm2
    sigma = observables.cross_section_spectrum(omega, double=True).value
    assert_close(sigma, expected, rtol=0.05)
    x, weights = np.polynomial.legendre.leggauss(6)
    excess, (vectors, solid) = omega[0] + pair.initial_energy, sphere_rule(4)
    theta, phi = np.arccos(vectors[:, 2]), np.arctan2(vectors[:, 1], vectors[:, 0])
    total = 0
    for share, weight in zip((x + 1) / 2, weights * excess / 2, strict=True):
        angles = (theta[:, None], theta, phi - phi[:, None])
        energies = [share * excess, (1 - share) * excess]
        cut = observables.triply_differential(*angles, energies=energies)
        total += weight * solid @ cut.cross_section @ solid
    assert cut.photons == 1
    # A cut takes the repulsion that is left from classical paths. Without it, this is 8 % off.
    assert_close(total, sigma[0], rtol=0.03)
    assert observables.triply_differential(0, 2, energies=[3, 3]).cross_section is None
    assert np.isnan(observables.cross_section_spectrum("30 eV").value).all()


def test_two_photons_divide_a_cut_by_the_shape_of_their_line():
    light = {"pulse.photon_energy": "48 eV", "pulse.duration": "0.8 fs", "basis.total_l_max": 2}
    result = pyhelium.run(PAIR, light | {"basis.splines": 50, "propagation.gauge": "velocity"})
    half = 48 / units.EV + result.initial_energy / 2
    cut = result.observables.triply_differential(0, np.pi, energies=[half, half])
    # At its centre the line is (∫f²)² / 2π∫f⁴, for the envelope f = sin².
    centre = (3 / 8) ** 2 / (2 * np.pi * 35 / 128) * result.field.end
    whole = result.cross_section.two_photon_double_cm4s / result.probability.double
    assert cut.photons == 2
    assert_close(cut.cross_section / cut.density, whole / centre, rtol=0.02)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda o: o.pair_amplitude([1, 0], [0, 0, 1]), "k1: must have x, y and z"),
        (lambda o: o.pair_amplitude([1, 0, 0], [0, 0, 0]), "k2: its length"),
        (lambda o: o.pair_amplitude(np.ones((2, 3)), np.ones((4, 3))), "do not broadcast"),
        (lambda o: o.triply_differential(0, 1, energies=[1]), "energies: give one for each"),
        (lambda o: o.correlated_momenta(pixels=1), "pixels"),
        (lambda o: o.cross_section_spectrum(n=1, double=True), "n and l"),
    ],
)
def test_bad_arguments_are_named(pair, ask, message):
    with pytest.raises(pyhelium.InputError, match=message):
        ask(pair.observables)


def test_a_state_gives_the_expectation_values_of_helium():
    given = PAIR | {"basis": {"l_max": 4, "total_l_max": 1, "r_max": 15, "splines": 30}}
    state = pyhelium.Solver(given).state
    energy, repulsion = state.expectation("energy"), state.expectation("1/r12")
    assert_close(energy, -2.9037, atol=4e-4)
    # By the virial theorem, the potential energy is twice the total.
    assert_close(repulsion - 2 * state.expectation(lambda r: 1 / r), 2 * energy, rtol=1e-5)
    assert_close([state.expectation(name) for name in ("norm", "z", "x")], [1, 0, 0], atol=1e-9)
    assert -0.1 < state.expectation("cos_theta12") < -0.03
    # The density has Kato's cusp.
    at_nucleus, beside = state.electron_density(0, 0, [0, 0.01])
    assert_close(np.log(at_nucleus / beside) / 0.01, 4, rtol=0.02)
    with pytest.raises(pyhelium.InputError, match="operator: must be a function of r or one of"):
        state.expectation("spin")


@pytest.mark.parametrize("keys", [{}, {"basis.ionization": "single", "basis.r_inner": 3}])
def test_a_state_s_density_and_populations_agree_with_the_run(tiny, keys):
    solver = pyhelium.Solver(tiny, keys | {"pulse.polarization": [1, 0, 2], "basis.splines": 24})
    solver.advance(3.0)
    state, (vectors, solid) = solver.state, sphere_rule(6)
    x, weights = np.polynomial.legendre.leggauss(6)
    widths = np.diff(state.breakpoints)[:, None]
    r, weights = (
        (state.breakpoints[:-1, None] + widths * (x + 1) / 2).ravel(),
        (widths * weights / 2).ravel(),
    )
    points = r[:, None, None] * vectors
    density = state.electron_density(*points.T).T * np.outer(weights * r**2, solid)
    assert_close(density.sum(), 2, rtol=1e-6)
    moments = np.tensordot(density, points, 2)
    assert abs(moments[0]) > 1e-3
    assert_close(moments, [state.expectation(axis) for axis in "xyz"], atol=1e-8)
    result = solver.result()
    found = [own.probability for own in result.state.populations()]
    assert_close(found, [own.probability for own in result.populations], atol=1e-6)
    assert_close(result.state.expectation("x"), result.history.dipole_xyz[-1, 0], rtol=1e-5)
