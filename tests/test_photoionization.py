"""Partial cross sections, amplitudes and Wigner delays, from the stationary driven equation."""

import json
import logging

import mpmath
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close, command, random_vector

import pyhelium
from pyhelium import units
from pyhelium.engines.local import LocalEngine
from pyhelium.native.kernels import column_planes, sylvester
from pyhelium.solvers.spectrum import Solution, resolving
from pyhelium.solvers.sweep import resolvent

ATTOSECONDS = 1e3 * units.FEMTOSECOND
FEW_L = {"basis.l_max": 3}


@pytest.fixture(scope="module")
def helium():
    return pyhelium.photoionization({}, photon_energy="40,90,20 eV")


def test_helium_agrees_with_a_second_implementation(helium):
    """That had B-splines of order 7, l up to 5, and an absorbing potential from 45 to 80 bohr."""
    assert_close(helium.cross_section_cm2, [3.1824e-18, 0.5431e-18, 0], rtol=1e-3)
    assert_close(helium.shells[1].cross_section_cm2, [3.1824e-18, 0.4858e-18, 0], rtol=1e-3)
    assert_close(helium.shells[2].cross_section_cm2, [0, 0.0367e-18, 0], rtol=3e-3)
    assert_close(helium.shells[1].wigner_delay[:2] * ATTOSECONDS, [12.33, 1.80], atol=0.05)


def test_the_parts_add_up_and_have_small_errors(helium):
    parts = sum(own.cross_section_cm2 for own in helium.shells.values()) + helium.double_cm2
    assert_close(parts, helium.cross_section_cm2, rtol=2e-3)
    second = helium.levels[2, 0].cross_section_cm2 + helium.levels[2, 1].cross_section_cm2
    assert_close(second, helium.shells[2].cross_section_cm2, rtol=1e-12)
    squares = sum(abs(a) ** 2 for key, a in helium.amplitudes.items() if key[0] == 2)
    area = 4 * np.pi**2 * helium.photon_energy / units.SPEED_OF_LIGHT * units.CM**2
    assert_close(area * squares, second, rtol=1e-12)
    # An s state of the ion leaves a p wave.
    assert_close([helium.levels[n, 0].beta[1] for n in (1, 2, 3)], 2, atol=1e-10)
    first = helium.shells[1]
    assert 0 < first.cross_section_error_cm2[1] < 1e-3 * first.cross_section_cm2[1]
    assert 0 < first.wigner_delay_error[1] * ATTOSECONDS < 0.05
    assert np.isnan(
        [first.beta[2], helium.shells[2].wigner_delay[0], helium.shells[9].beta[1]]
    ).all()


def hydrogenic_amplitude(charge, omega):
    """√2 ⟨E p|z|1s⟩ with its outgoing phase, by quadrature of mpmath's Coulomb wave."""
    k = mpmath.sqrt(2 * omega - charge**2)
    wave = mpmath.quad(
        lambda r: mpmath.coulombf(1, -charge / k, k * r) * r**2 * mpmath.exp(-charge * r),
        np.linspace(0, 30 / charge, 7),
    )
    size = mpmath.sqrt(2 / (mpmath.pi * k)) * 2 * charge**1.5 * wave * mpmath.sqrt(2 / 3)
    return complex(-1j * mpmath.sign(mpmath.gamma(2 - 1j * charge / k)) * size)


@pytest.mark.parametrize(("charge", "omega"), [(2, 2.3), (3, 8.0)])
def test_without_repulsion_it_is_the_hydrogenic_ion(charge, omega):
    atom = {"atom": {"charge": charge, "repulsion": False}, "basis": {"l_max": 1}}
    found = pyhelium.photoionization(atom, photon_energy=omega)
    below, exact, above = (hydrogenic_amplitude(charge, omega + d) for d in (-1e-4, 0, 1e-4))
    assert_close(found.amplitudes[1, 0, 1, 1], exact, rtol=1e-4)
    assert_close(found.shells[1].wigner_delay, np.angle(above / below) / 2e-4, atol=1e-3)
    assert found.double_cm2[0] < 1e-5 * found.cross_section_cm2[0]


def test_the_1s_channel_is_the_total_of_uniform_scaling_through_the_resonances():
    energies = "25,50,60.1,60.15,60.3,63.6,63.66,64.47 eV"
    found = pyhelium.photoionization({}, FEW_L, photon_energy=energies)
    total = pyhelium.response({}, FEW_L, photon_energy=energies).cross_section_cm2
    assert_close(found.shells[1].cross_section_cm2, total, rtol=1e-3)
    assert list(found.shells) == [1]


def test_both_solve_just_below_double_ionization_where_the_total_is_smooth():
    energies, keys = "78.5,79.3 eV", {"basis.l_max": 2}
    total = pyhelium.response({}, keys, photon_energy="78.5,79.3,80.1 eV").cross_section_cm2
    assert_close(total[0] * total[2], total[1] ** 2, rtol=2e-3)
    small = keys | {"basis.r_max": 25}
    found = pyhelium.photoionization({}, small, photon_energy=energies)
    assert_close(found.cross_section_cm2, total[:2], rtol=3e-3)


@pytest.mark.parametrize("total_m", [0, 1])
def test_an_excited_level_leaves_waves_of_each_l(total_m):
    level = {"initial": {"total_l": 1, "total_m": total_m}, "atom": {"spin": "triplet"}}
    found = pyhelium.photoionization(level, FEW_L, photon_energy="6 eV")
    total = pyhelium.response(level, FEW_L, photon_energy="6 eV").cross_section_cm2
    assert_close(found.shells[1].cross_section_cm2, total, rtol=1e-3)
    if total_m:
        # Only the d wave with m = 1 is left. It has a node along z, and ⟨P2⟩ = 1/7.
        assert_close(found.shells[1].beta, 5 / 7, rtol=1e-10)
        assert np.isnan(found.shells[1].wigner_delay).all()
    else:
        assert list(found.amplitudes) == [(1, 0, 0, 0), (1, 0, 2, 2)]


def test_the_command_prints_json_and_writes_its_table_and_plots(tmp_path):
    (path := tmp_path / "atom.toml").write_text("[basis]\nl_max = 2\nr_max = 25\n")
    flags = "--photon-energy", "100,40 eV", "--json", "-o", tmp_path / "shells.csv"
    high, low = json.loads(command("photoionization", path, *flags).stdout)["points"]
    assert [own["n"] for own in low["shells"]] == [1]
    assert low["double_cm2"] == 0 < high["double_cm2"]
    assert high["shells"][-1]["beta"] is None
    (wave,) = low["shells"][0]["levels"][0]["amplitudes"]
    area = 4 * np.pi**2 * low["photon_energy"] / units.SPEED_OF_LIGHT * units.CM**2
    assert_close(
        area * (wave["real"] ** 2 + wave["imaginary"] ** 2), low["cross_section_cm2"], 1e-3
    )
    table = np.genfromtxt(tmp_path / "shells.csv", delimiter=",", names=True)
    delays = [own["shells"][0]["wigner_delay"] * ATTOSECONDS for own in (low, high)]
    assert_close(table["Wigner_delay_n1_as"], delays, rtol=1e-8)
    pictures = sorted(own.name for own in tmp_path.glob("*.png"))
    assert pictures == ["shells.png", "shells_beta.png", "shells_wigner_delay.png"]


def test_a_poor_basis_has_an_error_that_covers_it_and_draws_a_warning(helium, caplog):
    with caplog.at_level(logging.WARNING, "pyhelium"):
        found = pyhelium.photoionization(
            {}, {"basis.l_max": 1, "basis.r_max": 20}, photon_energy="90 eV"
        )
    poor, good = found.shells[2], helium.shells[2]
    assert abs(poor.cross_section_cm2 - good.cross_section_cm2[1]) < poor.cross_section_error_cm2
    assert "basis.l_max" in caplog.text


@pytest.mark.parametrize(
    ("keys", "energy", "message"),
    [
        ({}, [], "photon_energy: give at least one"),
        ({}, -1, "photon_energy"),
        ({"basis.l_max": 0}, 1.5, "basis.l_max: is too low"),
        ({"basis.r_max": 40, "basis.splines": 20}, 9, "basis.splines: this grid cannot carry"),
    ],
)
def test_bad_arguments_are_named(keys, energy, message):
    with pytest.raises(pyhelium.InputError, match=message):
        pyhelium.photoionization({}, keys, photon_energy=energy)


@given(st.integers(1, 21), st.integers(1, 21))
def test_the_sylvester_kernel_agrees_with_scipy(rows, columns):
    rng = np.random.default_rng([rows, columns])
    a, b = (np.triu(random_vector(rng, n, n)) / n + np.eye(n) for n in (rows, columns))
    x, shift = random_vector(rng, rows, columns), -3 + 1j
    expected = scipy.linalg.solve_sylvester(a, b - shift * np.eye(columns), x)
    assert_close(sylvester(column_planes(a), column_planes(b), shift, x), expected, atol=1e-12)


class Damped:
    """A complex symmetric matrix with more narrow poles than one search space holds."""

    engine, size = LocalEngine(), 160

    def __init__(self):
        rng = np.random.default_rng(5)
        self.poles = np.linspace(0, 1, self.size) - 1j * 10 ** rng.uniform(-5, -2, self.size)
        self.vectors = np.linalg.qr(rng.normal(size=(self.size,) * 2))[0]
        self.b = random_vector(rng, self.size)

    def apply(self, x, energy):
        return self.vectors @ ((self.poles - energy) * (x @ self.vectors))

    def precondition(self, x, energy):
        return self.vectors @ ((x @ self.vectors) / (self.poles - energy - 1e-3j))

    def overlap(self, x):
        return x

    def exact(self, energies):
        return (1 / (self.poles - energies[:, None])) @ (self.b @ self.vectors) ** 2


def test_a_sweep_takes_any_order_and_more_energies_than_its_room():
    matrix, energies = Damped(), np.random.default_rng(1).uniform(-0.2, 1.2, 400)
    assert_close(resolvent(matrix, matrix.b, energies), matrix.exact(energies), rtol=1e-5)


def test_a_solution_finds_the_resonances_between_its_energies():
    matrix, grid = Damped(), np.linspace(0.2, 0.7, 12)
    solution = Solution(matrix, matrix.b, grid + 0j, 1e-4, lambda vectors: vectors @ matrix.b)
    inside = matrix.poles[(matrix.poles.real > 0.2) & (matrix.poles.real < 0.7)]
    assert_close(np.abs(inside[:, None] - solution.poles()).min(axis=1), 0, atol=1e-6)
    energies = resolving(grid, solution.poles())
    found = np.zeros(len(energies), complex)
    for places, weights, _, products in solution.at(energies):
        found[places] = weights[0] @ products[: weights.shape[2]]
    assert_close(found, matrix.exact(energies), rtol=1e-2, atol=1)
