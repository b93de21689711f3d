"""A nucleus of finite mass, Debye screening, and the user's own central potential."""

import numpy as np
import pytest
from correlated import photoabsorption_mb
from mpmath import coulombf, coulombg
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.special import eval_legendre, loggamma, roots_legendre
from support import assert_close, command

import pyhelium
from pyhelium import InputError, units
from pyhelium.basis import grids
from pyhelium.basis.multipoles import inner_part, outer_part, screened_multipoles
from pyhelium.basis.splines import Splines
from pyhelium.input.potentials import load_potential
from pyhelium.model.potential import Potential, Shape
from pyhelium.one_electron.hamiltonian import OneElectron

R = np.geomspace(1e-4, 60, 300)
SMALL = {"l_max": 3, "r_max": 40, "splines": 34, "grid": "exponential"}


def yukawa(r):
    return -2 * np.exp(-r / 10) / r


# The masses' energies are Drake's and Frolov's, and Hooke's atom is Taut's, Phys. Rev. A 48, 3561.
# The others are from a calculation in correlated exponentials. Each has its last digit's rounding.
@pytest.mark.parametrize(
    ("atom", "energies", "rounding"),
    [
        ({"mass": 7294.29954142}, [-2.9033045577], 5e-11),
        ({"charge": 1, "mass": 1}, [-0.26200507], 5e-9),
        ({"mass": 20}, [-2.7592429, -2.0436449], 5e-8),
        ({"mass": 20, "spin": "triplet"}, [-2.0714333], 5e-8),
        ({"debye_length": 10}, [-2.6148529, -1.8750363], 5e-8),
        ({"potential": yukawa}, [-2.5215911], 5e-8),
        ({"potential": lambda r: r**2 / 8}, [2], 0),
    ],
    ids=["He-4", "Ps-", "light", "triplet", "plasma", "yukawa", "hooke"],
)
def test_the_limits_of_the_levels_lie_within_their_errors(atom, energies, rounding, caplog):
    found = pyhelium.levels({"atom": atom}, count=len(energies), extrapolate=True)
    for level, energy in zip(found, energies, strict=True):
        assert abs(level.energy - energy) < level.error + rounding < 1e-5
        assert level.bound
    assert not caplog.text


def test_without_screening_the_tensors_are_those_of_the_fortran():
    splines = Splines(grids.exponential(30, 14, 2), 5)
    expected, (found, _) = splines.multipoles(9), screened_multipoles(splines, 9, 1e13)
    for ours, theirs in zip(found.near, expected.near, strict=True):
        assert_close(ours, theirs, atol=1e-11 * theirs.max())
    ours, theirs = (own.outer[:, 9, :, None] * own.inner[:, 2, None] for own in (found, expected))
    assert_close(ours, theirs, rtol=1e-9)


@pytest.mark.parametrize("length", [3.0, 2 * np.exp(-0.5j)])
def test_the_screened_multipoles_are_those_of_the_force(length):
    cosine, weights = roots_legendre(200)
    apart, r = np.sqrt(1.3**2 + 4**2 - 2 * 1.3 * 4 * cosine), np.array([1.3, 4])
    for rank in (0, 1, 6):
        expected = (
            (rank + 0.5) * weights * eval_legendre(rank, cosine) @ (np.exp(-apart / length) / apart)
        )
        assert_close(
            inner_part(rank, r, length, 2)[0] * outer_part(rank, r, length, 2)[1],
            expected,
            rtol=1e-9,
        )


@pytest.mark.parametrize("atom", [{"mass": 8}, {"debye_length": 6}])
def test_the_absorption_is_that_of_correlated_exponentials(atom):
    expected, ground = photoabsorption_mb([30, 42], size=160, **atom)
    found = pyhelium.response({"atom": atom, "basis": {"l_max": 4}}, photon_energy="30,42 eV")
    assert_close(found.initial_energy, ground.real, atol=5e-4)
    assert_close(found.cross_section_cm2 * 1e18, expected, rtol=3e-3)


@pytest.mark.parametrize(
    "atom", [{"charge": 3, "mass": 4}, {"debye_length": 20}, {"potential": yukawa}]
)
def test_the_two_forms_of_a_line_agree(atom):
    (line,) = pyhelium.lines({"atom": atom, "basis": SMALL | {"l_max": 5}}, count=1)
    assert_close(line.f_velocity, line.f_length, rtol=3e-3)


def test_in_a_harmonic_trap_one_line_has_the_whole_sum_of_the_strengths():
    """That is Kohn's theorem. With a mass, the line is that of r1 + r2 with its own inertia."""
    mass, charge = 6, 3
    atom = {"potential": lambda r: r**2 / 8, "mass": mass, "charge": charge}
    (line,) = pyhelium.lines({"atom": atom}, count=1)
    assert_close(line.final.energy - line.initial.energy, 0.5 * np.sqrt(1 + 2 / mass), rtol=1e-4)
    # Each charge adds q²/m, and the motion of the whole takes its share away.
    total = 2 + charge**2 / mass - (charge - 2) ** 2 / (mass + 2)
    assert_close([line.f_length, line.f_velocity], total, rtol=2e-4)


def test_a_weak_static_field_shifts_a_light_ion_by_its_polarizability():
    given = {"atom": {"charge": 3, "mass": 4, "debye_length": 30}, "basis": SMALL}
    alpha = pyhelium.response(given, photon_energy=0).polarizability[0].real
    shift = pyhelium.rate(given, {"basis.total_l_max": 2}, field=0.01).shift
    assert_close(shift, -alpha * 0.01**2 / 2, rtol=1e-3)


def test_a_screened_resonance_stands_still_and_rises_with_the_screening():
    """To first order in 1/D, the three forces add (2Z - 1)/D."""
    found = [
        pyhelium.resonances({"atom": atom, "basis": SMALL}, near=near)[0]
        for atom, near in (({}, -0.78), ({"debye_length": 300}, -0.77))
    ]
    assert_close(found[1].energy - found[0].energy, 3 / 300, rtol=0.01)
    assert_close(found[1].width, found[0].width, rtol=2e-3)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", [R, yukawa(R)]),
        ("V (eV)  r (nm)", [units.EV * yukawa(R)[::-1], 1e7 * units.CM * R[::-1]]),
        (
            "r [a.u.]  V [hartree]",
            [np.r_[0, np.arange(1, 3000) / 50], np.r_[0, yukawa(np.arange(1, 3000) / 50)]],
        ),
    ],
)
def test_a_potential_s_file_gives_the_function_s_level(tmp_path, header, columns):
    np.savetxt(tmp_path / "v.dat", np.transpose(columns), header=header)
    (tmp_path / "v.toml").write_text('[atom]\npotential = "v.dat"\n')
    keys = {f"basis.{key}": value for key, value in SMALL.items()}
    (found,), (expected,) = (
        pyhelium.levels(own, keys, count=1)
        for own in (tmp_path / "v.toml", {"atom": {"potential": yukawa}})
    )
    assert_close(found.energy, expected.energy, atol=1e-7)


def test_a_table_goes_on_as_its_coulomb_tail_and_the_summary_says_so(tmp_path):
    near = R[R < 5]
    np.savetxt(tmp_path / "v.dat", np.c_[near, -3 / near])
    (tmp_path / "v.toml").write_text('[atom]\npotential = "v.dat"\nrepulsion = false\n')
    done = command("levels", tmp_path / "v.toml", "--set=basis.l_max=1")
    assert "the charge 3 at its centre and 3 far out" in done.stdout
    assert all(energy in done.stdout for energy in ("-9.00000", "-5.62500", "-5.00000"))


@pytest.mark.parametrize("atom", [{"mass": 1, "charge": 1}, {"potential": lambda r: r**2 / 20000}])
def test_a_box_that_squeezes_a_target_draws_a_warning(atom, caplog):
    pyhelium.levels({"atom": atom, "basis": {"r_max": 24, "splines": 24, "l_max": 2}}, count=1)
    assert "box is too small" in caplog.text


@pytest.mark.parametrize(
    ("potential", "message"),
    [
        (lambda r: -5.0 * (r < 2), "no smooth curve follows it near r = 2"),
        (lambda r: 1 / r, "binds no electron"),
        (lambda r: np.sqrt(5 - r), "returned nan at r = 5"),
        (lambda r: [r, r], "not one real number"),
        (np.c_[R + 1, R], "give it from 0.1 or nearer"),
        (np.c_[R[::-1], R], "radii must rise"),
        (np.c_[R, np.sin(R**2)], "changes too fast for its rows"),
        (3, "must be a file, a function"),
    ],
)
def test_a_potential_in_doubt_is_refused(potential, message):
    with pytest.raises(InputError, match=f"^atom.potential: .*{message}"):
        pyhelium.levels({"atom": {"potential": potential}})


def test_what_cannot_be_done_for_a_target_is_refused(tiny):
    for job, arguments in (
        (pyhelium.response, {"photon_energy": 1}),
        (pyhelium.resonances, {"near": -1}),
        (pyhelium.rate, {"field": 0.1}),
    ):
        with pytest.raises(InputError, match="complex scaling needs V at complex radii"):
            job({"atom": {"potential": yukawa}}, **arguments)
    trap = {"atom.potential": np.c_[R, R**2]}
    with pytest.raises(InputError, match="has no continuum for a run"):
        pyhelium.run(tiny, trap)
    with pytest.raises(InputError, match="has no continuum for photoionization"):
        pyhelium.photoionization({}, trap, photon_energy=2)
    with pytest.raises(InputError, match=r"basis\.r_max: must be at most"):
        pyhelium.levels({"basis": {"r_max": 500}}, trap)
    single = {"basis.ionization": "single", "absorber.start": 12, "basis.r_inner": 4}
    for keys, message in (
        ({"atom.debye_length": 9, "basis.boundary": "open", "basis.r_max": 60}, "flux of pairs"),
        ({"atom.mass": 20} | single, "leaves out the recoil"),
        ({"atom.mass": 7294, "propagation.gauge": "mixed"}, "needs a fixed nucleus"),
    ):
        with pytest.raises(InputError, match=message):
            pyhelium.run(tiny, keys)
    with pytest.raises(InputError, match=r"^atom\.mass: the spectra of pairs"):
        pyhelium.run(tiny, {"atom.mass": 20}).observables.joint_energy()


@pytest.mark.parametrize("l", [0, 1, 3])
@pytest.mark.parametrize("tail", [0, 1])
def test_a_short_range_phase_and_a_wave_s_size_are_those_of_an_integration(l, tail):
    """SciPy integrates the wave outwards, and mpmath has the Coulomb functions that it meets."""

    def potential(r):
        return -(tail + 3 * np.exp(-r)) / r

    mass, energies, far = 0.8, np.array([0.01, 0.4, 5.0]), 30
    own = Potential(0, mass, shape=Shape(tuple(map(tuple, load_potential(potential)))))
    electron = OneElectron(Splines(grids.exponential_linear(40, 160, 3), 6), own)
    orbitals = electron.orbitals(l)
    values = electron.splines.values(np.array([2.0])) @ orbitals.states @ orbitals.waves(energies).T
    for energy, phase, value in zip(
        energies, electron.outgoing_phase(l, energies), values[0], strict=True
    ):
        k, eta = np.sqrt(2 * mass * energy), -tail * np.sqrt(mass / (2 * energy))

        def slope(r, y, energy=energy):
            return y[1], (l * (l + 1) / r**2 + 2 * mass * (potential(r) - energy)) * y[0]

        points = [2, far - 1, far]
        u = solve_ivp(slope, (1e-5, far), [1e-5, l + 1], "DOP853", points, rtol=1e-10).y[0]
        waves = [[float(f(l, eta, k * r)) for f in (coulombf, coulombg)] for r in points[1:]]
        cosine, sine = np.linalg.solve(waves, u[1:])
        whole = loggamma(l + 1 + 1j * eta).imag + np.arctan2(sine, cosine)
        assert_close(phase, (-1j) ** l * np.exp(1j * whole), atol=5e-4)
        assert_close(
            value, u[0] / np.hypot(cosine, sine) * np.sqrt(2 * mass / (np.pi * k)), rtol=1e-3
        )


@pytest.mark.parametrize(
    ("atom", "photon", "duration", "keys"),
    [
        ({"charge": 1, "mass": 1}, "2 eV", "8 fs", {"propagation.gauge": "length"}),
        ({"charge": 3, "mass": 5}, "90 eV", "0.5 fs", {}),
        ({"mass": 7294.3}, "40 eV", "1 fs", {"basis.boundary": "open"}),
        ({"debye_length": 1.5}, "25 eV", "1.5 fs", {"basis.boundary": "open"}),
        ({"potential": lambda r: -(2 + np.exp(-2 * r)) / r}, "60 eV", "1 fs", {}),
    ],
    ids=["Ps-", "light", "He-4", "plasma", "core"],
)
def test_a_pulse_has_the_cross_section_of_the_stationary_wave(atom, photon, duration, keys):
    given = {"atom": atom, "basis": {"l_max": 4}}
    found = pyhelium.photoionization(given, photon_energy=photon)
    # The total is from the optical theorem, and the shell's from the wave far out.
    assert_close(found.shells[1].cross_section_cm2, found.cross_section_cm2, rtol=2e-3)
    pulse = {"photon_energy": photon, "intensity": "1e8 W/cm2", "duration": duration}
    keys = keys | {"basis.ionization": "single", "basis.total_l_max": 1}
    result = pyhelium.run(given | {"pulse": pulse}, keys)
    sigma = result.observables.cross_section_spectrum(photon, n=1).value
    assert_close(sigma, found.cross_section_cm2, rtol=5e-3)
    assert result.probability.inner_edge < 1e-3 * result.probability.single


def test_a_light_ion_s_recoil_does_not_pass_for_double_ionization():
    """Its electron has a factor exp(-ik·r/(M + 1)), of which 1e-2 lies in the continuum."""
    pulse = {"photon_energy": "42 eV", "intensity": "1e10 W/cm2", "duration": "0.8 fs"}
    basis = {"l_max": 3, "total_l_max": 1, "r_max": 70, "splines": 80}
    given = {
        "atom": {"mass": 4},
        "pulse": pulse,
        "basis": basis,
        "propagation": {"after": "0.4 fs"},
    }
    found = pyhelium.run(given).probability
    assert found.double < 2e-4 * found.single


def test_the_dipole_s_derivatives_and_a_saved_result_know_their_atom(tiny, tmp_path):
    keys = {"atom": {"charge": 3, "mass": 4, "debye_length": 5}, "propagation.all_dipoles": True}
    keys |= {"propagation.step": "0.03 au", "basis.splines": 24, "basis.l_max": 2}
    result = pyhelium.run(tiny, keys | {"pulse.duration": "0.1 fs"})
    history = result.history
    for own, slope in (
        (history.dipole, history.velocity),
        (history.velocity, history.acceleration),
    ):
        found = CubicSpline(history.time, own)(history.time, 1)
        assert_close(found, slope, atol=0.02 * abs(slope).max())
    result.save(tmp_path / "ion.h5")
    loaded = pyhelium.load(tmp_path / "ion.h5")
    assert_close(loaded.state.expectation("energy"), result.state.expectation("energy"), atol=1e-9)
