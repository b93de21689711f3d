"""Runs that are stopped, killed or starved of disk, and resumed."""

import json
import shutil
import signal
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from support import (
    COMMAND,
    assert_close,
    assert_same_history,
    assert_same_yields,
    command,
    flat,
    stop_after,
)

import pyhelium
from pyhelium.jobs import calculation
from pyhelium.results import checkpoint

FORMATS = Path(__file__).parent / "formats"


@pytest.fixture
def output(tmp_path):
    return tmp_path / "result.h5"


@pytest.mark.parametrize("steps", [1, 7, 19])
@pytest.mark.parametrize("extra", [{}, {"absorber.start": 9, "propagation.stages": 3}])
def test_a_resumed_run_is_the_run(tiny, output, steps, extra):
    whole = pyhelium.run(tiny, extra)
    stop_after(steps, tiny, extra, output)
    resumed = pyhelium.run(tiny, extra, output=output, resume=True)
    assert resumed.operator_applications == whole.operator_applications
    assert_close(flat(resumed.state), flat(whole.state), atol=1e-9)
    assert_close(resumed.history.dipole, whole.history.dipole, atol=1e-9)
    assert_close(resumed.probability.absorbed, whole.probability.absorbed, rtol=1e-6)
    assert list(output.parent.iterdir()) == [output]


def test_one_command_can_be_requeued_before_and_after_it_ends(tiny, output):
    first = pyhelium.run(tiny, output=output, resume=True)
    assert pyhelium.run(tiny, {"pulse.duration": "200 as"}, output=output, resume=True) == first
    with pytest.raises(pyhelium.InputError, match=r"differs in basis.l_max$"):
        pyhelium.run(tiny, {"basis.l_max": 2}, output=output, resume=True)


def test_a_checkpoint_is_not_used_or_lost_by_mistake(tiny, output):
    stop_after(3, tiny, {}, output)
    path = checkpoint.path_beside(output)
    before = path.read_bytes()
    with pytest.raises(pyhelium.InputError, match="--resume"):
        pyhelium.run(tiny, output=output)
    changes = {"atom.charge": 3, "pulse.intensity": "1 W/cm2"}
    with pytest.raises(pyhelium.InputError, match=r"differs in atom.charge, pulse.intensity$"):
        pyhelium.run(tiny, changes, output=output, resume=True)
    assert path.read_bytes() == before
    path.write_bytes(before[:5000])
    with pytest.raises(pyhelium.InputError, match="damaged"):
        pyhelium.run(tiny, output=output, resume=True)


def test_a_failed_analysis_keeps_the_state(tiny, tiny_result, output, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(calculation, "find_yields", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            pyhelium.run(tiny, output=output)
    monkeypatch.delattr(calculation.Calculation, "step")  # no step is taken again
    resumed = pyhelium.run(tiny, output=output, resume=True)
    assert_same_yields(resumed.probability, tiny_result.probability, 1e-12)


def test_a_full_disk_leaves_the_last_checkpoint_whole(tiny, tiny_file, output):
    stop_after(3, tiny, {}, output)
    before = checkpoint.path_beside(output).read_bytes()
    limited = "sh", "-c", 'ulimit -f 20; exec "$0" "$@"'  # a write past 10 kB fails
    done = command("run", tiny_file, "-o", output, "--resume", launcher=limited)
    assert done.returncode == 1
    assert "could not be written" in done.stderr
    assert "The run found" in done.stderr
    assert [path.read_bytes() for path in output.parent.glob("*h5*")] == [before]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1, signal.SIGKILL])
def test_signals(tiny_file, output, number):
    longer = {"pulse.duration": "1 fs"}
    arguments = "run", tiny_file, "-o", output, "--resume", "--json", "--set=pulse.duration=1 fs"
    often = "--set=output.checkpoint_every=0.05 s"
    with subprocess.Popen([COMMAND, *arguments, often], stdout=subprocess.DEVNULL) as process:
        while not checkpoint.path_beside(output).exists() and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(number)
    assert process.returncode == {signal.SIGTERM: 1, signal.SIGUSR1: 0}.get(number, -number)
    resumed = SimpleNamespace(**json.loads(command(*arguments).stdout)["probability"])
    assert_same_yields(resumed, pyhelium.run(tiny_file, longer).probability, 1e-5)
    assert sorted(output.parent.iterdir()) == [output, tiny_file]


def test_twenty_kills_some_during_a_write(tiny_file, output):
    rng, path = np.random.default_rng(5), checkpoint.path_beside(output)
    longer = {"pulse.duration": "3 fs", "output.checkpoint_every": "0.001 s"}
    settings = [f"--set={key}={value}" for key, value in longer.items()]
    arguments = [COMMAND, "run", tiny_file, "-o", output, "--resume", *settings]

    def drafts():
        return set(output.parent.iterdir()) - {tiny_file, path}

    def last_write():
        return path.exists() and path.stat().st_mtime_ns

    torn = 0
    for kill in range(20):
        before = last_write()
        with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
            while last_write() == before and process.poll() is None:
                time.sleep(0.001)
            time.sleep(rng.uniform(0, 0.05))
            while kill % 2 and not drafts() and process.poll() is None:
                pass
            process.kill()
        assert process.returncode == -signal.SIGKILL
        torn += bool(drafts())
    assert torn >= 3
    resumed = pyhelium.run(tiny_file, longer, output=output, resume=True)
    assert_same_yields(resumed.probability, pyhelium.run(tiny_file, longer).probability, 1e-5)
    assert sorted(output.parent.iterdir()) == [output, tiny_file]


@pytest.mark.parametrize("version", range(1, checkpoint.FORMAT_VERSION + 1))
def test_every_format_still_resumes(output, version):
    path = Path(shutil.copy(FORMATS / f"checkpoint_{version}.h5", checkpoint.path_beside(output)))
    given = checkpoint.read_header(path).input
    resumed = pyhelium.run(given, output=output, resume=True)
    assert_same_yields(resumed.probability, pyhelium.run(given).probability, 3e-3)


@pytest.mark.parametrize("version", range(2, checkpoint.FORMAT_VERSION + 1))
def test_a_stored_checkpoint_ends_as_its_own_release_ended(output, version):
    """The stored result is the same run, unbroken. A lost cache would cost more products."""
    whole = pyhelium.load(FORMATS / f"result_{version - (version > 5) - (version > 10)}.h5")
    shutil.copy(FORMATS / f"checkpoint_{version}.h5", checkpoint.path_beside(output))
    resumed = pyhelium.run(whole.input, output=output, resume=True)
    assert resumed.operator_applications <= whole.operator_applications
    assert_same_yields(resumed.probability, whole.probability, 1e-5)
    assert_close(flat(resumed.state), flat(whole.state), atol=1e-6)
    assert_same_history(resumed.history, whole.history, atol=1e-6)


@pytest.mark.parametrize("version", range(1, checkpoint.FORMAT_VERSION + 1))
def test_a_stored_checkpoint_has_the_format_that_its_name_says(version):
    with h5py.File(FORMATS / f"checkpoint_{version}.h5") as stored:
        assert (stored.attrs["format_version"], "basis" in stored) == (version, version >= 3)


@pytest.mark.parametrize("towards", [0, np.inf])
def test_a_checkpoint_whose_times_have_another_last_bit_has_the_same_history(
    tiny, tiny_result, output, towards
):
    stop_after(4, tiny, {}, output)
    with h5py.File(checkpoint.path_beside(output), "r+") as stored:
        for name in ("values/time", "history/time"):
            stored[name][()] = np.nextafter(stored[name][()], towards)
    resumed = pyhelium.run(tiny, output=output, resume=True)
    assert_same_history(resumed.history, tiny_result.history, atol=1e-6)


def test_a_function_that_rounds_otherwise_resumes_and_another_does_not(tiny, output):
    def pulse(scale):
        def potential(t):
            return scale * 0.03 * np.sin(np.pi * t / 8) ** 2 * np.cos(1.65 * t)

        return {"pulse": {"vector_potential": potential, "duration": "8 au"}}

    stop_after(4, tiny, pulse(1), output)
    with pytest.raises(pyhelium.InputError, match="another calculation"):
        pyhelium.run(tiny, pulse(1 + 1e-6), output=output, resume=True)
    resumed = pyhelium.run(tiny, pulse(1 + 4e-16), output=output, resume=True)
    assert_same_yields(resumed.probability, pyhelium.run(tiny, pulse(1)).probability, 1e-5)
