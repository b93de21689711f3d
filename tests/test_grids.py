"""Sweeps of several keys: their one basis, their workers, and what they keep."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from launching import answer
from support import COMMAND, ROOT, assert_close, command

import pyhelium
from pyhelium import InputError
from pyhelium.errors import CalculationError
from pyhelium.input.ranges import grid_of, inputs_of
from pyhelium.jobs.sharing import with_common_basis
from pyhelium.jobs.stored import make_requests
from pyhelium.jobs.workers import Workers
from pyhelium.results import file, scan_plot

LIGHT = {"photon_energy": "40 eV", "intensity": "1e11 W/cm2", "duration": "5 cycles"}
ONE = {"basis": {"ionization": "single", "l_corner_max": 2}, "pulse": LIGHT}
POWERS = {"pulse.intensity": "1e12:1e14:3:log W/cm2"}


@pytest.fixture(autouse=True)
def _no_plot(monkeypatch):
    monkeypatch.setattr(scan_plot, "write", lambda *_, **__: None)


def rows_of(table):
    return list(csv.DictReader(table.read_text().splitlines()))


def singles(points):
    return [point["answers"]["probability"]["single"] for point in points]


def test_the_command_makes_a_grid_in_two_processes(tiny_file, tmp_path):
    table = tmp_path / "grid.csv"
    done = command(
        *("scan", tiny_file, "--vary", "pulse.intensity=1e12:1e14:2:log W/cm2"),
        *("--with", "pulse.polarization=[1,0,1],[0,0,1]", "--vary", "initial.level=0,40"),
        *("--jobs", 2, "--json", "-o", table),
    )
    points = json.loads(done.stdout)["points"]
    assert [point["status"] for point in points] == ["done", "failed"] * 2
    assert (done.returncode, "initial.level" in points[1]["message"]) == (1, True)
    expected = [["1e+12 W/cm2", [1, 0, 1]], ["1e+14 W/cm2", [0, 0, 1]]]
    assert [list(p["values"].values()) for p in points] == [
        [*a, b] for a, b in product(expected, (0, 40))
    ]
    alone = [pyhelium.run(tiny_file, point["values"]).probability.single for point in points[::2]]
    assert_close(singles(points[::2]), alone, rtol=1e-9)
    assert [(row["value2"], row["key3"]) for row in rows_of(table)][2] == (
        "[0, 0, 1]",
        "initial.level",
    )
    assert table.with_suffix(".png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"vary": [{"pulse.cep": [0, 1], "pulse.delay": ["0 fs"]}]},
            "has 1 values, but moves with",
        ),
        ({"vary": {"pulse.cep": [0], "pulse.0.CEP": [1]}}, "varied twice"),
        ({"vary": {"pulse.cep": []}}, "at least one value"),
        ({"vary": "pulse.cep"}, "vary: must map"),
        ({"vary": dict.fromkeys(("pulse.cep", "pulse.phase"), "0:1:1000")}, "too many"),
        ({"vary": POWERS, "key": "pulse.cep", "values": [0]}, "or else vary"),
        ({"vary": POWERS, "keep": "photoelectron"}, "did you mean photoelectrons"),
        ({"vary": POWERS, "jobs": 0}, "jobs: must be"),
        ({"vary": POWERS, "jobs": 2, "executor": Executor()}, "jobs: cannot be given with"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(tiny, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        pyhelium.scan(tiny, output=tmp_path / "t.csv", **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("given", "vary"),
    [
        (ONE, {"pulse.photon_energy": "26,40,90 eV", "pulse.duration": "0.5,8 fs"}),
        (
            ONE | {"pulse": LIGHT | {"photon_energy": "3 eV"}},
            {"pulse.intensity": "1e12,6e14 W/cm2"},
        ),
        ({"pulse": LIGHT}, {"pulse.photon_energy": "42,100 eV", "pulse.duration": "0.5,1 fs"}),
        ({"pulse": LIGHT}, {"pulse.photon_energy": "45,52 eV", "pulse.duration": "1,30 fs"}),
        (
            {"pulse": LIGHT | {"photon_energy": "6 eV", "duration": "12 cycles"}},
            {"pulse.intensity": "5e14,2e15 W/cm2"},
        ),
    ],
    ids=["one electron", "gauges", "walls", "boundaries", "surfaces"],
)
def test_the_one_basis_has_all_that_each_point_would_have_alone(given, vary):
    inputs = inputs_of(given, None, grid_of(vary))
    alone, shared = make_requests(inputs), with_common_basis(inputs)
    assert len({own.spec.basis for own in alone}) > 1
    assert len({(r.spec.basis, r.spec.absorber, r.spec.propagation.gauge) for r in shared}) == 1
    common = shared[0].problem
    for own in (request.problem for request in alone):
        assert common.basis.l_max >= own.basis.l_max
        assert common.basis.total_l_max >= own.basis.total_l_max
        if (own.absorber is None) == (common.absorber is None):
            ours, theirs = common.basis.breakpoints, own.basis.breakpoints
            assert ours[-1] >= theirs[-1]
            spacings = np.interp(theirs[:-1], ours[:-1], np.diff(ours))
            assert (spacings < 1.04 * np.diff(theirs)).all()


def test_a_point_in_the_one_basis_is_the_run_alone_within_its_error(tmp_path):
    vary = [{"pulse.photon_energy": "45,32 eV", "pulse.duration": "0.4,2.5 fs"}]
    points = pyhelium.scan(ONE, vary=vary, output=tmp_path / "t.csv")
    results = [pyhelium.load(point.path) for point in points]
    assert results[0].input["basis"] == results[1].input["basis"]
    for point, result in zip(points, results, strict=True):
        alone = pyhelium.run(ONE, point.values)
        assert alone.input["basis"] != result.input["basis"]
        assert_close(result.probability.single, alone.probability.single, rtol=result.error.single)
    planned = pyhelium.plan(ONE, vary=vary)
    assert (planned.points, planned.input["basis"]) == (2, results[0].input["basis"])
    assert planned.seconds < planned.total_seconds <= 2 * planned.seconds
    assert_close(planned.disk_bytes, sum(point.path.stat().st_size for point in points), rtol=0.5)


def test_keys_of_the_basis_and_own_basis_keep_the_points_apart(tmp_path):
    inputs = inputs_of(ONE, None, grid_of({"basis.l_max": [2, 3], "pulse.duration": "0.3,1 fs"}))
    assert [own.spec.basis.l_max for own in with_common_basis(inputs)] == [2, 2, 3, 3]
    vary = {"pulse.duration": "0.3,1 fs"}
    assert (
        pyhelium.plan(ONE, vary=vary, own_basis=True).disk_bytes
        < pyhelium.plan(ONE, vary=vary).disk_bytes
    )


def test_any_executor_runs_the_points_and_one_that_it_loses_is_run_again(
    tiny, tiny_result, tmp_path
):
    class Losing(ThreadPoolExecutor):
        def submit(self, function, task):
            if "1e+12" not in task.label:
                return super().submit(function, task)
            (lost := Future()).set_exception(OSError("the node is down"))
            return lost

    scan = {"vary": POWERS, "output": tmp_path / "t.csv"}
    with Losing(2) as pool:
        first = pyhelium.scan(tiny, **scan, executor=pool)
    assert [(p.status, p.message) for p in first][:2] == [
        ("failed", "the node is down"),
        ("done", ""),
    ]
    assert_close(
        first[2].answers["probability"]["double"], tiny_result.probability.double, rtol=1e-9
    )
    second = pyhelium.scan(tiny, **scan)
    assert (second[0].status, second[1:]) == ("done", first[1:])


def test_a_worker_that_dies_takes_no_other_task_with_it():
    with (pool := Workers(2, 1, [])).running():
        killed = pool.submit(os._exit, 9)
        others = [pool.submit(os.getenv, "OMP_NUM_THREADS") for _ in range(3)]
        assert [own.result() for own in others] == ["1"] * 3
        with pytest.raises(CalculationError, match="was killed"):
            killed.result()


def test_a_script_needs_no_guard_and_each_worker_takes_its_own_card(tiny_file, tmp_path):
    """The emulated CuPy has two cards, and notes which one a process took."""
    (script := tmp_path / "script.py").write_text(
        "import sys, pyhelium\n"
        "keys = {'solver.engine': 'gpu', 'basis.total_l_max': 1, 'pulse.duration': '0.03 fs'}\n"
        "vary = {'pulse.cep': [0, 1]}\n"
        "points = pyhelium.scan(sys.argv[1], keys, vary=vary, jobs=2, output='t.csv')\n"
        "print(*sorted(point.answers['numerics']['card'] for point in points))\n"
    )
    path = os.pathsep.join([str(ROOT / "tests/emulated"), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": path}
    printed = subprocess.check_output(
        [sys.executable, script, tiny_file], cwd=tmp_path, env=environment
    )
    assert printed.split() == [b"Emulated", b"Emulated-1"]


def test_a_signal_stops_the_workers_at_checkpoints_and_the_sweep_goes_on(tiny_file, tmp_path):
    keys = {"pulse.duration": "1.5 fs", "output.checkpoint_every": "0.2 s"}
    flags = [f"--set={key}={value}" for key, value in keys.items()]
    arguments = "scan", tiny_file, *flags, "--vary=pulse.cep=0,1,2", "--jobs=2", "-o", "t.csv"
    folder = tmp_path / "t.csv.points"
    with subprocess.Popen([COMMAND, *arguments], cwd=tmp_path, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not list(folder.glob("*.checkpoint")):
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
        assert b"stopped by a signal" in process.communicate(timeout=100)[1]
    assert (process.returncode, list(folder.glob("*.failed"))) == (1, [])
    assert list(folder.glob("*.checkpoint"))
    points = pyhelium.scan(tiny_file, keys, vary={"pulse.cep": [0, 1]}, output=tmp_path / "t.csv")
    alone = pyhelium.run(tiny_file, keys | {"pulse.cep": 0})
    assert_close(points[0].answers["probability"]["single"], alone.probability.single, rtol=1e-5)
    assert not list(folder.glob("*.checkpoint"))


def test_groups_of_ranks_share_out_the_points(petsc, tiny_file, tiny_result, tmp_path):
    vary = "--vary", "pulse.intensity=1e14,1e13,1e12 W/cm2"
    points = answer(3, "scan", tiny_file, *vary, "--jobs", 2, "-o", tmp_path / "t.csv")["points"]
    assert [point["answers"]["numerics"]["ranks"] for point in points] == [2, 1, 2]
    assert_close(singles(points)[0], tiny_result.probability.single, rtol=1e-5)
    assert_close(singles(points)[1] / singles(points)[2], 10, rtol=1e-3)


def test_each_result_is_read_once_however_often_the_table_is_written(
    tiny, tiny_result, tmp_path, monkeypatch
):
    reads, read = [], file.read_warnings
    monkeypatch.setattr(file, "read_warnings", lambda path: reads.append(path) or read(path))
    monkeypatch.setattr(
        "pyhelium.jobs.points.run_to_file", lambda *given: tiny_result.save(given[2])
    )
    monkeypatch.setattr(sys.modules[pyhelium.scan.__module__], "_WRITING", np.inf)
    pyhelium.scan(tiny, vary={"pulse.cep": "0:1:6"}, output=tmp_path / "t.csv")
    assert len(reads) == len(set(reads)) == 6


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    table = tmp_path_factory.mktemp("kept") / "t.csv"
    given = ONE | {"pulse": LIGHT | {"duration": "8 cycles", "polarization": "x"}}
    vary = {"pulse.intensity": "1e10,1e11 W/cm2", "pulse.cep": [0, 1, 2]}
    keep = "photoelectrons", "absorption_spectrum"
    return (
        table,
        pyhelium.scan(given, vary=vary, keep=keep, output=table),
        pyhelium.run(given, {"pulse.cep": 2}),
    )


def test_a_point_without_its_state_has_its_spectra_and_its_columns(kept):
    table, points, whole = kept
    assert {path.suffix for path in points[0].path.parent.iterdir()} == {".kept"}
    point, energy = pyhelium.load(points[-1].path), np.linspace(0.4, 0.8, 9)
    found, expected = (own.observables.photoelectrons(energy, n=1) for own in (point, whole))
    angles = [0.3, 1.2, 2], [0.1, 2, 4]
    assert_close(
        found.angular(*angles), expected.angular(*angles), atol=1e-3 * expected.density.max()
    )
    row = rows_of(table)[-1]
    assert_close(
        float(row["one_photon_n1_cm2"]), whole.observables.single_cross_section(1, n=1), rtol=1e-3
    )
    assert_close(float(row["single_n1"]), whole.probability.single, rtol=3e-3)
    assert_close([float(row[f"beta{j}_n1"]) for j in (1, 2, 3, 4)], [0, 2, 0, 0], atol=2e-3)
    assert "single_n2" not in row  # This basis does not hold that shell.
    with pytest.raises(InputError, match="needs a run's state"):
        found.amplitude(0, 0)
    with pytest.raises(InputError, match="joint_energy: it was not kept"):
        point.observables.joint_energy()


def test_a_line_of_a_grid_is_a_trace(kept):
    table, _, whole = kept
    with pytest.raises(InputError, match=r'--where "pulse\.cep=0\.0"'):
        pyhelium.trace(table)
    with pytest.raises(InputError, match="has no point with"):
        pyhelium.trace(table, where={"pulse.cep": 5})
    line = pyhelium.trace(table, where={"pulse.intensity": "0.1 TW/cm2"})
    assert (line.key, list(line.values)) == ("pulse.cep", [0, 1, 2])
    assert_close(
        line.photoelectrons([0.55]).signal[2],
        whole.observables.photoelectrons([0.55]).density,
        rtol=1e-3,
    )
    spectrum = whole.observables.absorption_spectrum()
    assert_close(
        line.absorption([1.5]).signal[2],
        np.interp(1.5, spectrum.photon_energy, spectrum.value),
        rtol=2e-3,
    )


def test_observables_are_taken_from_states_that_are_there(tiny, tmp_path, monkeypatch, settled):
    scan = {"vary": {"pulse.cep": [0]}, "output": tmp_path / "t.csv"}
    (first,) = pyhelium.scan(tiny, **scan)
    monkeypatch.setattr("pyhelium.jobs.run.Calculation", None)
    (second,) = pyhelium.scan(tiny, **scan, keep="photoelectrons")
    assert second.path == first.path
    assert 1 < second.answers["photoelectrons"]["beta2"] <= 2


def test_a_scan_converts_to_xarray(kept):
    _, points, whole = kept
    found = pyhelium.to_xarray(points)
    assert found.single.dims == ("pulse.intensity", "pulse.cep")
    assert (found["pulse.intensity"].units, found.one_photon_n1_cm2.units) == ("W/cm2", "cm^2")
    last = found.sel({"pulse.intensity": 1e11, "pulse.cep": 2})
    assert last.single == points[-1].answers["probability"]["single"]
    assert_close(last.photoelectrons.integrate("energy"), whole.probability.single, rtol=3e-3)
    assert_close(last.absorption_spectrum.interp(absorbed_energy=1.47), 3.2e-18, rtol=0.03)


def test_keys_that_move_together_share_a_dimension(tiny, tmp_path):
    vary = [
        {"pulse.cep": [0, 1, 2], "pulse.delay": "0,0,1 fs"},
        {"propagation.gauge": "length,velocity"},
    ]
    found = pyhelium.to_xarray(
        pyhelium.scan(tiny, vary=vary, output=tmp_path / "t.csv", dry_run=True)
    )
    assert dict(found.sizes) == {"pulse.cep": 3, "propagation.gauge": 2}
    assert found["pulse.delay"].dims == ("pulse.cep",)
    assert list(found["propagation.gauge"].values) == ["length", "velocity"]
