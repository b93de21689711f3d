"""The user's own terms of H, and own expectation values."""

import numpy as np
import pytest
from support import assert_close, assert_same_yields, stop_after

import pyhelium
from pyhelium import InputError, units

SMALL = {"l_max": 4, "splines": 30, "grid": "exponential"}
TRAP = {"atom": {"potential": lambda r: r**2 / 8}, "basis": SMALL}


def test_a_static_field_shifts_a_trap_s_levels_as_it_shifts_a_classical_oscillator():
    plain = pyhelium.levels(TRAP, count=1)[0].energy
    term = {"radial": "r", "rank": 1, "strength": 0.02}
    (level,) = pyhelium.levels(TRAP | {"term": term}, count=1)
    assert_close(level.energy - plain, -(0.02**2) / 0.5**2, rtol=2e-3)
    assert level.name == "1 1Sigma+"


def test_a_quadrupole_splits_a_trap_into_its_three_frequencies():
    given = TRAP | {"term": {"radial": lambda r: 0.02 * r**2, "rank": 2}}
    along, across = np.sqrt([0.25 + 0.04, 0.25 - 0.02])
    found = pyhelium.lines(given, count=1)
    assert_close([x.final.energy - x.initial.energy for x in found], [along, across], rtol=1e-3)
    assert_close([x.f_length for x in found], [2 / 3, 4 / 3], rtol=1e-3)


def test_a_static_round_term_is_part_of_the_atom_for_the_levels_and_the_continuum(tiny):
    keys = {"basis.breakpoints": np.linspace(0, 15**0.5, 16) ** 2}
    keys |= {"basis.r_max": None, "basis.splines": None}
    lithium = pyhelium.run(tiny, keys | {"atom.charge": 3})
    found = pyhelium.run(tiny, keys | {"term": {"radial": "r^-1", "strength": -1}})
    assert_close(found.initial_energy, lithium.initial_energy, atol=1e-8)
    assert_same_yields(found.probability, lithium.probability, 1e-3)
    ours, theirs = (
        own.observables.without_wait.photoelectrons([0.3, 0.9], n=1).amplitude(0.4)
        for own in (found, lithium)
    )
    assert_close(ours, theirs, rtol=2e-3)


@pytest.mark.parametrize(("axis", "component"), [("x", 1), ("y", -1), ("z", 0)])
def test_a_term_that_is_the_light_s_own_doubles_the_field(tiny, axis, component):
    keys = {"propagation.gauge": "length", "pulse.polarization": axis}
    term = {"radial": "r", "rank": 1, "component": component, "time": f"E{axis}"}
    expectation = {"name": "dipole", "radial": "r", "rank": 1, "component": component}
    found = pyhelium.run(tiny, keys | {"term": term, "expectation": expectation})
    stronger = pyhelium.run(tiny, keys | {"pulse.intensity": "4e14 W/cm2"})
    assert_same_yields(found.probability, stronger.probability, 1e-4)
    dipole = found.history.dipole_xyz[:, "xyz".index(axis)]
    assert_close(found.observed["dipole"], dipole, atol=1e-7)
    assert_close(
        found.state.expectation(lambda r: r, rank=1, component=component), dipole[-1], atol=1e-7
    )


def test_a_function_of_time_drives_the_atom_and_a_change_of_it_is_noticed(tiny, tmp_path):
    keys, output = {"propagation.gauge": "length"}, tmp_path / "run.h5"
    lit = pyhelium.run(tiny, keys)

    def given(factor):
        term = {"radial": "r", "rank": 1, "duration": "0.2 fs"}
        term["time"] = lambda t: factor * lit.field.electric_field_xyz(np.array(t))[2]
        own = {"pulse.intensity": "0 W/cm2", "propagation.step": f"{lit.numerics.step} au"}
        return keys | own | {"term": term, "expectation": {"name": "size", "radial": "r^2"}}

    stop_after(3, tiny, given(1), output)
    with pytest.raises(InputError, match=r"differs in term\.time"):
        pyhelium.run(tiny, given(1.001), output=output, resume=True)
    with pytest.raises(InputError, match=r"differs in expectation\.radial"):
        pyhelium.run(tiny, given(1) | {"expectation.radial": "r"}, output=output, resume=True)
    found = pyhelium.run(tiny, given(1), output=output, resume=True)
    assert_same_yields(found.probability, lit.probability, 1e-4)
    loaded = pyhelium.load(output)
    assert len(loaded.observed["size"]) == len(loaded.history.time)
    assert_close(loaded.observed["size"][-1], lit.state.expectation(np.square), rtol=1e-5)
    assert_same_yields(pyhelium.run(loaded.input).probability, found.probability, 1e-6)


def test_a_scan_runs_a_point_again_if_its_term_has_changed(tiny, tmp_path):
    scan = {"key": "term.strength", "values": [0.1], "output": tmp_path / "scan.csv"}
    first, second = (
        pyhelium.scan(tiny | {"term": {"radial": lambda r, a=a: np.exp(-a * r)}}, **scan)[0]
        for a in (1, 2)
    )
    assert first.path != second.path
    assert first.answers["initial_energy"] > second.answers["initial_energy"] + 0.01


def test_the_light_s_quadrupole_pushes_the_electrons_along_the_beam():
    """From a hydrogenic 1s, the distribution gains the factor 1 + 4 (v/c) sin θ cos φ."""
    c, pulse = units.SPEED_OF_LIGHT, {"photon_energy": "100 eV", "intensity": "1e11 W/cm2"}
    term = {"radial": "r^2", "rank": 2, "component": 1, "time": "dEz/dt"}
    given = {
        "atom": {"repulsion": False},
        "pulse": pulse | {"duration": "0.4 fs"},
        "term": term | {"strength": -1 / (2 * np.sqrt(3) * c)},
        "basis": {"ionization": "single", "l_max": 2, "total_l_max": 2, "l_inner_max": 0},
    }
    energy = 100 / units.EV - 2
    ahead, behind = (
        pyhelium.run(given).observables.photoelectrons([energy], n=1).angular([0.6, -0.6], 0)[0]
    )
    expected = 4 * np.sqrt(2 * energy) / c * np.sin(0.6)
    assert_close((ahead - behind) / (ahead + behind), expected, rtol=5e-3)


@pytest.mark.parametrize(
    ("term", "keys", "message"),
    [
        ({"rank": 2, "component": 1}, {}, "term.component: must be 0 in a static term"),
        ({"rank": 1, "component": 2, "time": "Ez"}, {}, "term.component: must lie within"),
        ({"rank": 1}, {}, "term.radial: a static term of a rank above 0 must fall"),
        ({}, {}, "term.radial: does not end in a Coulomb tail"),
        ({"time": "Bz"}, {}, "term.time: must be a function, rows"),
        ({"time": np.sin}, {}, "term.duration: is missing"),
        ({"time": np.sin, "duration": "1 fs"}, {}, "term.time: lasts 1 fs, but must end with"),
        ({"time": lambda t: 1j, "duration": "1 fs"}, {}, "term.time: .* not one real number"),
        ({"radial": lambda r: 1j * r}, {}, "term.radial: .* not one real number"),
        ({"radial": "missing.dat"}, {}, "term.radial: missing.dat"),
        (
            {"time": "Ez"},
            {"basis.ionization": "single", "absorber.start": 12, "basis.r_inner": 4},
            "basis.boundary: the flux leaves out term",
        ),
        ({"time": "Ez"}, {"expectation": {"radial": "r", "name": "a b"}}, "expectation.name: "),
    ],
)
def test_a_term_in_doubt_is_refused(tiny, term, keys, message):
    with pytest.raises(InputError, match=f"^{message}"):
        pyhelium.run(tiny | {"term": {"radial": "r"} | term}, keys)
