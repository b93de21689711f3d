"""A pulse that is given from Python as a function of time."""

import importlib.util
import json
import math
import os
import re
import shutil
import sys
from functools import partial

import numpy as np
import pytest
from support import ROOT, assert_close, assert_same_yields, command, stop_after

import pyhelium
from pyhelium import units
from pyhelium.input.reader import read_input
from pyhelium.resolve.laser import make_field

KEYS = "vector_potential", "electric_field"
CARRIER = {"photon_energy": "45 eV", "intensity": "1e14 W/cm2"}
OMEGA, PEAK = 45 / units.EV, math.sqrt(1e14 / units.W_PER_CM2)
HAS_MPI = shutil.which("mpiexec") and importlib.util.find_spec("slepc4py")


def sin2(t, length=20.0):
    return PEAK / OMEGA * np.sin(np.pi * t / length) ** 2 * np.cos(OMEGA * t)


def field_of(*pulses):
    return make_field(read_input({"pulse": list(pulses)}))


def assert_follows(actual, expected, end, share):
    t = np.linspace(0, end, 50_021)[1:-1]
    assert_close(actual(t), expected(t), atol=share * np.abs(expected(t)).max())


@pytest.mark.parametrize("key", KEYS)
def test_a_function_agrees_with_its_formula_and_is_saved_and_loaded(key, tiny, tmp_path):
    tiny["pulse"] = CARRIER | {"duration": "20 au"}
    function = sin2 if key == "vector_potential" else field_of(tiny["pulse"]).electric_field
    result = pyhelium.run(tiny, {"pulse": {key: function, "duration": "20 au"}})
    assert_same_yields(result.probability, pyhelium.run(tiny).probability, rtol=2e-3)
    assert not [warning for warning in result.warnings if "table" in warning]

    assert json.loads(json.dumps(result.input)) == result.input
    result.save(tmp_path / "result.h5")
    loaded = pyhelium.load(tmp_path / "result.h5")
    assert loaded == result
    assert_close(
        loaded.observables.pulse_spectrum().value, result.observables.pulse_spectrum().value
    )
    assert_same_yields(pyhelium.run(loaded.input).probability, result.probability, rtol=1e-12)


def test_a_stopped_run_resumes_with_the_same_function_and_with_no_other(tiny, tmp_path):
    tiny["pulse"] = {"vector_potential": partial(sin2, length=8), "duration": "8 au"}
    output = tmp_path / "result.h5"
    stop_after(5, tiny, {}, output)
    other = {"pulse.vector_potential": lambda t: 2 * sin2(t, 8)}
    with pytest.raises(pyhelium.InputError, match=r"pulse\.samples"):
        pyhelium.run(tiny, other, output=output, resume=True)
    resumed = pyhelium.run(tiny, output=output, resume=True)
    assert_same_yields(resumed.probability, pyhelium.run(tiny).probability, rtol=1e-5)


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize(
    ("keys", "error", "more_steps"),
    [
        ({"duration": "2 fs"}, 3e-8, 1.15),
        ({"duration": "2 fs", "chirp": "5 eV/fs"}, 3e-8, 1.15),
        ({"duration": "2 fs", "envelope": "gaussian", "fwhm": "0.4 fs"}, 3e-8, 1.15),
        ({"duration": "10 fs", "envelope": "gaussian", "fwhm": "0.1 fs"}, 3e-8, 1.2),
        ({"duration": "2 fs", "envelope": "gaussian", "fwhm": "0.6 fs"}, 3e-8, 3),  # cut off
        ({"duration": "2 fs", "envelope": "flat-top", "ramp": "0.31 fs"}, 1e-6, 1.6),  # kinks in E
    ],
)
def test_the_table_has_the_formulas_field_and_about_its_steps(key, keys, error, more_steps, tiny):
    given = CARRIER | keys
    formula = field_of(given)
    function = {key: getattr(formula, key), "duration": keys["duration"]}
    sampled = field_of(function)
    assert_follows(sampled.electric_field, formula.electric_field, formula.end, error)
    assert sampled.warnings == ()
    steps = [pyhelium.plan(tiny, {"pulse": pulse}).steps for pulse in (function, given)]
    assert steps[0] < more_steps * steps[1]


@pytest.mark.parametrize("cycles", [32, 64, 1024])
def test_a_carrier_that_vanishes_at_every_early_sample_is_found(cycles):
    def function(t):
        return 0.01 * np.sin(np.pi * t / 64) ** 2 * (1 + 1e-4 * np.sin(2 * np.pi * cycles * t / 64))

    field = field_of({"vector_potential": function, "duration": "64 au"})
    assert_follows(field.vector_potential, function, 64, 1e-8)


def test_a_burst_between_the_early_samples_is_found():
    def function(t):
        return sin2(t, 200) + 1e-4 * np.exp(-(((t - 77.7) / 0.03) ** 2))

    field = field_of({"vector_potential": function, "duration": "200 au"})
    assert_follows(field.vector_potential, function, 200, 1e-8)


def with_if(t):
    return PEAK / OMEGA * math.sin(math.pi * t / 20) ** 2 * math.cos(OMEGA * t) if t < 20 else 0


def shifted_in_place(t):
    t -= 3
    return np.where(t < 17, sin2(t + 3), 0)


def only_for_arrays(t):
    values = sin2(t)
    values[t >= 20] = 0
    return values


@pytest.mark.parametrize("function", [with_if, shifted_in_place, only_for_arrays])
def test_functions_of_numbers_and_of_arrays_both_work(function):
    field = field_of({"vector_potential": function, "duration": "23 au"})
    assert_follows(field.vector_potential, lambda t: sin2(t) * (t < 20), 23, 1e-8)


def test_np_vectorize_does_not_round_a_function_that_starts_with_an_integer():
    function = np.vectorize(lambda t: with_if(t - 1) if t > 1 else 0)
    field = field_of({"vector_potential": function, "duration": "21 au"})
    assert_follows(field.vector_potential, lambda t: sin2(t - 1) * (t > 1), 21, 1e-8)


def test_a_function_may_drop_to_zero_at_its_very_end():
    def function(t):
        return 0.01 * math.cos(t) if 0 < t < 30 else 0.0

    field = field_of({"vector_potential": function, "duration": "30 au"})
    assert_follows(field.electric_field, lambda t: 0.01 * np.sin(t), 30, 3e-8)


def test_a_jump_in_the_field_is_followed_with_a_warning():
    def trapezoid(t):
        return 0.01 * np.minimum(np.minimum(t, 40 - t) / 7.1, 1) * np.sin(1.6 * t)

    field = field_of({"vector_potential": trapezoid, "duration": "40 au"})
    assert_follows(field.vector_potential, trapezoid, 40, 1e-8)
    assert "shorten the time step" in field.warnings[0]


def test_delay_places_a_functions_peak_beside_another_pulse():
    probe, delay = CARRIER | {"duration": "0.3 fs"}, {"delay": "0.37 fs"}
    formula = field_of(probe, CARRIER | {"duration": "20 au"} | delay)
    sampled = field_of(probe, {"vector_potential": sin2, "duration": "20 au"} | delay)
    assert_follows(sampled.electric_field, formula.electric_field, formula.end, 1e-7)


def test_overrides_can_put_a_function_in_a_files_place(tiny_file):
    removed = dict.fromkeys(["pulse.photon_energy", "pulse.intensity", "pulse.envelope"])
    function = {"pulse.vector_potential": sin2, "pulse.duration": "20 au"}
    direct = read_input({"pulse": {"vector_potential": sin2, "duration": "20 au"}})
    assert read_input(tiny_file, removed | function).pulse == direct.pulse
    with pytest.raises(pyhelium.InputError, match="with photon_energy, envelope; remove"):
        read_input(tiny_file, function)


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda t: math.sqrt(5 - t), "raised ValueError at t = 5.00"),
        (lambda: 1.0, "raised TypeError"),
        (lambda t: np.sqrt(5 - t), "returned nan at t = 5.00"),
        (lambda t: 1e9 * np.sin(t), "in atomic units"),
        (lambda t: np.exp(1j * t), "complex"),
        (lambda t: complex(math.cos(t)), "complex"),
        (lambda t: np.array([0 * t, np.sin(t)]), "real number"),
        (lambda t: None, "returned None"),
        (lambda t: "0.1", "returned '0.1'"),
        (lambda t: 0 * t, "is zero"),
        (lambda t: sin2(t) + 1e-4 * np.sin(1e9 * t), "a jump, noise"),
        ("sin(t)", "only from Python"),
    ],
)
def test_a_bad_function_is_refused_by_its_key(key, function, message):
    pulses = [CARRIER | {"duration": "1 fs"}, {key: function, "duration": "20 au"}]
    with pytest.raises(pyhelium.InputError, match=rf"^pulse\.1\.{key}: .*{message}"):
        read_input({"pulse": pulses})


def test_a_jump_in_the_vector_potential_is_refused_with_its_time():
    with pytest.raises(
        pyhelium.InputError, match=r"vector_potential: .*t = 7\.3 au. It has a jump"
    ):
        field_of({"vector_potential": lambda t: sin2(t) * (t < 7.3), "duration": "20 au"})


def test_the_functions_own_exception_is_the_cause():
    with pytest.raises(pyhelium.InputError) as caught:
        field_of({"vector_potential": lambda t: {}["width"], "duration": "20 au"})
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"duration": None}, "duration: is missing"),
        ({"duration": 20}, "duration: '20' has no unit"),
        ({"duration": "-1 fs"}, "duration: must be from"),
        ({"duration": "8 cycles"}, "duration: a function has no cycles"),
        ({"dealy": "1 fs"}, "dealy: unknown key; did you mean delay"),
        ({"electric_field": sin2}, "vector_potential: .* cannot be given with electric_field"),
        ({"file": "table.dat"}, "vector_potential: .* cannot be given with file or samples"),
    ],
)
def test_a_functions_other_keys_are_checked(keys, message):
    with pytest.raises(pyhelium.InputError, match=rf"^pulse\.{message}"):
        field_of({"vector_potential": sin2, "duration": "20 au"} | keys)


def test_the_manuals_example(tmp_path, monkeypatch):
    (example,) = re.findall("```python\n(.*?)```", (ROOT / "docs/tables.md").read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert 1e-4 < pyhelium.load("chirped.h5").probability.single < 1e-2


def test_in_a_file_the_key_says_that_it_is_for_python(tmp_path):
    (tmp_path / "in.toml").write_text('[[pulse]]\nvector_potential = "sin(t)"\nduration = "1 fs"')
    done = command("run", tmp_path / "in.toml")
    assert done.returncode == 2
    assert "pulse.vector_potential: takes a function of time" in done.stderr


@pytest.mark.skipif(not (HAS_MPI or os.environ.get("CI")), reason="MPI or SLEPc is missing")
def test_two_ranks_sample_alike(tiny, tmp_path):
    from test_mpi import launch

    (tmp_path / "script.py").write_text(
        "import math, pyhelium\n"
        "pulse = {'vector_potential': lambda t: 0.03 * math.sin(math.pi * t / 8) ** 2 * "
        "math.cos(1.6 * t), 'duration': '8 au'}\n"
        f"pyhelium.run({tiny!r}, {{'pulse': pulse}}, output={str(tmp_path / 'result.h5')!r})\n"
    )
    done = launch(2, sys.executable, tmp_path / "script.py")
    assert done.returncode == 0, done.stderr
    shared = pyhelium.load(tmp_path / "result.h5")
    assert_same_yields(pyhelium.run(shared.input).probability, shared.probability, rtol=1e-3)
