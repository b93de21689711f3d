"""Every quantity may have a unit, and no argument is dropped or misread."""

import errno
import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import assert_close, command

import pyhelium
from pyhelium import CalculationError, InputError, plots, units

ATOM = {"basis": {"r_max": 20, "splines": 22, "l_max": 2, "total_l_max": 2}}
EV = 1 / units.EV


@pytest.mark.parametrize(
    ("observe", "text", "number"),
    [
        (lambda r, x: r.observables.photoelectrons(energy=x).density, "12 eV", 12 * EV),
        (lambda r, x: r.observables.photoelectrons(energy=x).density, "5,9 eV", [5 * EV, 9 * EV]),
        (lambda r, x: r.observables.photoelectrons(energy=x).energy, ["9 eV", 0.4], [9 * EV, 0.4]),
        (lambda r, x: r.observables.photoelectrons().angular(x), "0:90:2 deg", [0, np.pi / 2]),
        (lambda r, x: r.field.electric_field(x), "0.1 fs", 0.1 / units.FEMTOSECOND),
    ],
)
def test_text_with_a_unit_is_the_same_as_its_number(tiny_result, observe, text, number):
    expected = observe(tiny_result, number)
    assert np.abs(expected).max() > 0
    assert_close(observe(tiny_result, text), expected, rtol=1e-9)


@pytest.mark.parametrize("text", ["25 fs", "5 eV, 9", "many eV", "nan eV"])
def test_text_that_is_no_such_quantity_names_the_argument(tiny_result, text):
    with pytest.raises(InputError, match=r"^energy: "):
        tiny_result.observables.photoelectrons(energy=text)


def test_degrees_are_not_taken_for_radians(tiny_result):
    with pytest.raises(InputError, match=r'theta1: 60 radians .* "60 deg"'):
        plots.coplanar_cut(tiny_result, Figure().add_subplot(), theta1=60)
    ax = plots.coplanar_cut(tiny_result, Figure().add_subplot(projection="polar"), theta1="60 deg")
    assert "60" in "".join(ax.get_title(where) for where in ("left", "center"))


def test_a_solver_advances_to_a_time_with_a_unit(tiny):
    solver = pyhelium.Solver(tiny)
    solver.advance("20 as")
    assert_close(solver.time, 0.02 / units.FEMTOSECOND, rtol=1e-12)


def test_a_wavelength_and_a_field_in_volts(tmp_path):
    """CODATA has hc = 1239.84198 eV nm, and 514.220675 V/nm for the atomic unit of field."""
    (path := tmp_path / "atom.toml").write_text("")
    basis = [f"--set=basis.{key}={value}" for key, value in ATOM["basis"].items()]
    done = command("response", path, *basis, "--photon-energy", "800 nm", "--json")
    (point,) = json.loads(done.stdout)["points"]
    assert_close(point["photon_energy"], 1239.84198 / 800 * EV, rtol=1e-7)
    done = command("rate", path, *basis, "--field", "50 V/nm", "--json")
    assert_close(json.loads(done.stdout)["field"], 50 / 514.220675, rtol=1e-7)


def test_a_rate_needs_no_duration():
    wave = {"photon_energy": "30 eV", "intensity": "1e14 W/cm2"}
    endless, timed = (pyhelium.rate(ATOM | {"pulse": wave | k}) for k in ({}, {"duration": "1 fs"}))
    assert_close(endless.rate, timed.rate, rtol=1e-9)


@pytest.mark.parametrize(
    ("job", "twice"),
    [
        (["scan", "-o", "t.csv"], ["--part", "0/2", "--part=1/2", "--vary=pulse.delay=0,1 fs"]),
        (["rate"], ["--vary", "pulse.phase=0,1", "--vary", "pulse.intensity=1,2 W/cm2"]),
        (["response"], ["--photon-energy", "30 eV", "--photon-energy", "40 eV"]),
    ],
)
def test_a_second_value_is_refused_and_not_dropped(tiny_file, monkeypatch, job, twice):
    monkeypatch.chdir(tiny_file.parent)
    done = command(*job, tiny_file, *twice)
    assert done.returncode == 2
    assert f"{twice[0]}: is given twice" in done.stderr
    assert list(Path().iterdir()) == [Path(tiny_file.name)]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("40:54:8 eV", [f"{x} eV" for x in range(40, 55, 2)]),
        ("40,50 eV", ["40 eV", "50 eV"]),
        ("45 eV", ["45 eV"]),
        (iter(["40 eV", "50 eV"]), ["40 eV", "50 eV"]),
    ],
)
def test_a_scan_s_values_may_be_text(tiny, tmp_path, values, expected):
    scan = {"key": "pulse.photon_energy", "output": tmp_path / "scan.csv", "dry_run": True}
    assert [point.value for point in pyhelium.scan(tiny, values=values, **scan)] == expected


def test_removing_a_misspelt_key_is_refused(tiny):
    with pytest.raises(InputError, match=r"basis\.l_mx"):
        pyhelium.plan(tiny, {"basis.l_mx": None})


@pytest.mark.parametrize("failing", [("write_bytes",), ("write_text", "write_bytes", "replace")])
def test_a_scan_on_a_full_disk_names_the_cause(tiny, tmp_path, monkeypatch, failing):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    for name in failing:
        monkeypatch.setattr(Path, name, full)
    if "replace" in failing:
        monkeypatch.setattr("os.replace", full)
    with pytest.raises(CalculationError, match=r"could not be written: .*No space left"):
        pyhelium.scan(tiny, key="pulse.phase", values=[0], output=tmp_path / "scan.csv")


def test_a_basis_that_we_chose_is_not_blamed_on_the_user():
    infrared = {"wavelength": "800 nm", "intensity": "1e14 W/cm2", "duration": "20 fs"}
    with pytest.raises(InputError, match=r"pyhelium chose basis.l_max = \d+.* photons") as refusal:
        pyhelium.plan({"pulse": infrared, "basis": {"boundary": "wall"}})
    assert 'basis.ionization = "single"' in str(refusal.value)


def test_only_the_plots_that_apply_are_drawn(tiny, tmp_path, caplog):
    single = {"basis.ionization": "single", "basis.r_inner": 5, "pulse.photon_energy": "5 eV"}
    result = pyhelium.run(tiny, single | {"basis.boundary": "wall"})
    caplog.clear()
    names = {path.stem for path in plots.save_all(result, tmp_path)}
    assert "photoelectron_spectrum" in names
    assert "absorption_spectrum" not in names
    assert "double" not in caplog.text
