"""The HDF5 result."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import oracles
import pytest
from support import assert_close, assert_same_history, assert_same_yields, by_box_sum, flat

import pyhelium
from pyhelium.results import file

FORMATS = Path(__file__).parent / "formats"


@pytest.fixture
def saved(tiny_result, tmp_path):
    tiny_result.save(tmp_path / "result.h5")
    return tmp_path / "result.h5"


def test_a_result_comes_back_whole(tiny_result, saved):
    loaded = pyhelium.load(saved)
    assert loaded == tiny_result
    assert_close(flat(loaded.state), flat(tiny_result.state), rtol=1e-14)


def test_plain_h5py_and_scipy_recover_the_norm(tiny_result, saved):
    with h5py.File(saved) as stored:
        assert stored.attrs["format_version"] == file.FORMAT_VERSION
        assert json.loads(stored["input"][()])["pulse"][0]["photon_energy"] == "45 eV"
        assert stored["answers/probability/double"][()] == tiny_result.probability.double
        s = oracles.radial_matrix(stored["state/breakpoints"][()], stored["state"].attrs["order"])
        c = stored["state/coefficients"][()]
    assert_close(np.vdot(c, s @ c @ s), tiny_result.norm, rtol=1e-12)


@pytest.mark.parametrize("version", range(1, file.FORMAT_VERSION + 1))
def test_every_format_still_opens_and_its_input_still_runs(version):
    old = pyhelium.load(FORMATS / f"result_{version}.h5")
    s = oracles.radial_matrix(old.state.breakpoints, old.state.order)
    c = np.array([old.state.coefficients(*channel) for channel in old.state.channels])
    assert_close(np.vdot(c, s @ c @ s), old.norm, rtol=1e-12)
    again = pyhelium.run(old.input).probability
    assert_same_yields(by_box_sum(again) if version == 1 else again, old.probability, 3e-3)
    assert_close(again.double_box_sum, old.probability.double_box_sum, rtol=3e-3)
    with h5py.File(FORMATS / f"result_{version}.h5") as stored:
        assert old.probability.double == stored["answers/probability/double"][()]


@pytest.mark.parametrize("version", range(2, file.FORMAT_VERSION + 1))
@pytest.mark.usefixtures("settled")
def test_a_stored_result_opens_whole_and_can_be_saved_in_the_newest_format(version, tmp_path):
    path = FORMATS / f"result_{version}.h5"
    with h5py.File(path) as stored:
        assert (stored.attrs["format_version"], "problem" in stored) == (version, version >= 3)
    old = pyhelium.load(path)
    old.save(tmp_path / "copy.h5")
    copy, again = pyhelium.load(tmp_path / "copy.h5"), pyhelium.run(old.input)
    assert (copy, copy.field, copy.observed) == (old, again.field, {})
    assert file.read_header(tmp_path / "copy.h5") == file.read_header(path)
    assert file.read_warnings(path) == old.warnings
    assert_close(flat(old.state), flat(again.state), atol=1e-6)
    assert_same_history(old.history, again.history, atol=1e-6)
    theirs, ours = (each.observables.photoelectrons(n=1) for each in (old, again))
    assert_close(theirs.density, ours.density, atol=1e-4 * ours.density.max())


def test_files_that_are_not_results_are_named_as_such(saved, tmp_path):
    content = saved.read_bytes()
    (tmp_path / "short.h5").write_bytes(content[: len(content) // 2])
    (tmp_path / "text.h5").write_text("hello")
    h5py.File(tmp_path / "empty.h5", "w").close()
    with h5py.File(shutil.copy(saved, tmp_path / "future.h5"), "r+") as future:
        future.attrs["format_version"] = 999
    causes = {
        "short": "damaged",
        "text": "not a",
        "empty": "not a",
        "future": "newer",
        "no": "no such",
    }
    for name, cause in causes.items():
        with pytest.raises(pyhelium.InputError, match=f"{name}.h5: .*{cause}"):
            pyhelium.load(tmp_path / f"{name}.h5")


def test_a_failed_write_leaves_the_old_file_and_no_litter(tiny_result, saved, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(file, "_write_channel", full_disk)
    with pytest.raises(pyhelium.CalculationError, match="No space"):
        tiny_result.save(saved, overwrite=True)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
