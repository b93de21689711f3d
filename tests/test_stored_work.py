"""What `--resume` and `scan` take from files: an earlier release's, and those of another pump."""

import csv
import os
import shutil
from pathlib import Path

import pytest
from support import assert_close, assert_same_yields, command, stop_after

import pyhelium
from pyhelium.estimates import regime
from pyhelium.jobs.calculation import Calculation
from pyhelium.results import checkpoint

FORMATS = Path(__file__).parent / "formats"
# The input of checkpoint_1_chosen.h5 and scan_1/, for which the box was chosen, with no wait.
CHOSEN = {
    "basis": {"splines": 16, "l_max": 1, "total_l_max": 1},
    "pulse": {"photon_energy": "45 eV", "intensity": "1e13 W/cm2", "duration": "0.2 fs"},
    "propagation": {"stages": 3},
}
RELEASED_DOUBLE = 2.5764433e-08  # what that release found for it
STRONGER = {"pulse.intensity": "1e15 W/cm2"}


@pytest.fixture
def output(tmp_path):
    return tmp_path / "probe.h5"


@pytest.fixture
def pump(tiny, tmp_path):
    """The override that starts from a saved state."""
    pyhelium.run(tiny, output=tmp_path / "pump.h5")
    return {"initial.file": str(tmp_path / "pump.h5")}


def test_a_first_format_checkpoint_resumes_with_what_was_chosen_for_it(output, caplog):
    shutil.copy(FORMATS / "checkpoint_1_chosen.h5", checkpoint.path_beside(output))
    with pytest.raises(pyhelium.InputError, match=r"differs in propagation.after$"):
        pyhelium.run(CHOSEN, {"propagation.after": "1 fs"}, output=output, resume=True)
    result = pyhelium.run(CHOSEN, output=output, resume=True)
    assert (result.input["basis"]["r_max"], result.input["propagation"]["after"]) == (58.1, "0 fs")
    assert_close(result.probability.double_box_sum, RELEASED_DOUBLE, rtol=1e-4)
    assert "propagation.after = 0 fs" in caplog.text
    assert pyhelium.run(CHOSEN, output=output, resume=True) == result


def test_a_checkpoint_outlives_a_change_of_the_rules(tiny, output, monkeypatch):
    del tiny["basis"]["l_max"]
    monkeypatch.setattr(regime, "USUAL_L_MAX", 2)
    stop_after(3, tiny, {}, output)
    monkeypatch.setattr(regime, "USUAL_L_MAX", 3)
    assert pyhelium.run(tiny, output=output, resume=True).input["basis"]["l_max"] == 2


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_users_own_value_is_not_taken_for_a_choice(output, version):
    shutil.copy(FORMATS / f"result_{version}.h5", output)
    given = pyhelium.load(output).input
    with pytest.raises(pyhelium.InputError, match=r"differs in basis.l_max$"):
        pyhelium.run(given, {"basis.l_max": None}, output=output, resume=True)


def test_a_first_format_scan_keeps_its_points_and_says_what_they_are(tmp_path, monkeypatch):
    shutil.copytree(FORMATS / "scan_1", tmp_path / "scan.csv.points")
    monkeypatch.delattr(Calculation, "step")  # no step is taken again
    table = tmp_path / "scan.csv"
    pyhelium.scan(CHOSEN, key="pulse.photon_energy", values=["45 eV", "50 eV"], output=table)
    first, second = csv.DictReader(table.read_text().splitlines())
    assert_close([float(first["double"]), float(first["double_box_sum"])], RELEASED_DOUBLE, 1e-7)
    assert (second["status"], second["file"] != first["file"]) == ("done", True)
    assert "edge error" in first["message"]


def test_a_second_format_scan_opens_and_keeps_its_points(tmp_path, monkeypatch):
    table = shutil.copytree(FORMATS / "scan_2", tmp_path / "scan") / "scan.csv"
    before, stored = table.read_text(), pyhelium.trace(table)
    assert stored.labels == ["45.0 eV", "50.0 eV"]
    monkeypatch.delattr(Calculation, "step")
    given = pyhelium.load(stored.paths[0]).input
    pyhelium.scan(given, key="pulse.photon_energy", values=["45 eV", "50 eV"], output=table)
    for old, new in zip(before.splitlines(), table.read_text().splitlines(), strict=True):
        assert new in (f"{old},,", f"{old},single_error,double_error")


@pytest.mark.parametrize("finished", [True, False])
def test_a_changed_initial_file_is_another_calculation(tiny, pump, output, finished):
    if finished:
        pyhelium.run(tiny, pump, output=output)
    else:
        stop_after(3, tiny, pump, output)
    pyhelium.run(tiny, STRONGER, output=pump["initial.file"], overwrite=True)
    with pytest.raises(pyhelium.InputError, match=r"differs in initial.file: .* has changed"):
        pyhelium.run(tiny, pump, output=output, resume=True)


def test_a_saved_result_remembers_its_initial_file_too(tiny, pump, output):
    pyhelium.run(tiny, pump).save(output)
    pyhelium.run(tiny, STRONGER, output=pump["initial.file"], overwrite=True)
    with pytest.raises(pyhelium.InputError, match="has changed"):
        pyhelium.run(tiny, pump, output=output, resume=True)


def test_an_initial_file_that_is_touched_or_gone_changes_nothing(tiny, pump, output, caplog):
    whole = pyhelium.run(tiny, pump)
    stop_after(3, tiny, pump, output)
    os.utime(pump["initial.file"], (2e9, 2e9))
    stop_after(6, tiny, pump, output, resume=True)
    Path(pump["initial.file"]).unlink()
    resumed = pyhelium.run(tiny, pump, output=output, resume=True)
    assert_same_yields(resumed.probability, whole.probability, 1e-6)
    assert "initial.file is newer" not in caplog.text


def test_a_scan_does_its_points_again_for_a_changed_initial_file(tiny, pump, tmp_path):
    def single():
        scan = {"key": "pulse.phase", "values": [0], "output": tmp_path / "scan.csv"}
        return pyhelium.scan(tiny, pump, **scan)[0].answers["probability"]["single"]

    before = single()
    pyhelium.run(tiny, STRONGER, output=pump["initial.file"], overwrite=True)
    expected = pyhelium.run(tiny, pump).probability.single
    assert_close(single(), expected, rtol=1e-9)
    assert expected > 2 * before
    Path(pump["initial.file"]).unlink()
    assert_close(single(), expected, rtol=1e-9)


@pytest.mark.usefixtures("settled")
def test_a_finished_result_gives_its_warnings_again(tiny_file, tiny_result, output):
    first, second = (command("run", tiny_file, "-o", output, "--resume") for _ in range(2))
    plotted = command("plot", output, "-o", output.parent / "pictures")
    assert len(tiny_result.warnings) > 2
    for done in (first, second, plotted):
        assert {done.stderr.count(warning) for warning in tiny_result.warnings} == {1}
