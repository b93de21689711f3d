"""Bound levels, against published values and a dense diagonalisation."""

import numpy as np
import oracles
import pytest
import scipy.linalg
from support import assert_close

import pyhelium
from pyhelium.basis.channels import Symmetry
from pyhelium.engines import davidson
from pyhelium.engines.local import LocalEngine
from pyhelium.input.reader import read_input
from pyhelium.resolve.resolution import resolve
from pyhelium.solvers.levels import LevelSolver

# charge, spin, level; arXiv:1004.3216, Table I; an independent code on one grid; exact (Drake)
TABLE_I = [
    (2, "singlet", 0, -2.903667, -2.9036743, -2.903724377),
    (2, "singlet", 1, -2.145971, -2.1459711, -2.145974046),
    (2, "triplet", 0, -2.175229, -2.1752293, -2.175229378),
    (1, "singlet", 0, -0.527735, -0.5277365, -0.527751017),
    (3, "singlet", 0, -7.279827, -7.2798458, -7.279913413),
]


def energies(basis, charge=2, spin="singlet", **which):
    given = {"atom": {"charge": charge, "spin": spin}, "basis": basis}
    return [level.energy for level in pyhelium.levels(given, **which)]


@pytest.mark.parametrize(("charge", "spin", "level", "paper", "independent", "exact"), TABLE_I)
def test_table_i(charge, spin, level, paper, independent, exact):
    default = {"r_max": 50, "splines": 50, "l_max": 7}
    energy = energies(default, charge, spin, count=level + 1)[level]
    assert exact < energy
    assert round(energy, 6) <= paper
    explicit = {"breakpoints": 50 * np.expm1(6 * np.arange(47) / 46) / np.expm1(6), "l_max": 7}
    assert_close(energies(explicit, charge, spin, count=level + 1)[level], independent, atol=6e-8)


@pytest.mark.parametrize(
    ("l_max", "limit", "tolerance"),
    [
        (0, -2.879028767, 2e-8),  # Goldman, PRL 73, 2547
        (1, -2.9005162, 1e-7),  # Carroll, Silverstone and Metzger, JCP 71, 4142
    ],
)
def test_partial_wave_limits(l_max, limit, tolerance):
    basis = {"r_max": 20, "splines": 90, "grid": "exponential", "order": 7, "l_max": l_max}
    assert_close(energies(basis, count=1), limit, atol=tolerance)


@pytest.mark.parametrize(("spin", "exact"), [("singlet", -2.123843086), ("triplet", -2.133164191)])
def test_2p_levels(spin, exact):  # Drake and Bondy
    (energy,) = energies({"r_max": 50, "splines": 50, "l_max": 7}, spin=spin, total_l=1, count=1)
    assert 0 < energy - exact < 5e-6


@pytest.mark.parametrize("spin", [0, 1])
@pytest.mark.parametrize("total_l", [0, 1, 2, 3])
def test_no_level_is_missed_and_none_has_the_other_spin(total_l, spin):
    grid, order = np.array([0, 0.3, 0.9, 2, 4, 8, 15, 25, 40, 60.0]), 4
    channels = [c for c in oracles.natural_channels(2, 3) if c[0] == total_l]
    s, h, _, _ = oracles.dense_operators(grid, order, channels, 2)
    allowed = oracles.symmetric_states(channels, len(grid), spin)
    expected = scipy.linalg.eigvalsh(allowed.T @ h @ allowed, allowed.T @ s @ allowed)

    basis = {"breakpoints": grid, "order": order, "l_max": 2}
    name = ("singlet", "triplet")[spin]
    assert_close(energies(basis, spin=name, total_l=total_l, count=12), expected[:12], atol=1e-10)

    spec = read_input({"atom": {"spin": name}, "basis": basis | {"total_l_max": 3}})
    problem = resolve(spec, with_light=False)
    hamiltonian = problem.bare_atom(problem.channels_of(Symmetry.natural(total_l)))
    solver = LevelSolver(LocalEngine(), hamiltonian, Symmetry.natural(total_l))
    assert_close(solver.bound().energies, expected[expected < solver.threshold], atol=1e-10)


def test_every_level_of_a_tiny_basis_and_no_more():
    basis = {"breakpoints": [0, 1, 2, 4], "order": 3, "l_max": 0}
    assert len(set(energies(basis, count=6))) == 6
    with pytest.raises(pyhelium.InputError, match="only 6"):
        energies(basis, count=7)


def test_hydride_has_one_bound_level():
    given = {"atom": {"charge": 1}, "basis": {"r_max": 60, "splines": 40, "l_max": 2}}
    assert [level.bound for level in pyhelium.levels(given)] == [True, False, False]


@pytest.mark.parametrize("grid", ["exponential-linear", "linear", "exponential"])
def test_every_grid_converges_to_the_same_level(grid):
    basis = {"r_max": 12, "splines": 90, "grid": grid, "order": 7, "l_max": 0}
    assert_close(energies(basis, count=1), -2.879028767, atol=5e-7)


def test_an_unconverged_level_is_an_error(monkeypatch):
    monkeypatch.setattr(davidson, "MAX_ITERATIONS", 2)
    with pytest.raises(pyhelium.CalculationError, match="did not converge"):
        energies({"r_max": 20, "splines": 20})
