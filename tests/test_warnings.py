"""A setting that spoils a yield draws a warning that names its key, and the cure removes it."""

import json

import numpy as np
import pytest
from support import assert_close, command

import pyhelium
from pyhelium import units
from pyhelium.cli.output import keeping_warnings

COARSE_LEVELS = {"basis": {"r_max": 120, "splines": 40, "grid": "linear", "l_max": 1}}


def pulse(energy, duration, intensity="1e13"):
    return {"photon_energy": energy, "intensity": f"{intensity} W/cm2", "duration": duration}


def basis(r_max, splines, l_max=1, total_l_max=2, **more):
    return {"r_max": r_max, "splines": splines, "l_max": l_max, "total_l_max": total_l_max, **more}


def naming(key, warnings):
    return [warning for warning in warnings if key in warning]


@pytest.mark.parametrize(
    ("key", "words", "given", "spoiler"),
    [
        (
            "basis.splines",
            "reflects the fast",
            {"basis": basis(45, 66, 2, order=7), "pulse": pulse("48 eV", "0.7 fs")},
            {"basis.splines": 45},
        ),
        (
            "basis.splines",
            "nucleus",
            {"basis": basis(20, 60, grid="linear"), "pulse": pulse("45 eV", "0.3 fs")},
            {"basis.splines": 20},
        ),
        (
            "propagation.step",
            "step is too long",
            {"basis": basis(30, 50), "pulse": pulse("45 eV", "0.6 fs")},
            {"propagation.step": "0.1 fs"},
        ),
        (
            "propagation.tolerance",
            "too loose",
            {"basis": basis(20, 30), "pulse": pulse("45 eV", "0.5 fs", "1e11")},
            {"propagation.tolerance": 1e-4},
        ),
        (
            "propagation.after",
            "not settled",
            {
                "basis": basis(50, 100, 2, 1),
                "pulse": pulse("150 eV", "0.2 fs"),
                "propagation": {"after": "0.2 fs"},
            },
            {"propagation.after": "0 fs"},
        ),
    ],
)
def test_a_spoilt_yield_names_its_key(key, words, given, spoiler):
    good, bad = pyhelium.run(given), pyhelium.run(given, spoiler)
    errors = [
        abs(getattr(bad.probability, name) / getattr(good.probability, name) - 1)
        for name in ("single", "double")
    ]
    assert max(errors) > 0.01
    assert not naming(key, good.warnings)
    assert naming(words, naming(key, bad.warnings))


def test_a_grid_that_holds_the_pairs_but_turns_back_the_lone_electron():
    given = {
        "basis": basis(172.5, 150, 2, 2, order=7),
        "pulse": pulse("51.7 eV", "2 fs"),
        "propagation": {"after": "0.5 fs"},
    }
    plan = pyhelium.plan(given)
    assert plan.electron_energy < plan.grid_energy
    assert naming("basis.splines", plan.warnings)
    cured = pyhelium.plan(given, {"basis.order": 5, "basis.splines": 199})
    assert not naming("basis.", cured.warnings)


def test_a_lone_electron_that_comes_back_from_the_wall():
    given = {"basis": basis(52, 70), "pulse": pulse("26.8 eV", "2 fs")}
    assert naming("come back", pyhelium.plan(given, {"basis.r_max": 40}).warnings)
    assert not naming("basis.", pyhelium.plan(given, {"basis": {}}).warnings)


def test_a_doubly_excited_state_is_not_taken_for_settled():
    given = {"basis": basis(45, 65), "pulse": pulse("65 eV", "0.5 fs", "1e11")}
    result = pyhelium.run(given, {"propagation.after": "0.2 fs"})
    assert naming("doubly excited", naming("propagation.after", result.warnings))


def test_the_chosen_wait_settles_double():
    given = {"atom": {"charge": 1}, "basis": {"l_max": 1, "total_l_max": 1}}
    given["pulse"] = pulse("32 eV", "0.6 fs", "1e11")
    chosen = pyhelium.run(given)
    wait = float(chosen.input["propagation"]["after"].split()[0])
    longer = pyhelium.run(given, {"propagation.after": f"{2 * wait} fs"})
    assert_close(chosen.probability.double, longer.probability.double, rtol=3e-3)
    assert not naming("propagation.after", chosen.warnings)


def test_a_table_gets_the_wait_of_its_formula():
    formula = {"basis": {"l_max": 1, "total_l_max": 1}, "pulse": pulse("45 eV", "1 fs")}
    t = np.linspace(0, 1 / units.FEMTOSECOND, 400)
    samples = np.c_[t, 0.01 * np.sin(np.pi * t / t[-1]) ** 2 * np.cos(45 / units.EV * t)]
    table = {"envelope": "tabulated", "time_unit": "au", "quantity": "vector-potential"}
    plans = pyhelium.plan(formula), pyhelium.plan(formula, {"pulse": table | {"samples": samples}})
    assert_close(*(float(plan.input["propagation"]["after"][:-3]) for plan in plans), rtol=0.1)


@pytest.mark.parametrize(
    ("changes", "after"),
    [
        ({"basis.r_max": 30}, "0 fs"),
        ({"absorber.start": 30}, "0 fs"),
        ({"propagation.after": "0 as"}, "0 as"),
        ({"atom.repulsion": False}, "0 fs"),
    ],
)
def test_no_wait_is_chosen_against_the_users_own_box(changes, after):
    plan = pyhelium.plan({"pulse": pulse("150 eV", "0.1 fs")}, changes)
    assert plan.input["propagation"]["after"] == after


def test_a_probe_takes_its_grid_from_the_pump(tiny, tiny_result, tmp_path):
    tiny_result.save(tmp_path / "pump.h5")
    changes = {"basis.r_max": None, "basis.splines": None, "initial.file": tmp_path / "pump.h5"}
    assert pyhelium.run(tiny, changes).input["basis"] == tiny_result.input["basis"]


@pytest.mark.parametrize("job", [pyhelium.levels, pyhelium.lines])
@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({}, "basis.splines"),
        ({"basis.grid": None, "basis.r_max": 12}, "basis.r_max"),
        ({"basis.grid": None, "basis.splines": 140}, None),
        ({"basis": {"l_max": 1}}, None),
    ],
)
def test_levels_and_lines_warn_of_their_basis(job, changes, key):
    with keeping_warnings() as warnings:
        job(COARSE_LEVELS, changes)
    assert {warning.rpartition(" ")[2] for warning in warnings} == ({key} if key else set())


def test_the_cure_gives_the_right_level_and_json_has_the_warning(tmp_path):
    cured = pyhelium.levels(COARSE_LEVELS, {"basis.grid": None, "basis.splines": 140})
    assert_close(cured[0].energy, -2.9005, atol=5e-5)
    path = tmp_path / "coarse.toml"
    path.write_text('[basis]\nr_max = 120\nsplines = 40\ngrid = "linear"\nl_max = 1')
    done = command("levels", path, "--json")
    assert naming("basis.splines", json.loads(done.stdout)["warnings"])
    assert "basis.splines" in done.stderr


def test_an_initial_level_that_the_box_squeezes(tiny):
    assert naming(
        "too small for level 1",
        pyhelium.plan(tiny, {"initial.level": 1, "basis.r_max": 12}).warnings,
    )
