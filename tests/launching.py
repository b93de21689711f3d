"""Start real ranks. Where CI is set, a missing PETSc fails a test instead of skipping it."""

import importlib.util
import json
import os
import shutil
import subprocess
from types import SimpleNamespace

import pytest
from support import COMMAND, ROOT

ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OMP_WAIT_POLICY": "passive",  # the tests run more ranks and threads than there are cores
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",  # This spares each launch the search for a network.
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
SCRIPTS = ROOT / "tests" / "ranks"


def need_petsc():
    if not (shutil.which("mpiexec") and importlib.util.find_spec("slepc4py")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("MPI, PETSc or SLEPc is missing")


def _on_own_core():
    """Where pytest's workers fill the cores, ranks that wait would spin on the others' cores."""
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0))
    if not shutil.which("taskset") or len(cores := sorted(os.sched_getaffinity(0))) > workers:
        return []
    worker = int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw"))
    return ["taskset", "-c", str(cores[worker % len(cores)])]


def launch(ranks, *arguments, **environment):
    launcher = ["mpiexec", "-n", str(ranks)] if ranks else []
    if "OMP_NUM_THREADS" not in environment:
        launcher = _on_own_core() + launcher
    return subprocess.run(
        [*launcher, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=300,
        env=os.environ | ENVIRONMENT | environment,
        check=False,
    )


def answer(ranks, *arguments, settings=None, **environment):
    flags = [f"--set={key}={value}" for key, value in (settings or {}).items()]
    done = launch(ranks, COMMAND, *arguments, *flags, "--json", **environment)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def yields(answers):
    return SimpleNamespace(**answers["probability"])
