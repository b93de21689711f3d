"""Neither the ranks' processors, nor their number, nor PETSc's options may change an answer."""

import json
import platform
import sys
from types import SimpleNamespace

import pytest
from launching import SCRIPTS, answer, launch
from ranks import unlike
from support import assert_close, assert_same_yields

import pyhelium

pytestmark = pytest.mark.usefixtures("petsc")

SOLVED = [
    "-ksp_type preonly",
    "-ksp_type richardson -ksp_norm_type none",
    "-ksp_norm_type none",
    "-ksp_convergence_test skip",
    "-ksp_rtol 0.9",
    "-ksp_atol 1",
    "-ksp_type bcgs",
    "-ksp_type cg",
    "-ksp_type richardson -ksp_richardson_scale 0",
    "-ksp_error_if_not_converged",
    "-ksp_type gmres -ksp_gmres_restart 2 -ksp_error_if_not_converged",
    "-pc_type jacobi",
    "-eps_tol 0.1",
]
REFUSED = ["-ksp_type no_such_method", "-eps_type no_such_method"]

# The infrared polarises the atom far more than the burst depletes it.
DRESSED = """
[basis]
ionization = "single"
r_max = 100
splines = 130
linear_from = 2.6
r_inner = 8
l_inner_max = 1
l_corner_max = 2
l_max = 3
total_l_max = 2

[[pulse]]
envelope = "gaussian"
photon_energy = "60 eV"
intensity = "1e10 W/cm2"
fwhm = "200 as"
duration = "1 fs"

[[pulse]]
wavelength = "800 nm"
intensity = "4e11 W/cm2"
duration = "3 fs"
"""


def test_every_job_on_ranks_with_other_kernels_and_another_lapack(tiny_file):
    job = sys.executable, SCRIPTS / "unlike.py", tiny_file
    kernels = ["Prescott", "Nehalem"] if platform.machine() == "x86_64" else ["", ""]
    second = ":", "-n", 1, "env", "PYHELIUM_SIMD=baseline"
    others = [word for name in kernels for word in (*second, f"OPENBLAS_CORETYPE={name}", *job)]
    done = launch(1, *job, *others)
    assert done.returncode == 0, done.stderr
    everyone = json.loads(done.stdout)
    assert len(everyone) == 3
    for name, alone in unlike.answers(tiny_file).items():
        # The endless wait's solves take another path on other ranks, and end at a residual of 2e-4.
        rtol = {"levels": 1e-9, "waited": 1e-3}.get(name, 2e-4)
        assert_close(everyone[0][name], alone, rtol=rtol)
        for found in everyone[1:]:
            assert_close(found[name], everyone[0][name], rtol=1e-10)


def test_four_ranks_have_one_rank_s_depletion(tmp_path):
    (path := tmp_path / "dressed.toml").write_text(DRESSED)
    alone, shared = pyhelium.run(path), answer(4, "run", path)["probability"]
    assert_close(1 - shared["initial"], 1 - alone.probability.initial, rtol=2e-4)
    assert_close(1 - shared["bound"], shared["single"], rtol=1e-3)
    assert_close(1 - alone.history.initial_population[-1], 1 - alone.probability.initial, rtol=1e-6)


def test_no_option_of_petsc_s_passes_a_bad_step_or_fails_a_good_one(tiny_file, tiny_result):
    done = launch(2, sys.executable, SCRIPTS / "steered.py", tiny_file, *SOLVED, *REFUSED)
    assert done.returncode == 0, done.stderr
    outcomes = json.loads(done.stdout)
    for line in SOLVED:
        assert isinstance(outcomes[line], dict), (line, outcomes[line])
        assert_same_yields(SimpleNamespace(**outcomes[line]), tiny_result.probability, 1e-4)
    for line in REFUSED:
        assert line in outcomes[line]
    assert "-pc_type is ignored" in done.stderr
    assert "-ksp_richardson_scale 0" in done.stderr.partition("the default method takes over")[2]
