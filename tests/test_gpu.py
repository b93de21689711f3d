"""Whole runs on the gpu engine against the local one, and what it says when it cannot run."""

import gc
import json
import os
import pickle
import subprocess
import sys
import tomllib
from unittest.mock import Mock

import numpy as np
import pytest
from support import ROOT, TINY_TOML, assert_close, assert_same_history, flat, stop_after

import pyhelium
from pyhelium import calibration
from pyhelium.cli.summary import describe_build
from pyhelium.engines import choice
from pyhelium.engines.base import Methods
from pyhelium.engines.gpu.card import Card
from pyhelium.input.reader import read_input
from pyhelium.jobs.calculation import Calculation
from pyhelium.jobs.card_choice import engine_for
from pyhelium.resolve.resolution import resolve

GPU = {"solver.engine": "gpu"}
SINGLE = {"basis.ionization": "single", "basis.r_max": 36, "basis.splines": 40, "basis.r_inner": 4}
SINGLE |= {"basis.l_max": 2, "basis.l_corner_max": 1, "basis.l_inner_max": 1}
OPEN = SINGLE | {"basis.boundary": "open", "absorber.start": 20, "propagation.step": "0.5 au"}
STRONG = {"pulse.photon_energy": "15 eV", "pulse.intensity": "2e16 W/cm2"}
KINDS = {
    "a moving front": {"basis.r_max": 80, "basis.splines": 80, "basis.total_l_max": 1},
    "length gauge, order 7": {"propagation.gauge": "length", "basis.order": 7},
    "circular": {"pulse.polarization": "x", "pulse.direction": "z", "pulse.ellipticity": 1},
    "one electron, to a wall": SINGLE | {"basis.boundary": "wall"},
    "open": OPEN | {"propagation.gauge": "velocity", "propagation.after": "0.3 fs"},
    "strong, in the mixed gauge": OPEN | STRONG | {"propagation.gauge": "mixed"},
}


def run(given, overrides):
    """With an observer, a run makes no second attempt at its errors."""
    return pyhelium.Solver(given, overrides, observers={"none": lambda *_: None}).result()


def assert_same_answers(found, expected):
    for name in ("initial", "single", "double"):
        if (value := getattr(expected.probability, name)) is not None:
            assert_close(getattr(found.probability, name), value, rtol=2e-4)
    electrons = expected.observables.without_wait.photoelectrons()
    density = found.observables.without_wait.photoelectrons(electrons.energy).density
    assert_close(density, electrons.density, atol=2e-4 * electrons.density.max())


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_run_gives_the_local_engine_s_answers(tiny, any_card, monkeypatch, kind):
    local = run(tiny, KINDS[kind])
    launched, launch = set(), Card.launch

    def noting(card, name, precision, *given, **macros):
        launched.add((name, precision.name))
        launch(card, name, precision, *given, **macros)

    monkeypatch.setattr(Card, "launch", noting)
    found = run(tiny, KINDS[kind] | GPU)
    assert {
        ("product.apply", "float"),
        ("product.apply", "double"),
        ("tiles.solve", "double"),
    } < launched
    assert_same_answers(found, local)
    assert_same_history(found.history, local.history, atol=1e-5)
    assert found.operator_applications <= 1.05 * local.operator_applications
    assert (found.numerics.engine, local.numerics.card) == ("gpu", None)


def test_a_run_repeats_exactly_and_its_file_names_the_card(tiny, tiny_result, any_card, tmp_path):
    first = pyhelium.run(tiny, GPU, output=tmp_path / "r.h5")
    assert np.array_equal(flat(pyhelium.run(tiny, GPU).state), flat(first.state))
    assert_same_answers(first, tiny_result)
    saved = pyhelium.load(tmp_path / "r.h5")
    assert saved.numerics.card == first.numerics.card
    assert f" and {first.numerics.card}" in str(saved)
    assert describe_build().endswith(f", {first.numerics.card})")
    assert_same_answers(pickle.loads(pickle.dumps(first)), tiny_result)


def test_an_observer_and_a_time_within_a_step_see_the_state(tiny, any_card):
    def largest(time, state):
        return abs(flat(state)).max()

    solvers = [pyhelium.Solver(tiny, own, observers={"largest": largest}) for own in ({}, GPU)]
    for solver in solvers:
        solver.advance(3.21)
    assert_close(*(flat(solver.state) for solver in solvers), atol=1e-6)
    assert_close(*(solver.result().observed["largest"] for solver in solvers), atol=1e-6)


@pytest.mark.parametrize(("before", "after"), [(GPU, {}), ({}, GPU), (GPU, GPU)])
def test_a_checkpoint_resumes_on_any_engine(tiny, tiny_result, any_card, tmp_path, before, after):
    stop_after(5, tiny, before, tmp_path / "r.h5")
    resumed = pyhelium.run(tiny, after, output=tmp_path / "r.h5", resume=True)
    assert_same_answers(resumed, tiny_result)
    assert resumed.operator_applications <= 1.05 * tiny_result.operator_applications
    assert resumed.numerics.engine == ("gpu" if after else "local")


def test_a_scan_runs_on_the_card(tiny, tiny_result, any_card, tmp_path):
    values = ["1e14 W/cm2", "2e14 W/cm2"]
    pyhelium.scan(tiny, GPU, key="pulse.intensity", values=values, output=tmp_path / "t.csv")
    results = [pyhelium.load(path) for path in sorted(tmp_path.rglob("*.h5"))]
    assert [own.numerics.engine for own in results] == ["gpu", "gpu"]
    assert_close(
        min(own.probability.double for own in results), tiny_result.probability.double, rtol=2e-4
    )


@pytest.mark.parametrize("kind", ["a moving front", "open"])
def test_the_state_stays_on_the_card_and_plan_covers_its_memory(tiny, emulated, kind):
    planned = pyhelium.plan(tiny, KINDS[kind] | GPU)
    solver, emulated.peak = pyhelium.Solver(tiny, KINDS[kind] | GPU), 0
    fetched = []
    for _ in range(6):
        before = emulated.downloaded
        solver.step()
        fetched.append(emulated.downloaded - before)
    assert np.median(fetched[1:]) < 0.8 * 8 * planned.unknowns  # The first step also sets up.
    assert 0.2 * planned.card_bytes < emulated.peak < planned.card_bytes
    del solver
    gc.collect()
    assert emulated.used < 0.01 * planned.card_bytes


def test_a_small_run_leaves_the_card_alone(tiny, emulated):
    assert pyhelium.plan(tiny).card_bytes is None
    assert pyhelium.run(tiny).numerics.engine == "local"
    assert emulated.peak == 0


@pytest.fixture
def eager(emulated, monkeypatch):
    """Let every run count as large enough for the card."""
    monkeypatch.setattr(calibration, "CARD_LEAST_UNKNOWNS", 1)
    monkeypatch.setattr(calibration, "CARD_LEAST_WORK", 1)
    return emulated


def test_a_large_run_takes_the_card_unasked(tiny_result, tiny, eager, caplog):
    assert pyhelium.plan(tiny).card_bytes > 0
    found = pyhelium.run(tiny)
    assert (found.numerics.engine, found.numerics.card) == ("gpu", "Emulated")
    assert_same_answers(found, tiny_result)
    assert found.warnings
    assert set(found.warnings) <= set(caplog.messages)
    assert pyhelium.plan(tiny, {"solver.engine": "local"}).card_bytes is None
    assert engine_for(resolve(read_input(tiny)), choice.lone_engine(Methods())).name == "local"


@pytest.mark.parametrize("fault", ["full", "no driver", "no compiler", "untried make"])
def test_a_card_that_cannot_serve_leaves_the_run_to_the_host(
    tiny, eager, monkeypatch, caplog, fault
):
    cupy = sys.modules["cupy"]
    if fault == "full":
        eager.memory = 10**5
    elif fault == "no driver":
        eager.failure = "cudaErrorInsufficientDriver"
    elif fault == "no compiler":
        monkeypatch.setattr(cupy, "RawModule", Mock(side_effect=OSError("no libnvrtc")))
    else:
        cupy.cuda.runtime.is_hip = True
    assert pyhelium.run(tiny, {"pulse.duration": "0.05 fs"}).numerics.engine == "local"
    assert ("cannot run a kernel (no libnvrtc)" in caplog.text) == (fault == "no compiler")


def test_what_is_missing_is_named_before_any_work(tiny, emulated, monkeypatch):
    monkeypatch.setattr(
        Calculation, "space", property(lambda own: own.hamiltonian and pytest.fail("it began"))
    )

    def refusal(**more):
        with pytest.raises(pyhelium.InputError) as caught:
            pyhelium.run(tiny, GPU | more)
        return str(caught.value)

    assert 'needs solver.engine = "petsc"' in refusal(**{"solver.operator": "assembled"})
    emulated.memory = 10**5
    assert "does not fit in the card's memory" in refusal()
    emulated.failure = "cudaErrorInsufficientDriver: CUDA driver version is insufficient"
    assert "finds no card (cudaErrorInsufficientDriver" in refusal()
    assert "Emulated" not in describe_build()
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert "needs CuPy" in refusal()
    monkeypatch.setattr(choice, "_launcher_of_several", lambda: "PMI_SIZE")
    assert "gpu would run one copy on every rank" in refusal()


def test_a_card_that_fills_up_loses_no_checkpoint(tiny_result, emulated, tmp_path, monkeypatch):
    tiny, output, step = tomllib.loads(TINY_TOML), tmp_path / "r.h5", Calculation.step
    stop_after(3, tiny, GPU, output)
    (checkpoint,) = tmp_path.iterdir()
    saved = checkpoint.read_bytes()

    def fill_up(self):
        if self.propagation.done == 6:
            emulated.memory = 0
        step(self)

    with monkeypatch.context() as patch:
        patch.setattr(Calculation, "step", fill_up)
        with pytest.raises(pyhelium.CalculationError, match="the card is out of memory"):
            pyhelium.run(tiny, GPU, output=output, resume=True)
    assert checkpoint.read_bytes() == saved
    assert_same_answers(pyhelium.run(tiny, output=output, resume=True), tiny_result)


def test_the_harness_times_the_card(tmp_path):
    path = os.pathsep.join([str(ROOT / "tests/emulated"), os.environ.get("PYTHONPATH", "")])
    command = sys.executable, ROOT / "perf/run.py", "gpu", "--quick", "--output", tmp_path
    subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=True)
    found = json.loads((tmp_path / "gpu.json").read_text())
    assert found["whole"]["card"] == "Emulated"
    assert_close(found["whole"]["double"], found["on the host"]["double"], rtol=2e-4)
    assert all(seconds > 0 for seconds in found["runs"][0]["seconds"].values())
