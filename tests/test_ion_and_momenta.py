"""The ion's density matrix, and the momentum map."""

import numpy as np
import oracles
import pytest
import scipy.linalg
from scipy.integrate import trapezoid
from support import assert_close, wave_of

import pyhelium
from pyhelium.analysis.distributions import IonDensity
from pyhelium.analysis.electrons import momentum
from pyhelium.basis.splines import Splines, dense
from pyhelium.model.potential import Potential
from pyhelium.one_electron.hamiltonian import OneElectron

XZ = np.eye(3)[[0, 2]]
GIVEN = {
    "basis": {"ionization": "single", "r_max": 42, "splines": 68, "linear_from": 3, "r_inner": 12}
    | {"l_max": 2, "total_l_max": 1, "l_inner_max": 1, "l_corner_max": 1},
    # Its spectrum is wide enough to leave the ion's n = 1 and 2 with electrons of one energy.
    "pulse": {"photon_energy": "85 eV", "intensity": "1e12 W/cm2", "duration": "0.12 fs"},
    "propagation": {"after": "0.35 fs"},
}


@pytest.fixture(scope="module")
def result():
    return pyhelium.run(GIVEN)


def test_the_density_matrix_is_the_partial_trace_of_the_state(result):
    """One photon leaves an ion's s state with a p wave, so one channel gives that block."""
    found, state = result.observables.without_wait.ion_density_matrix(2), result.state
    assert found.states == [(1, 0, 0), (2, 0, 0), (2, 1, -1), (2, 1, 0), (2, 1, 1)]
    s, splines = oracles.radial_matrix(state.breakpoints, 5), Splines(state.breakpoints, 5)
    bras = []
    for orbital in OneElectron(splines, Potential(2)).orbitals(0).states.T[:2] * splines.scale:
        bras.append(orbital @ s)
    energies, free = scipy.linalg.eigh(
        dense(OneElectron(splines, Potential(1)).band(1)), dense(splines.overlap)
    )
    free = (free[:, energies > 0].T * splines.scale) @ s
    waves = np.sqrt(2) * np.array(bras) @ state.coefficients(1, 0, 1) @ free.T
    expected = waves @ waves.conj().T
    assert abs(expected[0, 1]) > 0.2 * np.sqrt(expected[0, 0] * expected[1, 1]).real
    assert_close(found.matrix[:2, :2], expected, rtol=0.03)
    spectrum = result.observables.without_wait.photoelectrons(n=2, l=1)
    assert_close(found.matrix[2:, 2:].trace(), trapezoid(spectrum.density, spectrum.energy), 1e-9)
    assert_close(found.matrix[2, 2:], [found.matrix[4, 4], 0, 0], rtol=1e-12)
    assert 0.8 < found.purity < 0.999


def test_purity_and_entropy_of_known_states(result):
    mixed = IonDensity([(1, 0, 0), (2, 0, 0)], 1e-3 * np.eye(2))
    pure = IonDensity(mixed.states, np.array([[1, 1j], [-1j, 1]]))
    assert_close(
        [mixed.purity, mixed.entropy, pure.purity, pure.entropy], [0.5, 1, 1, 0], atol=1e-12
    )
    assert result.observables.ion_density_matrix(1).entropy == 0
    with pytest.raises(pyhelium.InputError, match=r"^n_max"):
        result.observables.ion_density_matrix(0)


def test_the_map_of_a_gaussian_p_wave_is_its_closed_form():
    """dP/d³p = pz² exp(-p²), whose projection is √π pz² exp(-px² - pz²)."""
    k = np.linspace(0, 5, 600)
    given = k**2 / 2, wave_of(np.sqrt([0 * k, 4 * np.pi / 3 * k**3 * np.exp(-(k**2))])), XZ
    edges = np.linspace(-3, 3, 121)
    centres = (edges[1:] + edges[:-1]) / 2
    expected = centres**2 * np.exp(-(centres[:, None] ** 2) - centres**2)
    assert_close(momentum.cut(*given, centres), expected, atol=1e-4)
    assert_close(momentum.project(*given, edges), np.sqrt(np.pi) * expected, atol=4e-3)


def test_a_line_narrower_than_a_pixel_keeps_its_weight():
    k = np.linspace(0, 2, 4000)
    density = np.exp(-(((k - 1.234) / 2e-3) ** 2))
    image = momentum.project(k**2 / 2, wave_of(np.sqrt([density])), XZ, np.linspace(-2, 2, 21))
    assert_close(image.sum() * 0.2**2, trapezoid(density, k**2 / 2), rtol=1e-6)


def test_the_map_holds_the_electrons(result):
    image, spectrum = result.observables.momentum_map(n=1), result.observables.photoelectrons(n=1)
    total = image.density.sum() * np.diff(image.momentum)[0] ** 2
    assert_close(total, trapezoid(spectrum.density, spectrum.energy), rtol=3e-3)
    for keys in ({"pixels": 1}, {"pixels": 10**6}, {"highest": 0}):
        with pytest.raises(pyhelium.InputError, match=f"^{next(iter(keys))}"):
            result.observables.momentum_map(**keys)
