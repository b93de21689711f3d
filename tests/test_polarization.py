"""Light of any polarization: against a dense H, a second code, rotations and exact ratios."""

import json
import shutil
from functools import cache

import all_angles
import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.spatial.transform import Rotation
from support import (
    CASES,
    ROOT,
    assert_close,
    assert_same_history,
    assert_same_yields,
    by_box_sum,
    command,
    random_vector,
    stop_after,
)

import pyhelium
from pyhelium import InputError, plots, units
from pyhelium.analysis.electrons.spherical_harmonics import (
    harmonics,
    polar_angles,
    sphere_rule,
    unit_vectors,
)
from pyhelium.basis.frame import Frame
from pyhelium.engines.local import LocalEngine
from pyhelium.input.reader import read_input
from pyhelium.jobs.stored import make_request

FORMATS = ROOT / "tests" / "formats"
TURN = Rotation.random(random_state=4).as_matrix()
PULSE = {"photon_energy": "48 eV", "intensity": "1e15 W/cm2", "duration": "0.15 fs"}
CIRCULAR = {"polarization": "x", "direction": "z", "ellipticity": 1}
SMALL = {"r_max": 12, "splines": 20, "linear_from": 4, "l_max": 2, "total_l_max": 2}
ONE_OUTGOING = {"ionization": "single", "r_max": 30, "splines": 36, "linear_from": 4}
ONE_OUTGOING |= {"l_max": 2, "total_l_max": 2, "r_inner": 5, "l_inner_max": 1, "l_corner_max": 1}
# Each pulse has a major axis, a direction and an ellipticity.
LIGHT = {
    "line": [([0, 0, 1], [1, 0, 0], 0)],
    "plane": [([1, 0, 0], [0, 0, 1], 0.6)],
    "space": [([1, 0, 0], [0, 0, 1], -0.5), ([0, 1, 1], [1, 0, 0], 0)],
}


def given_light(name, turn=None, basis=SMALL, **more):
    turn = np.eye(3) if turn is None else turn
    pulses = [
        PULSE | {"polarization": turn @ major, "direction": turn @ along, "ellipticity": eta}
        for major, along, eta in LIGHT[name]
    ]
    stepping = {"tolerance": 1e-9, "step": "0.4 au", "all_dipoles": True}
    return {"basis": basis, "pulse": pulses, "propagation": stepping} | more


@cache
def upright(name):
    return pyhelium.run(given_light(name))


def without_choice(monkeypatch):
    monkeypatch.setattr(Frame, "suited_to", classmethod(lambda cls, _: cls()))


def shares(result):
    return {(s.total_l, s.total_m, s.parity): s.probability for s in result.symmetries}


def random_directions(seed):
    return unit_vectors(*np.random.default_rng(seed).uniform(0, 6, (2, 9)))


def angular(result, vectors, energy=(0.5, 0.9), **ion):
    found = result.observables.without_wait.photoelectrons(energy, **ion)
    return found.angular(*polar_angles(vectors))


def pairs(result, first, second):
    (one, phi1), (two, phi2) = polar_angles(first), polar_angles(second)
    return result.observables.triply_differential(
        one, two, phi2 - phi1, phi1=phi1, share=0.3
    ).density


def assert_near(found, expected, share):
    assert_close(found, expected, atol=share * np.abs(expected).max())


@cache
def dense(labels):
    return all_angles.dense_operators((0, 0.7, 1.5, 3), 3, labels, 2)


@pytest.mark.parametrize(("spin", "gauge"), [("singlet", "velocity"), ("triplet", "length")])
def test_the_product_is_that_of_a_dense_hamiltonian_over_all_angles(spin, gauge):
    basis = {"breakpoints": [0, 0.7, 1.5, 3], "order": 3, "l_max": 2, "total_l_max": 2}
    given = given_light("space", basis=basis, atom={"spin": spin}, propagation={"gauge": gauge})
    problem = make_request(read_input(given)).problem
    hamiltonian = problem.hamiltonian()
    members = hamiltonian.channels.members
    assert len({c.symmetry for c in members}) == 17
    _, h, position, momentum = dense(
        tuple((c.label[0], c.symmetry.total_m, c.l1, c.l2) for c in members)
    )
    space, time = LocalEngine().space(hamiltonian.splines, hamiltonian.channels), np.array([2.6])
    x, y = random_vector(np.random.default_rng(0), 2, space.rows.size)
    space.product(hamiltonian.operator)(x, y, hamiltonian.coefficients(time)[0])
    if gauge == "velocity":
        h = h + np.tensordot(problem.field.vector_potential_xyz(2.6), momentum, 1)
    else:
        h = h + np.tensordot(problem.field.electric_field_xyz(2.6), position, 1)
    before, after = (np.array([space.whole.matrix(v, c) for c in members]) for v in (x, y))
    scale = np.outer(space.splines.scale, space.splines.scale)
    assert_close((after / scale).ravel(), h @ (before * scale).ravel(), atol=1e-9)


@pytest.mark.parametrize("name", ["circular", "crossed"])
def test_cases_agree_with_an_independent_code(name):
    result = pyhelium.run(CASES / f"{name}.toml")
    expected = json.loads((CASES / f"{name}.json").read_text())
    for key, value in expected["probability"].items():
        assert_close(getattr(by_box_sum(result.probability), key), value, rtol=2e-4)
    found = shares(result)
    for *key, probability in (row.values() for row in expected["symmetries"]):
        assert_close(found[tuple(key)], probability, rtol=2e-4, atol=2e-11)
    assert_close(sum(found.values()), result.norm, rtol=1e-12)


def test_the_field_is_that_of_the_convention():
    keys = {"polarization": [0, 3, 4], "direction": "-x", "ellipticity": -0.4, "phase": 0.3}
    field, t = pyhelium.Solver({"pulse": PULSE | keys}).field, np.linspace(0.1, 6, 30)
    omega, first = 48 / units.EV, np.array([0, 0.6, 0.8])
    size = (1e15 / units.W_PER_CM2) ** 0.5 / omega * np.sin(np.pi * t / field.end) ** 2
    waves = np.outer(np.cos(omega * t + 0.3), first)
    waves -= 0.4 * np.outer(np.sin(omega * t + 0.3), np.cross([-1, 0, 0], first))
    assert_near(field.vector_potential_xyz(t), size[:, None] * waves / 1.16**0.5, 1e-12)
    slope = (field.vector_potential_xyz(t + 1e-5) - field.vector_potential_xyz(t - 1e-5)) / 2e-5
    assert_near(field.electric_field_xyz(t), -slope, 1e-8)


@pytest.mark.parametrize(
    ("name", "chooses"), [("line", True), ("plane", True), ("space", True), ("line", False)]
)
@pytest.mark.usefixtures("settled")
def test_turning_the_light_turns_every_distribution(name, chooses, monkeypatch, tmp_path):
    before = upright(name)
    if not chooses:
        without_choice(monkeypatch)
    pyhelium.run(given_light(name, TURN)).save(tmp_path / "turned.h5")
    turned = pyhelium.load(tmp_path / "turned.h5")
    assert (turned.numerics.unknowns == before.numerics.unknowns) == chooses
    assert_same_yields(turned.probability, before.probability, 1e-5)
    for name in ("dipole", "velocity", "acceleration", "electric_field"):
        ours, theirs = (getattr(r.history, f"{name}_xyz") for r in (turned, before))
        assert_near(ours, theirs @ TURN.T, 1e-5)
    one, two = random_directions(1), random_directions(2)
    assert_near(angular(turned, one @ TURN.T), angular(before, one), 1e-5)
    assert_near(pairs(turned, one @ TURN.T, two @ TURN.T), pairs(before, one, two), 1e-4)
    ours = turned.observables.without_wait
    theirs = before.observables.without_wait
    plane = np.array([[1, 1, 0], [1, -1, 1]])
    for projected in (True, False):
        maps = [
            own.momentum_map(1.5, pixels=12, projected=projected, plane=axes).density
            for own, axes in ((ours, plane @ TURN.T), (theirs, plane))
        ]
        assert_near(*maps, 1e-4)
    assert_near(
        ours.harmonic_spectrum().amplitude, theirs.harmonic_spectrum().amplitude @ TURN.T, 1e-4
    )
    assert_near(ours.absorption_spectrum().value, theirs.absorption_spectrum().value, 1e-4)
    # The ion's density and the P wave are functions of a direction too.
    waves = [(0, 0), (0, 0), (1, -1), (1, 0), (1, 1)]

    def ion(result, vectors):
        y = harmonics(waves, vectors)
        return np.einsum(
            "ap,ab,bp->p", y, result.observables.without_wait.ion_density_matrix(2).matrix, y.conj()
        )

    def p_wave(result, vectors):
        c = [result.state.coefficients(1, 1, 0, m)[6, 2] for m in (-1, 0, 1)]
        return c @ harmonics(waves[2:], vectors)

    assert_near(ion(turned, one @ TURN.T), ion(before, one), 1e-5)
    assert_near(abs(p_wave(turned, one @ TURN.T)), abs(p_wave(before, one)), 1e-5)


@pytest.mark.parametrize(
    ("name", "spin", "initial"),
    [
        ("line", "singlet", {"total_l": 1, "total_m": -1}),
        ("plane", "triplet", {"total_l": 1, "total_m": 1, "parity": "even"}),
    ],
)
def test_the_frame_leaves_no_trace_with_any_start(name, spin, initial, monkeypatch):
    given = given_light(name, TURN, SMALL | {"r_max": 20}, atom={"spin": spin}, initial=initial)
    chosen = pyhelium.run(given)
    without_choice(monkeypatch)
    plain = pyhelium.run(given)
    assert_same_yields(chosen.probability, plain.probability, 1e-5)
    expected = shares(plain)
    assert_close(
        [shares(chosen).get(key, 0) for key in expected], list(expected.values()), atol=1e-7
    )
    assert max(expected, key=expected.get) == (1, initial["total_m"], initial.get("parity", "odd"))
    assert_same_history(chosen.history, plain.history, 1e-6)
    assert chosen.probability.bound > chosen.probability.initial > 0.5


@pytest.mark.parametrize("gauge", ["velocity", "length", "mixed"])
def test_the_flux_and_the_gauges_turn_with_the_light(gauge, monkeypatch):
    """Without the choice, every x and y part of the coupling and of the flux is used."""
    given = given_light("line", TURN, ONE_OUTGOING, absorber={"start": 12})
    keys = {
        "propagation.gauge": gauge,
        "propagation.after": "0.25 fs",
        "pulse.intensity": "1e14 W/cm2",
    }
    keys |= {"propagation.tolerance": 1e-7, "propagation.step": "0.8 au"}
    chosen = pyhelium.run(given, keys)
    without_choice(monkeypatch)
    plain, vectors = pyhelium.run(given, keys), random_directions(3)
    assert chosen.probability.absorbed > 0.1 * chosen.probability.single
    assert_close(plain.probability.single, chosen.probability.single, rtol=1e-4)
    assert_near(plain.history.velocity_xyz, chosen.history.velocity_xyz, 1e-4)
    assert_near(angular(plain, vectors, n=1), angular(chosen, vectors, n=1), 1e-3)


def test_the_flux_in_a_rotating_field_is_the_projection():
    rotating = {"wavelength": "250 nm", "intensity": "6e12 W/cm2", "duration": "0.8 fs"} | CIRCULAR
    basis = {"ionization": "single", "r_inner": 5, "l_inner_max": 0, "l_corner_max": 0}
    grid = np.r_[0, 0.15, 0.4, 0.8, 1.4, 2.2, np.arange(3, 62.0)]
    given = {
        "basis": basis | {"breakpoints": grid, "l_max": 4, "total_l_max": 4},
        "pulse": [
            PULSE | {"intensity": "1e12 W/cm2", "duration": "0.2 fs", "polarization": "y"},
            rotating | {"delay": "0.3 fs"},
        ],
    }
    walled = pyhelium.run(given)
    opened = pyhelium.run(given, {"basis.breakpoints": grid[grid < 42], "absorber.start": 22})
    assert opened.probability.absorbed > 0.3 * opened.probability.single
    vectors, energy = sphere_rule(7)[0], np.linspace(0.3, 1.8, 30)
    expected = angular(walled, vectors, energy)
    assert_near(angular(opened, vectors, energy), expected, 0.02)
    # The field turns the distribution, so its mirror image is no match.
    assert (
        abs(angular(walled, vectors * [-1, 1, 1], energy) - expected).max() > 0.1 * expected.max()
    )


def test_weak_circular_light_has_the_yields_of_perturbation_theory():
    pulse = {"photon_energy": "60 eV", "intensity": "1e12 W/cm2", "duration": "0.5 fs"}
    given = {"basis": SMALL | {"r_max": 22, "splines": 33}, "pulse": pulse | CIRCULAR}
    linear, oval, circular = (pyhelium.run(given, {"pulse.ellipticity": e}) for e in (0, -0.4, 1))
    for other in (oval, circular):
        assert_close(other.probability.single, linear.probability.single, rtol=1e-4)
    assert_close(shares(circular)[2, 2, "even"] / linear.observables.l_shares()[2], 1.5, rtol=1e-3)
    assert shares(circular)[1, -1, "odd"] < 1e-6 * shares(circular)[1, 1, "odd"]
    free_s = [
        shares(r)[0, 0, "even"] - sum(p.probability for p in r.populations if p.total_l == 0)
        for r in (circular, linear)
    ]
    assert free_s[0] < 0.01 * free_s[1]
    line = circular.observables.photoelectrons(1.3, n=1)
    assert_close(
        [line.beta_lm(0, 0), line.beta_lm(2, 0), line.beta_lm(2, 2)], [[1], [-1], [0]], atol=2e-3
    )


@pytest.mark.parametrize("first", [1, -1])
@pytest.mark.usefixtures("settled")
def test_the_vortex_has_two_arms_that_turn_as_first_order_theory_says(first):
    pulse = PULSE | CIRCULAR | {"intensity": "1e11 W/cm2", "duration": "0.3 fs"}
    second = pulse | {"ellipticity": -first, "delay": "10 au"}
    basis = ONE_OUTGOING | {"r_max": 45, "splines": 50, "l_max": 1, "total_l_max": 1}
    result = pyhelium.run({"basis": basis, "pulse": [pulse | {"ellipticity": first}, second]})
    energy, phi = np.linspace(0.6, 1.1, 6), np.linspace(0, 2 * np.pi, 17)
    electrons = result.observables.photoelectrons(energy, n=1)
    turned = first * (energy[:, None] - 2 - result.initial_energy) * 10 / 2
    expected = 3 / (4 * np.pi) * electrons.density[:, None] * np.cos(phi - turned) ** 2
    assert_near(electrons.angular(np.pi / 2, phi), expected, 0.02)


def test_beta_lm_adds_up_to_the_distribution_and_the_map_holds_it():
    observables, vectors = upright("space").observables.without_wait, random_directions(5)
    line, waves = (
        observables.photoelectrons(0.8),
        [(l, m) for l in range(6) for m in range(-l, l + 1)],
    )
    beta = np.array([line.beta_lm(l, m)[0] / np.sqrt(4 * np.pi * (2 * l + 1)) for l, m in waves])
    assert_near(
        line.density * beta @ harmonics(waves, vectors),
        line.angular(*polar_angles(vectors))[0],
        1e-12,
    )
    image, spectrum = (
        observables.momentum_map(2.5, pixels=50, plane="yx"),
        observables.photoelectrons(),
    )
    weights = image.density * np.diff(image.momentum)[0] ** 2
    assert_close(weights.sum(), trapezoid(spectrum.density, spectrum.energy), rtol=0.01)
    vectors, rule = sphere_rule(8)
    moment = spectrum.angular(*polar_angles(vectors)) @ (rule * vectors[:, 1] ** 2)
    expected = trapezoid(2 * spectrum.energy * moment, spectrum.energy)
    assert_close(image.momentum**2 @ weights.sum(axis=1), expected, rtol=0.02)


@pytest.mark.usefixtures("settled")
def test_a_call_that_assumes_an_axis_says_when_there_is_none(tmp_path):
    result = upright("plane")
    observables = result.observables
    line = observables.photoelectrons(0.8)
    for key, call in {
        "beta": lambda: line.beta,
        "phi": lambda: line.angular(1.0),
        "phi1": lambda: observables.triply_differential(0, 1),
        "plane": observables.momentum_map,
        "total_m": lambda: result.state.coefficients(1, 1, 0),
    }.items():
        with pytest.raises(InputError, match=f"^{key}: this state"):
            call()
    for plane in ("xx", "xq", "xyz", 3, ([1, 0, 0], [0, 0, 0]), ([1, 0], "z")):
        with pytest.raises(InputError, match=r"^plane"):
            observables.momentum_map(plane=plane)
    assert len(plots.save_all(result, tmp_path)) == 14


def test_a_run_goes_on_in_its_own_frame(tmp_path):
    """Two pulses in two runs are those in one, though each alone would choose another frame."""
    both = given_light("space", TURN)
    both["basis"] = SMALL | {"l_max": 1}
    pyhelium.run(both | {"pulse": both["pulse"][1]}, output=tmp_path / "first.h5")
    second = both | {"pulse": both["pulse"][0], "initial": {"file": tmp_path / "first.h5"}}
    stop_after(5, second, None, tmp_path / "second.h5")
    (tmp_path / "first.h5").unlink()
    resumed = pyhelium.run(second, output=tmp_path / "second.h5", resume=True)
    whole = pyhelium.run(both, {"pulse.0.delay": "0.15 fs"})
    assert_close(list(shares(resumed).values()), list(shares(whole).values()), atol=1e-6)


def test_stored_files_keep_their_frame_and_their_flux(tmp_path):
    stored, vectors = pyhelium.load(FORMATS / "result_5_tilted.h5"), random_directions(6)
    shutil.copy(FORMATS / "checkpoint_5_tilted.h5", tmp_path / "run.h5.checkpoint")
    resumed = pyhelium.run(stored.input, output=tmp_path / "run.h5", resume=True)
    for other in (resumed, pyhelium.run(stored.input)):
        assert_near(angular(other, vectors), angular(stored, vectors), 1e-3)
        assert_close(list(shares(other).values()), list(shares(stored).values()), atol=1e-6)


def test_2p2_is_a_bound_level(tiny_file):
    """The published -0.710500 is approached from above as l_max grows."""
    (level,) = pyhelium.levels({"atom": {"spin": "triplet"}}, total_l=1, count=1, parity="even")
    assert (level.bound, level.parity) == (True, "even")
    assert -0.7105005 < level.energy < -0.71049
    done = command("levels", tiny_file, "--total-l=1", "--parity=even", "--count=1", "--json")
    assert [(x["parity"], x["bound"]) for x in json.loads(done.stdout)["levels"]] == [
        ("even", True)
    ]
    for keys in ({"parity": "odd"}, {"parity": "up", "total_l": 1}):
        with pytest.raises(InputError, match=r"^parity"):
            pyhelium.levels({}, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pulse.direction": "z"}, "pulse.direction: is at 0 degrees"),
        ({"pulse.direction": [1, 0, 0.01]}, "pulse.direction: is at 89.4"),
        ({"pulse.ellipticity": 1}, "pulse.direction: is missing"),
        ({"pulse.ellipticity": 1.1, "pulse.direction": "x"}, "pulse.ellipticity: must be from"),
        ({"pulse.polarization": [0, 0, 0]}, "pulse.polarization: is zero"),
        ({"pulse.polarization": "circular"}, "pulse.polarization: must be"),
        ({"pulse.polarization": [1, float("nan"), 0]}, "pulse.polarization: must be"),
        ({"initial.total_m": 1}, "initial.total_m: must lie within"),
        ({"initial.parity": "odd"}, "initial.parity: two electrons"),
        ({"initial.total_l": 2, "initial.parity": "odd"}, "initial.total_l: is past"),
    ],
)
def test_bad_keys_are_named(tiny, keys, message):
    with pytest.raises(InputError, match=f"^{message}"):
        pyhelium.plan(tiny, keys)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("line", "table"),
        ("plane", "table"),
        ("plane", "function"),
        ("line", "list"),
        ("plane", "one by one"),
    ],
)
def test_three_components_give_the_field_and_the_frame_of_the_formula(kind, name):
    probe = {"photon_energy": "60 eV", "intensity": "0 W/cm2", "duration": "0.05 fs"}
    formula = given_light(name, TURN)["pulse"][0] | {"duration": "0.6 fs"}
    expected = make_request(read_input({"basis": SMALL, "pulse": [formula, probe]})).problem
    a, t = expected.field.vector_potential_xyz, np.linspace(0, expected.field.end, 401)
    pulse = {
        "table": {"envelope": "tabulated", "samples": np.c_[t, a(t)], "time_unit": "au"}
        | {"quantity": "vector-potential"},
        "function": {"vector_potential": a, "duration": "0.6 fs"},
        "list": {"vector_potential": lambda t: list(a(t).T), "duration": "0.6 fs"},
        "one by one": {"vector_potential": lambda t: tuple(a(float(t))), "duration": "0.6 fs"},
    }[kind]
    found = make_request(read_input({"basis": SMALL, "pulse": [pulse, probe]})).problem
    assert_near(found.field.electric_field_xyz(t), expected.field.electric_field_xyz(t), 1e-5)
    assert found.channels().members == expected.channels().members
    assert_close(found.field.pulses[-1].edges, expected.field.pulses[-1].edges, atol=1e-3)
    with pytest.raises(InputError, match=r"^pulse.polarization: cannot be given"):
        read_input({"pulse": pulse | {"polarization": "x"}})


def test_a_rotating_strong_field_gets_the_angular_momenta_of_its_photons():
    pulse = {"wavelength": "400 nm", "intensity": "1e14 W/cm2", "duration": "6 cycles"}
    given = {"basis": {"ionization": "single"}, "pulse": pulse | CIRCULAR}
    assert make_request(read_input(given)).spec.basis.total_l_max > 25 / 3.1 + 3
