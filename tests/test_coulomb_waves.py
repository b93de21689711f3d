"""Energy-normalised states and their phases, against closed forms. Nothing is propagated."""

import mpmath
import numpy as np
import oracles
import pytest
from numpy.polynomial import Chebyshev, legendre
from scipy.special import eval_legendre
from support import assert_close, natural_channels

from pyhelium.analysis.doubts import Steps
from pyhelium.analysis.electrons import spherical_harmonics as harmonics
from pyhelium.analysis.electrons.energies import energy_grid, highest_free_energy
from pyhelium.analysis.finished_run import FinishedRun
from pyhelium.analysis.observables import Observables
from pyhelium.analysis.yields import Probability
from pyhelium.basis import grids
from pyhelium.basis.splines import Splines
from pyhelium.engines.local import LocalEngine
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.atom import Atom
from pyhelium.model.potential import Potential
from pyhelium.one_electron import coulomb
from pyhelium.one_electron.hamiltonian import OneElectron

FINE = Splines(grids.exponential_linear(50, 110, 2), 7)
R, WEIGHTS = oracles.rule(FINE.breakpoints, 9)
VALUES = oracles.splines(FINE.breakpoints, FINE.order)(R) * FINE.scale
L_MAX, WIDTH = 4, 0.1


def exact_wave(charge, l, energy, radii):
    k = np.sqrt(2 * energy)
    regular = [float(mpmath.coulombf(l, -charge / k, k * r)) for r in radii]
    return np.sqrt(2 / (np.pi * k)) * np.array(regular)


def expand(values):
    """The coefficients of functions that are given at R."""
    root = np.sqrt(WEIGHTS)
    return np.linalg.lstsq(root[:, None] * VALUES, (root * values).T, rcond=None)[0].T


@pytest.mark.parametrize("charge", [0, 1, 2, 10])
@pytest.mark.parametrize("l", [0, 1, 5])
def test_coulomb_phase_agrees_with_mpmath(charge, l):
    energies = np.array([1e-4, 0.05, 1, 30])
    gammas = [mpmath.gamma(l + 1 - 1j * charge / np.sqrt(2 * e)) for e in energies]
    phases = coulomb.coulomb_phase(charge, l, energies)
    assert_close(np.exp(1j * phases), [complex(g / abs(g)) for g in gammas], atol=1e-11)


@pytest.mark.parametrize("charge", [-0.05, 0, 2])
@pytest.mark.parametrize("l", [0, 3, 20])
def test_series_agrees_with_mpmath(charge, l):
    energies, x = np.array([1e-3, 0.3, 20]), np.array([0.1, 0.6, 1])
    radii = coulomb.first_lobe(charge, l, energies)
    expected = [exact_wave(charge, l, e, r * x) for e, r in zip(energies, radii, strict=True)]
    assert_close(coulomb.inner_wave(charge, l, energies, radii, x), expected, rtol=1e-7)


@pytest.mark.parametrize(("charge", "l"), [(0, 0), (0, 2), (1, 1), (2, 0), (2, 4)])
def test_free_states_are_coulomb_waves_at_any_energy(charge, l):
    orbitals = OneElectron(FINE, Potential(charge)).orbitals(l)
    on_a_level = orbitals.energies[orbitals.energies > 0][5]
    energies, inner = np.array([1e-4, 0.013, on_a_level, 0.8]), np.flatnonzero(R < 35)[::23]
    overlap = VALUES.T @ (WEIGHTS[:, None] * VALUES)
    waves = (VALUES[inner] @ np.linalg.solve(overlap, orbitals.free(energies).T)).T
    for energy, wave in zip(energies, waves, strict=True):
        expected = exact_wave(charge, l, energy, R[inner])
        assert_close(wave, expected, atol=1e-4 * np.abs(expected).max())


def test_free_states_have_a_limit_at_threshold():
    at_zero, just_above = OneElectron(FINE, Potential(2)).orbitals(1).free(np.array([0, 1e-9]))
    assert_close(at_zero, just_above, atol=1e-6)


@pytest.mark.parametrize(("k", "error"), [(0.6, 1e-4), (1.2, 1e-4), (2.2, 2e-3)])
def test_free_states_are_complete_on_a_coarse_grid(k, error):
    """At k = 2.2 there are under three intervals to a wavelength."""
    splines = Splines(grids.exponential_linear(80, 95, 2), 5)
    orbitals = OneElectron(splines, Potential(2)).orbitals(1)
    momenta = np.sqrt(2 * np.maximum(orbitals.energies, 0))
    signs = np.sign(orbitals.box[:, 0])
    amplitudes = signs * np.exp(-(((momenta - k) / 0.15) ** 2) - 40j * momenta)
    packet = np.linalg.solve(orbitals.box, amplitudes)
    energies = energy_grid(
        splines.breakpoints[-1], highest_free_energy(OneElectron(splines, Potential(2)))
    )
    density = np.abs(orbitals.free(energies) @ packet) ** 2
    total = np.sum(np.diff(energies) * (density[1:] + density[:-1]) / 2)
    assert_close(total, np.sum(np.abs(amplitudes) ** 2), rtol=error)


def test_coupled_harmonics_hold_round_the_whole_circle():
    theta1, theta2, phi = np.random.default_rng(1).uniform(0, np.pi, (3, 20))
    for channel in natural_channels(3, 4).members:
        expected = oracles.coupled_harmonic(channel.label, theta1, 0 * phi, theta2, phi)
        for angles in (theta2, phi), (2 * np.pi - theta2, phi + np.pi):
            vectors = harmonics.unit_vectors(theta1, 0), harmonics.unit_vectors(*angles)
            found = harmonics.coupled_harmonics([channel, channel.swapped], *vectors)[0]
            assert_close(found, expected, atol=1e-13)


def profile(energy, centre):
    """The packets' amplitude in energy."""
    k = np.sqrt(2 * energy)
    return np.exp(-(((k - centre) / WIDTH) ** 2) / 2) / np.sqrt(k)


def scattering_state(charge, k, r, cosine):
    """With incoming waves, and normalised to δ³(k - k')."""
    eta = -charge / k
    kummer = np.vectorize(lambda s: complex(mpmath.hyp1f1(1j * eta, 1, -1j * k * s)))
    smooth = Chebyshev.interpolate(kummer, int(60 * k) + 30, (0, 2 * r.max()))
    norm = complex(mpmath.gamma(1 - 1j * eta)) * np.exp(-np.pi * eta / 2) / (2 * np.pi) ** 1.5
    return norm * np.exp(1j * k * r * cosine) * smooth(r * (1 + cosine))


def packet(charge, centre):
    """g[l], where a packet along n is Σ g_l(r)/r Y*_lm(n) Y_lm(r̂)."""
    cosine, weights = legendre.leggauss(70)
    momenta, step = np.linspace(centre - 4.5 * WIDTH, centre + 4.5 * WIDTH, 15, retstep=True)
    wave = sum(  # dE = k dk, and √k normalises in energy
        step * k**1.5 * profile(k**2 / 2, centre) * scattering_state(charge, k, R[:, None], cosine)
        for k in momenta
    )
    return expand(2 * np.pi * R * (wave * weights @ legendre.legvander(cosine, L_MAX)).T)


def observe(matrix_of, atom, tiny_result):
    """The observables of the state that has these matrices, plus its image under exchange."""
    channels = natural_channels(L_MAX, 2 * L_MAX, atom.spin)
    space = LocalEngine().space(FINE, channels)
    (vector,) = space.stack(1)
    for c in channels.leading:
        matrix = matrix_of(c) + channels.sign(c) * matrix_of(c.swapped).T
        space.whole.set_matrix(vector, c, matrix / np.sqrt(2))
    state, ion = PackedState(space, vector), OneElectron(FINE, Potential(atom.charge))
    record = tiny_result.field, "length", -2.9, tiny_result.history, Steps(1, 0.0, 0.0)
    run = FinishedRun(state, state, atom, ion, *record, Probability(0, 0), is_endless=False)
    return Observables(run)


@pytest.mark.parametrize("charge", [1, 2])
def test_one_packet_comes_out_as_it_was_put_in(charge, tiny_result):
    waves, ground = packet(charge - 1, 1.0), expand(2 * charge**1.5 * R * np.exp(-charge * R))

    def matrix_of(channel):
        along_z = np.sqrt((2 * channel.l2 + 1) / (4 * np.pi))
        apart = channel.l1 == 0 < channel.l2  # an s wave would overlap the ion's electron
        return apart * along_z * np.outer(ground, waves[channel.l2])

    energy, theta = np.linspace(0.3, 0.75, 46), np.linspace(0, np.pi, 19)
    found = observe(matrix_of, Atom(charge), tiny_result).photoelectrons(energy, n=1).angular(theta)
    forward = sum((2 * l + 1) * eval_legendre(l, np.cos(theta)) for l in range(1, L_MAX + 1))
    expected = np.outer(profile(energy, 1.0), forward / (4 * np.pi)) ** 2
    assert_close(found, expected, atol=1e-3 * expected.max())


@pytest.fixture(scope="module")
def two_packets():
    return packet(2, 0.7), packet(2, 1.4)


@pytest.mark.parametrize("spin", [0, 1])
def test_two_packets_come_out_as_they_were_put_in(spin, two_packets, tiny_result):
    slow, fast = two_packets
    first, second = np.radians([40, 0]), np.radians([110, 180])  # θ and φ

    def aim(channel):
        return oracles.coupled_harmonic(channel.label, *first, *second).conj()

    def matrix_of(channel):
        return aim(channel) * np.outer(slow[channel.l1], fast[channel.l2])

    observables = observe(matrix_of, Atom(2, spin), tiny_result)
    channels = natural_channels(L_MAX, 2 * L_MAX).members

    joint = observables.joint_energy(np.linspace(0.05, 1.5, 30))
    half = np.outer(profile(joint.energy, 0.7), profile(joint.energy, 1.4)) ** 2 / 2
    expected = (half + half.T) * sum(abs(aim(c)) ** 2 for c in channels)
    assert_close(joint.density, expected, atol=1e-3 * expected.max())

    theta, phi = np.meshgrid(*[np.radians(np.arange(0, 181, 10))] * 2)
    found = observables.triply_differential(first[0], theta, phi, share=0.2).density
    assert_close([theta.flat[found.argmax()], phi.flat[found.argmax()]], second, atol=1e-12)
    total, weights = oracles.rule([0.2, 3], 80)
    along_ray = total * (profile(0.2 * total, 0.7) * profile(0.8 * total, 1.4)) ** 2 / 2 @ weights
    angles = sum(aim(c) * oracles.coupled_harmonic(c.label, *first, theta, phi) for c in channels)
    expected = along_ray * np.abs(angles) ** 2
    assert_close(found, expected, atol=1e-3 * expected.max())
