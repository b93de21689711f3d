"""Warnings, the automatic basis, and plan, converge and scan."""

import csv
import json
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from support import ROOT, assert_close, assert_same_yields, command

import pyhelium
from pyhelium import units
from pyhelium.basis import grids
from pyhelium.basis.channels import Symmetry
from pyhelium.basis.grids import box_between_levels
from pyhelium.basis.splines import Splines
from pyhelium.diagnostics.pulses import check_spectrum
from pyhelium.estimates.levels import estimate_binding
from pyhelium.input.ranges import parse_range
from pyhelium.input.reader import read_input
from pyhelium.jobs.stored import continue_from, make_request
from pyhelium.model.atom import Atom
from pyhelium.model.potential import Potential
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.resolve.auto_basis import complete
from pyhelium.resolve.laser import make_field
from pyhelium.results import scan_plot, scan_table
from pyhelium.solvers.levels import FOR_REMOVAL, FOR_STATES, LevelSolver

PAPER = ROOT / "drivers/inputs/paper.toml"


@pytest.mark.parametrize(("duration", "warned"), [("2 fs", True), ("6 fs", False)])
def test_only_the_papers_short_pulse_reaches_the_sequential_threshold(duration, warned):
    pulse = make_field(read_input(PAPER, {"pulse.duration": duration})).simple
    warnings = list(check_spectrum(Atom(), pulse, -2.9037))
    assert ["sequential" in warning for warning in warnings] == [True] * warned


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("the wall reflects", {"propagation.after": "1 fs"}),
        ("grid is too coarse", {"basis.splines": 22}),
        ("highest L", {"basis.total_l_max": 1}),
        ("has one L", {"basis.l_max": 0}),
        ("depletion", {"pulse.intensity": "3e15 W/cm2"}),
        ("jumps", {"pulse.envelope": "gaussian", "pulse.fwhm": "0.1 fs"}),
    ],
)
def test_each_warning_follows_its_cause(tiny, words, cause):
    tiny["basis"] |= {"r_max": 25, "splines": 50}
    assert not any(words in warning for warning in pyhelium.run(tiny).warnings)
    assert any(words in warning for warning in pyhelium.run(tiny, cause).warnings)


def test_the_warning_about_l_goes_as_l_max_grows(tiny, tiny_result):
    assert any("highest l" in warning for warning in tiny_result.warnings)
    assert not any("highest l" in w for w in pyhelium.run(tiny, {"basis.l_max": 5}).warnings)


def test_the_grids_ceiling_goes_as_the_square_of_its_fineness():
    coarse, fine = (
        OneElectron(Splines(grids.linear(200, n), 5), Potential(1)).grid_ceiling for n in (300, 600)
    )
    assert_close(fine / coarse, 4, rtol=0.1)
    assert 0.3 < coarse / ((np.pi * 300 / 200) ** 2 / 2) < 1
    thinned = OneElectron(Splines(grids.linear(2000, 3000), 5), Potential(1)).grid_ceiling
    assert_close(thinned, coarse, rtol=0.1)


@pytest.mark.parametrize(("charge", "least"), [(1, 60), (2, 45), (2, 200), (3, 70)])
def test_the_chosen_box_has_the_threshold_midway_between_levels(charge, least):
    r_max = box_between_levels(least, charge)
    splines = Splines(grids.exponential_linear(r_max, int(r_max) + 30, charge), 6)
    levels = OneElectron(splines, Potential(charge)).levels(1)
    below, above = levels[levels < 0][-1], levels[levels > 0][0]
    assert least - 1 < r_max < 1.5 * least
    assert abs(above + below) < 0.15 * (above - below)


@pytest.mark.parametrize(
    ("charge", "spin", "total_l", "exact"),
    [(2, 0, 0, 2.903724), (1, 0, 0, 0.527751), (3, 0, 0, 7.279913), (2, 0, 1, 2.123843)],
)
def test_binding_energies_are_estimated_within_a_percent(charge, spin, total_l, exact):
    assert_close(
        estimate_binding(Atom(charge, spin), Symmetry.natural(total_l), 0), exact, rtol=0.01
    )


def test_for_the_papers_pulse_the_chosen_basis_is_like_the_papers():
    basis = complete(read_input(PAPER, {"basis": {}})).basis
    assert (basis.l_max, basis.total_l_max) == (4, 2)
    assert 250 < basis.r_max < 350
    assert 0.9 < basis.splines / basis.r_max < 1.1


@pytest.mark.parametrize(
    ("keys", "limits"),
    [
        ({"basis.accuracy": "angles"}, (7, 3)),
        ({"pulse.photon_energy": "43 eV"}, (5, 3)),  # A third photon counts near the ion's line.
        ({"pulse.photon_energy": "43 eV", "pulse.intensity": "1e10 W/cm2"}, (4, 2)),
        ({"pulse.intensity": "1e14 W/cm2"}, (5, 3)),
        ({"pulse.photon_energy": "60 eV"}, (5, 2)),
        ({"pulse.photon_energy": "100 eV", "pulse.intensity": "1e10 W/cm2"}, (7, 2)),
        ({"atom.spin": "triplet"}, (5, 3)),
    ],
)
def test_the_first_guess_of_l_follows_the_photons(keys, limits):
    assert complete(read_input(PAPER, {"basis": {}} | keys)).basis.angular_limits == limits


def test_the_fewest_l_and_l_are_enough_for_the_yields():
    light = {"photon_energy": "50 eV", "intensity": "1e12 W/cm2", "duration": "0.8 fs"}
    given = {"basis": {"r_max": 45, "splines": 64}, "pulse": light}
    lean = pyhelium.run(given)
    assert (lean.input["basis"]["l_max"], lean.input["basis"]["total_l_max"]) == (4, 2)
    rich = pyhelium.run(given, {"basis.l_max": 6, "basis.total_l_max": 3})
    assert_same_yields(lean.probability, rich.probability, 3e-3)


def test_a_chosen_basis_holds_the_state_that_it_goes_on_from(tiny, tmp_path):
    small = {"basis.r_max": 8, "basis.splines": 10, "pulse.duration": "0.05 fs"}
    first = small | {"basis.l_max": 6, "basis.total_l_max": 1}
    pyhelium.run(tiny, first).save(tmp_path / "first.h5")
    second = small | {"basis.l_max": None, "initial.file": tmp_path / "first.h5"}
    assert pyhelium.run(tiny, second).input["basis"]["l_max"] == 6


def test_a_file_keeps_its_grid_where_a_leaner_one_is_chosen_now():
    given = read_input(PAPER, {"basis": {}})
    with mock.patch(
        "pyhelium.estimates.two_outgoing.TwoOutgoing.is_lowest_order", return_value=False
    ):
        then = make_request(given)
    assert make_request(given).spec.basis.linear_from == 10
    assert continue_from(Path("old.h5"), then.header, make_request(given)).spec == then.spec


def test_angles_from_a_basis_for_yields_draw_a_warning(tiny, tiny_result, caplog):
    tiny_result.observables.triply_differential(0, 1, 0)
    assert "basis.accuracy" not in caplog.text
    pyhelium.run(tiny, {"basis.l_max": None}).observables.triply_differential(0, 1, 0)
    assert caplog.text.count("basis.accuracy") == 1


def test_three_lines_are_an_input_and_plan_shows_their_basis(tmp_path):
    path = tmp_path / "input.toml"
    path.write_text('[pulse]\nphoton_energy = "90 eV"\nintensity = "1e12 W/cm2"\nduration = "1 fs"')
    plan = json.loads(command("plan", path, "--json").stdout)
    assert plan["warnings"] == []
    assert_close(plan["electron_energy"] * units.EV, 90 - 24.59, rtol=0.005)
    assert plan["distance"] < plan["input"]["basis"]["r_max"]
    assert f"{plan['input']['basis']['splines']} splines" in command("plan", path).stdout


def test_levels_need_no_basis():
    assert_close(pyhelium.levels({}, total_l=1, count=1)[0].energy, -2.123843086, atol=2e-5)


def test_a_job_too_large_is_refused_at_once(tiny):
    with pytest.raises(pyhelium.InputError, match=r"^basis: .* GB"):
        pyhelium.run(tiny, {"basis.splines": 20_000, "basis.l_max": 60})


def test_converge_finds_the_weak_point_and_covers_its_error(tiny):
    tiny["basis"] |= {"l_max": 2, "r_max": 19.6, "splines": 14}
    tiny["pulse"][0] |= {"photon_energy": "90 eV", "duration": "0.12 fs"}
    bars = pyhelium.converge(tiny)
    better = {"basis.splines": 50, "basis.l_max": 3}
    converged = pyhelium.run(tiny, better).probability
    assert bars["single"].limited_by == "grid"
    for name, bar in bars.items():
        assert 0 < abs(bar.value - getattr(converged, name)) < bar.error


def test_converge_does_not_blame_the_wait_for_what_returns_from_the_wall(tiny):
    tiny["basis"] |= {"r_max": 25, "splines": 28}
    tiny["pulse"][0] |= {"photon_energy": "42 eV", "duration": "0.65 fs"}
    tiny["propagation"]["after"] = "0.15 fs"
    bar = pyhelium.converge(tiny)["double"]
    returned = pyhelium.run(tiny, {"propagation.after": "0.625 fs"}).probability.double - bar.value
    assert abs(bar.changes["wait"]) < 0.1 * bar.value < abs(returned) / 3


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=2,3", [2, 3]),
        ("k = 40, 42.5 eV", ["40 eV", "42.5 eV"]),
        ("k=1 fs, 500 as", ["1 fs", "500 as"]),
        ("k=40:44:3 eV", ["40 eV", "42 eV", "44 eV"]),
        ("k=-1 fs:1 fs:2", ["-1 fs", "1 fs"]),
        ("k=length,velocity", ["length", "velocity"]),
        ("k=1:100:3:log", [1, 10, 100]),
        ("k=1e12:1e14:3:log W/cm2", [f"1e+{n} W/cm2" for n in (12, 13, 14)]),
        ("k=1e12:1e13:2 W/cm2:LOG", ["1e+12 W/cm2", "1e+13 W/cm2"]),
        ("k=[1,0,0], [0, 1, 1],z", [[1, 0, 0], [0, 1, 1], "z"]),
    ],
)
def test_ranges(text, values):
    assert parse_range(text) == ("k", values)


@pytest.mark.parametrize(
    "text", ["k", "k=", "k=1:2", "k=1 fs:2 as:3", "k=40:54:0.5", "k=0:1:3:log"]
)
def test_bad_ranges(text):
    with pytest.raises(pyhelium.InputError, match="--vary"):
        parse_range(text)


def test_a_scan_splits_resumes_and_shares_its_bound_states(
    tiny, tiny_result, tmp_path, monkeypatch
):
    solves, bound = [], LevelSolver.bound
    monkeypatch.setattr(LevelSolver, "bound", lambda s: solves.append(s._accuracy) or bound(s))
    table = tmp_path / "scan.csv"
    scan = {"key": "pulse.photon_energy", "values": ["45 eV", "50 eV", "55 eV"], "output": table}
    first = pyhelium.scan(tiny, **scan, part=(0, 2))
    assert [point.status for point in first] == ["done", "pending", "done"]
    assert solves.count(FOR_REMOVAL) == 3  # There is one for each L.
    assert solves.count(FOR_STATES) <= 3
    second = pyhelium.scan(tiny, **scan)
    assert (second[0], second[1].status) == (first[0], "done")
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [(row["value"], row["unit"]) for row in rows] == [(f"{e}.0", "eV") for e in (45, 50, 55)]
    assert_close(float(rows[0]["double"]), tiny_result.probability.double, rtol=1e-9)
    assert table.with_suffix(".png").stat().st_size > 5000


def test_a_scan_survives_a_failed_point_and_keeps_others_files(tiny_file, tmp_path):
    arguments = "scan", tiny_file, "--vary", "initial.level=40,0", "-o"
    done = command(*arguments, tmp_path / "scan.csv", "--json")
    points = json.loads(done.stdout)["points"]
    assert (done.returncode, [point["status"] for point in points]) == (1, ["failed", "done"])
    assert "initial.level" in points[0]["message"]
    assert command(*arguments, tiny_file).returncode == 2
    assert "photon_energy" in tiny_file.read_text()


def test_text_in_a_scans_table_stays_text(tmp_path):
    rows = [
        scan_table.row({"$k^$": value}, "failed", {}, "", tmp_path) for value in ("=$a^$", "-2 fs")
    ]
    scan_table.write(tmp_path / "scan.csv", rows)
    scan_plot.write(tmp_path / "scan.png", rows, [])
    written = csv.DictReader((tmp_path / "scan.csv").read_text().splitlines())
    assert [row["value"] for row in written] == ["'=$a^$", "-2.0"]
