"""The time stepper, and whole runs."""

import json

import numpy as np
import oracles
import pytest
import scipy.linalg
from scipy.integrate import solve_ivp
from support import CASES, assert_close, assert_same_yields, by_box_sum, flat

import pyhelium
from pyhelium.analysis.cross_sections import find_cross_sections
from pyhelium.engines import gmres
from pyhelium.engines.base import NotConverged


@pytest.mark.parametrize("name", ["two_photon", "one_photon", "gaussian", "medium"])
def test_cases_agree_with_an_independent_code(name):
    """To the 0.02 % that the README claims. That code counts the box's levels."""
    result = pyhelium.run(CASES / f"{name}.toml")
    expected = json.loads((CASES / f"{name}.json").read_text())
    assert_close(result.initial_energy, expected["initial_energy"], atol=5e-10)
    counted = by_box_sum(result.probability)
    found = {
        "probability": counted,
        "cross_section": find_cross_sections(counted, result.field.simple),
    }
    for group, values in found.items():
        for key, value in expected[group].items():
            assert_close(getattr(values, key), value, rtol=2e-4)
    assert_close(result.norm, 1, atol=1e-6)


@pytest.mark.parametrize(("r_max", "splines", "box_sum"), [(40, 60, 3.04e-8), (44, 64, 2.38e-8)])
def test_double_does_not_move_with_the_boxs_last_level(r_max, splines, box_sum):
    basis = {"r_max": r_max, "splines": splines, "l_max": 2, "total_l_max": 2}
    result = pyhelium.run(CASES / "two_photon.toml", {"basis": basis})
    assert_close(result.probability.double, 2.62e-8, rtol=2e-3)
    assert_close(result.probability.double_box_sum, box_sum, rtol=3e-3)
    sigma = 5.03689e-53 / 3.0416e-8 * 2.62e-8
    assert_close(result.cross_section.two_photon_double_cm4s, sigma, rtol=2e-3)


def test_a_loose_tolerance_does_not_land_on_a_small_depletion(tiny):
    tiny["pulse"][0] |= {"photon_energy": "30 eV", "intensity": "1e10 W/cm2", "duration": "2 fs"}
    loose, tight = (
        pyhelium.run(tiny, {"propagation.step": "2 au", "propagation.tolerance": tolerance})
        for tolerance in (1e-6, 1e-11)
    )
    assert_close(1 - loose.probability.initial, 1 - tight.probability.initial, rtol=1e-3)


@pytest.mark.parametrize(("gauge", "spin"), [("velocity", 0), ("length", 1)])
def test_state_and_yields_match_a_dense_integration(gauge, spin):
    grid, order, charge = np.array([0, 0.5, 1.2, 2.5, 4.5, 8, 13.0]), 4, 2
    omega, field, duration, phase = 1.6, 0.3, 8.0, 0.4
    result = pyhelium.run(
        {
            "atom": {"spin": ("singlet", "triplet")[spin]},
            "basis": {"breakpoints": grid, "order": order, "l_max": 1, "total_l_max": 2},
            "pulse": {
                "photon_energy": f"{omega} au",
                "intensity": f"{field**2 * 3.50944552e16} W/cm2",
                "duration": f"{duration} au",
                "phase": phase,
            },
            "propagation": {"after": "2 au", "gauge": gauge, "step": "0.04 au", "tolerance": 1e-12},
        }
    )

    channels, n = oracles.natural_channels(1, 2), len(grid)
    s, h, z, p = oracles.dense_operators(grid, order, channels, charge)
    allowed = oracles.symmetric_states(channels, n, spin)
    energies, states = scipy.linalg.eigh(allowed.T @ h @ allowed, allowed.T @ s @ allowed)
    states = allowed @ states
    dipole = states.T @ (p if gauge == "velocity" else z) @ states

    def potential(t):
        return field / omega * np.sin(np.pi * t / duration) ** 2 * np.cos(omega * t + phase)

    def slope(t, c):
        strength = potential(t) if gauge == "velocity" else -potential(t + 1e-20j).imag / 1e-20
        return -1j * (energies * c + strength * (dipole @ c))

    start = np.eye(len(energies), dtype=complex)[0]
    solution = solve_ivp(slope, (0, duration), start, "DOP853", rtol=1e-11, atol=1e-12)
    final = solution.y[:, -1] * np.exp(-2j * energies)
    ours = states.T @ s @ flat(result.state)
    assert_close(ours * np.sign((ours[0] / final[0]).real), final, atol=1e-7)

    overlap = oracles.radial_matrix(grid, order)
    ion = [
        scipy.linalg.eigh(
            oracles.radial_matrix(grid, order, left=1, right=1) / 2
            + l * (l + 1) / 2 * oracles.radial_matrix(grid, order, -2)
            - charge * oracles.radial_matrix(grid, order, -1),
            overlap,
        )
        for l in (0, 1)
    ]
    free = [overlap @ orbitals[:, values > 0] for values, orbitals in ion]
    unbound = final * (energies > ion[0][0][0])
    double = sum(
        np.linalg.norm(free[l1].T @ matrix @ free[l2]) ** 2
        for (_, l1, l2), matrix in zip(channels, (states @ unbound).reshape(-1, n, n), strict=True)
    )
    counted = by_box_sum(result.probability)
    assert_close(counted.double, double, rtol=1e-6)
    assert_close(counted.single, np.linalg.norm(unbound) ** 2 - double, rtol=1e-6)
    assert_close(result.probability.initial, abs(final[0]) ** 2, rtol=1e-8)


@pytest.mark.parametrize(("stages", "step"), [(1, 0.1), (2, 0.2), (3, 0.2), (4, 0.25)])
def test_the_order_is_twice_the_stages(tiny, stages, step):
    # A coarse grid, so that these steps resolve even its highest state.
    tiny["basis"] = {"r_max": 14, "splines": 9, "grid": "linear", "order": 3, "l_max": 1}
    tiny["pulse"][0] |= {"duration": "4 au", "intensity": "1e16 W/cm2"}
    tiny["propagation"] = {"stages": stages, "tolerance": 1e-14}
    a, b, c = (
        flat(pyhelium.run(tiny, {"propagation.step": f"{step / n} au"}).state) for n in (1, 2, 4)
    )
    assert_close(np.log2(np.linalg.norm(a - b) / np.linalg.norm(b - c)), 2 * stages, atol=0.2)


@pytest.mark.parametrize("stages", range(1, 7))
def test_even_a_long_step_conserves_the_norm(tiny, stages):
    tiny["propagation"] |= {"stages": stages, "step": "0.7 au", "tolerance": 1e-13}
    result = pyhelium.run(tiny, {"pulse.intensity": "1e16 W/cm2"})
    p = result.probability
    assert p.initial < 0.9
    assert_close([result.norm, p.bound + p.single + p.double], 1, atol=1e-10)


@pytest.mark.parametrize(
    ("charge", "energy", "intensity", "cycles"),
    [
        (1, "10 eV", "1e11", 4),
        (1, "18 eV", "1e16", 3),
        (3, "110 eV", "1e14", 6),
        (2, "21.2 eV", "1e14", 6),
        (2, "42 eV", "1e16", 5),
        (2, "5 eV", "1e14", 2),
        (2, "45 eV", "1e6", 5),
    ],
)
def test_the_default_step_and_tolerance_hold(tiny, charge, energy, intensity, cycles):
    tiny["atom"] = {"charge": charge}
    tiny["basis"] |= {"r_max": 40 / charge, "splines": 26}
    tiny["pulse"][0] |= {
        "photon_energy": energy,
        "intensity": f"{intensity} W/cm2",
        "duration": f"{cycles} cycles",
    }
    default = pyhelium.run(tiny)
    tiny["propagation"] |= {
        "step": f"{default.numerics.step / 2.5} au",
        "tolerance": default.numerics.tolerance / 100,
    }
    assert_same_yields(default.probability, pyhelium.run(tiny).probability, 3e-3)


@pytest.mark.parametrize(
    "pulse",
    [
        {"photon_energy": "15 eV", "duration": "4 cycles"},
        {
            "photon_energy": "45 eV",
            "envelope": "gaussian",
            "fwhm": "0.15 fs",
            "duration": "0.45 fs",
        },
    ],
)
def test_the_default_step_holds_where_the_spectrums_wings_ionize(tiny, pulse):
    tiny["basis"] |= {"r_max": 12, "splines": 14}
    tiny["pulse"] = pulse | {"intensity": "1e12 W/cm2"}
    default = pyhelium.run(tiny)
    finer = pyhelium.run(tiny, {"propagation.step": f"{default.numerics.step / 3} au"})
    assert_same_yields(default.probability, finer.probability, 3e-3)


def test_a_faint_pulse_keeps_its_cross_sections(tiny):
    weak, faint = (pyhelium.run(tiny, {"pulse.intensity": f"{i} W/cm2"}) for i in (1e7, 1e-3))
    assert_close(faint.probability.single, weak.probability.single * 1e-10, rtol=1e-4)
    assert_close(faint.probability.double, weak.probability.double * 1e-10, rtol=1e-3)


def test_with_no_field_nothing_happens(tiny):
    result = pyhelium.run(tiny, {"pulse.intensity": "0 W/cm2"})
    assert_close(result.probability.initial, 1, atol=1e-13)
    assert result.probability.single + result.probability.double < 1e-26
    assert result.cross_section.one_photon_single_cm2 is None


def test_gmres_restarts_to_the_same_answer(tiny, tiny_result, monkeypatch):
    monkeypatch.setattr(gmres, "RESTART", 1)
    assert_same_yields(pyhelium.run(tiny).probability, tiny_result.probability, 1e-4)


def test_an_unconverged_step_is_an_error(tiny, monkeypatch):
    monkeypatch.setattr(gmres, "MAX_ITERATIONS", 1)
    with pytest.raises(pyhelium.CalculationError, match="did not converge"):
        pyhelium.run(tiny, {"propagation.tolerance": 1e-12})


def test_gmres_refuses_nan():
    solve = gmres.Gmres((1, 3), lambda x, y, _: y.fill(np.nan), lambda x, y: np.copyto(y, x))
    solve.residual[:] = 1
    with pytest.raises(NotConverged, match="the residual is nan"):
        solve(np.zeros((1, 3), complex), 1e-6)
