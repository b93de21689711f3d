"""File systems without locks, a stray SIGUSR1, and Windows. All but the signal are stand-ins."""

import json
import os
import signal
import subprocess
import sys

import h5py
import pytest
from support import COMMAND, ROOT, command, stop_after

import pyhelium
from pyhelium.jobs.calculation import Calculation


@pytest.fixture
def without_locks(tmp_path):
    def variables(number):
        source, library = tmp_path / "refuse.c", tmp_path / "refuse.so"
        source.write_text(f"#include <errno.h>\nint flock() {{ errno = {number}; return -1; }}\n")
        subprocess.run(
            [os.environ.get("CC", "cc"), "-shared", "-fPIC", source, "-o", library], check=True
        )
        return {"LD_PRELOAD": str(library), "HDF5_USE_FILE_LOCKING": "TRUE"}

    if sys.platform != "linux":
        pytest.skip("needs LD_PRELOAD")
    return variables


def test_a_checkpoint_and_a_result_are_read_on_nfs_without_locks(tiny, tiny_file, without_locks):
    output, variables = tiny_file.with_suffix(".h5"), without_locks(37)
    stop_after(3, tiny, {}, output)
    arguments = "run", tiny_file, "-o", output, "--resume", "--json"
    resumed, printed = (command(*arguments, **variables) for _ in range(2))
    assert (resumed.returncode, printed.returncode) == (0, 0), resumed.stderr + printed.stderr
    assert json.loads(resumed.stdout) == json.loads(printed.stdout)


def test_a_driver_warns_once_and_goes_on_under_cray_s_dvs(tmp_path, without_locks):
    arguments = ROOT / "drivers/figure2.py", "--quick", "--points", "42eV", "--work", tmp_path
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | without_locks(524),
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr.count("has no locks")) == (0, 1), done.stderr
    assert "\n42eV," in (tmp_path / "quick/figure2.csv").read_text("utf-8")


def test_a_result_loads_while_the_user_has_it_open(tiny_result, tmp_path):
    tiny_result.save(tmp_path / "result.h5")
    with h5py.File(tmp_path / "result.h5"):
        assert pyhelium.load(tmp_path / "result.h5").norm == tiny_result.norm


def test_sigusr1_without_an_output_never_ends_the_command(tiny_file):
    with subprocess.Popen(
        [sys.executable, "-X", "importtime", COMMAND, "run", tiny_file],
        stderr=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
    ) as process:
        # From the first numerical import on, it gets a signal for each line that it writes.
        assert any(b"numpy" in line for line in process.stderr)
        for line in process.stderr:
            if b"SIGUSR1" not in line:
                process.send_signal(signal.SIGUSR1)
    assert process.returncode == 0


@pytest.mark.parametrize("has_handler", [False, True])
def test_sigusr1_in_python_warns_or_goes_to_the_caller(tiny, monkeypatch, caplog, has_handler):
    advance, caught = Calculation.step, []

    def signalled(self):
        advance(self)
        if self.propagation.done == 2:
            signal.raise_signal(signal.SIGUSR1)

    monkeypatch.setattr(Calculation, "step", signalled)
    handler = (lambda *_: caught.append(1)) if has_handler else signal.SIG_DFL
    before = signal.signal(signal.SIGUSR1, handler)
    try:
        pyhelium.run(tiny)
    finally:
        assert signal.signal(signal.SIGUSR1, before) is handler
    assert (len(caught), caplog.text.count("wrote no checkpoint")) == (has_handler, not has_handler)


def test_windows_is_told_to_use_wsl(monkeypatch, capsys):
    from pyhelium.cli import main

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.delattr(signal, "SIGUSR1")
        with pytest.raises(pyhelium.InputError, match="WSL"):
            pyhelium.run({})
        with pytest.raises(SystemExit, match="2"):
            main()
    assert "WSL" in capsys.readouterr().err
