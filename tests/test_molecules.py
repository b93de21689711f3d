"""H₂ and HeH⁺ with fixed nuclei, in the basis about one centre."""

import csv
import json
import pickle
import shutil

import numpy as np
import pytest
from launching import answer
from scipy.spatial.transform import Rotation
from support import ROOT, assert_close, assert_same_yields, stop_after

import pyhelium
from pyhelium import InputError, units
from pyhelium.analysis.electrons.spherical_harmonics import polar_angles, sphere_rule
from pyhelium.basis import grids
from pyhelium.basis.angular import Tensor
from pyhelium.basis.channels import Channels, Conserved, Symmetry
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import tensor_terms
from pyhelium.model.atom import Atom
from pyhelium.model.molecule import Molecule
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.anisotropy import anisotropy_terms
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.results import checkpoint

H2 = {"molecule": {"distance": 1.4}}
HEH = {"molecule": {"distance": 1.4632, "charges": [2, 1]}}
# These are H₂⁺ at R = 1.4, from Fernández and Garcia, ChemistrySelect 6, 9527.
ION = {(1, 0, 0): -1.2842692, (2, 1, 0): -0.6120800, (2, 1, 1): -0.4563260}
SMALL = {"l_max": 2, "r_max": 24, "splines": 20, "grid": "exponential"}
PULSE = {"photon_energy": "45 eV", "intensity": "1e14 W/cm2", "duration": "0.12 fs"}
TINY = {
    "basis": {"r_max": 12, "splines": 16, "l_max": 2, "total_l_max": 1},
    "pulse": PULSE,
    "propagation": {"after": "0.03 fs"},
}


@pytest.mark.parametrize("total_m", [0, 1, -2])
def test_the_nuclei_s_angular_factors_are_those_of_racah_algebra(total_m):
    axial, band = Conserved(True, False), np.ones((3, 3))
    channels = Channels.of([Symmetry.natural(abs(total_m), total_m)], 3, 0, axial)

    def table(terms):
        return {(t.source, t.first is band, c): w for t in terms for c, w in t.targets.items()}

    for rank in (1, 2, 5):
        slow = table(tensor_terms(channels, Tensor(rank, {0: 1}), lambda *_: band, 2 * band))
        found = anisotropy_terms(channels, {rank: band}, overlap := 2 * band)
        fast = {(t.source, t.second is overlap, c): w for t in found for c, w in t.targets.items()}
        assert fast.keys() == {key for key, weight in slow.items() if abs(weight) > 1e-12}
        assert_close([*fast.values()], [slow[key] for key in fast], atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_a_grid_has_a_breakpoint_at_each_nucleus_and_keeps_it_when_it_is_made_coarser(seed):
    radii = np.sort(np.random.default_rng(seed).uniform(0.2, 1.5, 2) * [1, 3] + [0, 1]).tolist()
    points = grids.around_nuclei(grids.exponential_linear(40, 50, 2), radii)
    for own in (points, grids.coarser(points, 2, radii)):
        assert own[0] == 0
        assert np.diff(own).min() > 0.01
        assert abs(np.subtract.outer(own, radii)).min(axis=0).max() < 1e-12


def test_the_ion_s_states_have_their_names():
    atom = Atom(molecule=Molecule((1, 1), 1.4))
    points = grids.around_nuclei(grids.exponential(30, 35, 2), atom.radii)
    ion = OneElectron.in_ion(atom, Splines(points, 5)).axial(20)
    for (n, l, m), energy in ION.items():
        assert 0 < ion.states(m, 2)[n, l].energy - energy + 1e-7 < 1e-4


def test_the_ground_state_of_hydrogen_lies_within_its_error(caplog):
    """The energy is Pachucki's, Phys. Rev. A 82, 032509."""
    (level,) = pyhelium.levels(H2 | {"basis": {"r_max": 20}}, count=1)
    assert abs(level.energy + 1.1744757) < level.error < 1e-4
    assert (level.name, level.parity, level.bound) == ("1 1Sigma_g+", "even", True)
    assert not caplog.text


@pytest.mark.parametrize(("symmetry", "other"), [("¹Σᵤ⁺", (2, 1, 0)), ("Pi_u", (2, 1, 1))])
def test_without_repulsion_a_level_is_a_sum_of_two_of_the_ion(symmetry, other):
    keys = {"atom.repulsion": False, "basis.r_max": 20}
    (level,) = pyhelium.levels(H2, keys, count=1, symmetry=symmetry)
    assert_close(level.energy - 1 / 1.4, ION[1, 0, 0] + ION[other], atol=level.error + 2e-7)
    assert level.error < 5e-5


@pytest.mark.parametrize("charges", [[1, 1], [1.5, 0.5]])
def test_as_the_nuclei_meet_the_levels_become_those_of_helium(charges):
    """Each block then has the levels of all the L that it joins."""
    united = {"molecule": {"distance": 1e-5, "charges": charges}, "basis": SMALL}
    found = pyhelium.levels(united, count=2, total_l=1)
    energies = [level.energy - np.prod(charges) / 1e-5 for level in found]
    ls = [1] if charges[0] == 1 else [1, 2]
    atom = [x.energy for l in ls for x in pyhelium.levels({"basis": SMALL}, count=2, total_l=l)]
    assert_close(energies, sorted(atom)[:2], atol=1e-7)


@pytest.mark.parametrize(("axis", "expected"), [("z", 6.38732), ("x", 4.57856)])
def test_the_polarizabilities_of_hydrogen(axis, expected):
    """They are Rychlewski's, J. Chem. Phys. 78, 7252."""
    keys = {"molecule.axis": axis, "basis.r_max": 18}
    found = pyhelium.response(H2, keys, photon_energy=0)
    assert abs(found.polarizability[0] - expected) < min(
        found.polarizability_error[0], 3e-3 * expected
    )


def test_a_polar_molecule_s_strengths_sum_to_two_and_a_weak_field_shifts_it_as_they_say():
    given, tilted = (
        HEH | {"basis": SMALL | {"l_max": 3, "splines": 16, "total_l_max": 1}},
        {"molecule.axis": [1, 0, 1]},
    )
    static, fast = pyhelium.response(given, tilted, photon_energy=[0, 100]).polarizability
    assert_close(-(100**2) * fast.real, 2, rtol=5e-3)
    # The permanent dipole drops out of the sum for the two ways round.
    shifts = [
        pyhelium.rate(given, {"molecule.axis": [sign, 0, sign]}, field=0.004).shift
        for sign in (1, -1)
    ]
    assert_close(sum(shifts), -static.real * 0.004**2, rtol=1e-3)


def test_a_weak_wave_ionizes_at_the_rate_of_its_cross_section():
    given = H2 | {
        "basis": SMALL | {"l_max": 3, "splines": 16, "total_l_max": 1},
        "pulse": PULSE | {"intensity": "1e10 W/cm2"},
    }
    keys = {
        "molecule.axis": [1, 1, 1],
        "pulse.photon_energy": "22 eV",
        "basis.total_l_max": 2,
        "basis.l_inner_max": 1,
        "basis.l_corner_max": 1,
        "basis.splines": 20,
    }
    sigma = pyhelium.response(given, keys, photon_energy="22 eV").cross_section_cm2[0]
    flux = 1e10 / (22 / units.EV * units.JOULE) * units.SECOND
    assert_close(pyhelium.rate(given, keys).rate, sigma * flux, rtol=2e-3)


def test_the_solves_do_not_stall_among_the_series_of_the_ion_s_split_shells(monkeypatch):
    """The model has those shells whole. With its own poles on the axis, this takes over 2,000."""
    calls, precondition = [], ScaledHamiltonian.precondition
    monkeypatch.setattr(
        ScaledHamiltonian, "precondition", lambda *given: calls.append(0) or precondition(*given)
    )
    given = H2 | {"basis": {"l_max": 6, "l_corner_max": 3}}
    found = pyhelium.response(given, photon_energy="38,45 eV")
    assert len(calls) < 1000
    assert (found.cross_section_cm2 > 0).all()


def test_the_lines_go_along_and_across_the_axis_and_their_forms_agree():
    found = pyhelium.lines(H2 | {"basis": SMALL | {"l_max": 5}}, count=1)
    assert [line.final.name for line in found] == ["1 1Sigma_u+", "1 1Pi_u"]
    assert_close([x.f_length for x in found], [x.f_velocity for x in found], rtol=6e-3)
    # As the nuclei meet, the two share the strength of helium's line as 1 to 2.
    along, across = pyhelium.lines({"molecule": {"distance": 1e-4}, "basis": SMALL}, count=1)
    (line,) = pyhelium.lines({"basis": SMALL}, count=1)
    assert_close([3 * along.f_length, 1.5 * across.f_length], line.f_length, rtol=1e-5)


def test_as_the_nuclei_meet_a_resonance_along_the_contour_is_that_of_uniform_scaling():
    basis = {"basis": SMALL | {"l_max": 3, "splines": 44, "l_inner_max": 3}}
    (found,) = pyhelium.resonances({"molecule": {"distance": 0.01}} | basis, near=100 - 0.78)
    (atom,) = pyhelium.resonances({"basis": SMALL | {"l_max": 3, "splines": 44}}, near=-0.78)
    assert_close([found.energy - 100, found.width], [atom.energy, atom.width], atol=5e-5)
    assert found.name == "1Sigma_g+"


@pytest.fixture(scope="module")
def tilted():
    return pyhelium.run(
        HEH | TINY, {"molecule.axis": [1, 0, 2], "pulse.ellipticity": 0.4, "pulse.direction": "x"}
    )


def test_turning_the_molecule_and_the_light_together_changes_no_yield(tilted):
    turn, light = Rotation.random(random_state=1).as_matrix(), tilted.field.pulses[0].polarization
    major, minor = np.real(light), np.imag(light)
    keys = {"molecule.axis": turn @ [1, 0, 2], "pulse.ellipticity": 0.4}
    keys |= {"pulse.polarization": turn @ major, "pulse.direction": turn @ np.cross(major, minor)}
    turned = pyhelium.run(HEH | TINY, keys)
    assert_same_yields(turned.probability, tilted.probability, 1e-6)
    assert_close(turned.history.dipole_xyz, tilted.history.dipole_xyz @ turn.T, atol=1e-6)
    vectors = np.array([[0.6, 0, 0.8], [0, -1, 0]])
    before, after = (
        own.observables.photoelectrons([0.3], n=1).angular(*polar_angles(points))
        for own, points in ((tilted, vectors), (turned, vectors @ turn.T))
    )
    assert_close(after, before, rtol=1e-4)


@pytest.mark.parametrize("total_m", [1, -1])
def test_both_halves_of_a_pi_level_stay_put_in_the_dark(total_m):
    keys = {"initial.symmetry": "Pi", "initial.total_m": total_m, "molecule.axis": "x"}
    result = pyhelium.run(HEH | TINY, keys | {"pulse.intensity": "1 W/cm2", "basis.splines": 12})
    assert_close([result.probability.initial, result.probability.bound], 1, atol=1e-9)
    assert max(result.populations, key=lambda own: own.probability).name == "1 1Pi"


def test_the_gauges_agree():
    keys = {"basis.l_max": 5, "basis.splines": 16, "pulse.photon_energy": "22 eV"}
    keys |= {"pulse.intensity": "1e12 W/cm2", "pulse.duration": "0.25 fs"}
    found = [
        pyhelium.run(H2 | TINY, keys | {"propagation.gauge": gauge}).probability
        for gauge in ("velocity", "length")
    ]
    assert_close([own.single for own in found], found[0].single, rtol=0.01)


def test_without_repulsion_the_two_electrons_leave_independently():
    """Each leaves with the same probability p, so the ion's own states must be projected on."""
    keys = {"atom.repulsion": False, "basis.r_max": 32, "basis.splines": 50}
    result = pyhelium.run(
        H2 | TINY,
        keys
        | {
            "pulse.intensity": "3e15 W/cm2",
            "pulse.photon_energy": "58 eV",
            "pulse.duration": "0.45 fs",
        },
    )
    p = result.probability.single / 2 + result.probability.double
    assert_close(result.probability.double, p**2, rtol=0.02)
    joint = result.observables.joint_energy()
    weights = np.gradient(joint.energy)
    assert_close(weights @ joint.density @ weights, result.probability.double, rtol=0.02)
    theta, energies = np.linspace(0, np.pi, 7), [0.7, 1.0]
    first, second = result.observables.photoelectrons(energies, n=1).angular(theta) / 2
    pairs = result.observables.triply_differential(theta[:, None], theta, 1.0, energies=energies)
    assert_close(pairs.density, np.outer(first, second), atol=0.05 * pairs.density.max())


@pytest.fixture(scope="module")
def stationary():
    keys = {"basis.l_max": 3, "basis.r_max": 36, "basis.splines": 40, "molecule.axis": [1, 0, 1]}
    return pyhelium.photoionization(H2, keys, photon_energy="22,40 eV")


def test_the_ion_s_states_add_up_and_the_mean_is_that_of_three_axes(stationary):
    states, mean = stationary.states, stationary.averaged
    assert [name for name, own in states.items() if own.cross_section_cm2[0]] == ["1s_sigma_g"]
    assert {"2p_sigma_u", "2p_pi_u"} <= {k for k, own in states.items() if own.cross_section_cm2[1]}
    total = sum(own.cross_section_cm2 for own in stationary.shells.values())
    assert_close(total, stationary.cross_section_cm2, rtol=3e-3)
    points, weights = sphere_rule(10)
    angles = polar_angles(points)
    for name in ("1s_sigma_g", "2p_pi_u"):
        by_axis = [stationary.angular(name, *angles, axis) @ weights for axis in "xyz"]
        assert_close(np.mean(by_axis, axis=0), mean.states[name].cross_section_cm2, rtol=1e-9)
        density, light = stationary.angular(name, *angles, [1, 0, 1]), np.sqrt([0.5, 0, 0.5])
        second = density @ (weights * (1.5 * (points @ light) ** 2 - 0.5))
        assert_close(5 * second[1] / (density @ weights)[1], states[name].beta[1], rtol=1e-9)
    point = json.loads(json.dumps(stationary.as_dict()))["points"][0]
    assert point["averaged"]["states"][0]["name"] == point["states"][0]["name"] == "1s_sigma_g"


@pytest.mark.parametrize(
    "boundary", [{"basis.r_max": 70}, {"basis.r_max": 50, "absorber.start": 28}]
)
def test_a_pulse_sends_the_electrons_where_the_stationary_wave_does(stationary, boundary):
    given = H2 | {
        "pulse": {"photon_energy": "22 eV", "intensity": "1e11 W/cm2", "duration": "1.2 fs"}
    }
    keys = {"basis.ionization": "single", "molecule.axis": [1, 0, 1], "propagation.after": "0.6 fs"}
    keys |= {f"basis.{key}": 3 for key in ("l_max", "l_inner_max", "l_corner_max")}
    keys |= {
        "basis.total_l_max": 1,
        "basis.r_inner": 7,
        "basis.splines": 44,
        "basis.linear_from": 6,
    }
    result = pyhelium.run(given, keys | boundary)
    sigma = result.observables.cross_section_spectrum("22 eV", n=1).value[0]
    assert_close(sigma, stationary.cross_section_cm2[0], rtol=0.01)
    assert result.probability.inner_edge < 1e-3 * result.probability.single
    # The molecule's axis is at 45° from the light, in the plane of these directions.
    theta, energy = np.linspace(0, 2 * np.pi, 12), result.initial_energy - 1 / 1.4 + 22 / units.EV
    spectrum = result.observables.photoelectrons([energy + 1.272], n=1, m=0)
    expected = stationary.angular("1s_sigma_g", theta - np.pi / 4, 0, [-1, 0, 1])[0]
    found = spectrum.angular(theta, 0)[0] / spectrum.density[0] * stationary.cross_section_cm2[0]
    assert_close(found, expected, atol=0.02 * expected.max())


def test_the_mean_over_the_orientations_of_one_photon_is_that_of_three_axes():
    given = H2 | TINY | {"pulse": PULSE | {"intensity": "1e10 W/cm2"}}
    mean = pyhelium.average(given, over="orientation", count=2, keep="photoelectrons")
    along, across = (pyhelium.run(given, {"molecule.axis": axis}) for axis in "zx")
    expected = (along.probability.single + 2 * across.probability.single) / 3
    assert_close(mean.probability.single, expected, rtol=1e-4)
    assert 1 < mean.observables.photoelectrons([0.3]).beta[2, 0] < 2


def test_a_scan_with_no_pulse_gives_a_potential_curve_and_goes_on_where_it_stopped(tmp_path):
    given, table = H2 | {"basis": SMALL | {"l_max": 4, "r_max": 16}}, tmp_path / "curve.csv"
    scan = {"key": "molecule.distance", "values": "1,1.4,2,19", "output": table}
    assert [x.status for x in pyhelium.scan(given, **scan, part=(1, 4))] == [
        "pending",
        "done",
        "pending",
        "pending",
    ]
    points = pyhelium.scan(given, **scan)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["status"] for row in rows] == ["done", "done", "done", "failed"]
    assert points[-1].message == rows[-1]["message"]
    assert points[-1].message.startswith("basis.r_max: must be over 19 bohr")
    energies = [float(row["initial_energy"]) for row in rows[:3]]
    assert energies[1] == min(energies)
    assert_close(energies[1], pyhelium.levels(given, count=1)[0].energy, atol=1e-10)
    assert table.with_suffix(".png").stat().st_size > 5000


def test_a_result_whose_spectrum_was_asked_for_can_be_pickled(tilted):
    expected = tilted.observables.photoelectrons(0.2).density
    found = pickle.loads(pickle.dumps(tilted)).observables.photoelectrons(0.2).density
    assert_close(found, expected)


def test_a_result_and_a_checkpoint_keep_their_molecule(tilted, tmp_path):
    output = tmp_path / "heh.h5"
    stop_after(3, tilted.input, {}, output)
    with pytest.raises(InputError, match=r"differs in molecule\.distance"):
        pyhelium.run(tilted.input, {"molecule.distance": 1.5}, output=output, resume=True)
    pyhelium.run(tilted.input, output=output, resume=True)
    loaded = pyhelium.load(output)
    assert_same_yields(loaded.probability, tilted.probability, 1e-6)
    first = loaded.populations[0]
    assert (first.name, first.parity) == ("1 1Sigma+", "none")
    assert_close(first.energy, loaded.initial_energy, atol=1e-9)
    assert_close(loaded.state.expectation("energy"), tilted.state.expectation("energy"), atol=1e-7)
    theirs, ours = (own.observables.photoelectrons([0.3], n=1).density for own in (tilted, loaded))
    assert_close(ours, theirs, rtol=1e-5)
    later = {"initial": {"file": output}, "pulse.intensity": "0 W/cm2"}
    went_on = pyhelium.run(tilted.input, later)
    assert_close(went_on.probability.bound, tilted.probability.bound, atol=1e-6)
    for key, value in (("molecule.axis", "z"), ("molecule.distance", 1.47), ("molecule", None)):
        with pytest.raises(InputError, match=r"^initial\.file: "):
            pyhelium.run(tilted.input, later | {key: value})


def test_a_stored_molecule_with_a_term_opens_and_resumes(tmp_path):
    formats, output = ROOT / "tests/formats", tmp_path / "run.h5"
    stored = pyhelium.load(formats / "result_9_molecule.h5")
    shutil.copy(formats / "checkpoint_10_molecule.h5", checkpoint.path_beside(output))
    resumed = pyhelium.run(stored.input, output=output, resume=True)
    assert_same_yields(resumed.probability, stored.probability, 1e-5)
    assert_close(resumed.observed["size"], stored.observed["size"], rtol=1e-6)
    theirs, ours = (
        own.observables.photoelectrons([0.004], n=1).density for own in (stored, resumed)
    )
    assert_close(theirs, ours, rtol=1e-4)


def test_ranks_and_a_card_have_the_same_molecule(petsc, any_card, tmp_path):
    (path := tmp_path / "h2.toml").write_text(
        '[molecule]\ndistance = 1.4\naxis = [1, 0, 1]\n[[pulse]]\nphoton_energy = "45 eV"\n'
        'intensity = "1e14 W/cm2"\nduration = "0.03 fs"\n'
        "[basis]\nr_max = 10\nsplines = 12\nl_max = 2\ntotal_l_max = 1\n"
    )
    local = pyhelium.run(path).probability
    on_ranks = answer(2, "run", path)["probability"]
    assert_close([on_ranks["single"], on_ranks["double"]], [local.single, local.double], rtol=1e-4)
    assert_same_yields(pyhelium.run(path, {"solver.engine": "gpu"}).probability, local, 1e-4)
    (point,) = answer(2, "photoionization", path, "--photon-energy=0.8")["points"]
    found = pyhelium.photoionization(path, photon_energy=0.8)
    assert_close(point["states"][0]["beta"], found.states["1s_sigma_g"].beta[0], rtol=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"atom.mass": 1836}, "atom.mass: a .molecule. has two fixed"),
        ({"atom.charge": 3}, "atom.charge: a .molecule. has molecule.charges"),
        ({"molecule.charges": 2}, "molecule.charges: must be two numbers"),
        ({"molecule.axis": [0, 0, 0]}, "molecule.axis: is zero"),
        ({"molecule.distance": None}, "molecule.distance: is missing"),
        ({"initial.symmetry": "Sigma+"}, "initial.symmetry: must be a term symbol such as"),
        ({"initial.symmetry": "3Pi_u"}, "initial.symmetry: .* another spin"),
        ({"initial.symmetry": "Pi_u", "initial.total_m": 0}, "initial.total_m: must be ±1"),
        ({"molecule.charges": [2, 1], "initial.parity": "odd"}, "initial.parity: .* no centre"),
        ({"molecule": None, "initial.symmetry": "Pi_u"}, "initial.symmetry: is for a molecule"),
        ({"basis.boundary": "open"}, "basis.boundary: the flux of pairs"),
        ({"basis.l_inner_max": 1}, "basis.l_inner_max: in a run, the ion must"),
        ({"propagation.all_dipoles": True}, "propagation.all_dipoles: "),
    ],
)
def test_what_a_molecule_cannot_have_is_refused(keys, message):
    with pytest.raises(InputError, match=f"^{message}"):
        pyhelium.run(H2 | TINY, keys | ({"basis.r_max": 60} if "basis.boundary" in keys else {}))
